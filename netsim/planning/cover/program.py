"""The choice of sites as an integer program.

Devices that the same sites reach, and that need as many, form one class c of w_c devices. With x_s = 1 for a chosen
site and z_c = 1 for a class that is given up, every class has

    sum of x_s over the sites that reach c  +  need_c z_c  >=  need_c

The cheapest plan minimises the cost of x, with the sum of w_c z_c at most the devices that may go uncovered. The widest
minimises that sum within a budget.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint

from netsim.models.arrays import Bools, Floats
from netsim.planning.cover.problem import CoverProblem
from netsim.planning.cover.solver import Answer, solve

MOST_ENTRIES = 150_000
"""The pairs of a class and a site that the solver is given. Its memory grows with them."""
_WORDS_AT_ONCE = 64


class Solved(NamedTuple):
    """The solver's choice, if it found one, and its proven bound."""

    chosen: Bools | None
    bound: float


class CoverProgram:
    """The constraints that all questions about one problem share.

    Of too large a problem it keeps the classes that the fewest sites reach, and takes the others for covered. Its
    bounds then still hold, but its choices may cover fewer devices than it believes.
    """

    def __init__(self, problem: CoverProblem) -> None:
        self._problem, self._sites = problem, len(problem.costs)
        by_device, need = _sites_by_device(problem), problem.need[problem.open]
        keys = np.column_stack([by_device, need.astype("<u4")[:, None].view(np.uint8)])
        _, first, weights = np.unique(keys.view(f"V{keys.shape[1]}"), return_index=True, return_counts=True)
        sizes = problem.in_reach[problem.open][first]
        order = np.argsort(sizes - need[first], kind="stable")
        kept = order[np.cumsum(sizes[order]) <= MOST_ENTRIES]
        self.is_whole = len(kept) == len(order)
        first, self._weights = first[kept], weights[kept].astype(float)
        parts = np.array_split(first, len(first) * self._sites // 10**7 + 1)
        reach = [sparse.csr_array(np.unpackbits(by_device[one], axis=1, count=self._sites)) for one in parts]
        self._need = need[first].astype(float)
        self._rows = sparse.hstack([sparse.vstack(reach), sparse.diags_array(self._need)], format="csr")

    def cheapest(self, ceiling: float, deadline_s: float) -> Solved:
        """The cheapest choice that covers the devices wanted, and a cost that none is below.

        `ceiling` is the cost of a known plan, and is above 0.
        """
        problem = self._problem
        costs, unit = _scaled(problem.costs, ceiling)
        spare = LinearConstraint(self._of_classes(), ub=problem.most - problem.wanted)
        answer = solve(self._program(self._of_sites(costs), spare, problem.costs <= ceiling), deadline_s)
        return Solved(self._choice(answer), answer.bound * unit)

    def widest(self, costs: Floats, budget: float, deadline_s: float) -> Solved:
        """The choice within a budget that covers most, after a short search, and a count that none exceeds."""
        scaled, unit = _scaled(costs, budget or 1.0)
        within = LinearConstraint(self._of_sites(scaled), ub=budget / unit + 1e-7)
        answer = solve(self._program(self._of_classes(), within, costs <= budget), deadline_s, brief=True)
        return Solved(self._choice(answer), self._problem.most - math.ceil(max(answer.bound, 0) - 1e-3))

    def _of_sites(self, values: Floats) -> Floats:
        return np.concatenate([values, np.zeros(len(self._weights))])

    def _of_classes(self) -> Floats:
        return np.concatenate([np.zeros(self._sites), self._weights])

    def _program(self, objective: Floats, limit: LinearConstraint, allowed: Bools) -> dict[str, Any]:
        return {
            "c": objective,
            "constraints": [LinearConstraint(self._rows, lb=self._need), limit],
            # A class that needs one link is given up wholly or not at all by itself.
            "integrality": np.concatenate([np.ones(self._sites), self._need > 1]),
            "bounds": Bounds(0, np.concatenate([allowed, np.ones(len(self._weights))])),
        }

    def _choice(self, answer: Answer) -> Bools | None:
        return None if answer.x is None else answer.x[: self._sites] > 0.5


def _scaled(costs: Floats, total: float) -> tuple[Floats, float]:
    """Costs in a unit in which a total has three digits, since the solver's tolerances are absolute; and that unit."""
    unit = 10.0 ** (math.floor(math.log10(total)) - 2)
    return np.minimum(costs, total) / unit, unit


def _sites_by_device(problem: CoverProblem) -> Any:
    """The problem's bits the other way round: a row of bytes for each open device."""
    parts = []
    for word in range(0, problem.reach.shape[1], _WORDS_AT_ONCE):
        block = np.ascontiguousarray(problem.reach[:, word : word + _WORDS_AT_ONCE]).view(np.uint8)
        wanted = problem.open[64 * word : 64 * (word + _WORDS_AT_ONCE)]
        parts.append(np.packbits(np.unpackbits(block, axis=1, count=len(wanted)).T[wanted], axis=1))
    return np.ascontiguousarray(np.concatenate(parts))
