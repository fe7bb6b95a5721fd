"""Carrier sensing: the power that a device finds on a channel, from other devices and from gateways."""

import math

import numpy as np

from netsim.models.jit.records import entry_point
from netsim.models.lorawan import state
from netsim.models.lorawan.protocols import radio
from netsim.networks.lorawan.protocols.peer_links import PeerLinks

LOOK_EVERY_NS = 5_000_000
"""Shorter than any LoRa frame, so that none can come and go unseen."""


class CarrierSense:
    """Measures channels for the devices that listen before they talk, in a network of so many nodes."""

    def __init__(self, handle: state.LoRaWANState, links: PeerLinks, nodes: int) -> None:
        self._handle, self._links = handle, links
        self._senders, self._powers_mw = np.zeros(nodes + 1, np.int64), np.zeros(nodes + 1)
        self._on_channel = entry_point(radio.on_channel, handle, 0, 0, 0, self._senders, self._powers_mw)

    def power_mw(self, device: int, channel: int, now_ns: int) -> float:
        """The power of all the frames that are on a channel now, at one device."""
        count = self._on_channel(self._handle, device, channel, now_ns, self._senders, self._powers_mw)
        frames = zip(self._senders[:count].tolist(), self._powers_mw[:count].tolist(), strict=True)
        return math.fsum(
            power_mw * (1 if sender == state.NOBODY else self._links.gain(sender, device, now_ns))
            for sender, power_mw in frames
        )
