"""ADR's back-off, by which a LoRaWAN device that gets no answer takes hundreds of frames to find its rate."""

import numpy as np

from netsim.models.arrays import Bools
from netsim.models.lorawan import state
from netsim.models.lorawan.device.composing import ADR_ACK_LIMIT
from netsim.models.lorawan.device.listening import ADR_ACK_DELAY

_LOST_FRAMES = 8
"""So many frames in a row are seldom lost by chance."""


def back_off_frames(net: state.LoRaWANState) -> int:
    """The frames that take a device from the fastest rate to the slowest, and to one copy; 0 if none backs off."""
    if not net.settings[0].back_off:
        return 0
    # Six spreading factors make five steps, after one step to full power and before the last to one copy.
    return ADR_ACK_LIMIT + 7 * ADR_ACK_DELAY


def backing_off(net: state.LoRaWANState) -> Bools:
    """The devices that go unanswered early in a run, and have yet to reach the end of their back-off."""
    devices = net.devices
    # A device that the server hears asks for no answer in its first frames.
    silent_frames = _LOST_FRAMES + ADR_ACK_LIMIT * (devices["received"] > 0)
    slowest = net.profiles["min_rate"][devices["profile"]]
    return np.asarray(
        (devices["next_fcnt"] < back_off_frames(net))
        & (devices["unanswered"] >= silent_frames)
        & ((devices["rate"] > slowest) | (devices["power_index"] > 0) | (devices["nb_trans"] > 1))
    )
