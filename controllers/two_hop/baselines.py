"""The baselines of Moussa and Zhuang (section VI-B), in which each device tries one access point, in random order."""

import numpy as np

from netsim.controllers.contract import Controller
from netsim.controllers.two_hop.partition import Partition
from netsim.controllers.two_hop.problem import UNSERVED, Decision, Observation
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


def _admitted(observation: Observation, preference: Floats) -> Partition:
    """Return the partition in which each device has tried its most preferred access point in reach."""
    partition = Partition(observation)
    for device, ap in _association_requests(partition, preference):
        partition.admit(device, ap)
    partition.refit()
    return partition


def strongest_partition(observation: Observation) -> Partition:
    """Return the partition of Algorithm 2, in which each device tries its strongest access point (section VI-A)."""
    return _admitted(observation, _strength(observation))


class Random(Controller[Observation, Decision]):
    """Each device tries a random access point in reach; channels and powers are optimised."""

    def decide(self, observation: Observation) -> Decision:
        return _admitted(observation, observation.rng.random(observation.in_range.shape)).decision()


class MaxRssOptimised(Controller[Observation, Decision]):
    """Each device tries its strongest access point; channels and powers are optimised."""

    def decide(self, observation: Observation) -> Decision:
        return strongest_partition(observation).decision()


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
