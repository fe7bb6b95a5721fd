"""The rates of devices that share a channel on real LoRa links, and the best spreading factors for them.

Rates take a few values only, so the lowest rate leaves many matchings tied. They are ranked in *leximin* order: by
the fewest devices without a rate, then the fewest at the slowest rate, and so on. A matching's *cost* is a sum over
its devices that falls in just that order.
"""

from typing import NamedTuple

import numpy as np

from netsim.controllers.wireless_power.lora import FASTEST, LoRaLinks
from netsim.models.arrays import Floats, Ints
from netsim.models.jit.kernel import kernel


class SharingProblem(NamedTuple):
    """The links in the form that compiled searches take."""

    rx_power_w: Floats
    gateway: Ints
    """[channel, device] the one that hears it best."""
    sensitivity_w: Floats
    capture_ratio: Floats
    costs: Floats
    """Of a device at each spreading factor, and lastly of one that is not decoded."""


def sharing_problem(links: LoRaLinks) -> SharingProblem:
    """Put some links into the form that compiled searches take."""
    # One device at a rate outweighs all the others at the next faster one.
    costs = np.append(0.0, (links.rx_power_w.shape[1] + 1.0) ** np.arange(len(links.rate_bps)))
    gateway = links.rx_power_w.argmax(axis=2)
    return SharingProblem(links.rx_power_w, gateway, links.sensitivity_w, links.capture_ratio, costs)


def best_spreading_factors(links: LoRaLinks, channel: Ints) -> Ints:
    """Return the spreading factors with the best rates in leximin order, or -1 for a device without a channel."""
    column = _best_columns(sharing_problem(links), channel)
    return np.where(column < 0, -1, column + FASTEST)


def shared_rates_bps(links: LoRaLinks, channel: Ints, spreading_factor: Ints) -> Floats:
    """Return each device's rate while all send. It is zero if the device is too weak, or is drowned by another."""
    outcomes = _outcomes(sharing_problem(links), channel, spreading_factor - FASTEST)
    return np.append(links.rate_bps, 0.0)[outcomes]


@kernel
def _signal_w(links: SharingProblem, channel: int, device: int) -> float:
    return float(links.rx_power_w[channel, device, links.gateway[channel, device]])


@kernel
def _outcomes(links: SharingProblem, channel: Ints, column: Ints) -> Ints:
    """Each device's column if it is decoded, and otherwise -1."""
    outcomes = np.full(len(channel), -1)
    for device in np.flatnonzero(channel >= 0):
        own, signal_w = channel[device], _signal_w(links, channel[device], int(device))
        decoded = signal_w >= links.sensitivity_w[column[device]]
        for other in np.flatnonzero(channel == own):
            other_w = links.rx_power_w[own, other, links.gateway[own, device]]
            if other != device and signal_w < links.capture_ratio[column[device], column[other]] * other_w:
                decoded = False
        if decoded:
            outcomes[device] = column[device]
    return outcomes


@kernel
def share_channel(links: SharingProblem, channel: int, members: Ints) -> tuple[float, Ints]:
    """Return the least cost of some devices on one channel, and their spreading factors less 7.

    It searches all ways to give each a different one, skipping those that cannot win. Of equal ways it keeps the
    first, in which the stronger devices have the faster factors.
    """
    count, factors, costs = len(members), len(links.sensitivity_w), links.costs
    if not count:
        return 0.0, np.zeros(0, np.int64)
    order = np.argsort(np.array([-_signal_w(links, channel, one) for one in members]), kind="mergesort")
    heard_w = np.empty((count, count))
    for wanted in range(count):
        gateway = links.gateway[channel, members[order[wanted]]]
        for other in range(count):
            heard_w[wanted, other] = links.rx_power_w[channel, members[order[other]], gateway]
    column, best, best_cost = np.full(count, -1), np.empty(count, np.int64), np.inf
    # At each depth, as bits: the factors in use, and the devices that are lost so far.
    taken, lost, depth = np.zeros(count + 1, np.int64), np.zeros(count + 1, np.int64), 0
    while depth >= 0:
        column[depth] += 1
        own = column[depth]
        if own == factors:
            column[depth] = -1
            depth -= 1
            continue
        if taken[depth] >> own & 1:
            continue
        now_taken, now_lost = taken[depth] | 1 << own, lost[depth]
        if heard_w[depth, depth] < links.sensitivity_w[own]:
            now_lost |= 1 << depth
        for other in range(depth):
            if heard_w[depth, depth] < links.capture_ratio[own, column[other]] * heard_w[depth, other]:
                now_lost |= 1 << depth
            if heard_w[other, other] < links.capture_ratio[column[other], own] * heard_w[other, depth]:
                now_lost |= 1 << other
        cost, left = 0.0, count - depth - 1
        for placed in range(depth + 1):
            cost += costs[factors if now_lost >> placed & 1 else column[placed]]
        for free in range(factors):
            if left and not now_taken >> free & 1:
                cost, left = cost + costs[free], left - 1
        if cost < best_cost:
            if depth == count - 1:
                best_cost = cost
                for placed in range(count):
                    best[order[placed]] = column[placed]
            else:
                depth += 1
                taken[depth], lost[depth] = now_taken, now_lost
    return best_cost, best


@kernel
def channel_cost(links: SharingProblem, channel: Ints, which: int) -> float:
    """Return the least cost of the devices that a matching puts on one channel."""
    return share_channel(links, which, np.flatnonzero(channel == which))[0]


@kernel
def _best_columns(links: SharingProblem, channel: Ints) -> Ints:
    column = np.full(len(channel), -1)
    for which in range(len(links.gateway)):
        members = np.flatnonzero(channel == which)
        best = share_channel(links, which, members)[1]
        for place in range(len(members)):
            column[members[place]] = best[place]
    return column
