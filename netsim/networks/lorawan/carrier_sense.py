"""Carrier sensing: the power that a device finds on a channel, from other devices and from gateways."""

import functools
import math

import numpy as np

from netsim.engine.nodes.positions import Positions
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

    def __init__(
        self, settings: LoRaWANSettings, layout: Layout, positions: Positions, handle: state.LoRaWANState
    ) -> None:
        self._settings, self._positions = settings, positions
        self._devices, self._handle = layout.devices, handle
        self._keys = layout.devices.keys("shadowing between devices")
        most = len(layout.devices) + len(layout.access_points)
        self._senders, self._powers_mw = np.zeros(most, np.int64), np.zeros(most)
        self._on_channel = entry_point(radio.on_channel, handle, 0, 0, 0, self._senders, self._powers_mw)
        self._still_gain = functools.lru_cache(maxsize=2**18)(lambda pair, _: self._mean_gain(pair, 0))

    def _mean_gain(self, pair: tuple[int, ...], now_ns: int) -> float:
        devices = self._devices
        low, high = (
            devices.antennas(slice(row, row + 1))._replace(positions_m=self._positions.of(row, now_ns)[None])
            for row in sorted(pair, key=devices.heights_m.item)
        )
        shadow_db = self._settings.propagation.shadowing_db * normal(*sorted(map(self._keys.item, pair)))
        return float(10 ** (link_gain_db(self._settings.path_loss_db, low, high, shadow_db)[0, 0] / 10))

    def _gain(self, device: int, sender: int, now_ns: int) -> float:
        pair, positions = tuple(sorted((device, sender))), self._positions
        if positions.mobile[device] or positions.mobile[sender]:
            return self._mean_gain(pair, now_ns)
        return self._still_gain(pair, positions.placings)

    def power_mw(self, device: int, channel: int, now_ns: int) -> float:
        """The power of all the frames that are on a channel now, at one device."""
        count = self._on_channel(self._handle, device, channel, now_ns, self._senders, self._powers_mw)
        frames = zip(self._senders[:count].tolist(), self._powers_mw[:count].tolist(), strict=True)
        return math.fsum(
            power_mw * (1 if sender == state.NOBODY else self._gain(device, sender, now_ns))
            for sender, power_mw in frames
        )
