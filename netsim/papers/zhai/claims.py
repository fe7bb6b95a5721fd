"""What Zhai et al. claim in words, each checked for every size of network in every square."""

from collections.abc import Callable, Iterator, Sequence

import pandas as pd

from netsim.papers.claims import Check, Claim, never
from netsim.papers.estimates import Estimate
from netsim.papers.zhai.drops import TOLERANCE_W, Drops, percent
from netsim.papers.zhai.experiments import ALGORITHM_1

_MOST = 50.0
"""The paper shows single drops, so a claim is taken to be about a typical one: it must be true of most."""
_CLOSE, _SMALL_GAP = 1.05, 1.25
_QUICK_SWEEPS = 10


def _cheaper(drops: Drops, rival: "pd.Series[float]") -> Estimate:
    """Return the share of the drops in which Algorithm 1 needs less power than a rival, or alone succeeds."""
    ours = drops.over_best(ALGORITHM_1)
    return percent(ours < rival.reindex(ours.index).fillna(float("inf")))


def _cheaper_than_a_bad_start(drops: Drops) -> Estimate:
    ends = {seed: trace[-1] for seed, trace in drops.sweeps["the caps"].items()}
    return _cheaper(drops, pd.Series(ends, dtype=float))


def _settled_quickly(drops: Drops) -> Estimate:
    traces = drops.sweeps["zero"].values()
    return percent([bool((abs(one[_QUICK_SWEEPS - 1 :] / one[-1] - 1) < 1e-3).all()) for one in traces])


def _first_bound_close(drops: Drops) -> Estimate:
    return percent([trace[:5, 1].min() <= _CLOSE * trace[-1, 1] for trace in drops.searches.values()])


def _optimum_missed(drops: Drops) -> Check:
    missed = (trace[-1, 1] > drops.best_w[seed] + TOLERANCE_W for seed, trace in drops.searches.items())
    return never(f"{drops.label}: drops that end over 1 mW above the best (%)", missed)


def _unsolved(drops: Drops) -> Check:
    return never(f"{drops.label}: drops that it does not solve (%)", drops.over_best(ALGORITHM_1).isna())


def claims(every: Sequence[Drops], searched: Sequence[Drops]) -> Iterator[Claim]:
    """Yield the paper's claims. Those on Algorithm 2 are checked only in `searched`, since it is slow."""

    def of_most(among: Sequence[Drops], what: str, share: Callable[[Drops], Estimate]) -> list[Check]:
        return [Check(f"{drops.label}: drops {what} (%)", share(drops), above=_MOST) for drops in among]

    checks = of_most(
        every, "within 5% of the best", lambda one: percent(one.over_best(ALGORITHM_1) <= _CLOSE)
    )
    yield Claim("Abstract", "Algorithm 1 comes close to the least total power.", checks)
    checks = [_unsolved(drops) for drops in every]
    remark = "It relaxes the caps, so its powers can be infeasible."
    yield Claim("Abstract", "Algorithm 1 gives an upper bound on the least power.", checks, remark)
    checks = of_most(every, "in which it is cheaper", lambda one: _cheaper(one, one.over_best("high_sinr")))
    yield Claim("Fig. 4", "Algorithm 1 needs less power than the approximation (8).", checks)
    checks = of_most(
        every, "within 25% of the best", lambda one: percent(one.over_best("high_sinr") <= _SMALL_GAP)
    )
    remark = "It holds every SINR at 1 or more. With least_powers its rates come close, where it finds any."
    yield Claim("Fig. 4", "The approximation (8) leaves only a small gap.", checks, remark)
    checks = of_most(every, f"within 0.1% of their end after {_QUICK_SWEEPS} sweeps", _settled_quickly)
    yield Claim("Fig. 4", "Iterative power evolution converges fast.", checks)
    checks = of_most(every, "in which it is cheaper", _cheaper_than_a_bad_start)
    remark = "The paper does not give its bad start. Ours is every power at its cap."
    yield Claim(
        "Fig. 4", "Algorithm 1 needs less power than power evolution from a bad start.", checks, remark
    )
    checks = [_optimum_missed(drops) for drops in searched]
    remark = "With the repairs of its bounds that the manual lists."
    yield Claim("Theorem 3", "Algorithm 2 converges to the global optimum.", checks, remark)
    checks = of_most(searched, "within 5% in five iterations", _first_bound_close)
    yield Claim("Fig. 5", "The upper bound of Algorithm 2 is almost optimal from the start.", checks)
