"""The rows of `packets.parquet` for a random-access network: one for each replica of each data frame."""

from typing import Any

import numpy as np

from netsim.models.clock import NS_PER_S
from netsim.networks.random_access.medium import Uplink, Verdict
from netsim.networks.slotted.trace import StreamTrace


class ReplicaTrace(StreamTrace):
    """The trace of the data slots. A replica has the outcome of its data frame, and stands where a layer would."""

    def add_uplinks(self, uplinks: list[Uplink], verdict: Verdict) -> None:
        """Record the uplinks of a frame that has been judged."""
        owners = verdict.owners
        rows = np.zeros(len(owners), self._rows.dtype)
        rows["device"], rows["access_point"] = verdict.devices[owners], verdict.access_points[owners]
        rows["start_ns"], rows["end_ns"], rows["sinr"] = verdict.start_ns, verdict.end_ns, verdict.sinr
        rows["outcome"], rows["layer"] = (
            verdict.outcomes[owners],
            np.arange(len(rows)) - owners.searchsorted(owners),
        )
        by_uplink = {
            "channel": [one.channel for one in uplinks],
            "power_w": [one.output_w for one in uplinks],
            "bits": [8.0 * one.message.payload_bytes for one in uplinks],
            "message": [one.message.id for one in uplinks],
        }
        for name, values in by_uplink.items():
            rows[name] = np.array(values)[owners]
        self.extend(rows[verdict.start_ns.argsort(kind="stable")])

    def columns(self, rows: Any) -> dict[str, Any]:
        columns = super().columns(rows) | {"rate_bps": rows["bits"] / self._frame.slot_ns * NS_PER_S}
        return {"replica" if name == "layer" else name: column for name, column in columns.items()}
