"""The efficient channel allocation algorithm (ECAA) of Liu et al.: proposals, then swaps."""

import numpy as np

from netsim.controllers.contract import Controller
from netsim.controllers.wireless_power.problem import UNSERVED, Decision, Observation
from netsim.models.arrays import Floats, Ints


class Ecaa(Controller[Observation, Decision]):
    """Devices propose to their best channels, which take the nearest; then pairs swap if nobody loses."""

    def decide(self, observation: Observation) -> Decision:
        return Decision(swap_until_stable(observation.rate_bps, initial_matching(observation)))


def initial_matching(observation: Observation) -> Ints:
    """Return each device's channel by Algorithm 2, in which devices propose and channels accept the nearest.

    An acceptance is final, and filling an empty channel never empties another.
    """
    channels, devices = observation.rate_bps.shape
    nearest_first = np.argsort(observation.distance_m, kind="stable")
    channel, load = np.full(devices, UNSERVED), np.zeros(channels, np.int64)
    for proposals in np.argsort(-observation.rate_bps, axis=0, kind="stable"):
        for device in nearest_first[channel[nearest_first] == UNSERVED]:
            if load[proposals[device]] < observation.max_per_channel:
                channel[device] = proposals[device]
                load[proposals[device]] += 1
    for vacant in np.flatnonzero(load == 0):
        for device in nearest_first[load[channel[nearest_first]] > 1][:1]:
            load[channel[device]] -= 1
            channel[device], load[vacant] = vacant, 1
    return channel


def swap_until_stable(rate_bps: Floats, channel: Ints) -> Ints:
    """Swap pairs of devices until no swap is approved (Algorithm 1). Each raises the sum of utilities, so it ends."""
    while (swapped := _approved_swap(rate_bps, channel)) is not None:
        channel = swapped
    return channel


def _approved_swap(rate_bps: Floats, channel: Ints) -> Ints | None:
    """Return the matching after the first swap that Definition 3 approves, or None if there is none.

    Neither device and neither channel may lose, and one of the four must gain.
    """
    in_place_of = rate_bps[channel]
    willing = (in_place_of >= in_place_of.diagonal()) & (channel[:, None] != channel)
    for pair in np.argwhere(np.triu(willing & willing.T)):
        swapped = channel.copy()
        swapped[pair] = channel[pair[::-1]]
        before, after = (_utilities(rate_bps, one, pair, channel[pair]) for one in (channel, swapped))
        if (after >= before).all() and (after > before).any():
            return swapped
    return None


def _utilities(rate_bps: Floats, channel: Ints, devices: Ints, channels: Ints) -> Floats:
    """Equations (11) and (12): a device's rate, and the lowest rate on a channel."""
    own_bps = rate_bps[channel, np.arange(len(channel))]
    return np.append(own_bps[devices], [own_bps[channel == one].min() for one in channels])
