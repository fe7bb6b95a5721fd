"""A local optimum of (3) by the method of multipliers, for where water-filling does not settle.

The powers descend on their sum plus a penalty on the users' shortfalls, by projected gradient steps of
Barzilai-Borwein length. It is compiled because a threaded linear-algebra library takes seconds over
matrices this small when the cores are busy.
"""

import math

import numpy as np

from netsim.controllers.kernels import copy_into
from netsim.controllers.multi_access.links import PairLinks, disturbance_w, realise_rates
from netsim.models.arrays import Floats
from netsim.models.jit.kernel import kernel

ROUNDS = 16
MARGIN = 1e-5
"""The share of rate asked beyond the need, so that the last rounds are feasible and not just nearly so."""


def local_optimum(links: PairLinks, start_w: Floats, stiffness_w: float, steps: int) -> Floats | None:
    """Return the cheapest feasible powers met on a descent from `start_w`, or None. The start may be infeasible.

    `stiffness_w` is the first weight of the penalty. The higher it is, the more `steps` a round needs.
    """
    best_w = np.empty_like(start_w)
    return best_w if _rounds(links, start_w.copy(), stiffness_w, steps, best_w) < math.inf else None


@kernel
def _rounds(links: PairLinks, power_w: Floats, stiffness_w: float, steps: int, best_w: Floats) -> float:
    """Run the method of multipliers. Write the cheapest feasible powers to `best_w`, and return their total."""
    channels, users = power_w.shape
    rate_nats, heard_w, trial_w = np.empty(power_w.shape), np.empty(power_w.shape), np.empty(power_w.shape)
    levels_w, shortfall = np.zeros(users), np.empty(users)
    worst, least_w = math.inf, math.inf
    for _ in range(ROUNDS):
        _minimise(links, power_w, levels_w, stiffness_w, steps, heard_w, shortfall)
        before, worst = worst, 0.0
        for user in range(users):
            worst = max(worst, abs(shortfall[user]))
            levels_w[user] = max(levels_w[user] + stiffness_w * shortfall[user], 0.0)
            for channel in range(channels):
                got_nats = math.log1p(power_w[channel, user] / heard_w[channel, user])
                rate_nats[channel, user] = got_nats / (1 + MARGIN - shortfall[user])
        total_w = realise_rates(links, rate_nats, trial_w)
        if total_w < least_w:
            least_w = total_w
            copy_into(best_w, trial_w)
        if worst < MARGIN / 10:
            break
        if worst > before / 3:
            stiffness_w *= 3
    return least_w


@kernel
def _merit_w(
    links: PairLinks,
    power_w: Floats,
    levels_w: Floats,
    stiffness_w: float,
    heard_w: Floats,
    shortfall: Floats,
) -> float:
    """Return the augmented Lagrangian. Write the disturbances, and the share of its rate that each user lacks."""
    channels, users = power_w.shape
    merit_w = 0.0
    for user in range(users):
        got_nats = 0.0
        for channel in range(channels):
            heard_w[channel, user] = disturbance_w(links, power_w, channel, user)
            got_nats += math.log1p(power_w[channel, user] / heard_w[channel, user])
            merit_w += power_w[channel, user]
        shortfall[user] = 1 + MARGIN - got_nats / links.need_nats[user]
        merit_w += max(levels_w[user] + stiffness_w * shortfall[user], 0.0) ** 2 / (2 * stiffness_w)
    return merit_w


@kernel
def _minimise(
    links: PairLinks,
    power_w: Floats,
    levels_w: Floats,
    stiffness_w: float,
    steps: int,
    heard_w: Floats,
    shortfall: Floats,
) -> None:
    """Lower the augmented Lagrangian at fixed multipliers, by projected gradient steps on `power_w`."""
    channels, users = power_w.shape
    slope, move_w, from_w = np.zeros(power_w.shape), np.zeros(power_w.shape), np.empty(power_w.shape)
    pull, reach = np.empty(users), np.empty(power_w.shape)
    # Long steps pay only if the merit may rise now and then, so it need only stay below a running mean.
    ceiling_w = _merit_w(links, power_w, levels_w, stiffness_w, heard_w, shortfall)
    for channel in range(channels):
        for user in range(users):
            reach[channel, user] = (power_w[channel, user] + heard_w[channel, user]) ** 2
    for _ in range(steps):
        moved, bent_w = 0.0, 0.0
        for channel in range(channels):
            for user in range(users):
                level_w = max(levels_w[user] + stiffness_w * shortfall[user], 0.0) / links.need_nats[user]
                pull[user] = level_w / (power_w[channel, user] + heard_w[channel, user])
            for user in range(users):
                new = 1.0 - pull[user]
                for other in range(users):
                    sinr = power_w[channel, other] / heard_w[channel, other]
                    new += links.coupling[channel, other, user] * pull[other] * sinr
                moved += move_w[channel, user] ** 2 / reach[channel, user]
                bent_w += move_w[channel, user] * (new - slope[channel, user])
                slope[channel, user] = new
        length = moved / bent_w if bent_w > 0 else 1 / stiffness_w
        copy_into(from_w, power_w)
        for _ in range(30):
            gain_w = 0.0
            for channel in range(channels):
                for user in range(users):
                    aim_w = from_w[channel, user] - length * reach[channel, user] * slope[channel, user]
                    power_w[channel, user] = min(max(aim_w, 0.0), links.cap_w[channel, user])
                    move_w[channel, user] = power_w[channel, user] - from_w[channel, user]
                    gain_w -= move_w[channel, user] * slope[channel, user]
            merit_w = _merit_w(links, power_w, levels_w, stiffness_w, heard_w, shortfall)
            if merit_w <= ceiling_w - 1e-4 * gain_w:
                break
            length /= 4
        if not gain_w > 1e-14 * merit_w:
            return
        ceiling_w += 0.2 * (merit_w - ceiling_w)
