"""Finds the time of each row of a series."""

import contextlib
import dataclasses
import datetime
import re

import numpy as np

from netsim.models.arrays import Floats
from netsim.scenarios.errors import InputError
from netsim.scenarios.readers.series.typical_years import as_one_year, in_typical_year, without_leap_days
from netsim.scenarios.readers.tabular.cells import (
    GROUPED_NUMBER,
    NUMBER,
    Column,
    Remarks,
    ambiguous_column,
    choice_note,
    labels,
    pick_column,
)
from netsim.scenarios.readers.tabular.timestamps import (
    CLOCK_TIME,
    DATE,
    DAY_S,
    TIMESTAMP,
    DateOrder,
    clock_seconds,
    compact_seconds,
    stamp_seconds,
)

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
    "yyyymmdd",
    "yyyymmddhh",
}
_NOT_THE_TIME = re.compile(
    r"\b(zone|offset|sunrise|sunset|noon|duration|exposure|integration|response|airtime|on air|latency)\b"
)
_MEASURED = re.compile(
    r"\b(temp|temperature|volt\w*|energy|charge|capacity|pressure|humid\w*|angle|ghi|irr\w*|power|[mk]?wh?|m?ah|m?v)\b"
)
_ROW_NUMBER = re.compile(r"\b(id|index|rows?|records?|unnamed)\b")
_START, _END = re.compile(r"\b(start|begin\w*|from)\b"), re.compile(r"\b(end|stop|to|until)\b")
_CALENDAR = (
    ("year", "yr"),
    ("month", "mo"),
    ("day", "dy"),
    ("hour", "hr"),
    ("minute", "min"),
    ("second", "sec"),
)


def find_times(
    columns: list[Column], wanted: str | None, order: DateOrder | None, remarks: Remarks
) -> tuple[Floats, datetime.datetime | None, list[Column]]:
    """Find the columns that give the time, and read them as dates, clock times or counts. Raises InputError.

    Returns each row's seconds since the earliest, the date and time of that if the file has dates, and the columns.
    """
    used = _time_columns(columns, wanted)
    column = _joined(used)
    named_otherwise = column.name_matches(_MEASURED) and not set(column.words) & _TIME_WORDS
    if wanted is None and named_otherwise and column.mostly_matches(TIMESTAMP):
        remedy = "Check that each name stands over its column, or set time_column."
        raise column.fault(0, f"is a time, but stands under {column.label}. {remedy}")
    times_s = _dates_s(column, len(used) > 1, order)
    dated, warnings = times_s is not None, remarks.warnings
    passed_over = [other for other in columns if other not in used and other.mostly_matches(TIMESTAMP)]
    note = choice_note("time", used[0], passed_over) if len(used) == 1 else f"time from {labels(used)}"
    start = None if times_s is None else _date_at(times_s.min())
    if times_s is None and column.mostly_matches(CLOCK_TIME):
        times_s = clock_seconds(column)
    elif times_s is None:
        times_s, unit = _counted_s(column, warnings)
        start, note = _date_at(times_s.min()) if 1e8 <= times_s.min() < 1e10 else None, f"{note}, {unit}"
    elif (joined_s := as_one_year(times_s)) is not None:
        start = in_typical_year(_date_at(times_s[np.argmin(joined_s)]), np.ptp(joined_s))
        times_s, note = joined_s, f"{note}, as one typical year of months from different years"
    elif (joined_s := without_leap_days(times_s)) is not None:
        if np.ptp(joined_s) < 365 * DAY_S:
            start = in_typical_year(_date_at(times_s.min()), np.ptp(joined_s))
        times_s, note = joined_s, f"{note}, without the 29 February that the file leaves out"
    remarks.notes.append(note)
    steps_s = np.diff(times_s)
    if (steps_s > 0).any() and (steps_s < 0).any():
        row = int(np.argmax(steps_s * np.sign(np.sign(steps_s).sum() + 0.5) < 0)) + 1
        # Without dates, a step back is a clock that started again, and sorting would shuffle two runs.
        if not dated and times_s.min() < 1e8:
            raise column.fault(row, "is out of order. Sort the rows, or give each its date.")
        warnings.append(f"rows out of order were sorted by time, the first at {column.place(row)}.")
    return np.round(times_s - times_s.min(), 6), start, used


