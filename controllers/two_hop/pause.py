"""PAUSE: the optimised max-RSS partition, then swaps between coalitions under simulated annealing."""

import math
from collections.abc import Iterable
from typing import Literal

import numpy as np

from netsim.controllers.contract import Controller
from netsim.controllers.two_hop import dc_program
from netsim.controllers.two_hop.baselines import strongest_partition
from netsim.controllers.two_hop.partition import Partition
from netsim.controllers.two_hop.problem import UNSERVED, Decision, Observation
from netsim.controllers.two_hop.solvers import final_decision, require_solver

FIRST_TEMPERATURE = 2.0
"""H0 of Table II. H0 / ln h first falls below its eta0 = 0.5 at h = 55: 54 proposals from h = 2."""
MOST_PROPOSALS = 1_000_000


def _acceptance_probability(worse_by: float, step: int) -> float:
    """Return the chance that annealing accepts, at this step, a partition that is no better."""
    return math.exp(-worse_by * math.log(step) / FIRST_TEMPERATURE) if worse_by else 0.5


class Pause(Controller[Observation, Decision]):
    """PAUSE: optimised max-RSS, then annealed swaps that weigh power against devices served.

    It minimises epsilon x milliwatts - (1 - epsilon) x devices, equation (4), and returns the best partition
    seen. The defaults are the paper's, apart from the `solver`: "dc_alone" is its Algorithm 1, and "dc" runs
    that on the fast solver's answers.
    """

    def __init__(
        self,
        epsilon: float = 0.0014,
        proposals: int = 54,
        within_reach: bool = False,
        moves: bool = False,
        solver: Literal["fast", "dc", "dc_alone"] = "fast",
    ) -> None:
        if not 0 <= epsilon <= 1:
            raise ValueError(f"epsilon is {epsilon!r}; give a weight from 0 (devices only) to 1 (power only)")
        if not 0 <= proposals <= MOST_PROPOSALS:
            raise ValueError(f"proposals is {proposals!r}; give a whole number from 0 to {MOST_PROPOSALS}")
        require_solver(solver, "fast", "dc", "dc_alone")
        self.epsilon = epsilon
        self.proposals = proposals
        self.within_reach = within_reach
        self.moves = moves
        self.solver = solver

    def decide(self, observation: Observation) -> Decision:
        best = current = strongest_partition(observation, self.solver)
        if not current.reachable.any():
            return final_decision(best)
        self._polish(current, (False, True))
        for step in range(2, self.proposals + 2):
            changes = self._propose(current)
            proposed = current.after(changes) if changes else None
            if proposed is None:
                continue
            self._polish(proposed, current.bands([*current.access_point[list(changes)], *changes.values()]))
            worse_by = self._value(proposed) - self._value(current)
            # The temperature is near the worth of a device, so a walk free to give them up would stay short.
            gives_up = set(changes.values()) == {UNSERVED}
            if worse_by < 0 or (
                not gives_up and observation.rng.random() < _acceptance_probability(worse_by, step)
            ):
                current = proposed
                best = min(best, current, key=self._value)
        return final_decision(best)

    def _value(self, partition: Partition) -> float:
        """Return the objective (4) of a partition, of which less is better."""
        served = np.count_nonzero(partition.access_point != UNSERVED)
        return float(self.epsilon * 1e3 * partition.power_w.sum() - (1 - self.epsilon) * served)

    def _polish(self, partition: Partition, bands: Iterable[bool]) -> None:
        """Improve these sub-bands by the paper's Algorithm 1, if the option `solver` asks for it."""
        if self.solver == "dc":
            for relayed in bands:
                dc_program.improve(partition, relayed)

    def _propose(self, partition: Partition) -> dict[int, int]:
        """New coalitions for one or two devices, or nothing. The unserved are a coalition too."""
        rng, coalition = partition.observation.rng, partition.access_point
        # The last row, which UNSERVED indexes, is open to all.
        allowed = np.ones((len(partition.reachable) + 1, len(coalition)), bool)
        if self.within_reach:
            allowed[:-1] = partition.reachable
        device = int(rng.choice(np.flatnonzero(allowed[:-1].any(axis=0))))
        own = int(coalition[device])
        if self.moves and rng.random() < 0.5:
            targets = [*np.flatnonzero(allowed[:-1, device]).tolist(), UNSERVED]
            targets.remove(own)
            return {device: int(rng.choice(targets))}
        partners = np.flatnonzero((coalition != own) & allowed[coalition, device] & allowed[own])
        if not len(partners):
            return {}
        partner = int(rng.choice(partners))
        return {device: int(coalition[partner]), partner: own}
