"""The rows of `packets.parquet` for an NB-IoT network: one for each transmission to or from a device."""

from pathlib import Path
from typing import Any, NamedTuple

from netsim.engine.trace import TRACE_ROWS, Trace, labels, outcome_column
from netsim.models.jit.records import table
from netsim.models.nbiot.link import Format
from netsim.models.nbiot.standard import NS_PER_MS
from netsim.models.traffic.causes import BLOCK_ERROR, RECEIVED
from netsim.networks.nbiot.grants import Grant
from netsim.scenarios.deployment.layout import Layout

_CHANNELS = ("nprach", "npusch", "npdcch", "npdsch")
_NPRACH, _NPUSCH, _NPDCCH, _NPDSCH = range(4)
_KINDS = (
    *("msg1", "msg2", "msg3", "early_data", "msg4", "msg5", "uplink", "downlink", "reply"),
    *("release", "page", "update", "grant", "ack"),
)


class TracedLink(NamedTuple):
    """The two ends of a transmission, and the coverage level and control format in use between them."""

    device: int
    cell: int
    level: int
    control: Format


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


class BlockTrace(Trace):
    """The trace of every preamble, grant and transport block."""

    def __init__(self, path: Path, layout: Layout) -> None:
        super().__init__(path, table(_TracedBlock, TRACE_ROWS))
        self._device_ids, self._cell_ids = labels(layout.devices.ids), labels(layout.access_points.ids)

    def preamble(
        self, link: TracedLink, attempt: int, start_ms: int, subcarrier: int, sent: Format, outcome: int
    ) -> None:
        """Record a random-access preamble, Msg1."""
        what = start_ms, start_ms + sent.length_ms, _NPRACH, _KINDS.index("msg1")
        self.append((*what, *link[:3], attempt, subcarrier, outcome, *sent[:5]))

    def uplink(
        self, link: TracedLink, kind: str, copy: int, grant: Grant, sent: Format, outcome: int
    ) -> None:
        """Record the uplink of a grant."""
        what = grant.up_ms, grant.end_ms, _NPUSCH, _KINDS.index(kind)
        self.append((*what, *link[:3], copy, grant.first_subcarrier, outcome, *sent[:5]))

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
        self.append((*what, *link[:3], copy, 0, RECEIVED if heard else BLOCK_ERROR, *link.control[:5]))
        if down:
            what = grant.down_ms, grant.down_end_ms, _NPDSCH, _KINDS.index(kind)
            self.append((*what, *link[:3], copy, 0, outcome, *down[:5]))
        if up and heard:
            self.uplink(link, "ack" if down else kind, copy, grant, up, RECEIVED if down else outcome)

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
        }
