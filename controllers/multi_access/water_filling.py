"""Iterative water-filling, which Zhai et al. call iterative power evolution and only cite."""

import math

import numpy as np

from netsim.controllers.multi_access.links import PairLinks, disturbance_w, feasible_powers, water_fill
from netsim.controllers.multi_access.minimiser import Minimiser, decision
from netsim.controllers.multi_access.problem import Decision
from netsim.models.arrays import Floats
from netsim.models.jit.kernel import kernel

MOST_SWEEPS = 300
SETTLED = 1e-12
"""The change in a user's powers, as a share of their sum, at which sweeps end."""


class WaterFilling(Minimiser):
    """Each user in turn takes the least power that gives its rate against the present interference."""

    slow_from_users = math.inf

    def minimise(self, links: PairLinks, rng: np.random.Generator) -> Decision:
        return decision(links, evolve(links, np.zeros_like(links.cap_w))[0])


def evolve(links: PairLinks, start_w: Floats) -> tuple[Floats | None, list[float]]:
    """Water-fill from `start_w` until it settles. Return the powers, or None if infeasible, and each sweep's total."""
    power_w, rate_nats = start_w.copy(), np.empty_like(start_w)
    levels, totals_w = np.zeros(len(links.need_nats)), []
    for _ in range(MOST_SWEEPS):
        change = sweep(links, power_w, rate_nats, levels, 1.0, False)
        totals_w.append(float(power_w.sum()))
        if change < SETTLED:
            break
    # The last user's move leaves the others a little short, so the powers are worked out from the rates.
    return feasible_powers(links, rate_nats), totals_w


@kernel
def sweep(
    links: PairLinks, power_w: Floats, rate_nats: Floats, levels: Floats, step: float, priced: bool
) -> float:
    """Move each user in turn by `step` of the way to its water-filling powers. Returns the largest change.

    `rate_nats` takes the rates aimed at. `levels` holds the water levels, in watts per nat, which are the
    Lagrange multipliers of the users' rates. If `priced`, a watt costs its sender one watt plus those that it
    forces on the others, which makes the fixed points the Karush-Kuhn-Tucker points of (3).
    """
    channels, users = power_w.shape
    heard_w = np.empty((channels, users))
    for channel in range(channels):
        for user in range(users):
            heard_w[channel, user] = disturbance_w(links, power_w, channel, user)
    floor, room_nats, aim_nats = np.empty(channels), np.empty(channels), np.empty(channels)
    change = 0.0
    for user in range(users):
        most_nats = 0.0
        for channel in range(channels):
            price = 1.0
            for other in range(users if priced else 0):
                own_w, rest_w = power_w[channel, other], heard_w[channel, other]
                price += (
                    links.coupling[channel, other, user] * levels[other] * own_w / rest_w / (rest_w + own_w)
                )
            floor[channel] = math.log(price * heard_w[channel, user])
            room_nats[channel] = math.log1p(links.cap_w[channel, user] / heard_w[channel, user])
            most_nats += room_nats[channel]
        level = math.exp(water_fill(floor, room_nats, links.need_nats[user], aim_nats))
        if most_nats < links.need_nats[user]:
            # At its caps and still short, a user can only raise its price until the others give way.
            level = min(max(level, levels[user]) * 2 ** (1 - most_nats / links.need_nats[user]), 1e100)
        levels[user] += step * (level - levels[user])
        moved_w, total_w = 0.0, 0.0
        for channel in range(channels):
            rate_nats[channel, user] = aim_nats[channel]
            aim_w = math.expm1(aim_nats[channel]) * heard_w[channel, user]
            move_w = step * (aim_w - power_w[channel, user])
            power_w[channel, user] += move_w
            moved_w += abs(move_w)
            total_w += aim_w
            for other in range(users):
                moved_heard_w = heard_w[channel, other] + links.coupling[channel, other, user] * move_w
                heard_w[channel, other] = max(moved_heard_w, links.noise_w[channel, other])
        change = max(change, moved_w / total_w)
    return change
