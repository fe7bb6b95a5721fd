"""Searches for the matching of devices to channels with the best rates, in leximin order, on real LoRa links."""

import numpy as np

from netsim.controllers.wireless_power.spreading_factors import SharingProblem, channel_cost, share_channel
from netsim.models.arrays import Ints
from netsim.models.jit.kernel import kernel


def best_without_capture(links: SharingProblem, room: int) -> tuple[Ints, float]:
    """Return the best channels if spreading factors were orthogonal, and their cost, which no matching can beat.

    It is an assignment of devices to pairs of a channel and a spreading factor. A channel with less room than
    there are factors loses as many of its pairs to stand-ins, which fit on no other channel.
    """
    from scipy.optimize import linear_sum_assignment

    channels, devices, _ = links.rx_power_w.shape
    factors, costs = len(links.sensitivity_w), links.costs
    reaches = links.rx_power_w.max(axis=2).T[..., None] >= links.sensitivity_w
    by_place = np.where(reaches, costs[:-1], costs[-1]).reshape(devices, -1)
    own_channel = np.eye(channels, dtype=bool).repeat(factors - room, axis=0).repeat(factors, axis=1)
    _, places = linear_sum_assignment(np.vstack([by_place, np.where(own_channel, 0.0, np.inf)]))
    return places[:devices] // factors, float(by_place[np.arange(devices), places[:devices]].sum())


@kernel
def improve(links: SharingProblem, channel: Ints, room: int, least_cost: float) -> Ints:
    """Move single devices and swap pairs for as long as that lowers the cost, or until it is `least_cost`."""
    channel, channels, devices = channel.copy(), len(links.gateway), len(channel)
    costs = np.array([channel_cost(links, channel, which) for which in range(channels)])
    improved = True
    while improved:
        improved = False
        for device in range(devices):
            if costs.sum() <= least_cost:
                return channel
            # A partner beyond the devices stands for a free place on a channel.
            for partner in range(device + 1, devices + channels):
                own, to = channel[device], channel[partner] if partner < devices else partner - devices
                if to == own or (partner >= devices and (channel == to).sum() >= room):
                    continue
                tried = channel.copy()
                tried[device] = to
                if partner < devices:
                    tried[partner] = own
                left, joined = channel_cost(links, tried, own), channel_cost(links, tried, to)
                if left + joined < costs[own] + costs[to]:
                    channel, costs[own], costs[to], improved = tried, left, joined, True
    return channel


@kernel
def fill_in_order(links: SharingProblem, order: Ints, room: int) -> Ints:
    """Let each device in turn join the channel whose cost it raises least, and of several the one it hears best."""
    channel, costs = np.full(len(order), -1), np.zeros(len(links.gateway))
    for device in order:
        best, best_key = -1, (np.inf, 0.0)
        for which in range(len(costs)):
            if (channel == which).sum() < room:
                channel[device] = which
                rise = channel_cost(links, channel, which) - costs[which]
                key = rise, -links.rx_power_w[which, device].max()
                channel[device] = -1
                if key < best_key:
                    best, best_key = which, key
        channel[device] = best
        costs[best] = channel_cost(links, channel, best)
    return channel


@kernel
def search_all(links: SharingProblem, order: Ints, room: int, least_cost: float) -> Ints:
    """Return the channels with the least cost, by depth-first search over the devices in a given order.

    A further device never lowers a channel's cost, so a branch is skipped once it costs as much as the best so far.
    """
    channels, devices = links.gateway.shape
    # A channel's devices are the bits of a number, by their depth.
    known, members = np.full((channels, 1 << devices), -1.0), np.zeros(channels, np.int64)
    known[:, 0] = 0.0
    choice, load, cost = np.full(devices, -1), np.zeros(channels, np.int64), np.zeros(devices + 1)
    best, best_cost, depth = choice.copy(), np.inf, 0
    while depth >= 0 and best_cost > least_cost:
        if choice[depth] >= 0:
            load[choice[depth]] -= 1
            members[choice[depth]] ^= 1 << depth
        choice[depth] += 1
        which = choice[depth]
        if which == channels:
            choice[depth] = -1
            depth -= 1
            continue
        before = known[which, members[which]]
        load[which] += 1
        members[which] ^= 1 << depth
        if load[which] > room:
            continue
        if known[which, members[which]] < 0:
            known[which, members[which]] = share_channel(links, which, order[choice == which])[0]
        cost[depth + 1] = cost[depth] - before + known[which, members[which]]
        if cost[depth + 1] < best_cost:
            if depth == devices - 1:
                best_cost = float(cost[devices])
                for placed in range(devices):
                    best[order[placed]] = choice[placed]
            else:
                depth += 1
    return best
