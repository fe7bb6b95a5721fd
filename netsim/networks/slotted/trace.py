"""The rows of `packets.parquet` for a scheduled network: one for each stream of each data frame."""

from pathlib import Path
from typing import Any

import numpy as np

from netsim.engine.trace import TraceWriter, labels
from netsim.models.arrays import Ints
from netsim.models.clock import NS_PER_S
from netsim.models.decibels import dbm
from netsim.models.slotted import state
from netsim.models.slotted.state import Streams
from netsim.models.traffic.causes import CAUSES
from netsim.scenarios.deployment.layout import Layout

_ROWS = 32_768


class StreamTrace:
    def __init__(self, path: Path, net: state.SlottedState, layout: Layout) -> None:
        self._net = net
        self._device_ids = labels([*layout.devices.ids, *layout.access_points.ids])
        self._access_point_ids = labels(layout.access_points.ids)
        self._writer = TraceWriter(path)
        self._parts: list[dict[str, Any]] = []
        self._rows = 0

    def add(self, streams: Streams, end_ns: int) -> None:
        """Those of the frame's streams that stopped at `end_ns`."""
        self._add(self._net, streams, end_ns, streams["device"])

    def add_relayed(
        self, net: state.SlottedState, streams: Streams, end_ns: int, access_points: Ints
    ) -> None:
        """The same for another cell, whose stations are these access points."""
        self._add(net, streams, end_ns, len(self._net.devices) + access_points[streams["device"]])

    def _add(self, net: state.SlottedState, streams: Streams, end_ns: int, names: Ints) -> None:
        stopped = net.devices["stopped_ns"][streams["device"]] == end_ns
        streams = streams[stopped]
        stations, start_ns = net.devices[:][streams["device"]], self._net.frame[0].data_from_ns
        self._parts.append(
            {
                "start_ns": np.full(len(streams), start_ns),
                "end_ns": stations["stopped_ns"],
                "device": names[stopped],
                **{name: streams[name] for name in ("access_point", "channel", "layer")},
                "tx_power_dbm": dbm(streams["power_w"]),
                "rate_bps": stations["bits"][:, state.ACHIEVED] / (end_ns - start_ns) * NS_PER_S,
                "outcome": stations["outcome"],
            }
        )
        self._rows += len(streams)
        if self._rows >= _ROWS:
            self._flush()

    def close(self) -> None:
        self.add(self._net.streams[:0], -1)
        self._flush()
        self._writer.close()

    def _flush(self) -> None:
        rows = {name: np.concatenate([part[name] for part in self._parts]) for name in self._parts[0]}
        direction = labels(["down" if self._net.frame[0].downlink else "up"])
        self._writer.write(
            {name: rows.pop(name) for name in ("start_ns", "end_ns")}
            | {"direction": direction.take(np.zeros(self._rows, int))}
            | {
                "device": self._device_ids.take(rows.pop("device")),
                "access_point": self._access_point_ids.take(rows.pop("access_point")),
            }
            | rows
            | {"outcome": labels(["received", *CAUSES]).take(rows["outcome"] + 1)}
        )
        self._parts, self._rows = [], 0
