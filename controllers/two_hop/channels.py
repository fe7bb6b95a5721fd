"""The fast inner solver: channels and least powers for devices whose access points are given (problem P4).

It is a heuristic. What it returns meets every rate, but its failure does not prove that nothing would.
"""

import math
from typing import NamedTuple

import numpy as np

from netsim.controllers.two_hop.problem import UNSERVED
from netsim.models.arrays import Bools, Floats, Ints
from netsim.models.jit.kernel import kernel

SWEEPS = 5
# Lets a device that needs exactly its full power in, and stays well inside what `check` allows.
POWER_SLACK = 1e-10
_OVER_THE_CAP = 1e3
"""How much dearer a channel seems if the present interference would push the device past its power."""


class FirstHopLinks(NamedTuple):
    """The uplinks from every device to every access point, on each channel, in units of the noise."""

    snr_per_w: Floats
    """[ap, device, channel]"""
    alone_w: Floats
    """[ap, device, channel] the power that the rate needs without interference; infinite if out of reach."""
    cap_w: Floats
    """[device]"""
    channels: Ints
    """[ap]"""
    is_aggregator: Bools
    """[ap]"""


@kernel
def cheapest_assignment(cost: Floats) -> Ints:
    """Return a column for each row at the least sum, by shortest augmenting paths, or nothing if no sum is finite."""
    rows, columns = cost.shape
    row_price, column_price = np.zeros(rows), np.zeros(columns)
    owner, choice = np.full(columns, -1), np.full(rows, -1)
    for start in range(rows):
        distance, reached_from = np.full(columns, math.inf), np.full(columns, -1)
        closed = np.zeros(columns, np.bool_)
        row, nearest, so_far = start, -1, 0.0
        while row >= 0:
            nearest = -1
            for column in range(columns):
                if not closed[column]:
                    through = so_far + cost[row, column] - row_price[row] - column_price[column]
                    if through < distance[column]:
                        distance[column], reached_from[column] = through, row
                    if nearest < 0 or distance[column] < distance[nearest]:
                        nearest = column
            if nearest < 0 or distance[nearest] == math.inf:
                return choice[:0]
            closed[nearest], so_far, row = True, distance[nearest], owner[nearest]
        row_price[start] += so_far
        for column in range(columns):
            if closed[column] and column != nearest:
                row_price[owner[column]] += so_far - distance[column]
                column_price[column] -= so_far - distance[column]
        while nearest >= 0:
            row = reached_from[nearest]
            owner[nearest] = row
            choice[row], nearest = nearest, choice[row]
    return choice


@kernel
def holders_of(links: FirstHopLinks, access_point: Ints, channel: Ints, relayed: bool) -> Ints:
    """Return the device on each channel of one sub-band as [channel, ap], or UNSERVED where there is none."""
    holders = np.full((links.snr_per_w.shape[2], len(links.channels)), UNSERVED)
    for device in range(len(access_point)):
        ap = access_point[device]
        if ap != UNSERVED and channel[device] != UNSERVED and links.is_aggregator[ap] == relayed:
            holders[channel[device], ap] = device
    return holders


@kernel
def least_powers(links: FirstHopLinks, holders: Ints, channel: int, power_w: Floats) -> bool:
    """Put the holders of one channel exactly on their rates. If that cannot be, change nothing and say so.

    The powers solve p = alone (1 + interference). A positive solution exists exactly if elimination
    without row exchanges meets only positive pivots, the matrix then being an M-matrix.
    """
    aps = np.flatnonzero(holders != UNSERVED)
    size = len(aps)
    matrix, powers_w = np.empty((size, size)), np.empty(size)
    for i in range(size):
        powers_w[i] = links.alone_w[aps[i], holders[aps[i]], channel]
        for j in range(size):
            matrix[i, j] = 1.0 if i == j else -powers_w[i] * links.snr_per_w[aps[i], holders[aps[j]], channel]
    for i in range(size):
        if not matrix[i, i] > 0.0:
            return False
        for below in range(i + 1, size):
            factor = matrix[below, i] / matrix[i, i]
            powers_w[below] -= factor * powers_w[i]
            for j in range(i + 1, size):
                matrix[below, j] -= factor * matrix[i, j]
    for i in range(size - 1, -1, -1):
        for j in range(i + 1, size):
            powers_w[i] -= matrix[i, j] * powers_w[j]
        powers_w[i] /= matrix[i, i]
        if not powers_w[i] <= links.cap_w[holders[aps[i]]] * (1 + POWER_SLACK):
            return False
    for i in range(size):
        power_w[holders[aps[i]]] = min(powers_w[i], links.cap_w[holders[aps[i]]])
    return True


