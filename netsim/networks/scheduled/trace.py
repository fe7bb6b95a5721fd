"""The rows of `packets.parquet` for a scheduled network: one for each stream of each data frame."""

from pathlib import Path
from typing import Any

import numpy as np

from netsim.models.clock import NS_PER_S
from netsim.models.decibels import dbm
from netsim.models.messages import CAUSES
from netsim.models.slotted import state
from netsim.models.slotted.state import Streams
from netsim.results.trace import TraceWriter, labels
from netsim.scenarios.layout import Layout

_ROWS = 32_768


class StreamTrace:
    def __init__(self, path: Path, cell: state.Cell, layout: Layout) -> None:
        self._cell = cell
        self._device_ids, self._site_ids = labels(layout.devices.ids), labels(layout.sites.ids)
        self._writer = TraceWriter(path)
        self._parts: list[dict[str, Any]] = []
        self._rows = 0

    def add(self, streams: Streams, end_ns: int) -> None:
        """Those of the frame's streams that stopped at `end_ns`."""
        streams = streams[self._cell.stations["stopped_ns"][streams["device"]] == end_ns]
        stations, start_ns = self._cell.stations[:][streams["device"]], self._cell.frame[0].data_from_ns
        self._parts.append(
            {
                "start_ns": np.full(len(streams), start_ns),
                "end_ns": stations["stopped_ns"],
                **{name: streams[name] for name in ("device", "site", "channel", "layer")},
                "tx_power_dbm": dbm(streams["power_w"]),
                "rate_bps": stations["bits"][:, state.ACHIEVED] / (end_ns - start_ns) * NS_PER_S,
                "outcome": stations["outcome"],
            }
        )
        self._rows += len(streams)
        if self._rows >= _ROWS:
            self._flush()

    def close(self) -> None:
        self.add(self._cell.streams[:0], -1)
        self._flush()
        self._writer.close()

    def _flush(self) -> None:
        rows = {name: np.concatenate([part[name] for part in self._parts]) for name in self._parts[0]}
        direction = labels(["down" if self._cell.frame[0].downlink else "up"])
        self._writer.write(
            {name: rows.pop(name) for name in ("start_ns", "end_ns")}
            | {"direction": direction.take(np.zeros(self._rows, int))}
            | {
                "device": self._device_ids.take(rows.pop("device")),
                "access_point": self._site_ids.take(rows.pop("site")),
            }
            | rows
            | {"outcome": labels(["received", *CAUSES]).take(rows["outcome"] + 1)}
        )
        self._parts, self._rows = [], 0
