"""The rows of `packets.parquet` for a slotted network: one for each stream of each data frame."""

from pathlib import Path
from typing import Any

import numpy as np

from netsim.engine.records.messages import message_ids
from netsim.engine.records.trace import TRACE_ROWS, Trace, labels, outcome_column
from netsim.models.arrays import Floats
from netsim.models.clock import NS_PER_S
from netsim.models.decibels import dbm
from netsim.models.jit.records import table
from netsim.models.slotted.state import ACHIEVED, NOBODY, SlottedState, Stream, Streams
from netsim.scenarios.deployment.layout import Layout


class _TracedStream(Stream):
    """A stream whose data frame has ended. Its `device` counts the devices, and then the access points."""

    start_ns: int
    end_ns: int
    bits: float
    outcome: int
    message: int
    sinr: float


class StreamTrace(Trace):
    """The trace of the data frames on the slotted medium. Reports and grants are not in it."""

    def __init__(self, folder: Path, net: SlottedState, layout: Layout) -> None:
        super().__init__(folder, table(_TracedStream, TRACE_ROWS))
        self._frame = net.frame[0]
        self._node_ids = labels([*layout.devices.ids, *layout.access_points.ids])
        self._access_point_ids = labels(layout.access_points.ids)

    def add(self, net: SlottedState, streams: Streams, sums_bps_hz: Floats, end_ns: int) -> None:
        """Record streams whose data frames stopped at `end_ns`, given each one's log2(1 + SINR) summed over slots."""
        devices, rows = net.devices[:][streams["device"]], table(_TracedStream, len(streams))
        for name in "access_point", "channel", "layer", "power_w":
            rows[name] = streams[name]
        rows["start_ns"], rows["end_ns"], rows["device"] = self._frame.data_from_ns, end_ns, devices["node"]
        rows["bits"], rows["outcome"] = devices["bits"][:, ACHIEVED], devices["outcome"]
        slots = (end_ns - self._frame.data_from_ns) // self._frame.slot_ns
        rows["sinr"] = np.expm1(sums_bps_hz / slots * np.log(2))
        # A saturated queue makes its next message only once a frame has got through.
        makes_one = (devices["message"] == NOBODY) & devices["arrived"] & (devices["saturated_bytes"] > 0)
        numbers = np.where(makes_one, net.queues["generated"][devices["origin"]] + 1, devices["message"])
        rows["message"] = message_ids(devices["origin"], numbers, len(net.queues))
        self.extend(rows)

    # A stream without power has no SINR at all.
    @np.errstate(divide="ignore")
    def columns(self, rows: Any) -> dict[str, Any]:
        return {
            "start_ns": rows["start_ns"],
            "end_ns": rows["end_ns"],
            "direction": labels(["down" if self._frame.downlink else "up"]).take(np.zeros(len(rows), int)),
            "device": self._node_ids.take(rows["device"]),
            "access_point": self._access_point_ids.take(rows["access_point"]),
            "channel": rows["channel"],
            "layer": rows["layer"],
            "tx_power_dbm": dbm(rows["power_w"]),
            "rate_bps": rows["bits"] / (rows["end_ns"] - rows["start_ns"]) * NS_PER_S,
            "outcome": outcome_column(rows["outcome"]),
            "message": rows["message"],
            "sinr_db": 10 * np.log10(rows["sinr"]),
        }
