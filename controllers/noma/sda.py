"""Stratified device allocation (SDA) and its two baselines, for gains that are known exactly."""

import dataclasses

import numpy as np

from netsim.controllers.contract import Controller
from netsim.controllers.noma.problem import Decision, Observation
from netsim.controllers.noma.stacks import ROUNDING, Candidates, running_totals
from netsim.models.arrays import Floats, Ints


def stratify(candidates: Candidates, reach_w: Floats) -> Ints:
    """Run Algorithm 1: stack the candidates in order, and stop at the first whose reach costs too much."""
    capacity = candidates.capacity
    stack_w = running_totals(candidates.stratified(capacity), candidates.sinr, reach_w, candidates.residue)
    with np.errstate(over="ignore", invalid="ignore"):
        spent_w = np.diff(stack_w, prepend=0).T.ravel()[:capacity].cumsum()
    return candidates.stratified(int(np.count_nonzero(spent_w <= candidates.observation.budget_w * ROUNDING)))


class Sda(Controller[Observation, Decision]):
    """Stratified device allocation: strongest first, a layer at a time, at the least power (Mishra et al.).

    Serves the most devices possible when all ask for one rate and cancellation is perfect. With mixed rates it
    does not: it stops at the first device that it cannot afford, even if a later one is cheaper.
    """

    def decide(self, observation: Observation) -> Decision:
        candidates = Candidates.by_gain(observation)
        return candidates.decision(stratify(candidates, candidates.floor_w), candidates.floor_w)


class Oma(Sda):
    """Orthogonal access: one device a subcarrier, strongest first, at the least power."""

    def decide(self, observation: Observation) -> Decision:
        return super().decide(dataclasses.replace(observation, max_layers=1))


class RandomPairing(Controller[Observation, Decision]):
    """Stacks devices in random order, until the first that the budget cannot pay for.

    Layers follow the order of arrival, unless `sort_layers` puts each subcarrier in order of gain. A layer
    above a weaker device gets the power that this weaker device needs to cancel it, which is more than (5).
    """

    def __init__(self, sort_layers: bool = False) -> None:
        if not isinstance(sort_layers, bool):
            raise ValueError(f"sort_layers must be true or false, not {sort_layers!r}")
        self.sort_layers = sort_layers

    def decide(self, observation: Observation) -> Decision:
        rng = np.random.default_rng([int(observation.rng.integers(2**63)), observation.prb])
        candidates = Candidates.in_order(observation, rng.permutation(observation.gain.size))
        if self.sort_layers:
            return candidates.decision(_sorted_stacks(candidates), candidates.floor_w)
        subcarriers = candidates.shape[0]
        reach_w = candidates.floor_w.copy()
        for i in range(subcarriers, candidates.capacity):
            reach_w[i] = max(reach_w[i], reach_w[i - subcarriers])
        return candidates.decision(stratify(candidates, reach_w), reach_w)


def _sorted_stacks(candidates: Candidates) -> Ints:
    """Deal out the candidates in order while the budget lasts, keeping each subcarrier sorted by gain."""
    stacks = candidates.stratified(0)
    for i in range(candidates.capacity):
        layer, subcarrier = divmod(i, len(stacks))
        trial = stacks.copy()
        stack = trial[subcarrier, : layer + 1]
        stack[layer] = i
        stack[:] = stack[np.argsort(candidates.floor_w[stack], kind="stable")]
        if not candidates.affords(trial):
            break
        stacks = trial
    return stacks
