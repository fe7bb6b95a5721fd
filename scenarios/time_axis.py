"""Finds the time of each row of a series."""

import dataclasses
import re

import numpy as np

from netsim.models.arrays import Floats
from netsim.scenarios.errors import InputError
from netsim.scenarios.stamps import (
    CLOCK,
    DATE,
    DAY_S,
    STAMP,
    DateOrder,
    clock_seconds,
    compact_seconds,
    stamp_seconds,
)
from netsim.scenarios.tables import GROUPED, NUMBER, Column, pick, undecided

_UNITS_S = {
    name: seconds
    for names, seconds in (
        ("ns nanoseconds", 1e-9),
        ("us µs μs micros microseconds", 1e-6),
        ("ms msec millis milliseconds", 1e-3),
        ("s sec secs second seconds", 1),
        ("min mins minute minutes", 60),
        ("h hr hrs hour hours", 3600),
        ("d day days", DAY_S),
    )
    for name in names.split()
}
_TIME_WORDS = {
    "t",
    "time",
    "ts",
    "timestamp",
    "datetime",
    "date",
    "unix",
    "unixtime",
    "epoch",
    "elapsed",
    "utc",
}
_CALENDAR = (
    ("year", "yr"),
    ("month", "mo"),
    ("day", "dy"),
    ("hour", "hr"),
    ("minute", "min"),
    ("second", "sec"),
)


def find_times(
    columns: list[Column], wanted: str | None, order: DateOrder | None, notes: list[str]
) -> tuple[Floats, list[Column]]:
    """Seconds from the earliest row, and the columns that gave them."""
    used = _time_columns(columns, wanted)
    column = _joined(used)
    times_s = compact_seconds(column)
    if times_s is None and (len(used) > 1 or column.mostly(STAMP)):
        times_s = stamp_seconds(column, order)
    dated = times_s is not None
    if times_s is None:
        times_s = clock_seconds(column) if column.mostly(CLOCK) else _counted_s(column, notes)
    steps_s = np.diff(times_s)
    if (steps_s > 0).any() and (steps_s < 0).any():
        row = int(np.argmax(steps_s * np.sign(np.sign(steps_s).sum() + 0.5) < 0)) + 1
        # Without dates, a step back is a clock that started again, and sorting would shuffle two runs.
        if not dated and times_s.min() < 1e8:
            raise column.fault(row, "is out of order. Sort the rows, or give each its date.")
        notes.append(f"rows out of order were sorted by time, the first at line {column.lines[row]}.")
    return np.round(times_s - times_s.min(), 6), used


def _time_columns(columns: list[Column], wanted: str | None) -> list[Column]:
    stamps = [column for column in columns if column.mostly(STAMP)]
    clocks = [column for column in columns if column.mostly(CLOCK)]
    dates = [column for column in stamps if all(DATE.fullmatch(cell) for cell in column.cells[:50])]
    dates += [column for column in columns if column.words == ["date"] and column not in stamps + clocks]
    calendar = _calendar(columns)
    if wanted is not None:
        column = pick(columns, wanted, "time_column")
        if column in dates and clocks:
            return [column, min(clocks, key=lambda clock: abs(clock.position - column.position - 0.5))]
        if column in clocks and dates:
            return [min(dates, key=lambda date: abs(column.position - date.position - 0.5)), column]
        return calendar if column in calendar else [column]
    if len(dates) == len(clocks) == 1 and all(column in dates for column in stamps):
        return dates + clocks
    if calendar and not stamps:
        return calendar
    numeric = [column for column in columns if column.mostly(NUMBER, GROUPED)]
    found = (
        [column for column in stamps if column not in dates]
        or stamps + clocks
        or [column for column in numeric if _is_named_as_time(column)]
        or [column for column in numeric if _is_steady(column)]
    )
    if len(found) != 1:
        raise undecided(found or columns, "the time", "time_column")
    return found


def _calendar(columns: list[Column]) -> list[Column]:
    """Columns of year, month, day and as many finer ones as there are."""
    found = []
    for names in _CALENDAR:
        named = [column for column in columns if column.name.lower() in names]
        if len(named) != 1:
            break
        found += named
    return found if len(found) >= 3 else []


def _joined(used: list[Column]) -> Column:
    if len(used) == 1:
        return used[0]
    rows = zip(*(column.cells for column in used), strict=True)
    if len(used) == 2:
        cells = [re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", date) + f" {clock}" for date, clock in rows]
    else:
        cells = ["{}-{}-{} {}:{:0>2}:{:0>2}".format(*row, 0, 0, 0) for row in rows]
    return dataclasses.replace(used[0], cells=cells)


def _is_named_as_time(column: Column) -> bool:
    words = set(column.words)
    # T alone is also a temperature.
    if words & _TIME_WORDS == {"t"} and not words & set(_UNITS_S):
        return _is_steady(column) and words == {"t"}
    return bool(words & _TIME_WORDS) or (len(words) == 1 and words <= set(_UNITS_S))


def _is_steady(column: Column) -> bool:
    try:
        steps = np.diff(column.numbers())
    except InputError:
        return False
    return bool((steps > 0).all() or (steps < 0).all())


def _counted_s(column: Column, notes: list[str]) -> Floats:
    """Unix times, or time elapsed in the header's unit."""
    counts = column.numbers()
    if np.isnan(counts).any():
        raise column.fault(int(np.argmax(np.isnan(counts))), "is not a time. Mend or remove the row.")
    remedy = 'Put its unit in the header, as in "time (s)": ms, s, min, h or d.'
    units_s = {_UNITS_S[word] for word in column.words if word in _UNITS_S}
    if len(units_s) == 1:
        return counts * units_s.pop()
    middle = float(np.median(counts))
    for per_second in (1, 1e3, 1e6, 1e9):
        if not units_s and 1e8 <= middle / per_second < 1e10:
            return counts / per_second
    # Spreadsheets count days from 1900.
    serial = counts.min() > 20_000 and counts.max() < 80_000 and np.ptp(counts) < len(counts)
    if units_s or serial or middle >= 1e10 or re.search(r"[(\[]", column.name):
        raise column.fault(0, f"in column {column.label} is a time in an unknown unit. {remedy}")
    if not _is_named_as_time(column) or not set(column.words) <= _TIME_WORDS:
        notes.append(f"column {column.label} was read as seconds. {remedy}")
    return counts
