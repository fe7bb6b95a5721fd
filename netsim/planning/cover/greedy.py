"""Quick choices of sites without a proof: adding the best, dropping the least useful, and swapping one for another."""

import time
from collections.abc import Iterator

import numpy as np

from netsim.models.arrays import Bools, Floats
from netsim.planning.cover.problem import CoverProblem


def additions(problem: CoverProblem, start: Bools, costs: Floats) -> Iterator[tuple[Bools, int]]:
    """Yield a choice and the devices that it covers, from `start` on, until no site would help.

    Each step adds the site that reaches the most devices still short of links, for its cost.
    """
    chosen, lacking = start.copy(), problem.need - problem.heard_by(start)
    while True:
        yield chosen.copy(), int((lacking <= 0).sum())
        gains = np.where(chosen, 0, problem.count(problem.coverable & (lacking > 0)))
        if not gains.any():
            return
        price = np.divide(costs, gains, out=np.full(len(gains), np.inf), where=gains > 0)
        site = int(np.lexsort((-gains, price))[0])
        chosen[site] = True
        lacking -= problem.reached_by(site)


def removals(problem: CoverProblem, start: Bools) -> Iterator[tuple[Bools, int]]:
    """Yield ever smaller choices and the devices that each covers, by dropping the site that is missed least."""
    chosen, spare = start.copy(), problem.heard_by(start) - problem.need
    while len(sites := np.flatnonzero(chosen)):
        site = int(sites[problem.count(spare == 0, sites).argmin()])
        chosen[site] = False
        spare -= problem.reached_by(site)
        yield chosen.copy(), int((spare >= 0).sum())


def completed(problem: CoverProblem, start: Bools) -> Bools:
    """A choice that covers the devices wanted, made by adding to `start` and then pruning."""
    steps = additions(problem, start, problem.costs)
    return pruned(problem, next(chosen for chosen, covered in steps if covered >= problem.wanted))


def pruned(problem: CoverProblem, start: Bools) -> Bools:
    """A valid choice without the sites that it can spare, the dearest first. A free one stays if it covers more."""
    chosen, spare = start.copy(), problem.heard_by(start) - problem.need
    while True:
        sites, slack = np.flatnonzero(chosen), int((spare >= 0).sum()) - problem.wanted
        losses, costs = problem.count(spare == 0, sites), problem.costs[sites]
        needless = losses <= np.where(costs > 0, slack, 0)
        if not needless.any():
            return chosen
        site = int(sites[np.lexsort((losses, -costs, ~needless))[0]])
        chosen[site] = False
        spare -= problem.reached_by(site)


def improved(problem: CoverProblem, start: Bools, deadline_s: float) -> Bools:
    """A valid choice after swaps, and with a site fewer for as long as swaps make up for that."""
    chosen = _swapped(problem, start, deadline_s)
    while chosen.any() and time.monotonic() < deadline_s:
        fewer = _swapped(problem, next(removals(problem, chosen))[0], deadline_s)
        if problem.covered(fewer) < problem.wanted or problem.cost(fewer) >= problem.cost(chosen):
            break
        chosen = fewer
    return chosen


def _swapped(problem: CoverProblem, start: Bools, deadline_s: float) -> Bools:
    """A choice in which no site can give way to one that costs no more and covers more, if time allows."""
    chosen, changed = start.copy(), True
    while changed:
        changed, spare = False, problem.heard_by(chosen) - problem.need
        for site in np.flatnonzero(chosen).tolist():
            if time.monotonic() > deadline_s:
                break
            spare -= problem.reached_by(site)
            chosen[site] = False
            gains = np.where(chosen | (problem.costs > problem.costs[site]), -1, problem.count(spare == -1))
            better = int(gains.argmax()) if gains.max() > gains[site] else site
            changed |= better != site
            chosen[better] = True
            spare += problem.reached_by(better)
        chosen = pruned(problem, chosen)
    return chosen
