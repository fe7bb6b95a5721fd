"""The multi-access problem in the normalised terms of Zhai et al., and the routines that its methods share.

A stream is one user's signal on one channel. Arrays of streams are indexed [channel, user].
"""

import math
from typing import NamedTuple

import numpy as np

from netsim.models.arrays import Floats
from netsim.models.jit.kernel import kernel

SLACK = 1e-10
"""The share by which rounding may leave a rate short. The medium allows ten times as much."""


class PairLinks(NamedTuple):
    """The links of transmitter-receiver pairs, or users, that each need some rate and could get it if alone."""

    coupling: Floats
    """[channel, receiver, transmitter] F of (4): a gain over the receiver's own, and zero on the diagonal."""
    noise_w: Floats
    """v of (5): the noise over the user's own gain."""
    cap_w: Floats
    """Zero for a stream that can carry nothing."""
    need_nats: Floats
    """[user]"""


@kernel
def disturbance_w(links: PairLinks, power_w: Floats, channel: int, user: int) -> float:
    """Return q of (9): the interference and noise that one stream meets, over its user's own gain."""
    total_w: float = links.noise_w[channel, user]
    for other in range(power_w.shape[1]):
        total_w += links.coupling[channel, user, other] * power_w[channel, other]
    return total_w


def disturbances_w(links: PairLinks, power_w: Floats) -> Floats:
    """Return `disturbance_w` of every stream at once, as [channel, user]."""
    return np.asarray(links.noise_w + np.matmul(links.coupling, power_w[..., None])[..., 0])


@kernel
def solve_coupled(matrix: Floats, vector: Floats) -> bool:
    """Overwrite `vector` with the solution x of x = matrix x + vector, spoiling the non-negative `matrix`.

    Returns False if its spectral radius is 1 or more, which is just when a pivot is not positive.
    """
    size = len(vector)
    for pivot in range(size):
        if not matrix[pivot, pivot] < 1.0:
            return False
        for row in range(pivot + 1, size):
            factor = matrix[row, pivot] / (1.0 - matrix[pivot, pivot])
            vector[row] += factor * vector[pivot]
            for column in range(pivot + 1, size):
                matrix[row, column] += factor * matrix[pivot, column]
    for row in range(size - 1, -1, -1):
        for column in range(row + 1, size):
            vector[row] += matrix[row, column] * vector[column]
        vector[row] /= 1.0 - matrix[row, row]
    return True


@kernel
def least_powers(links: PairLinks, rate_nats: Floats, power_w: Floats) -> bool:
    """Write the powers (11) that give each stream just its rate, whatever the caps. False if none do."""
    channels, users = rate_nats.shape
    matrix = np.empty((users, users))
    for channel in range(channels):
        for user in range(users):
            sinr = math.expm1(rate_nats[channel, user])
            power_w[channel, user] = sinr * links.noise_w[channel, user]
            for other in range(users):
                matrix[user, other] = sinr * links.coupling[channel, user, other]
        if not solve_coupled(matrix, power_w[channel]):
            return False
    return True


@kernel
def realise_rates(links: PairLinks, rate_nats: Floats, power_w: Floats) -> float:
    """Write the least powers for these rates, cut to the caps. Return their sum, or infinity if a user falls short."""
    if not least_powers(links, rate_nats, power_w):
        return math.inf
    channels, users = rate_nats.shape
    total_w = 0.0
    for channel in range(channels):
        for user in range(users):
            power_w[channel, user] = min(power_w[channel, user], links.cap_w[channel, user])
            total_w += power_w[channel, user]
    for user in range(users):
        got_nats = 0.0
        for channel in range(channels):
            got_nats += math.log1p(power_w[channel, user] / disturbance_w(links, power_w, channel, user))
        if not got_nats >= links.need_nats[user] * (1 - SLACK):
            return math.inf
    return total_w


@kernel
def water_fill(floor: Floats, room_nats: Floats, need_nats: float, rate_nats: Floats) -> float:
    """Write the rates clip(level - floor, 0, room) that sum to the need, and return the level.

    With `floor` the logarithm of a channel's cost c, they minimise the sum of c (exp(rate) - 1). If there is
    not room enough, every channel is full, and the level is the lowest that fills them.
    """
    channels = len(floor)
    below, above, below_nats, above_nats = -math.inf, math.inf, 0.0, math.inf
    for corner in range(2 * channels):
        if room_nats[corner // 2] > 0:
            level = floor[corner // 2] + corner % 2 * room_nats[corner // 2]
            if below < level < above:
                sum_nats = 0.0
                for channel in range(channels):
                    sum_nats += min(max(level - floor[channel], 0.0), room_nats[channel])
                if sum_nats <= need_nats:
                    below, below_nats = level, sum_nats
                else:
                    above, above_nats = level, sum_nats
    # Between two corners all is linear. Mixing their rates keeps the sum exact, however small the need.
    share = (need_nats - below_nats) / (above_nats - below_nats)
    for channel in range(channels):
        least = min(max(below - floor[channel], 0.0), room_nats[channel])
        most = min(max(above - floor[channel], 0.0), room_nats[channel])
        rate_nats[channel] = least + share * (most - least) if above < math.inf else room_nats[channel]
    return below + share * (above - below) if above < math.inf else below


def feasible_powers(links: PairLinks, rate_nats: Floats | None) -> Floats | None:
    """Return the least powers for these rates, or None if they do not serve everyone within the caps."""
    power_w = np.empty_like(links.cap_w)
    return power_w if rate_nats is not None and realise_rates(links, rate_nats, power_w) < math.inf else None


def most_nats(links: PairLinks) -> Floats:
    """Return the most that each stream could usefully carry: its rate alone at the cap, or its user's whole need."""
    return np.asarray(np.minimum(np.log1p(links.cap_w / links.noise_w), links.need_nats))


def project_rates(links: PairLinks, rate_nats: Floats, low_nats: Floats, high_nats: Floats) -> Floats:
    """Return rates moved into a box and onto each user's need, which a solver meets only to its tolerance."""
    rate_nats = np.clip(rate_nats, low_nats, high_nats)
    lacking_nats = links.need_nats - rate_nats.sum(axis=0)
    room_nats = np.where(lacking_nats > 0, high_nats - rate_nats, rate_nats - low_nats)
    total_nats = np.maximum(room_nats.sum(axis=0), np.abs(lacking_nats))
    share = np.divide(lacking_nats, total_nats, out=np.zeros_like(total_nats), where=total_nats > 0)
    return np.ascontiguousarray(np.maximum(rate_nats + share * room_nats, low_nats))
