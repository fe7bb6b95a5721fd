"""The rows of `packets.parquet` for an NB-IoT network: one for each transmission to or from a device."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from netsim.models.nbiot.link import Format
from netsim.models.nbiot.standard import NS_PER_MS
from netsim.models.traffic.causes import BLOCK_ERROR, CAUSES, RECEIVED
from netsim.networks.nbiot.grants import Grant
from netsim.scenarios.deployment.layout import Layout

if TYPE_CHECKING:
    from netsim.networks.nbiot.modem import Modem

_ROWS = 32_768
_CHANNELS = ("nprach", "npusch", "npdcch", "npdsch")
_NPRACH, _NPUSCH, _NPDCCH, _NPDSCH = range(4)
_KINDS = (
    *("msg1", "msg2", "msg3", "early_data", "msg4", "msg5", "uplink", "downlink", "reply"),
    *("release", "page", "update", "grant", "ack"),
)
_COLUMNS = 15


class BlockTrace:
    def __init__(self, path: Path, layout: Layout) -> None:
        from netsim.engine.trace import TraceWriter

        self._layout, self._writer = layout, TraceWriter(path)
        self._rows: list[tuple[Any, ...]] = []

    def _add(
        self,
        modem: "Modem",
        channel: int,
        kind: str,
        copy: int,
        span_ms: tuple[int, int],
        first: int,
        sent: Format,
        outcome: int,
    ) -> None:
        who = modem.index, modem.station.index, modem.level
        self._rows.append((*span_ms, channel, _KINDS.index(kind), *who, copy, first, outcome, *sent[:5]))
        if len(self._rows) == _ROWS:
            self._flush()

    def preamble(
        self, modem: "Modem", attempt: int, start_ms: int, subcarrier: int, sent: Format, outcome: int
    ) -> None:
        self._add(
            modem, _NPRACH, "msg1", attempt, (start_ms, start_ms + sent.length_ms), subcarrier, sent, outcome
        )

    def response(self, modem: "Modem", booking: Grant, down: Format, outcome: int) -> None:
        self.exchange(modem, "msg2", 0, booking, True, down, None, outcome)

    def uplink(
        self, modem: "Modem", kind: str, copy: int, booking: Grant, sent: Format, outcome: int
    ) -> None:
        self._add(
            modem,
            _NPUSCH,
            kind,
            copy,
            (booking.up_ms, booking.end_ms),
            booking.first_subcarrier,
            sent,
            outcome,
        )

    def exchange(
        self,
        modem: "Modem",
        kind: str,
        copy: int,
        booking: Grant,
        granted: bool,
        down: Format | None,
        up: Format | None,
        outcome: int,
    ) -> None:
        control, heard = modem.links[modem.level].control, RECEIVED if granted else BLOCK_ERROR
        self._add(modem, _NPDCCH, "grant", copy, (booking.grant_ms, booking.granted_ms), 0, control, heard)
        if down:
            self._add(modem, _NPDSCH, kind, copy, (booking.down_ms, booking.down_end_ms), 0, down, outcome)
        if up and granted:
            self.uplink(modem, "ack" if down else kind, copy, booking, up, RECEIVED if down else outcome)

    def close(self) -> None:
        self._flush()
        self._writer.close()

    def _flush(self) -> None:
        from netsim.engine.trace import labels

        rows = np.array(self._rows, float).reshape(-1, _COLUMNS).T
        start_ms, end_ms, channel, kind, device, cell, level, copy, first, outcome, *sent = rows[:-1].astype(
            np.int64
        )
        self._writer.write(
            {
                "start_ns": start_ms * NS_PER_MS,
                "end_ns": end_ms * NS_PER_MS,
                "direction": labels(["up", "down"]).take(channel // _NPDCCH),
                "channel": labels(_CHANNELS).take(channel),
                "kind": labels(_KINDS).take(kind),
                "device": labels(self._layout.devices.ids).take(device),
                "access_point": labels(self._layout.access_points.ids).take(cell),
                "coverage_level": level,
                "copy": copy,
                "first_subcarrier": first,
                **dict(zip(("block_bits", "subcarriers", "repetitions", "subframes"), sent, strict=True)),
                "tx_power_dbm": rows[-1].round(9),
                "outcome": labels(["received", *CAUSES]).take(outcome + 1),
            }
        )
        self._rows.clear()
