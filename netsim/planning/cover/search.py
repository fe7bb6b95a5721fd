"""The search for the cheapest plan, which holds a valid one from its first moment."""

import functools
import math

from netsim.models.arrays import Bools
from netsim.planning.cover import bounds, greedy
from netsim.planning.cover.problem import CoverProblem
from netsim.planning.cover.program import CoverProgram

_TOLERANCE = 1e-7
"""The share of a cost within which the solver cannot tell it from another."""
_POLISH_S = 2.0
"""How long after the time limit the solver's last choice may still be bettered by swaps."""


class SiteSearch:
    """The best choice so far, and a cost that no valid choice is below. Making one finds the greedy choice."""

    def __init__(self, problem: CoverProblem) -> None:
        self.problem = problem
        self.chosen = greedy.completed(problem, problem.nothing())
        self.greedy_cost = self.cost
        self._bound = bounds.counting_bound(problem)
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
        self._bound = max(self._bound, bounds.lagrangian_bound(problem, self.cost, deadline_s))
        if self.lower_bound < self.cost:
            found = self.program.cheapest(self.cost, deadline_s)
            self._bound = max(self._bound, found.bound)
            self._consider(found.chosen, deadline_s + _POLISH_S)
        if problem.covered(self.chosen) < problem.most:
            found = self.program.widest(problem.costs, self.cost, deadline_s)
            self.most_covered = int(found.bound)
            self._consider(found.chosen, deadline_s)

    def _consider(self, other: Bools | None, deadline_s: float) -> None:
        """Take another choice if it is better once it has been made valid, which the solver's may not be."""
        if other is not None:
            other = greedy.improved(self.problem, greedy.completed(self.problem, other), deadline_s)
            self.chosen = min(self.chosen, other, key=self._rank)

    def _rank(self, chosen: Bools) -> tuple[float, int, int]:
        # 0.1 + 0.2 costs the same as 0.3.
        return float(f"{self.problem.cost(chosen):.12g}"), -self.problem.covered(chosen), int(chosen.sum())
