"""The efficient channel allocation algorithm (ECAA) of Liu et al.: proposals, then swaps."""

import itertools
from collections.abc import Iterator

import numpy as np

from netsim.controllers.contract import Controller
from netsim.controllers.wireless_power.problem import UNSERVED, Decision, Observation
from netsim.models.arrays import Floats, Ints


class Ecaa(Controller[Observation, Decision]):
    """Devices propose to their best channels, which take the nearest; then pairs swap if nobody loses.

    `max_swaps` ends the swaps. By default there is no limit on the paper's links, and two for each device on LoRa's.
    """

    def __init__(self, max_swaps: int | None = None) -> None:
        if max_swaps is not None and (type(max_swaps) is not int or max_swaps < 0):
            raise ValueError("max_swaps must be a whole number, 0 or more")
        self.max_swaps = max_swaps

    def decide(self, observation: Observation) -> Decision:
        most, start = self.max_swaps, initial_matching(observation)
        if most is None and observation.lora:
            most = 2 * len(start)
        return Decision([start, *itertools.islice(swaps(observation, start), most)][-1])


def initial_matching(observation: Observation) -> Ints:
    """Return each device's channel by Algorithm 2, in which devices propose and channels accept the nearest.

    An acceptance is final, and filling an empty channel never empties another.
    """
    channels, devices = observation.rate_bps.shape
    nearest_first = np.argsort(observation.distance_m, kind="stable")
    channel, load = np.full(devices, UNSERVED), np.zeros(channels, np.int64)
    for proposals in observation.preferences():
        for device in nearest_first[channel[nearest_first] == UNSERVED]:
            if load[proposals[device]] < observation.max_per_channel:
                channel[device] = proposals[device]
                load[proposals[device]] += 1
    for vacant in np.flatnonzero(load == 0):
        for device in nearest_first[load[channel[nearest_first]] > 1][:1]:
            load[channel[device]] -= 1
            channel[device], load[vacant] = vacant, 1
    return channel


def swaps(observation: Observation, channel: Ints) -> Iterator[Ints]:
    """Yield the matching after each swap of Algorithm 1, until none is approved.

    On the paper's links a swap raises the sum of utilities, so they end. On LoRa links it may push a third device to
    a slower spreading factor, and so lead in a circle. No swap is therefore made that returns to an earlier matching.
    """
    earlier = {channel.tobytes()}
    while True:
        swapped = next(
            (one for one in approved_swaps(observation, channel) if one.tobytes() not in earlier), None
        )
        if swapped is None:
            return
        channel = swapped
        earlier.add(channel.tobytes())
        yield channel


def approved_swaps(observation: Observation, channel: Ints) -> Iterator[Ints]:
    """Yield the matching after each swap that Definition 3 approves.

    Neither device and neither channel may lose, and one of the four must gain.
    """
    rate_bps = observation.rates_bps(channel)
    # No device gets more on a channel than it would alone.
    willing = (observation.rate_bps[channel] >= rate_bps) & (channel[:, None] != channel)
    for pair in np.argwhere(np.triu(willing & willing.T)):
        swapped = channel.copy()
        swapped[pair] = channel[pair[::-1]]
        touched = np.where((swapped == swapped[pair[0]]) | (swapped == swapped[pair[1]]), swapped, UNSERVED)
        before = _utilities(rate_bps, channel, pair, channel[pair])
        after = _utilities(observation.rates_bps(touched), swapped, pair, channel[pair])
        if (after >= before).all() and (after > before).any():
            yield swapped


def _utilities(rate_bps: Floats, channel: Ints, devices: Ints, channels: Ints) -> Floats:
    """Equations (11) and (12): a device's rate, and the lowest rate on a channel."""
    return np.append(rate_bps[devices], [rate_bps[channel == one].min() for one in channels])
