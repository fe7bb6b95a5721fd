"""The link budget of a random-access network: its frame, its links and its load before it runs."""

import numpy as np
import pandas as pd

from netsim.models.clock import NS_PER_S
from netsim.networks.random_access.frame import AccessFrame
from netsim.networks.slotted.links.link_budget import SlottedLinkBudget
from netsim.scenarios.deployment.device_traffic import device_sources
from netsim.scenarios.kinds.slotted import SlottedDevices


class AccessLinkBudget(SlottedLinkBudget):
    """Each device's best mean SNR, set against the SINR that its largest payload needs in one slot."""

    _frames: AccessFrame

    def _load(self, group: SlottedDevices, rows: slice) -> str:
        """The group's new messages for each place, without replicas or repeats."""
        frames = self._frames
        sources = device_sources(self._layout.devices, rows, group)
        each = sum(np.mean(one.messages_per_s) for one in sources) * frames.frame_ns / NS_PER_S
        return f"{(rows.stop - rows.start) * (1 if group.saturated_bytes else each) / frames.places:.3f}"

    def tables(self) -> dict[str, pd.DataFrame]:
        frames, tables = self._frames, super().tables()
        parts = {
            "beacons": (frames.beacon_slots, ""),
            "data": (frames.data_slots, f"on each of {frames.channels} channels" * (frames.channels > 1)),
            "acknowledgements": (frames.ack_slots, f"room for {frames.acks:,}"),
            "idle": (frames.idle_slots, ""),
        }
        rows = [
            (name, slots, f"{slots * frames.slot_ns / frames.frame_ns:.1%}", note)
            for name, (slots, note) in parts.items()
            if slots
        ]
        title = next(iter(tables))
        return tables | {title: pd.DataFrame(rows, columns=tables[title].columns)}
