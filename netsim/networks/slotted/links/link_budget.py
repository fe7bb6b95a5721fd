"""The link budget of a slotted network: what can be said of its frame, its links and its load before it runs."""

import numpy as np
import pandas as pd

from netsim.models.arrays import Bools, Floats
from netsim.models.clock import NS_PER_S
from netsim.networks.slotted.frame import FrameLayout
from netsim.scenarios.deployment.device_traffic import device_sources
from netsim.scenarios.deployment.layout import Layout
from netsim.scenarios.kinds.slotted import SlottedDevices, SlottedSettings


class SlottedLinkBudget:
    """Each device's best mean SNR, set against the SINR that its minimum rate needs in a bandwidth."""

    def __init__(
        self,
        settings: SlottedSettings,
        layout: Layout,
        frames: FrameLayout,
        min_rate_bps: Floats,
        best_snr: Floats,
        bandwidth_hz: float | Floats,
    ) -> None:
        self._settings, self._layout, self._frames = settings, layout, frames
        self._min_rate_bps = min_rate_bps
        with np.errstate(divide="ignore", over="ignore"):
            self._snr_db = 10 * np.log10(best_snr)
            self._needed_db = 10 * np.log10(np.expm1(min_rate_bps / bandwidth_hz * np.log(2)))
        self.in_reach: Bools = self._snr_db >= self._needed_db
        """Whether each device's mean channel could carry its rate, with all the power and no interference."""

    def margins_db(self, rows: slice, snr: Floats, bandwidth_hz: float | Floats) -> Floats:
        """How far some devices' SNRs, by access point, exceed what their rates need."""
        with np.errstate(divide="ignore", over="ignore"):
            return np.asarray(
                10 * np.log10(snr / np.expm1(self._min_rate_bps[rows, None] / bandwidth_hz * np.log(2)))
            )

    def too_weak(self) -> Bools:
        """Which devices are out of reach because their channel is too weak."""
        return ~self.in_reach

    def _load(self, group: SlottedDevices, rows: slice) -> str:
        """The traffic, as a share of what the minimum rate carries if the device is served in every frame."""
        if group.saturated_bytes:
            return "saturated"
        sources = device_sources(self._layout.devices, rows, group)
        offered_bps = sum(np.mean(8 * one.payload_bytes * one.messages_per_s) for one in sources)
        data_share = self._frames.data_slots * self._frames.slot_ns / self._frames.frame_ns
        return f"{offered_bps / (data_share * self._min_rate_bps[rows].min()):.3f}"

    def tables(self) -> dict[str, pd.DataFrame]:
        """The frame's parts and each group's links as titled tables, for `netsim check`."""
        frames = self._frames
        parts = {
            "reports": (frames.report_slots, f"room for {frames.reports:,}"),
            "grants": (frames.grant_slots, f"room for {frames.grants:,}"),
            "data": (frames.data_slots, ""),
            "idle": (frames.idle_slots, ""),
        }
        frame = [
            {
                "part": name,
                "slots": slots,
                "share": f"{slots * frames.slot_ns / frames.frame_ns:.1%}",
                "note": note,
            }
            for name, (slots, note) in parts.items()
            if slots
        ]
        links = [
            {
                "group": name,
                "devices": f"{rows.stop - rows.start:,}",
                "SINR needed dB": f"{self._needed_db[rows].max():.1f}",
                "median SNR dB": f"{np.median(self._snr_db[rows]):.1f}",
                "worst SNR dB": f"{self._snr_db[rows].min():.1f}",
                "load": self._load(self._settings.device_groups[name], rows),
            }
            for name, rows in self._layout.devices.spans.items()
        ]
        return {
            f"A frame of {frames.frame_ns / NS_PER_S * 1e3:g} ms": pd.DataFrame(frame),
            "Best links, at full power without fading or interference": pd.DataFrame(links),
        }

    def warnings(self) -> list[str]:
        """A warning for each group with devices out of reach, or with a doubtful supply."""
        found = []
        for name, group in self._settings.device_groups.items():
            rows = self._layout.devices.spans[name]
            weak = self.too_weak()[rows]
            if lost := int(weak.sum()):
                lacking_db = (self._needed_db - self._snr_db)[rows][weak].max()
                found.append(
                    f"devices.{name}: {lost:,} of {rows.stop - rows.start:,} have a mean channel too weak for "
                    f"their rate, even alone at full power. The worst lacks {lacking_db:.0f} dB."
                )
            found += [f"devices.{name}: {text}" for text in group.supply_warnings()]
        return found
