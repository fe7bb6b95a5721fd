"""The search for the cheapest plan, which holds a valid one from its first moment."""

import functools
import math

import numpy as np

from netsim.models.arrays import Bools
from netsim.planning.cover import greedy
from netsim.planning.cover.problem import CoverProblem
from netsim.planning.cover.program import CoverProgram

_TOLERANCE = 1e-7
"""The share of a cost within which the solver cannot tell it from another."""


class SiteSearch:
    """The best choice so far, and a cost that no valid choice is below. Making one finds the greedy choice."""

    def __init__(self, problem: CoverProblem) -> None:
        self.problem = problem
        self.chosen = greedy.completed(problem, problem.nothing())
        self.greedy_cost = self.cost
        self._bound = _counting_bound(problem)
        self.most_covered = problem.most
        """A count of devices that no choice of the same cost exceeds."""

    @functools.cached_property
    def program(self) -> CoverProgram:
        """The problem as an integer program."""
        return CoverProgram(self.problem)

    @property
    def cost(self) -> float:
        """The cost of the choice."""
        return self.problem.cost(self.chosen)

    @property
    def lower_bound(self) -> float:
        """A cost that no valid choice is below. It is `cost` itself if that is proven to be the least."""
        cost, costs = self.cost, self.problem.costs
        slack = _TOLERANCE * self.greedy_cost
        bound = (
            max(math.ceil(self._bound - slack), self._bound - slack)
            if (costs % 1 == 0).all()
            else self._bound
        )
        return cost if bound >= cost - slack else float(max(bound, 0))

    def improve(self, deadline_s: float) -> None:
        """Find the cheapest choice, and then the one of that cost that covers most, as far as time allows."""
        problem = self.problem
        if not problem.open.any():
            return
        self._consider(self.chosen, deadline_s)
        if self.lower_bound < self.cost:
            found = self.program.cheapest(self.cost, deadline_s)
            self._bound = max(self._bound, found.bound)
            self._consider(found.chosen, math.inf if self.program.is_whole else deadline_s + 5)
        if problem.covered(self.chosen) < problem.most:
            found = self.program.widest(problem.costs, self.cost, deadline_s)
            self.most_covered = int(found.bound)
            self._consider(found.chosen, deadline_s)

    def _consider(self, other: Bools | None, deadline_s: float) -> None:
        """Take another choice if it is better once it has been made valid, which the solver's may not be."""
        if other is not None:
            other = greedy.swapped(self.problem, greedy.completed(self.problem, other), deadline_s)
            self.chosen = min(self.chosen, other, key=self._rank)

    def _rank(self, chosen: Bools) -> tuple[float, int, int]:
        # 0.1 + 0.2 costs the same as 0.3.
        return float(f"{self.problem.cost(chosen):.12g}"), -self.problem.covered(chosen), int(chosen.sum())


def _counting_bound(problem: CoverProblem) -> float:
    """The least that the links wanted could cost if no two sites reached one device, and sites came in parts."""
    links = int(np.sort(problem.need[problem.coverable])[: problem.wanted].sum())
    gains = problem.count(problem.open)
    costs, gains = problem.costs[gains > 0], gains[gains > 0]
    order = np.argsort(costs / gains)
    return float(np.interp(links, [0, *np.cumsum(gains[order])], [0, *np.cumsum(costs[order])]))
