"""The most devices that each number of sites covers, whatever the sites cost."""

import itertools
import time
from collections.abc import Iterable

import numpy as np

from netsim.models.arrays import Bools
from netsim.planning.cover import greedy
from netsim.planning.cover.search import SiteSearch


class CoverageCurve:
    """For each number of sites, the best choice known and whether it is proven. Making one finds greedy choices."""

    def __init__(self, search: SiteSearch) -> None:
        self._search, self._problem = search, search.problem
        self._ones = np.ones(len(search.chosen))
        self._covered: dict[int, int] = {}
        self._ceilings: dict[int, float] = {}
        """By number of sites, a count of devices that is proven not to be exceeded."""
        problem = self._problem
        self._keep(greedy.additions(problem, problem.nothing(), self._ones))
        self._keep_about(search.chosen)
        self._ceilings[0] = self._covered[0]
        self._ceilings[1] = self._covered[0] + int(problem.count(problem.need == 1).max(initial=0))
        if 1 in self._covered:
            self._covered[1] = int(self._ceilings[1])
        if (problem.costs == 1).all():
            self._ceilings.setdefault(int(search.chosen.sum()), search.most_covered)

    def _keep(self, steps: Iterable[tuple[Bools, int]]) -> None:
        for chosen, covered in steps:
            count = int(chosen.sum())
            self._covered[count] = max(self._covered.get(count, 0), covered)

    def _keep_about(self, chosen: Bools) -> None:
        self._keep(greedy.additions(self._problem, chosen, self._ones))
        self._keep(greedy.removals(self._problem, chosen))

    def prove(self, limit_s: float) -> None:
        """Solve for as many points as a short time allows, those nearest to the plan first."""
        deadline_s, planned = time.monotonic() + limit_s, int(self._search.chosen.sum())
        for count in sorted(self._unproven(), key=lambda count: abs(count - planned)):
            if (now_s := time.monotonic()) >= deadline_s or not self._search.program.is_whole:
                return
            if count in self._unproven():
                found = self._search.program.widest(self._ones, count, min(deadline_s, now_s + limit_s / 3))
                self._ceilings[count] = found.bound
                if found.chosen is not None:
                    self._keep_about(found.chosen)

    def _unproven(self) -> list[int]:
        return [count for count, _, optimal in self.points() if not optimal]

    def points(self) -> list[tuple[int, int, bool]]:
        """Each number of sites, the devices covered, and whether no choice covers more; until all are covered."""
        points, most = [], self._problem.most
        best = itertools.accumulate((self._covered[count] for count in range(len(self._covered))), max)
        for count, covered in enumerate(best):
            points.append((count, covered, covered >= self._ceilings.get(count, most)))
            if covered == most:
                break
        return points
