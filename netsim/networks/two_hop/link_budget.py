"""The link budget of a two-hop network: what can be said of its coverage and its backhaul before it runs."""

from typing import cast

import numpy as np
import pandas as pd

from netsim.models.arrays import Bools, Floats
from netsim.models.slotted.two_hop.backhaul import carries
from netsim.networks.slotted.frame import FrameLayout
from netsim.networks.slotted.links.link_budget import SlottedLinkBudget
from netsim.networks.two_hop.backhaul import Backhaul
from netsim.plots.text.wording import si
from netsim.scenarios.deployment.device_traffic import largest_payloads_bytes
from netsim.scenarios.deployment.layout import Layout
from netsim.scenarios.kinds.two_hop import Aggregators, TwoHopSettings


class TwoHopLinkBudget(SlottedLinkBudget):
    """The slotted link budget, with the access points' coverage and the backhaul's mean payload rate."""

    def __init__(
        self,
        settings: TwoHopSettings,
        layout: Layout,
        frames: FrameLayout,
        min_rate_bps: Floats,
        snr: Floats,
        in_range: Bools,
        bandwidth_hz: Floats,
        backhaul: Backhaul,
    ) -> None:
        """`snr` and `in_range` are by device and access point. A device in no range is shown its best link."""
        self._covered: Bools = np.asarray(in_range.any(axis=1))
        best = np.where(in_range | ~self._covered[:, None], bandwidth_hz * np.log1p(snr), -1.0).argmax(axis=1)
        super().__init__(
            settings, layout, frames, min_rate_bps, snr[np.arange(len(snr)), best], bandwidth_hz[best]
        )
        self.in_reach &= self._covered
        self._aggregators = {
            name: group for name, group in settings.access_points.items() if isinstance(group, Aggregators)
        }
        self._payload_bps = backhaul.loaded_payload_bps(backhaul.links.mean_gain)
        self._spare, self._plan = backhaul.links.spare, backhaul.links.plan

    def too_weak(self) -> Bools:
        return self._covered & ~self.in_reach

    def tables(self) -> dict[str, pd.DataFrame]:
        rows = [
            {
                "group": name,
                "aggregators": f"{rows.stop - rows.start:,}",
                "median": si(float(np.median(self._payload_bps[rows])), "bit/s"),
                "worst": si(self._payload_bps[rows].min(), "bit/s"),
            }
            for name, rows in self._layout.access_points.spans.items()
            if name in self._aggregators
        ]
        title = "Payload that a backhaul carries, without fading, while all aggregators send"
        tables = super().tables() | ({title: pd.DataFrame(rows)} if rows else {})
        network = cast(TwoHopSettings, self._settings).network
        if network.backhaul_units is not None:
            band = {
                "backhaul channels": f"{self._plan.channels:,}",
                "each": si(self._plan.bandwidth_hz, "Hz"),
                "direct channels left": f"{network.direct_channels - self._plan.direct_channels_taken:,}",
            }
            tables["The band of a base station"] = pd.DataFrame([band])
        return tables

    def warnings(self) -> list[str]:
        found = []
        largest_bytes = int(largest_payloads_bytes(self._settings, self._layout.devices).max())
        for name in self._settings.device_groups:
            covered = self._covered[self._layout.devices.spans[name]]
            if not covered.all():
                found.append(
                    f"devices.{name}: {(~covered).sum():,} of {len(covered):,} start outside the coverage of "
                    "every access point, where they cannot be served."
                )
        for name, aggregators in self._aggregators.items():
            rows = self._layout.access_points.spans[name]
            spare = self._spare[rows]
            slow = ~spare & ~carries(self._payload_bps[rows], self._min_rate_bps.min())
            if spare.any():
                found.append(
                    f"access_points.{name}: {spare.sum():,} of {len(spare):,} get no backhaul unit, and stay idle. "
                    'Raise network.backhaul_units, or set network.backhaul_division = "equal".'
                )
            if slow.any():
                found.append(
                    f"access_points.{name}: {slow.sum():,} of {len(slow):,} have a mean backhaul too slow for any "
                    "device's rate. Raise their tx_power, or network.backhaul_snr."
                )
            if largest_bytes > aggregators.buffer_bytes:
                found.append(
                    f"access_points.{name}: a message of {largest_bytes:,} B never fits the buffer, and will be "
                    "dropped there. Raise buffer."
                )
        return [*found, *super().warnings()]
