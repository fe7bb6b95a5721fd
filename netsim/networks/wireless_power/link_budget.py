"""The link budget of a wireless-powered network on real LoRa links."""

import numpy as np
import pandas as pd

from netsim.models.arrays import Floats
from netsim.models.decibels import dbm
from netsim.models.lorawan.bursts import sensitivities_w
from netsim.networks.slotted.frame import FrameLayout
from netsim.networks.slotted.links.link_budget import SlottedLinkBudget
from netsim.scenarios.deployment.layout import Layout
from netsim.scenarios.kinds.slotted import SlottedDevices
from netsim.scenarios.kinds.wireless_power import WirelessPowerSettings
from netsim.scenarios.schema.traffic import messages_per_s


class LoRaLinkBudget(SlottedLinkBudget):
    """Each device's best mean SNR, set against the best sensitivity of the spreading factors that fit a slot."""

    def __init__(
        self, settings: WirelessPowerSettings, layout: Layout, frames: FrameLayout, best_snr: Floats
    ) -> None:
        network = settings.network
        bandwidth_hz, self._bursts = network.channel_bandwidth_hz, network.bursts
        self._sensitivity_w = sensitivities_w(network.sensitivity_dbm, bandwidth_hz)[
            : len(self._bursts.rate_bps)
        ]
        needed_snr = self._sensitivity_w / network.noise_w(bandwidth_hz)
        self._reaches = best_snr[:, None] >= needed_snr
        # The base class asks for an SINR by the rate that Shannon gives it.
        as_rate_bps = np.full(len(best_snr), bandwidth_hz * np.log1p(needed_snr.min()) / np.log(2))
        super().__init__(settings, layout, frames, as_rate_bps, best_snr, bandwidth_hz)

    def _load(self, group: SlottedDevices, rows: slice) -> str:
        """The traffic, as a share of what the slowest spreading factor carries in all the data slots."""
        if group.saturated_bytes:
            return "saturated"
        offered_bps = sum(8 * source.payload_bytes * messages_per_s(source) for source in group.sources)
        data_share = self._frames.data_slots * self._frames.slot_ns / self._frames.frame_ns
        return f"{offered_bps / (data_share * self._bursts.rate_bps[-1]):.3f}"

    def tables(self) -> dict[str, pd.DataFrame]:
        factors = {
            "SF": [str(7 + column) for column in range(len(self._sensitivity_w))],
            "bytes a slot": [f"{size:,}" for size in self._bursts.slot_bytes],
            "bit/s": [f"{rate:,.0f}" for rate in self._bursts.rate_bps],
            "sensitivity dBm": [f"{level:.1f}" for level in dbm(self._sensitivity_w)],
            "devices in reach": [f"{count:,}" for count in self._reaches.sum(axis=0)],
        }
        return super().tables() | {"Spreading factors that fit a slot": pd.DataFrame(factors)}
