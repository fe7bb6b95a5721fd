"""Our lower bound on the total power over a box of rates, which needs no solver.

By (21), the total power is a series in the SINRs without a negative coefficient. So above the box's lowest
corner it never falls below its tangent there, and each user minimises the tangent by water-filling. The
error is of second order in the box's size.
"""

import math

import numpy as np

from netsim.controllers.multi_access.links import (
    SLACK,
    PairLinks,
    disturbance_w,
    least_powers,
    most_nats,
    solve_coupled,
    water_fill,
)
from netsim.models.arrays import Floats
from netsim.models.jit.kernel import kernel


def uncoupled_total_w(links: PairLinks) -> float:
    """Return the least total power that would do if nobody interfered."""
    zero = np.zeros_like(links.cap_w)
    return tangent_bound_w(links, zero, most_nats(links), zero.copy())


@kernel
def shrink(links: PairLinks, low_nats: Floats, high_nats: Floats) -> None:
    """Cut from a box the rates with which a user's sum must miss its need or exceed it, as no optimum does."""
    channels, users = low_nats.shape
    for user in range(users):
        spare_nats, lacking_nats = -links.need_nats[user], links.need_nats[user]
        for channel in range(channels):
            spare_nats += high_nats[channel, user]
            lacking_nats -= low_nats[channel, user]
        for channel in range(channels):
            low, high = low_nats[channel, user], high_nats[channel, user]
            low_nats[channel, user] = max(low, high - max(spare_nats, 0.0))
            high_nats[channel, user] = max(min(high, low + lacking_nats), low_nats[channel, user])


@kernel
def tangent_bound_w(links: PairLinks, low_nats: Floats, high_nats: Floats, rate_nats: Floats) -> float:
    """Return a lower bound on the total power over a box of rates, or infinity if no point of it is feasible.

    Writes the rates that attain it, and lowers `high_nats` to what the caps allow at the least interference.
    """
    channels, users = low_nats.shape
    power_w, price = np.empty((channels, users)), np.empty((channels, users))
    matrix = np.empty((users, users))
    if not least_powers(links, low_nats, power_w):
        return math.inf
    for channel in range(channels):
        for user in range(users):
            price[channel, user], sinr = 1.0, math.expm1(low_nats[channel, user])
            for other in range(users):
                matrix[other, user] = sinr * links.coupling[channel, user, other]
        if not solve_coupled(matrix, price[channel]):
            return math.inf
    floor, room_nats, extra_nats = np.empty(channels), np.empty(channels), np.empty(channels)
    bound_w = 0.0
    for user in range(users):
        lacking_nats, slack_nats = links.need_nats[user], links.need_nats[user] * SLACK
        spare_nats = -lacking_nats
        for channel in range(channels):
            low, heard_w = low_nats[channel, user], disturbance_w(links, power_w, channel, user)
            high = min(high_nats[channel, user], math.log1p(links.cap_w[channel, user] / heard_w))
            if high < low - slack_nats:
                return math.inf
            high_nats[channel, user] = max(high, low)
            floor[channel] = math.log(price[channel, user] * heard_w) + low
            room_nats[channel] = high_nats[channel, user] - low
            lacking_nats -= low
            spare_nats += high_nats[channel, user]
        if spare_nats < -2 * slack_nats:
            return math.inf
        water_fill(floor, room_nats, max(lacking_nats, 0.0), extra_nats)
        for channel in range(channels):
            rate_nats[channel, user] = low_nats[channel, user] + extra_nats[channel]
            bound_w += power_w[channel, user] + math.exp(floor[channel]) * math.expm1(extra_nats[channel])
    return bound_w
