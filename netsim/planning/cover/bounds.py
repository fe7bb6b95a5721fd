"""Costs that no valid choice is below, for problems on which the solver proves little in its time."""

import time

import numpy as np
from scipy import sparse

from netsim.planning.cover.problem import CoverProblem

_MOST_LINKS = 5_000_000
_STEPS = 400
_PATIENCE = 20
_MEMORY = 0.97


def counting_bound(problem: CoverProblem) -> float:
    """The least that the links wanted could cost if no two sites reached one device, and sites came in parts."""
    links = int(np.sort(problem.need[problem.coverable])[: problem.wanted].sum())
    gains = problem.count(problem.open)
    costs, gains = problem.costs[gains > 0], gains[gains > 0]
    order = np.argsort(costs / gains)
    return float(np.interp(links, [0, *np.cumsum(gains[order])], [0, *np.cumsum(costs[order])]))


def lagrangian_bound(problem: CoverProblem, known_cost: float, deadline_s: float) -> float:
    """A bound near that of the linear program, by subgradient steps on a price u >= 0 for each device's links.

    Any prices give one: the sum of u x need over all devices but the dearest that may go uncovered, less what each
    site's links are worth beyond its cost. Of too large a problem, only the devices with the fewest links get a price.
    """
    devices = np.flatnonzero(problem.open)
    devices = devices[np.argsort(problem.in_reach[devices], kind="stable")]
    devices = devices[np.cumsum(problem.in_reach[devices]) <= _MOST_LINKS]
    if (required := len(devices) - (problem.most - problem.wanted)) <= 0:
        return 0.0
    reached = [np.flatnonzero(problem.reached_by(site)[devices]) for site in range(len(problem.costs))]
    starts = np.cumsum([0, *map(len, reached)])
    links = sparse.csr_array(
        (np.ones(starts[-1]), np.concatenate(reached), starts), (len(reached), len(devices))
    )
    need, prices, direction = problem.need[devices], np.zeros(len(devices)), np.zeros(len(devices))
    best, pace, idle = 0.0, 1.0, 0
    for _ in range(_STEPS):
        if time.monotonic() > deadline_s or best >= known_cost:
            break
        profits, counted = (
            links @ prices - problem.costs,
            np.argpartition(prices * need, required - 1)[:required],
        )
        bound = float((prices * need)[counted].sum() - profits[profits > 0].sum())
        best, idle = max(best, bound), 0 if bound > best else idle + 1
        if idle == _PATIENCE:
            pace, idle = pace * 0.7, 0
        slope = -links[np.flatnonzero(profits > 0)].sum(axis=0)
        slope[counted] += need[counted]
        # The slope alone zigzags.
        direction = _MEMORY * direction + (1 - _MEMORY) * slope
        prices = np.maximum(
            prices + pace * (known_cost - bound) / max(np.square(slope).sum(), 1) * direction, 0
        )
    return best
