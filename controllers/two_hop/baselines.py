"""The baselines of Moussa and Zhuang (section VI-B), in which each device tries one access point, in random order."""

from typing import Literal

import numpy as np

from netsim.controllers.contract import Controller
from netsim.controllers.two_hop.partition import Partition
from netsim.controllers.two_hop.problem import UNSERVED, Decision, Observation
from netsim.controllers.two_hop.solvers import empty_partition, final_decision, require_solver
from netsim.models.arrays import Floats


def _association_requests(partition: Partition, preference: Floats) -> list[tuple[int, int]]:
    """Return, in random order, each device that can reach an access point with the one that it prefers."""
    order = partition.observation.rng.permutation(len(partition.access_point))
    order = order[partition.reachable[:, order].any(axis=0)]
    wanted = np.where(partition.reachable, preference, -np.inf).argmax(axis=0)
    return list(zip(order.tolist(), wanted[order].tolist(), strict=True))


def _strength(observation: Observation) -> Floats:
    """[ap, device] the gain as a mean over the channels, as a wideband measurement gives it."""
    return np.asarray(observation.gain.sum(axis=2) / observation.channels[:, None])


def _admitted(observation: Observation, preference: Floats, solver: str) -> Partition:
    """Return the partition in which each device has tried its most preferred access point in reach."""
    partition = empty_partition(observation, solver)
    for device, ap in _association_requests(partition, preference):
        partition.admit(device, ap)
    partition.refit()
    return partition


def strongest_partition(observation: Observation, solver: str) -> Partition:
    """Return the partition of Algorithm 2, in which each device tries its strongest access point (section VI-A)."""
    return _admitted(observation, _strength(observation), solver)


class _Optimised(Controller[Observation, Decision]):
    """A baseline whose channels and powers come from an inner solver: ours, or the paper's Algorithm 1."""

    solver: str = "fast"

    def __init__(self, solver: Literal["fast", "dc_alone"] = "fast") -> None:
        require_solver(solver, "fast", "dc_alone")
        self.solver = solver


class Random(_Optimised):
    """Each device tries a random access point in reach; channels and powers are optimised."""

    def decide(self, observation: Observation) -> Decision:
        preference = observation.rng.random(observation.in_range.shape)
        return final_decision(_admitted(observation, preference, self.solver))


class MaxRssOptimised(_Optimised):
    """Each device tries its strongest access point; channels and powers are optimised."""

    def decide(self, observation: Observation) -> Decision:
        return final_decision(strongest_partition(observation, self.solver))


class MaxRss(Controller[Observation, Decision]):
    """Each device tries its strongest access point, with a random channel and a random power."""

    def decide(self, observation: Observation) -> Decision:
        partition, rng = Partition(observation), observation.rng
        requests = _association_requests(partition, _strength(observation))
        free = [rng.permutation(channels).tolist() for channels in observation.channels]
        for device, ap in requests:
            partition.access_point[device] = ap
            if partition.overloaded(ap):
                partition.access_point[device] = UNSERVED
            else:
                partition.channel[device] = free[ap].pop()
                partition.power_w[device] = observation.max_power_w[device] * (1 - rng.random())
        return partition.decision()