def named_time_columns(columns: list[Column], wanted: str | None) -> list[Column]:
    """The columns that give the time by their headers or by the form of their cells. Empty if there are none.

    Unlike in a series, a column is not the time just because it rises steadily.
    """
    if wanted is not None:
        return _time_columns(columns, wanted)
    fitting = [
        column
        for column in columns
        if column.mostly_matches(TIMESTAMP, CLOCK_TIME)
        # Beside positions, h is as likely a height, and s or d a distance.
        or (_is_named_as_time(column) and len(column.name) > 1 and not column.name_matches(_NOT_THE_TIME))
        or column.words == ["t"]
        or column in _calendar(columns)
    ]
    fitting = [column for column in fitting if column.is_filled]
    return _time_columns(fitting, None) if len(fitting) > 1 else fitting


def read_times(
    used: list[Column], order: DateOrder | None, by_date: bool, remarks: Remarks
) -> tuple[Floats, bool, Column]:
    """Each row's seconds as written, whether these count from 1970, and the time's columns joined into one.

    With `by_date`, the dates themselves must be certain, and not just the time between them. Raises InputError.
    """
    column, note = _joined(used), f"time from {labels(used)}"
    times_s, dated = _dates_s(column, len(used) > 1, order, by_date), True
    if times_s is None and column.mostly_matches(CLOCK_TIME):
        times_s, dated = clock_seconds(column), False
    elif times_s is None:
        times_s, unit = _counted_s(column, remarks.warnings)
        dated, note = bool(1e8 <= np.median(times_s) < 1e10), f"{note}, {unit}"
    remarks.notes.append(note)
    return times_s, dated, column


def _dates_s(
    column: Column, is_joined: bool, order: DateOrder | None, by_date: bool = False
) -> Floats | None:
    """A column of dates as seconds since 1970, or None if it holds none."""
    times_s = compact_seconds(column)
    if times_s is None and (is_joined or column.mostly_matches(TIMESTAMP)):
        return stamp_seconds(column, order, by_date)
    return times_s


def _date_at(unix_s: float) -> datetime.datetime:
    # An offset may carry a placeholder in the year 1 or 9999 off the calendar.
    return datetime.datetime(1970, 1, 1) + datetime.timedelta(seconds=float(np.clip(unix_s, -6e10, 2e11)))


def _time_columns(columns: list[Column], wanted: str | None) -> list[Column]:
    fitting = [
        column
        for column in columns
        if not column.name_matches(_NOT_THE_TIME) or column.mostly_matches(TIMESTAMP)
    ]
    fitting = [column for column in fitting if not {"sunrise", "sunset"} & set(column.words)]
    stamps = [column for column in fitting if column.mostly_matches(TIMESTAMP)]
    clocks = [column for column in fitting if column.mostly_matches(CLOCK_TIME)]
    dates = [column for column in stamps if all(DATE.fullmatch(cell) for cell in column.cells[:50])]
    dates += [column for column in columns if column.words == ["date"] and column not in stamps + clocks]
    calendar = _calendar(columns)
    if wanted is not None:
        column = pick_column(columns, wanted, "time_column")
        if column in dates and clocks:
            return [column, min(clocks, key=lambda clock: abs(clock.position - column.position - 0.5))]
        if column in clocks and dates:
            return [min(dates, key=lambda date: abs(column.position - date.position - 0.5)), column]
        return calendar if column in calendar else [column]
    if len(dates) == len(clocks) == 1 and all(column in dates for column in stamps):
        return dates + clocks
    if len(calendar) > 2 and not stamps:
        return calendar
    if len(stamps) == 2 and not clocks and stamps[0].name_matches(_START) and stamps[1].name_matches(_END):
        return stamps[:1]
    numeric = [column for column in fitting if column.mostly_matches(NUMBER, GROUPED_NUMBER)]
    named = [column for column in numeric if _is_named_as_time(column)]
    # Beside a year and its day, TS is NASA's skin temperature.
    if calendar and not (stamps or clocks or [column for column in named if column.words[0] != "ts"]):
        return calendar
    found = (
        [column for column in stamps if column not in dates]
        or stamps + clocks
        or named
        or [one for one in numeric if not one.name_matches(_MEASURED, _ROW_NUMBER) and _is_steady(one)]
    )
    if len(found) != 1:
        raise ambiguous_column(found or columns, "the time", "time_column")
    return found


