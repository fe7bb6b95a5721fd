"""Turning devices' bids for channels into an assignment that overfills no channel."""

import numpy as np

from netsim.models.arrays import Bools, Floats, Ints

UNSERVED = -1


def assign_channels(bids: Floats, max_per_channel: int, allowed: Bools | bool = True) -> tuple[Ints, bool]:
    """Return each device's channel or UNSERVED, and whether any device was denied its first choice.

    `bids[channel, device]` above zero are granted from the highest down, while the device has no channel and
    the channel has room. Equal bids go to the lower channel, and then to the lower device.
    """
    channels, devices = np.nonzero((bids > 0) & allowed)
    order = np.argsort(-bids[channels, devices], kind="stable")
    room, granted = [max_per_channel] * len(bids), [UNSERVED] * bids.shape[1]
    for channel, device in zip(channels[order].tolist(), devices[order].tolist(), strict=True):
        if room[channel] and granted[device] == UNSERVED:
            room[channel] -= 1
            granted[device] = channel
    first_choice = np.where(bids.max(axis=0) > 0, bids.argmax(axis=0), UNSERVED)
    return np.array(granted), bool((first_choice != granted).any())
