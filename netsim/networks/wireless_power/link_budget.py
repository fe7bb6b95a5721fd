"""The link budget of a wireless-powered network on real LoRa links."""

import numpy as np
import pandas as pd

from netsim.models.arrays import Floats
from netsim.models.decibels import dbm
from netsim.models.lorawan.bursts import sensitivities_w
from netsim.networks.slotted.frame import FrameLayout
from netsim.networks.slotted.links.link_budget import SlottedLinkBudget
from netsim.scenarios.deployment.layout import Layout
from netsim.scenarios.kinds.wireless_power import WirelessPowerSettings


class LoRaLinkBudget(SlottedLinkBudget):
    """Each device's best mean SNR, set against the best sensitivity of the spreading factors that fit a slot.

    A load is a share of what the slowest of them carries.
    """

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
        # The base class takes a rate's need from Shannon, so it is given the bandwidth in which that is the true one.
        slowest_bps = np.full(len(best_snr), self._bursts.rate_bps.min())
        self._equivalent_hz = float(slowest_bps[0] * np.log(2) / np.log1p(needed_snr.min()))
        super().__init__(settings, layout, frames, slowest_bps, best_snr, self._equivalent_hz)

    def margins_db(self, rows: slice, snr: Floats, bandwidth_hz: float | Floats) -> Floats:
        return super().margins_db(rows, snr, self._equivalent_hz)

    def tables(self) -> dict[str, pd.DataFrame]:
        factors = {
            "SF": [str(7 + column) for column in range(len(self._sensitivity_w))],
            "bytes a slot": [f"{size:,}" for size in self._bursts.slot_bytes],
            "bit/s": [f"{rate:,.0f}" for rate in self._bursts.rate_bps],
            "sensitivity dBm": [f"{level:.1f}" for level in dbm(self._sensitivity_w)],
            "devices in reach": [f"{count:,}" for count in self._reaches.sum(axis=0)],
        }
        return super().tables() | {"Spreading factors that fit a slot": pd.DataFrame(factors)}