def _calendar(columns: list[Column]) -> list[Column]:
    """Columns of year, month, day and as many finer ones as there are. The day of the year serves for two."""
    found = []
    by_day_of_year = not any(column.name.lower() in _CALENDAR[1] for column in columns)
    for names in (_CALENDAR[0], ("doy",), *_CALENDAR[3:]) if by_day_of_year else _CALENDAR:
        named = [column for column in columns if column.name.lower() in names]
        if len(named) != 1:
            break
        found += named
    return found if len(found) >= 3 - by_day_of_year else []


def _joined(used: list[Column]) -> Column:
    if len(used) == 1:
        return used[0]
    parts = [column.cells for column in used]
    if used[0].name.lower() in _CALENDAR[0]:
        # Programs that hold only floats write the year as 2024.0.
        parts = [[re.sub(r"[.,]0*$", "", cell) for cell in cells] for cells in parts]
    rows = zip(*parts, strict=True)
    if used[1].name.lower() == "doy":
        cells = [f"{_date(year, day)} {_clock(rest)}" for year, day, *rest in rows]
    elif len(used) == 2:
        cells = [re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", date) + f" {clock}" for date, clock in rows]
    else:
        cells = [f"{year}-{month}-{day} {_clock(rest)}" for year, month, day, *rest in rows]
    return dataclasses.replace(used[0], cells=cells)


def _clock(parts: list[str]) -> str:
    hour, minute, second = [*parts, "0", "0", "0"][:3]
    return f"{hour}:{minute:0>2}:{second:0>2}"


def _date(year: str, day_of_year: str) -> str:
    """The ISO date of a day of the year, or text that is no date if there is no such day."""
    with contextlib.suppress(ValueError, OverflowError):
        date = datetime.date(int(year), 1, 1) + datetime.timedelta(int(day_of_year) - 1)
        if date.year == int(year):
            return date.isoformat()
    return f"day {day_of_year} of {year}"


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


def _counted_s(column: Column, warnings: list[str]) -> tuple[Floats, str]:
    """A column of Unix times, or of time elapsed in the header's unit, in seconds, with words that say which."""
    counts = column.numbers()
    column.refuse(np.isnan(counts), "is not a time. Mend or remove the row.")
    remedy = 'Put its unit in the header, as in "time (s)": ms, s, min, h or d.'
    units_s = {_UNITS_S[word] for word in column.words if word in _UNITS_S}
    if len(units_s) == 1:
        return counts * units_s.pop(), f"in {next(word for word in column.words if word in _UNITS_S)}"
    middle = float(np.median(counts))
    for unit, per_second in ("s", 1), ("ms", 1e3), ("µs", 1e6), ("ns", 1e9):
        if not units_s and 1e8 <= middle / per_second < 1e10:
            return counts / per_second, f"as Unix time in {unit}"
    # Spreadsheets count days from 1900.
    serial = counts.min() > 20_000 and counts.max() < 80_000 and np.ptp(counts) < len(counts)
    if units_s or serial or middle >= 1e10 or re.search(r"[(\[]", column.name):
        raise column.fault(0, f"in column {column.label} is a time in an unknown unit. {remedy}")
    if not _is_named_as_time(column) or not set(column.words) <= _TIME_WORDS:
        warnings.append(f"column {column.label} was read as seconds. {remedy}")
    return counts, "in s"
