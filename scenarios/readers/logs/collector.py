"""Gathers the uplinks and receptions of all files in compact arrays, and tallies what was left out."""

import dataclasses
import re
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from netsim.scenarios.errors import InputError
from netsim.scenarios.limits import MAX_RECEPTIONS
from netsim.scenarios.readers.logs.values import NAN, BadValue

Columns = dict[str, npt.NDArray[Any]]
Reception = tuple[str, str, float, float, float, float, float]
"""The gateway's id and name, the RSSI, the SNR, the distance, and the gateway's latitude and longitude."""

_BATCH = 10_000
_EUI = re.compile(r"(?:eui-|0x)?([0-9a-f]{16}|[0-9a-f]{8}|(?:[0-9a-f]{2}[-:]){7}[0-9a-f]{2})")


class Uplink(NamedTuple):
    """One uplink event, whatever its format."""

    device: str
    name: str
    address: str
    """The device's address, or another mark of the series in which its counter runs."""
    receptions: list[Reception]
    time_s: float
    fcnt: int
    spreading_factor: int
    bandwidth_hz: float
    frequency_hz: float
    payload_bytes: int
    latitude: float = NAN
    longitude: float = NAN
    adr: bool = False
    confirmed: bool = False
    data_rate: int = -1
    """The number that stands for the spreading factor and bandwidth, once the region is known."""
    hex_bytes: int = -2
    """The payload's length if it were hex; -1 if it cannot be, and -2 if the format leaves no doubt."""
    tx_power_dbm: float = NAN
    heard: bool = True


_UPLINK_TYPES = {
    "device": "i8", "session": "i4", "file": "i4", "time_s": "f8", "fcnt": "i8", "spreading_factor": "i8",
    "bandwidth_hz": "f8", "frequency_hz": "f8", "payload_bytes": "i8", "latitude": "f8", "longitude": "f8",
    "adr": "?", "confirmed": "?", "data_rate": "i1", "hex_bytes": "i4", "tx_power_dbm": "f8", "heard": "?",
}  # fmt: skip
"""From time_s on, these are the fields of Uplink in their order."""
_RECEPTION_TYPES = {"uplink": "i8", "gateway": "i8"} | dict.fromkeys(
    ("rssi_dbm", "snr_db", "distance_m", "latitude", "longitude"), "f8"
)
_TYPES = _UPLINK_TYPES, _RECEPTION_TYPES


class ColumnStore:
    """Columns that grow in place. Joining many small arrays would take twice the memory."""

    def __init__(self) -> None:
        self._columns: dict[str, tuple[bytearray, np.dtype[Any]]] = {}

    def extend(self, name: str, values: npt.NDArray[Any]) -> None:
        """Add to a column, whose type is that of its first values."""
        held, kind = self._columns.setdefault(name, (bytearray(), values.dtype))
        held += np.ascontiguousarray(values, kind).data

    def take(self) -> Columns:
        """Hand over all columns."""
        columns, self._columns = self._columns, {}
        return {name: np.frombuffer(held, kind) for name, (held, kind) in columns.items()}


class IdIndex(dict[str, int]):
    """The row of each id, in order of appearance. Spellings that differ only in case share a row."""

    def __init__(self) -> None:
        self.ids: list[str] = []
        self.names: dict[int, str] = {}
        self.rows: dict[str, int] = {}
        """The row of each id in lower case, and without the prefix or the colons of an EUI."""

    def __missing__(self, spelling: str) -> int:
        row = self[spelling] = self.rows.setdefault(id_key(spelling), len(self.ids))
        if row == len(self.ids):
            self.ids.append(spelling)
        return row


def id_key(spelling: str) -> str:
    """What the spellings of one id have in common: lower case, and an EUI without its prefix or colons."""
    found = _EUI.fullmatch(key := spelling.lower())
    return re.sub("[-:]", "", found[1]) if found else key


@dataclasses.dataclass
class Tally:
    """How many things of one sort were left out, and where the first was."""

    count: int = 0
    first: str = ""

    def add(self, file: str, line: int, count: int = 1) -> None:
        """Count some more, which start at a line of a file, or at 0 for a whole file."""
        if count and not self.count:
            self.first = f"line {line} of {file}" if line else file
        self.count += count


class Collector:
    """All that has been read so far."""

    def __init__(self) -> None:
        self.devices, self.gateways, self.addresses = IdIndex(), IdIndex(), IdIndex()
        self.formats: set[str] = set()
        self.regions: set[str] = set()
        """The regions that events state."""
        self.other_events, self.skipped_lines = Tally(), Tally()
        self.messages = Tally()
        """The lines of text that packet forwarders write between their objects."""
        self.file = 0
        """The number of the file that is being read."""
        self.uplink_count = self.reception_count = 0
        self._rows: tuple[list[tuple[Any, ...]], list[tuple[Any, ...]]] = [], []
        self._stores = ColumnStore(), ColumnStore()

    def add(self, uplink: Uplink) -> None:
        """Take in one event. Raises BadValue if it names no device."""
        device, name, address, receptions = uplink[:4]
        if not device:
            raise BadValue
        row = self.devices[device]
        if name:
            self.devices.names[row] = name
        uplink_rows, reception_rows = self._rows
        uplink_rows.append((row, self.addresses[address] if address else -1, self.file) + uplink[4:])  # noqa: RUF005
        for reception in receptions:
            row = self.gateways[reception[0] or "gateway"]
            if reception[1]:
                self.gateways.names[row] = reception[1]
            reception_rows.append((self.uplink_count, row) + reception[2:])  # noqa: RUF005
        self.uplink_count += 1
        self.reception_count += len(receptions)
        if len(uplink_rows) + len(reception_rows) > _BATCH:
            self._pack()

    def add_columns(self, uplinks: Columns, receptions: Columns) -> None:
        """Take in the rows of a table, whose receptions count its uplinks from 0."""
        self._pack()
        count = len(uplinks["device"])
        uplinks["file"] = np.full(count, self.file)
        receptions["uplink"] += self.uplink_count
        self.uplink_count += count
        self.reception_count += len(receptions["uplink"])
        for store, columns, types in zip(self._stores, (uplinks, receptions), _TYPES, strict=True):
            for name, kind in types.items():
                store.extend(name, columns.pop(name).astype(kind, copy=False))

    def check_size(self, pending: int = 0) -> None:
        """Raise InputError if the logs, with so many rows still to come, are past the limit."""
        if max(self.uplink_count, self.reception_count) + pending > MAX_RECEPTIONS:
            raise InputError(
                f"the logs hold over {MAX_RECEPTIONS:,} receptions. Keep a shorter time, or fewer devices."
            )

    def take(self) -> tuple[Columns, Columns]:
        """Hand over the columns of all uplinks and of all receptions."""
        self._pack()
        return self._stores[0].take(), self._stores[1].take()

    def _pack(self) -> None:
        for rows, store, types in zip(self._rows, self._stores, _TYPES, strict=True):
            records = np.array(rows, dtype=list(types.items()))
            for name in types:
                store.extend(name, records[name])
            rows.clear()
