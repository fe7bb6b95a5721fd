"""The least power with which one device reaches its rate on several channels.

A channel's floor is the power that gives it an SINR of 1. The powers max(level - floor, 0) are the least with
sum ln(1 + power / floor) = nats, which is water-filling on parallel Gaussian channels.
What the device's power does to others is left out.
"""

import math

import numpy as np

from netsim.models.arrays import Floats
from netsim.models.jit.kernel import kernel


@kernel
def fill(snr_per_w: Floats, nats: float, most: int) -> Floats:
    """The least powers by channel that carry a rate on at most so many. They are infinite if no channel is usable."""
    power_w, left = np.zeros(len(snr_per_w)), snr_per_w.copy()
    chosen, best = np.empty(min(most, len(left)), np.int64), left.max()
    if not best > 0.0:
        return power_w + math.inf
    # Logarithms are taken against the best channel, which keeps a very low rate from being lost in rounding.
    count, total, level = 0, nats, math.inf
    while count < len(chosen):
        channel = left.argmax()
        if not left[channel] > 0.0 or math.log(best / left[channel]) >= level:
            break
        total += math.log(best / left[channel])
        chosen[count], left[channel] = channel, 0.0
        count += 1
        level = total / count
    for channel in chosen[:count]:
        power_w[channel] = np.expm1(level - math.log(best / snr_per_w[channel])) / snr_per_w[channel]
    return power_w


@kernel
def least_totals_w(snr_per_w: Floats, nats: Floats, most: int) -> Floats:
    """The sum of `fill` for each link of `snr_per_w[ap, device, channel]`, which needs `nats[ap, device]`."""
    total_w = np.empty(nats.shape)
    for ap in range(nats.shape[0]):
        for device in range(nats.shape[1]):
            total_w[ap, device] = fill(snr_per_w[ap, device], nats[ap, device], most).sum()
    return total_w
