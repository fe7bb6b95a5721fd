"""The rows of `packets.parquet` for an NB-IoT network: one for each transmission to or from a device."""

import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from netsim.engine.records.messages import message_ids
from netsim.engine.records.trace import TRACE_ROWS, Trace, labels, outcome_column
from netsim.models.jit.records import table
from netsim.models.nbiot.link import Format, noise_dbm
from netsim.models.nbiot.standard import NS_PER_MS
from netsim.models.traffic.causes import BLOCK_ERROR, RECEIVED, RECEIVER_DOWN, SENDER_DOWN
from netsim.networks.nbiot.grants import Grant
from netsim.scenarios.deployment.layout import Layout

_CHANNELS = ("nprach", "npusch", "npdcch", "npdsch")
_NPRACH, _NPUSCH, _NPDCCH, _NPDSCH = range(4)
_KINDS = (
    *("msg1", "msg2", "msg3", "early_data", "msg4", "msg5", "uplink", "downlink", "reply"),
    *("release", "page", "update", "grant", "ack"),
)
_WITH_MESSAGE = [_KINDS.index(kind) for kind in ("early_data", "msg5", "uplink", "downlink")]


class TracedLink(NamedTuple):
    """The two ends of a transmission, the link between them, and the message that they are exchanging."""

    device: int
    cell: int
    level: int
    control: Format
    loss_db: float
    cell_noise_figure_db: float
    device_noise_figure_db: float
    queue: int
    number: int
    """The message's number in that queue, or 0."""


class _TracedBlock:
    """One transmission on a physical channel."""

    start_ms: int
    end_ms: int
    channel: int
    kind: int
    device: int
    cell: int
    coverage_level: int
    copy: int
    first_subcarrier: int
    outcome: int
    block_bits: int
    subcarriers: int
    repetitions: int
    subframes: int
    tx_power_dbm: float
    sinr_db: float
    queue: int
    number: int


class BlockTrace(Trace):
    """The trace of every preamble, grant and transport block."""

    def __init__(self, folder: Path, layout: Layout) -> None:
        super().__init__(folder, table(_TracedBlock, TRACE_ROWS))
        self._device_ids, self._cell_ids = labels(layout.devices.ids), labels(layout.access_points.ids)

    def _add(
        self,
        what: tuple[int, int, int, int],
        link: TracedLink,
        copy: int,
        subcarrier: int,
        outcome: int,
        sent: Format,
        others_mw: float = 0.0,
    ) -> None:
        """Record a transmission. `what` is its start, end, channel and kind, and `others_mw` its interference."""
        figure_db = link.cell_noise_figure_db if what[2] < _NPDCCH else link.device_noise_figure_db
        floor_mw = 10 ** (noise_dbm(sent.width, figure_db) / 10) + others_mw
        sinr_db = sent.power_dbm - link.loss_db - 10 * math.log10(floor_mw)
        self.append(
            (*what, *link[:3], copy, subcarrier, outcome, *sent[:5], sinr_db, link.queue, link.number)
        )

    def preamble(
        self, link: TracedLink, attempt: int, start_ms: int, subcarrier: int, sent: Format, outcome: int
    ) -> None:
        """Record a random-access preamble, Msg1."""
        what = start_ms, start_ms + sent.length_ms, _NPRACH, _KINDS.index("msg1")
        self._add(what, link, attempt, subcarrier, outcome, sent)

    def uplink(
        self,
        link: TracedLink,
        kind: str,
        copy: int,
        grant: Grant,
        sent: Format,
        outcome: int,
        others_mw: float = 0.0,
    ) -> None:
        """Record the uplink of a grant."""
        what = grant.up_ms, grant.end_ms, _NPUSCH, _KINDS.index(kind)
        self._add(what, link, copy, grant.first_subcarrier, outcome, sent, others_mw)

    def exchange(
        self,
        link: TracedLink,
        kind: str,
        copy: int,
        grant: Grant,
        heard: bool,
        down: Format | None,
        up: Format | None,
        outcome: int,
    ) -> None:
        """Record a grant, its downlink if it has one, and its uplink if it has one and was `heard`."""
        what = grant.grant_ms, grant.granted_ms, _NPDCCH, _KINDS.index("grant")
        self._add(what, link, copy, 0, RECEIVED if heard else BLOCK_ERROR, link.control)
        if down:
            what = grant.down_ms, grant.down_end_ms, _NPDSCH, _KINDS.index(kind)
            self._add(what, link, copy, 0, outcome, down)
        if up and heard:
            acknowledged = RECEIVER_DOWN if outcome == SENDER_DOWN else RECEIVED
            self.uplink(link, "ack" if down else kind, copy, grant, up, acknowledged if down else outcome)

    def columns(self, rows: Any) -> dict[str, Any]:
        counts = (
            "coverage_level",
            "copy",
            "first_subcarrier",
            "block_bits",
            "subcarriers",
            "repetitions",
            "subframes",
        )
        return {
            "start_ns": rows["start_ms"] * NS_PER_MS,
            "end_ns": rows["end_ms"] * NS_PER_MS,
            "direction": labels(["up", "down"]).take(rows["channel"] // _NPDCCH),
            "channel": labels(_CHANNELS).take(rows["channel"]),
            "kind": labels(_KINDS).take(rows["kind"]),
            "device": self._device_ids.take(rows["device"]),
            "access_point": self._cell_ids.take(rows["cell"]),
            **{name: rows[name] for name in counts},
            "tx_power_dbm": rows["tx_power_dbm"].round(9),
            "outcome": outcome_column(rows["outcome"]),
            "message": message_ids(
                rows["queue"],
                rows["number"] * np.isin(rows["kind"], _WITH_MESSAGE),
                2 * len(self._device_ids),
            ),
            "sinr_db": rows["sinr_db"],
        }
