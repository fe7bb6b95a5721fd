"""Swap searches that improve on SDA and SCO-CA when devices ask for different rates."""

import bisect
from typing import ClassVar

import numpy as np

from netsim.controllers.contract import Controller
from netsim.controllers.noma import exact
from netsim.controllers.noma.concave import ReachSolution, solve
from netsim.controllers.noma.problem import Decision, Observation
from netsim.controllers.noma.sco import best_stratified, viable_candidates
from netsim.controllers.noma.sda import stratify
from netsim.controllers.noma.search import cost_terms, descend, resize
from netsim.controllers.noma.stacks import ROUNDING, Candidates
from netsim.models.arrays import Ints

_PRICE_ROUNDS = 4
_PATIENCE = 2
"""How many admissions, or drops, in a row may fail to help before the search turns back."""


def shortlist(candidates: Candidates) -> Candidates:
    """Leave out each device that a PRB full of stronger ones with no higher rate could stand in for.

    One of those is always unserved and costs no more, so no optimum is lost. The strongest all stay.
    """
    capacity = candidates.capacity
    lowest: list[float] = []
    kept = []
    for place, sinr in enumerate(candidates.sinr.tolist()):
        if len(lowest) < capacity or sinr < lowest[-1]:
            kept.append(place)
            bisect.insort(lowest, sinr)
            del lowest[capacity:]
    return candidates.take(np.array(kept, dtype=np.int64))


class SdaSwap(Controller[Observation, Decision]):
    """Serves more devices than SDA with mixed rates, by swapping them to save power; exact up to 12.

    Starts from SDA, admits the cheapest further device, and swaps whenever the budget is exceeded. It
    never serves fewer than SDA. Beyond 12 devices the answer is a local optimum.
    """

    def decide(self, observation: Observation) -> Decision:
        candidates = shortlist(Candidates.by_gain(observation).within(observation.budget_w * ROUNDING))
        terms, floor_w = cost_terms(candidates), candidates.floor_w
        if len(candidates) <= exact.MOST_CANDIDATES:
            return candidates.decision(exact.most_served(candidates), floor_w)
        best = stratify(candidates, floor_w)
        stacks = best.copy()
        while resize(stacks, terms, True):
            if not candidates.affords(stacks):
                descend(stacks, terms)
                if not candidates.affords(stacks):
                    break
            best = stacks.copy()
        descend(best, terms)
        return candidates.decision(best, floor_w)


class ScoSwap(Controller[Observation, Decision]):
    """Connects more devices than SCO-CA with mixed rates, by swapping, admitting and dropping them.

    Starts from SCO-CA and keeps a change only if it raises the true expected count (14), so it is never
    worse. The answer is a local optimum.
    """

    assumes: ClassVar[str] = "path_loss"

    def decide(self, observation: Observation) -> Decision:
        candidates = shortlist(viable_candidates(observation))
        best_stacks, best = _rearrange(candidates, *best_stratified(candidates))
        for grow in (True, False):
            stacks, solution, failures = best_stacks.copy(), best, 0
            while failures < _PATIENCE and resize(stacks, cost_terms(candidates, solution.price_per_w), grow):
                stacks, solution = _rearrange(candidates, stacks, solve(candidates, stacks))
                failures += 1
                if solution.expected > best.expected:
                    best_stacks, best, failures = stacks.copy(), solution, 0
        return candidates.decision(best_stacks, best.reach_w)


def _rearrange(candidates: Candidates, stacks: Ints, solution: ReachSolution) -> tuple[Ints, ReachSolution]:
    """Alternate swaps at the present price of power with solving for the new price, while that helps."""
    for _ in range(_PRICE_ROUNDS):
        trial = stacks.copy()
        if not descend(trial, cost_terms(candidates, solution.price_per_w)):
            break
        outcome = solve(candidates, trial)
        if outcome.expected <= solution.expected:
            break
        stacks, solution = trial, outcome
    return stacks, solution
