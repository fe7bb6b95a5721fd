"""The power that a device finds on a channel, from other devices and from gateways."""

import functools
import math

import numpy as np

from netsim.models.lorawan import radio, state
from netsim.models.randomness import normal
from netsim.models.records import entry_point
from netsim.scenarios.layout import Layout
from netsim.scenarios.lorawan import LoRaWANSettings

LOOK_EVERY_NS = 5_000_000
"""Shorter than any LoRa frame, so that none can come and go unseen."""


class Sensing:
    """Between two devices the scenario's path loss applies, with the higher as the mast, and their own shadowing."""

    def __init__(self, settings: LoRaWANSettings, layout: Layout, pointer: state.Network) -> None:
        self._model, self._frequency_hz = settings.propagation, settings.frequency_hz
        self._devices, self._net = layout.devices, pointer
        self._keys = layout.devices.keys("shadowing between devices")
        most = len(layout.devices) + len(layout.sites)
        self._senders, self._powers_mw = np.zeros(most, np.int64), np.zeros(most)
        self._on_channel = entry_point(radio.on_channel, pointer, 0, 0, 0, self._senders, self._powers_mw)
        self._gain = functools.lru_cache(maxsize=2**18)(self._mean_gain)

    def _mean_gain(self, first: int, second: int) -> float:
        devices, pair = self._devices, [first, second]
        ground_m = np.hypot(*np.diff(devices.positions_m[pair], axis=0).T)
        low_m, high_m = np.sort(devices.heights_m[pair])[:, None]
        loss_db = self._model.loss_db(ground_m, high_m, low_m, self._frequency_hz)[0]
        loss_db += self._model.shadowing_db * normal(*sorted(self._keys[pair].tolist()))
        return float(10 ** ((devices.gains_db[pair].sum() - loss_db) / 10))

    def power_mw(self, device: int, channel: int, now_ns: int) -> float:
        count = self._on_channel(self._net, device, channel, now_ns, self._senders, self._powers_mw)
        frames = zip(self._senders[:count].tolist(), self._powers_mw[:count].tolist(), strict=True)
        return math.fsum(
            power_mw * (1 if sender == state.NOBODY else self._gain(*sorted((device, sender))))
            for sender, power_mw in frames
        )