@kernel
def _price(
    links: FirstHopLinks, holders: Ints, power_w: Floats, ap: int, device: int, channel: int
) -> tuple[float, float]:
    """Return the power that a device needs on a channel as others send now, and its cost with the harm to them."""
    disturbance = harm = 1.0
    for other_ap in range(len(holders)):
        other = holders[other_ap]
        if other != UNSERVED and other_ap != ap:
            disturbance += power_w[other] * links.snr_per_w[ap, other, channel]
            harm += links.alone_w[other_ap, other, channel] * links.snr_per_w[other_ap, device, channel]
    needed_w = links.alone_w[ap, device, channel] * disturbance
    return needed_w, needed_w * harm * (_OVER_THE_CAP if needed_w > links.cap_w[device] else 1.0)


@kernel
def insert(links: FirstHopLinks, access_point: Ints, channel: Ints, power_w: Floats, device: int) -> bool:
    """Give a newly associated device the cheapest feasible free channel, moving nobody. Return whether it can."""
    ap = access_point[device]
    holders = holders_of(links, access_point, channel, links.is_aggregator[ap])
    cost = np.full(links.channels[ap], math.inf)
    for one in range(len(cost)):
        if holders[one, ap] == UNSERVED:
            cost[one] = _price(links, holders[one], power_w, ap, device, one)[1]
    while True:
        best = int(cost.argmin())
        if cost[best] == math.inf:
            return False
        holders[best, ap], cost[best] = device, math.inf
        if least_powers(links, holders[best], best, power_w):
            channel[device] = best
            return True


@kernel
def _reassign(links: FirstHopLinks, holders: Ints, power_w: Floats, ap: int, members: Ints) -> int:
    """Assign one access point's channels afresh. Return how many devices moved, or -1 if it cannot be done."""
    shape = len(members), links.channels[ap]
    needed_w, cost = np.empty(shape), np.empty(shape)
    for row in range(len(members)):
        for one in range(links.channels[ap]):
            needed_w[row, one], cost[row, one] = _price(links, holders[one], power_w, ap, members[row], one)
    choice = cheapest_assignment(cost)
    if len(choice) < len(members):
        return -1
    moved = 0
    for row in range(len(members)):
        moved += holders[choice[row], ap] != members[row]
    holders[:, ap] = UNSERVED
    for row in range(len(members)):
        holders[choice[row], ap] = members[row]
        power_w[members[row]] = min(needed_w[row, choice[row]], links.cap_w[members[row]])
    return moved


@kernel
def refit(links: FirstHopLinks, access_point: Ints, channel: Ints, power_w: Floats, relayed: bool) -> bool:
    """Improve the channels of one sub-band in place, from those given; a newcomer's is UNSERVED.

    In a sweep each access point in turn reassigns its channels, and then the powers are solved exactly.
    Sweeps need not improve steadily, so the best feasible one is kept. Returns whether there was one.
    """
    holders, trial_w, least_w = holders_of(links, access_point, channel, relayed), power_w.copy(), math.inf
    members = 0
    for ap in access_point:
        members += ap != UNSERVED and links.is_aggregator[ap] == relayed
    for sweep in range(SWEEPS + 1):
        moved = 0
        for ap in range(len(links.channels) if sweep else 0):
            if links.is_aggregator[ap] == relayed:
                changes = _reassign(links, holders, trial_w, ap, np.flatnonzero(access_point == ap))
                if changes < 0:
                    return False
                moved += changes
        if sweep and not moved:
            break
        feasible, placed, total_w = True, 0, 0.0
        for one in range(len(holders)):
            feasible &= least_powers(links, holders[one], one, trial_w)
            for device in holders[one]:
                if device != UNSERVED:
                    placed, total_w = placed + 1, total_w + trial_w[device]
        if feasible and placed == members and total_w < least_w:
            least_w = total_w
            for one in range(len(holders)):
                for device in holders[one]:
                    if device != UNSERVED:
                        channel[device], power_w[device] = one, trial_w[device]
    return least_w < math.inf
