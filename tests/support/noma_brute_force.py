"""The most devices that any NOMA allocation serves, found by enumeration."""

import functools
import itertools
import math


def least_power_w(observation):
    """Return, for each number of devices, the least power over every subset, partition and decoding order."""
    gain = observation.gain.tolist()
    sinr = [2 ** (rate / observation.subcarrier_bandwidth_hz) - 1 for rate in observation.min_rate_bps]

    def ordered_w(order):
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
