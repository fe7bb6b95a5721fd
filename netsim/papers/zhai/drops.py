"""What each method of Zhai et al. makes of the drops of one size in one square."""

import functools

import numpy as np
import pandas as pd

from netsim.controllers.multi_access.branch_and_bound import BranchAndBound
from netsim.controllers.multi_access.minimiser import links_of
from netsim.controllers.multi_access.water_filling import evolve
from netsim.models.arrays import Floats
from netsim.papers.estimates import Estimate
from netsim.papers.runs import Runs
from netsim.papers.zhai.experiments import BEST, SQUARES

STARTS = {"zero": 0.0, "the caps": 1.0}
"""Where water-filling starts, as a share of the caps."""
TOLERANCE_W = 0.001
_SEARCHES = 10


class Drops:
    """The drops of one size in one square. Samples are by seed, over the drops that `branch_and_bound` solves."""

    def __init__(self, runs: Runs, size: str, side_m: int) -> None:
        self._runs, self._experiment = runs, SQUARES[side_m]
        self.size, self.side_m, self.label = size, side_m, f"{size}, {side_m} m"
        self.best_w = self._solved_w(BEST).dropna()

    def samples(self, method: str, metric: str) -> "pd.Series[float]":
        """Return a metric of a method's runs."""
        return self._runs.samples(self._experiment, method, metric, self.size)

    def over_best(self, method: str) -> "pd.Series[float]":
        """Return a method's total power as a multiple of the best, and NaN where it found no feasible point."""
        return (self._solved_w(method) / self.best_w).reindex(self.best_w.index)

    @functools.cached_property
    def sweeps(self) -> dict[str, dict[int, Floats]]:
        """For each start and seed, water-filling's total after each sweep as a multiple of the best, if it succeeds."""
        traces: dict[str, dict[int, Floats]] = {start: {} for start in STARTS}
        for drop in self._runs.observations(self._experiment, BEST, self.size):
            links = links_of(drop)[0]
            for start, share_of_cap in STARTS.items() if drop.seed in self.best_w else ():
                power_w, totals_w = evolve(links, share_of_cap * links.cap_w)
                if power_w is not None:
                    traces[start][drop.seed] = np.array(totals_w) / self.best_w[drop.seed]
        return traces

    @functools.cached_property
    def searches(self) -> dict[int, Floats]:
        """For the first few seeds, the bounds of Algorithm 2 in watts, by iteration and as lower and upper."""
        search = BranchAndBound(gap=0.0, gap_w=TOLERANCE_W, max_iterations=10_000)
        drops = self._runs.observations(self._experiment, BEST, self.size, _SEARCHES)
        found = {drop.seed: search.decide(drop) for drop in drops if drop.seed in self.best_w}
        return {seed: one.bounds_w for seed, one in found.items() if one.solved and one.bounds_w is not None}

    def _solved_w(self, method: str) -> "pd.Series[float]":
        return self.samples(method, "mean_power_w").where(self.samples(method, "infeasible_frames") == 0)


def percent(true: "pd.Series[bool] | list[bool]") -> Estimate:
    """Return the percentage of the drops in which something is true."""
    return Estimate.of(100.0 * np.asarray(true, bool))
