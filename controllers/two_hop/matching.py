"""Our two-hop method: one matching of all devices to all channels, in place of a search among partitions."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from netsim.controllers.contract import Controller
from netsim.controllers.two_hop.lone_device import lone_decision
from netsim.controllers.two_hop.partition import Partition
from netsim.controllers.two_hop.problem import UNSERVED, Decision, Observation
from netsim.controllers.two_hop.spare_channels import with_spare_channels
from netsim.models.arrays import Bools, Floats, Ints
from netsim.models.slotted.two_hop.backhaul import carries, most_devices


class MinCostMatching(Controller[Observation, Decision]):
    """Serve the most devices at the least power, by one matching to every access point's channels.

    The matching is exact without interference, if devices that share a backhaul have equal rates. The inner
    solver then allows for interference. If it cannot, the matched devices are admitted cheapest first.
    """

    def decide(self, observation: Observation) -> Decision:
        aps, devices = observation.in_range.shape
        decision = cheapest_decision(
            observation, np.ones(devices), np.zeros(devices, bool), np.zeros((aps, devices))
        )
        return with_spare_channels(observation, decision)


class Matching(NamedTuple):
    """Some devices, each with an access point and a channel."""

    devices: Ints
    aps: Ints
    channels: Ints


def cheapest_decision(observation: Observation, weights: Floats, first: Bools, toll_w: Floats) -> Decision:
    """Serve the most devices at the least weighted power, favouring `first` if not all fit.

    `toll_w[ap, device]` counts as so much more of the device's power if it uses that access point.
    """
    if len(weights) == 1:
        return lone_decision(observation, weights[0], first[0], toll_w[:, 0])
    partition = Partition(observation)
    cost = (partition.links.alone_w + toll_w[:, :, None]) * weights[:, None]
    usable = np.isfinite(cost)
    # One more device is worth more than all the power that any matching could need.
    dearest = cost.max(axis=(0, 2), where=usable, initial=0.0)
    reward = 2 * dearest[partition.reachable.any(axis=0)].sum()
    matching = match(partition, cost - reward * (1 + first[:, None]), -3 * reward)
    devices, aps, channels = matching
    order = np.lexsort((cost[aps, devices, channels], ~first[devices]))
    return serve(partition, matching, order, partition.least_w + toll_w)


def match(partition: Partition, cost: Floats, outbidding: float) -> Matching:
    """Return the matching with the least sum of `cost[ap, device, channel]`, which is negative or else infinite.

    `outbidding` is a cost below all of those.
    """
    seen = partition.observation
    devices = np.flatnonzero(partition.reachable.any(axis=0))
    aps, channels = np.nonzero(np.arange(cost.shape[2]) < seen.channels[:, None])
    cost = cost[aps[None, :], devices[:, None], channels[None, :]]
    usable, room = np.isfinite(cost), partition.places.copy()
    if seen.shared_backhaul:
        for ap in np.flatnonzero(~carries(seen.backhaul_bps, partition.reachable @ seen.min_rate_bps)):
            rates_bps = seen.min_rate_bps[partition.reachable[ap]]
            room[ap] = min(room[ap], most_devices(seen.backhaul_bps[ap], rates_bps))
    # Stand-ins, which outbid any device, fill the channels that an access point has no room for.
    stand_ins = np.arange(len(room)).repeat(seen.channels - room)
    rows = [np.where(usable, cost, 0.0), np.where(aps == stand_ins[:, None], outbidding, 0.0)]
    row, column = linear_sum_assignment(np.vstack(rows))
    row, column = row[row < len(devices)], column[row < len(devices)]
    row, column = row[usable[row, column]], column[usable[row, column]]
    return Matching(devices[row], aps[column], channels[column])


def serve(partition: Partition, matching: Matching, order: Ints, link_cost: Floats) -> Decision:
    """Allow for interference in a matching, starting from an empty partition.

    If that fails, its devices are admitted in the given order. Every unserved device then tries every access
    point in its reach, in the order of `link_cost[ap, device]`.
    """
    matched, (devices, aps, channels) = partition.copy(), matching
    matched.access_point[devices], matched.channel[devices] = aps, channels
    matched.power_w[devices] = partition.links.alone_w[aps, devices, channels]
    if not any(map(matched.overloaded, np.unique(aps).tolist())) and matched.refit():
        return matched.decision()
    for pair in order:
        partition.admit(int(devices[pair]), int(aps[pair]))
    aps, devices = np.nonzero(partition.reachable)
    for link in np.argsort(link_cost[aps, devices], kind="stable"):
        if partition.access_point[devices[link]] == UNSERVED:
            partition.admit(int(devices[link]), int(aps[link]))
    partition.refit()
    return partition.decision()
