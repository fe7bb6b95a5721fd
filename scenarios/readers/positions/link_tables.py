"""Reads a table of measured links: a row for each device and access point, with its loss."""

import dataclasses
import functools
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from netsim.models.arrays import Floats, Ints
from netsim.scenarios.errors import InputError, NoTable, printable
from netsim.scenarios.fields.file_options import FileOptions
from netsim.scenarios.readers.tabular.cells import Column, Remarks, Sheet, labels, unescape
from netsim.scenarios.readers.tabular.delimited import columns_under_header
from netsim.scenarios.readers.tabular.sheets import read_data

_HEADERS = {
    "device": re.compile(r"device( id)?"),
    "gateway": re.compile(r"(gateway|access point)( id)?"),
    "loss_db": re.compile(r"loss( db)?"),
    "spread_db": re.compile(r"spread( db)?"),
    "erasure_rate": re.compile(r"erasure rate"),
}
_NEEDED = "device", "gateway", "loss_db"
_CHANNEL = re.compile(
    r"(erasure[ _]rate[ _]*)?(\d{3,10}(?:[.,]\d+)?)[ _]*([mk]?hz)?[ _]*[(\[]?(?:db)?[)\]]?", re.I
)
_HERTZ = {"mhz": 1e6, "khz": 1e3, "hz": 1.0}
_SHARE = "a share of 0 to 1. Write 5% as 0.05."
_NEAR_MISS = re.compile(r"spread(?!ing)|erasure|sigma|hz|channel|\d{3}")


class IdColumn(NamedTuple):
    """One end of a table's links: the ids that occur there, and for each row the number of its id among them."""

    ids: list[str]
    numbers: Ints


@dataclasses.dataclass(frozen=True)
class LinkTable:
    """The links that a file lists, with a row for each."""

    path: Path
    lines: Ints
    devices: IdColumn
    access_points: IdColumn
    loss_db: Floats
    spread_db: Floats
    """NaN where the file gives none."""
    erasure_rate: Floats
    channels_hz: Ints
    channel_loss_db: Floats
    """What each of `channels_hz` adds to the loss, by link and channel."""
    channel_erasure_rates: Floats
    """The erasure rate by link and channel: the channel's own, or else the link's."""


def read_links(path: Path, options: FileOptions, remarks: Remarks) -> LinkTable:
    """Read a table of measured links. Raises InputError."""
    return read_data(path, options, remarks, functools.partial(_links, path))


def _meaning(header: str) -> str | None:
    words = " ".join(Column(header, 0, [], []).words)
    return next((name for name, form in _HEADERS.items() if form.fullmatch(words)), None)


def _links(path: Path, sheet: Sheet, remarks: Remarks) -> LinkTable:
    columns = columns_under_header(sheet, lambda names: {*map(_meaning, names[:1001])} >= {*_NEEDED}, remarks)
    if not columns or not {_meaning(column.name) for column in columns} >= {*_NEEDED}:
        raise NoTable("no header names the links. Give a table with the columns device, gateway and loss_db.")
    if not (count := len(columns[0].cells)):
        raise InputError("it holds no links. Add a row for each.")
    named, terms, rates = _sorted_columns(columns, remarks)
    channels_hz = list(terms | rates)

    def numbers(name: str, low: float, high: float, what: str) -> Floats:
        return _numbers(named[name], low, high, what) if name in named else np.full(count, np.nan)

    def by_channel(given: dict[int, Column], blank: Floats, low: float, high: float, what: str) -> Floats:
        values = np.repeat(blank[:, None], len(channels_hz), axis=1)
        for frequency_hz, column in given.items():
            found = _numbers(column, low, high, what)
            values[:, channels_hz.index(frequency_hz)] = np.where(np.isnan(found), blank, found)
        return values

    loss_db = numbers("loss_db", 0, 2000, "a loss of 0 to 2000 dB. Give the power sent less that received.")
    named["loss_db"].refuse(np.isnan(loss_db), "is no loss. Give one, or remove the row.")
    erasure_rate = np.nan_to_num(numbers("erasure_rate", 0, 1, _SHARE))
    table = LinkTable(
        path,
        np.array(columns[0].lines),
        _end(named["device"]),
        _end(named["gateway"]),
        loss_db,
        numbers("spread_db", 0, 50, "a standard deviation of 0 to 50 dB. Mend or clear it."),
        erasure_rate,
        np.array(channels_hz, np.int64),
        by_channel(
            terms, np.zeros(count), -100, 100, "within 100 dB. Give what the channel adds to loss_db."
        ),
        by_channel(rates, erasure_rate, 0, 1, _SHARE),
    )
    _refuse_doubles(table)
    return table


def _sorted_columns(
    columns: list[Column], remarks: Remarks
) -> tuple[dict[str, Column], dict[int, Column], dict[int, Column]]:
    """The columns by their meaning, and those of the channels' terms and erasure rates by their frequency."""
    named, terms, rates, unread = dict[str, Column](), dict[int, Column](), dict[int, Column](), []
    for column in columns:
        if name := _meaning(column.name):
            first = named.setdefault(name, column)
        elif found := _CHANNEL.fullmatch(column.name):
            number = float(found[2].replace(",", "."))
            unit = (found[3] or ("mhz" if number < 1e4 else "hz")).lower()
            first = (rates if found[1] else terms).setdefault(round(number * _HERTZ[unit]), column)
        else:
            unread.append(first := column)
        if first is not column:
            raise InputError(f"the columns {labels([first, column])} mean the same. Keep one.")
    remarks.notes.append(
        f"{len(columns[0].cells):,} links from {labels([*named.values(), *terms.values(), *rates.values()])}"
    )
    if doubtful := [column for column in unread if column.name_matches(_NEAR_MISS)]:
        remarks.warnings.append(
            f"{labels(doubtful, 4)} went unread. Beside the loss, it reads spread_db, erasure_rate and "
            'channels that are named like "868.1 MHz" or "erasure_rate 868.1 MHz".'
        )
    return named, terms, rates


def _numbers(column: Column, low: float, high: float, what: str) -> Floats:
    numbers = column.in_decimals().numbers()
    column.refuse((numbers < low) | (numbers > high), f"under {column.label} is not {what}")
    return numbers


def _end(column: Column) -> IdColumn:
    places = {cell: place for place, cell in enumerate(dict.fromkeys(column.cells))}
    if "" in places:
        raise InputError(
            f"{column.place(column.cells.index(''))}: {column.label} is blank. Give the node's id."
        )
    ids: dict[str, int] = {}
    numbers = np.array([ids.setdefault(printable(unescape(cell)), len(ids)) for cell in places])
    return IdColumn(list(ids), numbers[list(map(places.__getitem__, column.cells))])


def _refuse_doubles(table: LinkTable) -> None:
    ends = table.devices, table.access_points
    pairs = ends[0].numbers * len(ends[1].ids) + ends[1].numbers
    _, firsts, which = np.unique(pairs, return_index=True, return_inverse=True)
    if len(firsts) < len(pairs):
        row = int(np.argmax(firsts[which] != np.arange(len(pairs))))
        device, access_point = (end.ids[end.numbers[row]] for end in ends)
        raise InputError(
            f'line {table.lines[row]}: the link from "{device:.60}" to "{access_point:.60}" is on line '
            f"{table.lines[firsts[which[row]]]} too. Keep one row for each link."
        )
