"""Receiver rules: the rate of every stream in one slot, in bit/s/Hz, by Shannon's log2(1 + SINR).

A rule takes the streams, the power that each really sends, the true gain[device, access point, channel] (with one
channel if all fade alike) and the noise by channel. It returns the three rates that `state` names. Channels
do not leak into each other, and real codes fall some dB short of Shannon's bound.
"""

import math

import numpy as np

from netsim.models.arrays import Floats
from netsim.models.jit.kernel import kernel
from netsim.models.slotted.state import ACHIEVED, IF_ALONE, IF_CANCELLED, Streams


@kernel
def shannon(sinr: float) -> float:
    """Shannon's capacity log2(1 + SINR), in bit/s/Hz."""
    return math.log1p(sinr) / math.log(2.0)


@kernel
def interference(streams: Streams, power_w: Floats, gain: Floats, channels: int, downlink: bool) -> Floats:
    """The watts that each stream's receiver takes in from all the other streams on its channel."""
    count, access_points = len(streams), gain.shape[1]
    interference_w = np.zeros(count)
    # The streams before each one, then those after it: subtracting a strong signal from a total loses digits.
    for direction in range(2):
        so_far = np.zeros((channels, access_points))
        for step in range(count):
            index = count - 1 - step if direction else step
            stream = streams[index]
            gains = gain[stream.device, :, stream.channel % gain.shape[2]]
            if downlink:
                for access_point in range(access_points):
                    interference_w[index] += so_far[stream.channel, access_point] * gains[access_point]
                so_far[stream.channel, stream.access_point] += power_w[index]
            else:
                interference_w[index] += so_far[stream.channel, stream.access_point]
                for access_point in range(access_points):
                    so_far[stream.channel, access_point] += power_w[index] * gains[access_point]
    return interference_w


@kernel
def interference_as_noise(
    streams: Streams, power_w: Floats, gain: Floats, noise_w: Floats, downlink: bool
) -> Floats:
    """The receiver rule under which every other stream on the channel is noise, those of the same access point too."""
    count = len(streams)
    interference_w = interference(streams, power_w, gain, len(noise_w), downlink)
    rates = np.empty((3, count))
    for index in range(count):
        stream = streams[index]
        signal_w = power_w[index] * gain[stream.device, stream.access_point, stream.channel % gain.shape[2]]
        rates[ACHIEVED, index] = shannon(signal_w / (noise_w[stream.channel] + interference_w[index]))
        rates[IF_CANCELLED, index] = rates[ACHIEVED, index]
        rates[IF_ALONE, index] = shannon(signal_w / noise_w[stream.channel])
    return rates


@kernel
def successive_cancellation(
    streams: Streams, power_w: Floats, gain: Floats, noise_w: Floats, min_rate_bps_hz: Floats, residue: float
) -> Floats:
    """The receiver rule for one access point that superposes layers on each channel (downlink NOMA).

    A device decodes each higher layer at that layer's minimum rate and removes it, but for the share `residue` of
    its power. That share and the lower layers are noise: SINR = g p / (N + g (below + residue x above)). Its rate
    is its own minimum times the least share of a minimum along that chain. The residue is one constant, whatever
    the SINR. Streams must be sorted by channel, then by layer.
    """
    rates = np.zeros((3, len(streams)))
    above_w = np.zeros(len(streams))
    for index in range(len(streams) - 1, 0, -1):
        if streams[index - 1].channel == streams[index].channel:
            above_w[index - 1] = above_w[index] + power_w[index]
    first = 0
    for index in range(len(streams)):
        stream = streams[index]
        if stream.channel != streams[first].channel:
            first = index
        per_noise = (
            gain[stream.device, stream.access_point, stream.channel % gain.shape[2]] / noise_w[stream.channel]
        )
        below_w, share = 0.0, math.inf
        for other in range(first, len(streams)):
            if streams[other].channel != stream.channel:
                break
            heard_w = below_w + residue * above_w[other]
            rate = shannon(per_noise * power_w[other] / (1.0 + per_noise * heard_w))
            if other == index:
                rates[IF_CANCELLED, index] = rate
            if other == index or (other > index and power_w[other] > 0.0):
                share = min(share, rate / min_rate_bps_hz[streams[other].device])
            below_w += power_w[other]
        rates[ACHIEVED, index] = share * min_rate_bps_hz[stream.device]
        rates[IF_ALONE, index] = shannon(per_noise * power_w[index])
    return rates
