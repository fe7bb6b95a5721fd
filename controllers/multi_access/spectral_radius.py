"""Algorithm 1 of Zhai et al.: the convex approximation (40) in the rates, with the matrices of (37).

Each matrix B of (29) has a zero diagonal but for entry (l, l). Since (I + B) Q = B - X with X and Q not
negative, every column of the quasi-inverse Q of (36) but the l-th is then zero, where users hear each other at
all. So Assumption 1 fails for two users or more, (37) need only be solved for column l, and the spectral
radius in (40) is Q[l, l] exp(rate[l]).
"""

import numpy as np
from scipy import sparse

from netsim.controllers.multi_access.convex import OPTIMAL, UsableStreams, solve
from netsim.controllers.multi_access.links import PairLinks, feasible_powers, project_rates
from netsim.controllers.multi_access.minimiser import Minimiser, decision
from netsim.controllers.multi_access.problem import Decision
from netsim.models.arrays import Floats


class SpectralRadius(Minimiser):
    """Zhai's Algorithm 1: a convex approximation whose rates may prove infeasible.

    It solves the convex program (40) of Zhai et al. for the rates, and then finds the least powers for those.
    That program relaxes the caps, and cuts the series for the power short.
    """

    slow_from_users = 25

    def minimise(self, links: PairLinks, rng: np.random.Generator) -> Decision:
        zero = np.zeros_like(links.cap_w)
        return decision(links, feasible_powers(links, RateProgram(links).solve(zero, zero + links.need_nats)))


class RateProgram:
    """The convex program (40) for rates in a box, compiled once for all boxes."""

    def __init__(self, links: PairLinks) -> None:
        import cvxpy as cp

        self._links = links
        self._streams = streams = UsableStreams(links)
        self._limit_nats = radius_limits_nats(links, streams)
        self._rate = rate = cp.Variable(streams.count)
        self._low, self._high = cp.Parameter(streams.count), cp.Parameter(streams.count)
        exponents = sparse.vstack([sparse.eye_array(streams.count), streams.victim + streams.source])
        weights_w = np.append(streams.noise_w, streams.leak_w)
        # The logarithm of the objective has the same minimiser, at any scale of power.
        self._problem = cp.Problem(
            cp.Minimize(cp.log_sum_exp(exponents @ rate + np.log(weights_w / weights_w.max()))),
            [streams.by_user @ rate >= links.need_nats, self._low <= rate, rate <= self._high],
        )

    def solve(self, low_nats: Floats, high_nats: Floats) -> Floats | None:
        """Return the best rates within a box as [channel, user], or None if the solver finds no optimum."""
        if self._limit_nats is None:
            return None
        high_nats = np.minimum(high_nats, self._limit_nats)
        self._low.value, self._high.value = low_nats[self._streams.usable], high_nats[self._streams.usable]
        if solve(self._problem) != OPTIMAL:
            return None
        return project_rates(self._links, self._streams.spread(self._rate.value), low_nats, high_nats)


def radius_limits_nats(links: PairLinks, streams: UsableStreams) -> Floats | None:
    """Return the rate -log Q[l, l] at which each stream's spectral radius is 1, or None if (37) goes unsolved.

    With b the l-th column of B, that of Q is the q >= 0 with (I + B) q <= b that leaves the least of b. In this
    form (37) needs no inverse, and so no epsilon. All streams' problems are solved as one.
    """
    import cvxpy as cp

    blocks, own, own_most = [], [], []
    weights: list[Floats] = []
    for channel, user in np.argwhere(streams.usable):
        sharing = np.flatnonzero(streams.usable[channel])
        place = int(np.searchsorted(sharing, user))
        matrix = links.coupling[channel][np.ix_(sharing, sharing)]
        matrix[:, place] += links.noise_w[channel, sharing] / links.cap_w[channel, user]
        column = matrix[:, place]
        # Rows as shares of b, and each entry of q as a share of the most that it can be.
        shares = (np.eye(len(sharing)) + matrix) / column[:, None]
        most = 1 / shares.max(axis=0)
        own.append(place)
        own_most.append(most[place])
        blocks.append(sparse.csr_array(shares * most))
        weights.append(column / np.linalg.norm(column))
    starts = np.cumsum([0, *(len(weight) for weight in weights)])
    used = cp.Variable(int(starts[-1]), nonneg=True)
    left = 1 - sparse.block_diag(blocks, format="csr") @ used
    # Norms, not their squares, which would halve the digits of a solution that leaves nothing.
    norms = [cp.norm(cp.multiply(one, left[starts[n] : starts[n + 1]])) for n, one in enumerate(weights)]
    problem = cp.Problem(cp.Minimize(cp.sum(cp.hstack(norms))), [left >= 0])
    if solve(problem) != OPTIMAL:
        return None
    with np.errstate(divide="ignore"):
        return streams.spread(-np.log(np.clip(used.value[starts[:-1] + own], 0, 1) * own_most))
