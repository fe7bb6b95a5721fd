"""The most devices that any NOMA allocation serves, found by enumeration."""

import functools
import itertools
import math

import numpy as np


def layer_powers_w(sinr, reach_w, residue):
    """Solve p = z (below + residue x above + reach) as a linear system. Powers are infinite if none will do."""
    sinr, below = np.array(sinr), np.tri(len(sinr), k=-1)
    coupling = sinr[:, None] * (below + residue * below.T)
    if abs(np.linalg.eigvals(coupling)).max() >= 1:
        return np.full(len(sinr), math.inf)
    return np.linalg.solve(np.eye(len(sinr)) - coupling, sinr * reach_w)


def least_power_w(observation):
    """Return, for each number of devices, the least power over every subset, partition and decoding order."""
    gain = observation.gain.tolist()
    sinr = [2 ** (rate / observation.subcarrier_bandwidth_hz) - 1 for rate in observation.min_rate_bps]

    def ordered_w(order):
        if observation.cancellation_residue:
            floors_w = observation.noise_w / np.minimum.accumulate([gain[i] for i in order])
            return layer_powers_w([sinr[i] for i in order], floors_w, observation.cancellation_residue).sum()
        total_w = 0.0
        for layer, i in enumerate(order):
            # The device and all those under it must decode this layer.
            weakest = min(gain[j] for j in order[: layer + 1])
            total_w += sinr[i] * (total_w + observation.noise_w / weakest) if weakest else math.inf
        return total_w

    @functools.cache
    def group_w(group):
        return min(map(ordered_w, itertools.permutations(group)))

    least_w = [math.inf] * (len(gain) + 1)

    def place(i, groups):
        if i == len(gain):
            served = sum(map(len, groups))
            least_w[served] = min(least_w[served], sum(map(group_w, groups)))
            return
        place(i + 1, groups)
        for k, group in enumerate(groups):
            if len(group) < observation.max_layers:
                place(i + 1, (*groups[:k], (*group, i), *groups[k + 1 :]))
        if len(groups) < observation.subcarriers:
            place(i + 1, (*groups, (i,)))

    place(0, ())
    return least_w


def most_served(least_w, budget_w):
    """Return the most devices that a budget pays for, given the least power for each number of them."""
    return max(served for served, power_w in enumerate(least_w) if power_w <= budget_w)
