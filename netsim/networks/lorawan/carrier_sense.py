"""Carrier sensing: the power that a device finds on a channel, from other devices and from gateways."""

import functools
import math

import numpy as np

from netsim.models.channel.link_gain import link_gain_db
from netsim.models.jit.records import entry_point
from netsim.models.lorawan import radio, state
from netsim.models.randomness import normal
from netsim.scenarios.deployment.layout import Layout
from netsim.scenarios.kinds.lorawan import LoRaWANSettings

LOOK_EVERY_NS = 5_000_000
"""Shorter than any LoRa frame, so that none can come and go unseen."""


class CarrierSense:
    """Measures channels for the devices that listen before they talk.

    Between two devices the scenario's path loss applies, with the higher one as the mast. Each pair has
    shadowing of its own, whatever `shadowing_correlation` says.
    """

    def __init__(self, settings: LoRaWANSettings, layout: Layout, handle: state.LoRaWANState) -> None:
        self._settings = settings
        self._devices, self._handle = layout.devices, handle
        self._keys = layout.devices.keys("shadowing between devices")
        most = len(layout.devices) + len(layout.access_points)
        self._senders, self._powers_mw = np.zeros(most, np.int64), np.zeros(most)
        self._on_channel = entry_point(radio.on_channel, handle, 0, 0, 0, self._senders, self._powers_mw)
        self._gain = functools.lru_cache(maxsize=2**18)(self._mean_gain)

    def _mean_gain(self, first: int, second: int) -> float:
        devices, pair = self._devices, np.array([first, second])
        low, high = pair[np.argsort(devices.heights_m[pair]), None]
        shadow_db = self._settings.propagation.shadowing_db * normal(*sorted(self._keys[pair].tolist()))
        gain_db = link_gain_db(
            self._settings.path_loss_db, devices.antennas(low), devices.antennas(high), shadow_db
        )
        return float(10 ** (gain_db[0, 0] / 10))

    def power_mw(self, device: int, channel: int, now_ns: int) -> float:
        """The power of all the frames that are on a channel now, at one device."""
        count = self._on_channel(self._handle, device, channel, now_ns, self._senders, self._powers_mw)
        frames = zip(self._senders[:count].tolist(), self._powers_mw[:count].tolist(), strict=True)
        return math.fsum(
            power_mw * (1 if sender == state.NOBODY else self._gain(*sorted((device, sender))))
            for sender, power_mw in frames
        )
