"""Our two-hop method: one matching of all devices to all channels, in place of a search among partitions."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from netsim.controllers.contract import Controller
from netsim.controllers.two_hop.partition import Partition
from netsim.controllers.two_hop.problem import UNSERVED, Decision, Observation
from netsim.models.arrays import Bools, Floats, Ints
from netsim.models.slotted.backhaul import carries, most_devices


class MinCostMatching(Controller[Observation, Decision]):
    """Serve the most devices at the least power, by one matching to every access point's channels.

    The matching is exact without interference, if devices that share a backhaul have equal rates. The inner
    solver then allows for interference. If it cannot, the matched devices are admitted cheapest first.
    """

    def decide(self, observation: Observation) -> Decision:
        devices = len(observation.min_rate_bps)
        return matched_partition(observation, np.ones(devices), np.zeros(devices, bool)).decision()


def matched_partition(observation: Observation, weights: Floats, first: Bools) -> Partition:
    """Return a partition of the most devices at the least weighted power, favouring `first` if not all fit."""
    partition = Partition(observation)
    devices, aps, channels = _match(partition, weights, first)
    alone_w = partition.links.alone_w[aps, devices, channels]
    partition.access_point[devices], partition.channel[devices] = aps, channels
    partition.power_w[devices] = alone_w
    if any(map(partition.overloaded, np.unique(aps).tolist())) or not partition.refit():
        partition = Partition(observation)
        for pair in np.lexsort((weights[devices] * alone_w, ~first[devices])):
            partition.admit(int(devices[pair]), int(aps[pair]))
        _admit_the_rest(partition)
        partition.refit()
    return partition


def _match(partition: Partition, weights: Floats, first: Bools) -> tuple[Ints, Ints, Ints]:
    """The devices, access points and channels of the cheapest of the largest matchings."""
    seen, alone_w = partition.observation, partition.links.alone_w
    devices = np.flatnonzero(partition.reachable.any(axis=0))
    aps, channels = np.nonzero(np.arange(alone_w.shape[2]) < seen.channels[:, None])
    cost = alone_w[aps[None, :], devices[:, None], channels[None, :]] * weights[devices, None]
    usable = np.isfinite(cost)
    # One more device is worth more than all the power that any matching could need.
    reward = 2 * cost.max(axis=1, where=usable, initial=0.0).sum()
    rows = [np.where(usable, cost - reward * (1 + first[devices, None]), 0.0)]
    if seen.shared_backhaul:
        # Stand-ins, which outbid any device, fill the channels that a backhaul has no room for.
        for ap in np.flatnonzero(~carries(seen.backhaul_bps, partition.reachable @ seen.min_rate_bps)):
            room = most_devices(seen.backhaul_bps[ap], seen.min_rate_bps[partition.reachable[ap]])
            rows += [np.where(aps == ap, -3 * reward, 0.0)] * max(int(seen.channels[ap]) - room, 0)
    row, column = linear_sum_assignment(np.vstack(rows))
    row, column = row[row < len(devices)], column[row < len(devices)]
    row, column = row[usable[row, column]], column[usable[row, column]]
    return devices[row], aps[column], channels[column]


def _admit_the_rest(partition: Partition) -> None:
    """Try every unserved device at every access point in its reach, the cheapest links first."""
    aps, devices = np.nonzero(partition.reachable)
    for link in np.argsort(partition.least_w[aps, devices], kind="stable"):
        if partition.access_point[devices[link]] == UNSERVED:
            partition.admit(int(devices[link]), int(aps[link]))
