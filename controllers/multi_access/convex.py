"""The convex programs of Zhai et al. in logarithms of power, and the function that calls cvxpy's solver."""

import math
import warnings
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from netsim.controllers.contract import TooLargeError
from netsim.controllers.multi_access.links import PairLinks
from netsim.models.arrays import Floats

MOST_COUPLINGS = 20_000
OPTIMAL, INFEASIBLE, UNKNOWN = "optimal", "infeasible", "unknown"


def solve(problem: Any) -> str:
    """Solve a cvxpy problem. Return OPTIMAL or INFEASIBLE if that is proven to full accuracy, or else UNKNOWN."""
    import cvxpy as cp

    # The default step sometimes stalls on exponential cones, where a shorter one gets through.
    for step in 0.99, 0.8:
        try:
            with warnings.catch_warnings(), np.errstate(all="ignore"):
                # cvxpy warns of an inaccurate solution, which the status tells too.
                warnings.simplefilter("ignore", UserWarning)
                problem.solve(solver=cp.CLARABEL, warm_start=False, max_step_fraction=step)
        except cp.SolverError:
            continue
        if problem.status in (OPTIMAL, INFEASIBLE):
            return str(problem.status)
    return UNKNOWN


class UsableStreams:
    """The streams that can carry something, numbered as one vector for cvxpy, and the pairs that interfere."""

    def __init__(self, links: PairLinks) -> None:
        if links.coupling.size > MOST_COUPLINGS:
            raise TooLargeError(
                f"the convex programs take channels x users x users up to {MOST_COUPLINGS:,}, "
                f"not {links.coupling.size:,}; use priced_water_filling"
            )
        self.usable = links.cap_w > 0
        self.count = int(self.usable.sum())
        self.noise_w = links.noise_w[self.usable]
        number = np.cumsum(self.usable).reshape(self.usable.shape) - 1
        channel, receiver, transmitter = np.nonzero(links.coupling)
        each = sparse.eye_array(self.count, format="csr")
        self.victim = each[number[channel, receiver]]
        """[pair, stream] picks the stream that suffers; `source` the one that interferes."""
        self.source = each[number[channel, transmitter]]
        self.leak_w: Floats = (
            links.coupling[channel, receiver, transmitter] * links.noise_w[channel, transmitter]
        )
        """[pair] what the victim hears of a source at an SNR of 1."""
        self.by_user = sparse.eye_array(len(links.need_nats), format="csr")[np.nonzero(self.usable)[1]].T
        """[user, stream] sums each user's streams."""

    def spread(self, values: Floats) -> Floats:
        """Return a vector over the usable streams as [channel, user], with zero for the other streams."""
        full = np.zeros(self.usable.shape)
        full[self.usable] = values
        return full


class ProgramResult(NamedTuple):
    """The solver's status for a convex program and, if that is OPTIMAL, its total power and rates."""

    status: str
    total_w: float = math.nan
    rate_nats: Floats | None = None


class LogPowerProgram:
    """The program of least total power with log SINR >= slope rate + intercept, for rates in a box: (8) and (43).

    `charge_w` adds charge (exp(rate) - 1) for each stream. The program is compiled once for all boxes.
    """

    def __init__(self, links: PairLinks, unit_w: float) -> None:
        """Compile the program in units of `unit_w`, the order of the total power, as tolerances are absolute."""
        import cvxpy as cp

        self._streams = streams = UsableStreams(links)
        self._unit_w = unit_w
        self._rate, log_snr, log_sinr = (cp.Variable(streams.count) for _ in range(3))
        self._given = [cp.Parameter(streams.count, nonneg=index == 4) for index in range(5)]
        low, high, slope, intercept, charge = self._given
        shortfall = log_sinr - log_snr
        load = cp.exp(shortfall)
        if len(streams.leak_w):
            ratio = streams.leak_w / np.asarray(streams.victim @ streams.noise_w)
            heard = cp.exp(np.log(ratio) + streams.source @ log_snr + streams.victim @ shortfall)
            load = load + streams.victim.T @ heard
        total = cp.sum(cp.exp(log_snr + np.log(streams.noise_w / unit_w)))
        constraints = [
            load <= 1,
            log_sinr == cp.multiply(slope, self._rate) + intercept,
            streams.by_user @ self._rate >= links.need_nats,
            log_snr <= np.log(links.cap_w[streams.usable] / streams.noise_w),
            low <= self._rate,
            self._rate <= high,
        ]
        self._problem = cp.Problem(cp.Minimize(total + charge @ (cp.exp(self._rate) - 1)), constraints)

    def solve(
        self, low_nats: Floats, high_nats: Floats, slope: Floats, intercept: Floats, charge_w: Floats
    ) -> ProgramResult:
        """Solve the program for one box of rates. Every argument is indexed [channel, user]."""
        values = low_nats, high_nats, slope, intercept, charge_w / self._unit_w
        for parameter, value in zip(self._given, values, strict=True):
            parameter.value = value[self._streams.usable]
        if (status := solve(self._problem)) != OPTIMAL:
            return ProgramResult(status)
        return ProgramResult(
            status, self._problem.value * self._unit_w, self._streams.spread(self._rate.value)
        )
