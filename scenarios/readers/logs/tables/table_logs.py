"""Reads a table with a row for each reception, from CSV or from a sheet of a workbook."""

import operator
from collections.abc import Iterator, Sequence

import numpy as np

from netsim.models.arrays import Bools, Floats, Ints
from netsim.scenarios.errors import InputError, NoTable
from netsim.scenarios.readers.logs.collector import Collector, Columns, ColumnStore, IdIndex, Tally
from netsim.scenarios.readers.logs.tables.table_cells import as_columns, converters, is_blank
from netsim.scenarios.readers.logs.tables.table_columns import ColumnLayout
from netsim.scenarios.readers.logs.tables.table_rows import row_blocks
from netsim.scenarios.readers.logs.values import LONGEST_ID
from netsim.scenarios.readers.tabular.cells import Remarks, decimal_mark, unescape
from netsim.scenarios.readers.tabular.timestamps import DATE, DAY_S, order_in

_TEXTS = ("device", "device_name", "gateway", "gateway_name", "address", "series")
_MEASURED = ("rssi", "snr", "frequency", "latitude", "longitude", "distance")


class TableLog:
    """The reader of one table, which adds its rows to a log."""

    def __init__(self, layout: ColumnLayout, mark: str, name: str, log: Collector, remarks: Remarks) -> None:
        self._layout, self._mark, self._name, self._log, self._remarks = layout, mark, name, log, remarks
        self._positions = dict(layout.positions)
        self._order: str | None = None
        for order in ("day_first", "month_first"):
            if f"time_{order}" in self._positions:
                self._order, self._positions["time"] = order, self._positions.pop(f"time_{order}")
        if layout.header and "time" in self._positions:
            dated = layout.header[self._positions.get("date", self._positions["time"])]
            self._order = self._order or order_in(dated)
        self._first_fault = ""
        self.skipped = Tally()

    def read(self, blocks: Iterator[str]) -> None:
        """Read the table's text. Raises NoTable if none of its rows can be read."""
        store, count = ColumnStore(), 0
        for lines, rows, faulty in row_blocks(blocks, self._layout):
            if faulty and not self._first_fault:
                self._first_fault = f"line {faulty[0]} does not have {self._layout.width} values"
            if rows:
                part, wrong = self._block(lines, rows)
                for key, column in part.items():
                    store.extend(key, column)
                count += len(part["device"])
                faulty += wrong
            self.skipped.add(self._name, min(faulty, default=0), len(faulty))
            self._log.check_size(count)
        if self.skipped.count and not count:
            raise NoTable(
                f"it is no uplink log, or none of its rows can be read: {self._first_fault}. Mend the rows, or "
                "name the columns with --columns."
            )
        if count:
            self._add(store.take())

    def _block(self, lines: list[int], rows: list[list[str]]) -> tuple[Columns, list[int]]:
        """The columns of the uplinks among some rows, and the lines of the faulty rows."""
        cells = {role: list(map(operator.itemgetter(at), rows)) for role, at in self._positions.items()}
        if "date" in cells:
            pairs = zip(cells.pop("date"), cells["time"], strict=True)
            cells["time"] = [_dated(date.strip(), time.strip()) for date, time in pairs]
        if not self._mark:
            marks = {
                decimal_mark(cell.strip()) for role in _MEASURED for cell in cells.get(role, [])[:300]
            } - {""}
            self._mark = marks.pop() if len(marks) == 1 else "." if self._layout.delimiter == "," else ""
        found, wrong = self._numbers(cells, lines)
        texts = {role: _texts(cells[role]) for role in _TEXTS if role in cells}
        for role, column in texts.items():
            self._note(np.array([len(text) > LONGEST_ID for text in column]), role, lines, wrong)
        if "device" in texts:
            self._note(np.array([not text for text in texts["device"]]), "device", lines, wrong)
        other = (found["direction"][0] > 0) | (found["type"][0] > 0)
        self._log.other_events.add(self._name, lines[int(np.argmax(other))], int(other.sum()))
        kept = np.flatnonzero(~wrong & ~other)
        texts = {role: [column[row] for row in kept.tolist()] for role, column in texts.items()}
        part = {key: column[kept] for key, column in as_columns(found).items()} | self._nodes(
            texts, len(kept)
        )
        return part, np.array(lines)[wrong & ~other].tolist()

    def _numbers(self, cells: dict[str, list[str]], lines: list[int]) -> tuple[dict[str, Floats], Bools]:
        """For each role, the numbers that its cells give, with the rows last; and which rows are faulty."""
        found, wrong = {}, np.zeros(len(lines), bool)
        for role, (convert, blank) in converters(self._mark).items():
            if role not in cells:
                found[role] = np.broadcast_to(np.array(blank, float)[:, None], (len(blank), len(lines)))
                continue
            codes, distinct = _coded(cells[role])
            numbers, faults = [], np.zeros(len(distinct), bool)
            for at, cell in enumerate(map(str.strip, distinct)):
                try:
                    numbers.append(blank if is_blank(cell) else convert(cell))
                except InputError:
                    raise
                except (ValueError, OverflowError):
                    numbers.append(blank)
                    faults[at] = True
            found[role] = np.array(numbers, float)[codes].T
            self._note(faults[codes], role, lines, wrong)
        return found, wrong

    def _note(self, faults: Bools, role: str, lines: list[int], wrong: Bools) -> None:
        wrong |= faults
        if faults.any() and not self._first_fault:
            line, column = lines[int(np.argmax(faults))], self._positions[role] + 1
            self._first_fault = f"line {line} has no valid {role} in column {column}"

    def _nodes(self, texts: dict[str, list[str]], count: int) -> Columns:
        """The rows of the devices, gateways and sessions, with -1 where none is named."""
        found: Columns = {}
        for role, id_index in (("device", self._log.devices), ("gateway", self._log.gateways)):
            found[role] = _rows(id_index, texts.get(role, [role] * count))
            if f"{role}_name" in texts and self._positions[f"{role}_name"] != self._positions[role]:
                pairs = zip(found[role].tolist(), texts[f"{role}_name"], strict=True)
                id_index.names |= {row: name for row, name in pairs if name and row >= 0}
        sessions = texts.get("address", [""] * count)
        if "series" in texts:
            sessions = [
                f"{address} {series}" for address, series in zip(sessions, texts["series"], strict=True)
            ]
        return found | {"session": _rows(self._log.addresses, sessions)}

    def _add(self, rows: Columns) -> None:
        rows["time_s"] = self._times_s(rows.pop("day_first_s"), rows.pop("month_first_s"))
        if (undated := rows.pop("is_undated")).any():
            rows["time_s"][undated] = np.unwrap(rows["time_s"][undated], period=DAY_S)
        heard = ~(np.isnan(rows["rssi_dbm"]) & np.isnan(rows["snr_db"]))
        rows["heard"] = heard = heard if heard.any() else ~heard
        receptions = {key: rows.pop(key)[heard] for key in ("gateway", "rssi_dbm", "snr_db", "distance_m")}
        receptions |= {key: rows.pop(f"gateway_{key}")[heard] for key in ("latitude", "longitude")}
        if (unnamed := receptions["gateway"] < 0).any():
            receptions["gateway"][unnamed] = self._log.gateways["gateway"]
        self._log.add_columns(rows, receptions | {"uplink": np.flatnonzero(heard)})
        self._log.formats.add("csv")

    def _times_s(self, day_first_s: Floats, month_first_s: Floats) -> Floats:
        """The times in the order of day and month that is stated, or that fits more rows, or that spans less."""
        readings = {"day_first": day_first_s, "month_first": month_first_s}
        if self._order or np.array_equal(day_first_s, month_first_s, equal_nan=True):
            return readings[self._order or "day_first"]
        valid = {order: times_s[~np.isnan(times_s)] for order, times_s in readings.items()}
        order = min(valid, key=lambda way: (-len(valid[way]), np.ptp(valid[way]) if len(valid[way]) else 0))
        if len(valid["day_first"]) == len(valid["month_first"]):
            self._remarks.warnings.append(
                f"its dates could have the day or the month first, and were read {order.replace('_', ' ')}. To "
                "settle it, give that column the role time_day_first or time_month_first in --columns."
            )
        return readings[order]


def _coded(cells: list[str]) -> tuple[Ints, list[str]]:
    """The number of each cell among the distinct ones, and those."""
    codes = {cell: at for at, cell in enumerate(dict.fromkeys(cells))}
    return np.fromiter(map(codes.__getitem__, cells), int, len(cells)), list(codes)


def _texts(cells: list[str]) -> list[str]:
    plain = {cell: "" if is_blank(cell.strip()) else unescape(cell.strip()) for cell in set(cells)}
    return list(map(plain.__getitem__, cells))


def _rows(id_index: IdIndex, ids: Sequence[str]) -> Ints:
    return np.array([id_index[one] if one else -1 for one in ids], "i4")


def _dated(date: str, time: str) -> str:
    """A date joined with the time of day from another column, unless either holds both."""
    if is_blank(time) or ":" in date:
        return date
    return time if ":" not in time or DATE.match(time) else f"{date} {time}"
