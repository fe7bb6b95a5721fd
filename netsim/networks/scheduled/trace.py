"""The rows of `packets.parquet` for a scheduled network: one for each stream of each data frame."""

from pathlib import Path
from typing import Any

import numpy as np

from netsim.models.arrays import Ints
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
        self._device_ids = labels([*layout.devices.ids, *layout.sites.ids])
        self._site_ids = labels(layout.sites.ids)
        self._writer = TraceWriter(path)
        self._parts: list[dict[str, Any]] = []
        self._rows = 0

    def add(self, streams: Streams, end_ns: int) -> None:
        """Those of the frame's streams that stopped at `end_ns`."""
        self._add(self._cell, streams, end_ns, streams["device"])

    def add_relayed(self, cell: state.Cell, streams: Streams, end_ns: int, sites: Ints) -> None:
        """The same for another cell, whose stations are these access points."""
        self._add(cell, streams, end_ns, len(self._cell.stations) + sites[streams["device"]])

    def _add(self, cell: state.Cell, streams: Streams, end_ns: int, names: Ints) -> None:
        stopped = cell.stations["stopped_ns"][streams["device"]] == end_ns
        streams = streams[stopped]
        stations, start_ns = cell.stations[:][streams["device"]], self._cell.frame[0].data_from_ns
        self._parts.append(
            {
                "start_ns": np.full(len(streams), start_ns),
                "end_ns": stations["stopped_ns"],
                "device": names[stopped],
                **{name: streams[name] for name in ("site", "channel", "layer")},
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
