"""Stochastic connectivity optimisation by concave approximation (SCO-CA)."""

from typing import ClassVar

from netsim.controllers.contract import Controller
from netsim.controllers.noma.concave import HOPELESS, ReachSolution, solve
from netsim.controllers.noma.problem import Decision, Observation
from netsim.controllers.noma.stacks import Candidates
from netsim.models.arrays import Ints


def viable_candidates(observation: Observation) -> Candidates:
    """Return the devices that could add to the approximate objective, by falling mean gain."""
    return Candidates.by_gain(observation).within(HOPELESS * observation.budget_w)


def best_stratified(candidates: Candidates) -> tuple[Ints, ReachSolution]:
    """Run Algorithm 3: drop the weakest device again and again, and return the best stacks with their solution."""
    best_stacks = candidates.stratified(0)
    best = solve(candidates, best_stacks)
    for count in range(candidates.capacity, 0, -1):
        # Each device adds less than one, so fewer devices cannot do better.
        if count <= best.objective:
            break
        stacks = candidates.stratified(count)
        solution = solve(candidates, stacks)
        if solution.objective > best.objective:
            best_stacks, best = stacks, solution
    return best_stacks, best


class ScoCa(Controller[Observation, Decision]):
    """Stacks devices by path loss and sets powers for the best expected count under fading (Mishra et al.).

    Maximises the concave approximation (20) of the expected count (14), for Rayleigh fading about `gain`.
    It spends the whole budget, and a device that it allocates connects only with some probability.
    """

    assumes: ClassVar[str] = "path_loss"

    def decide(self, observation: Observation) -> Decision:
        candidates = viable_candidates(observation)
        stacks, solution = best_stratified(candidates)
        return candidates.decision(stacks, solution.reach_w)
