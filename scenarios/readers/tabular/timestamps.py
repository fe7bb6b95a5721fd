"""Reads dates and times of day, as loggers and spreadsheets write them."""

import datetime
import functools
import re
from typing import Literal

import numpy as np

from netsim.models.arrays import Floats
from netsim.scenarios.errors import InputError
from netsim.scenarios.readers.tabular.cells import Column

DateOrder = Literal["day_first", "month_first"]
DAY_S = 86_400

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]*\.?"
DATE = re.compile(
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)"
    rf"|\d\d?[-/. ]+{_MONTH}[-/, ]+(?:\d{{4}}|\d\d)|{_MONTH} \d\d?,? \d{{4}}",
    re.I,
)
CLOCK_TIME = re.compile(
    r"(\d{1,4}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?\s*+(?:([ap])\.?m\.?)?"
    r"\s*+(?:z|utc|gmt)?(?:([-+])(\d\d?):?(\d\d)?)?",
    re.I,
)
TIMESTAMP = re.compile(
    rf"(?P<date>{DATE.pattern})(?:(?:[t_]|,?\s+)(?P<clock>{CLOCK_TIME.pattern}))?|\d{{8}}[t:_ ]\d{{4}}(?:\d\d)?z?",
    re.I,
)
COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)[t:_ ]?(\d\d)?(\d\d)?(\d\d)?z?", re.I)


def with_separators(cell: str) -> str:
    """Write a compact timestamp such as 202401311300 as "2024-01-31 13:00:00". Any other cell stays as it is."""
    compact = COMPACT.fullmatch(cell)
    return "{}-{}-{} {}:{}:{}".format(*compact.groups("00")) if compact else cell


def stamp_seconds(column: Column, order: DateOrder | None, by_date: bool = False) -> Floats:
    """A column of timestamps as seconds since 1970, in UTC where the file gives an offset.

    Raises InputError if a cell is no date, or if the order of day and month is ambiguous. Unless `by_date`, only
    the time between rows has to be certain.
    """
    dates, clocks_s = [], []
    for row, cell in enumerate(column.cells):
        stamp = TIMESTAMP.fullmatch(with_separators(cell))
        clock_s = clock_time_s(stamp["clock"] or "0:00", DAY_S) if stamp and stamp["date"] else None
        if stamp is None or clock_s is None:
            raise column.fault(row, "is not a date and time. Write it like 2024-01-31 13:00.")
        dates.append(stamp["date"])
        clocks_s.append(clock_s)
    days = _days(column, dates, order or order_in(column.name), by_date)
    seconds: Floats = days * DAY_S + np.array(clocks_s)
    return seconds


def clock_seconds(column: Column) -> Floats:
    """A column of times without a date as seconds. The hours may run past 24."""
    clocks_s = [clock_time_s(cell, np.inf) for cell in column.cells]
    if None in clocks_s:
        raise column.fault(clocks_s.index(None), "is not a time. Write it like 13:00:00.")
    return np.array(clocks_s, dtype=float)


@functools.lru_cache(maxsize=2048)
def clock_time_s(text: str, limit_s: float) -> float | None:
    """A time of day in seconds, less its offset from UTC, or None if it is none or lies past the limit."""
    clock = CLOCK_TIME.fullmatch(text)
    if clock is None:
        return None
    hour, minute, second, half, sign, zone_hours, zone_minutes = clock.groups("")
    if half and int(hour) > 12:
        return None
    hours = int(hour) % 12 + 12 * (half.lower() == "p") if half else int(hour)
    local_s = hours * 3600 + int(minute) * 60 + float(second.replace(",", ".") or 0)
    offset_s = int(zone_hours or 0) * 3600 + int(zone_minutes or 0) * 60
    return local_s + (offset_s if sign == "-" else -offset_s) if local_s <= limit_s else None


def order_in(header: str) -> DateOrder | None:
    """The order of day and month that a header such as "Date (dd/mm/yyyy)" states."""
    if re.search(r"(dd|tt)\W?mm\W?(yy|jj)|\bd\Wm\Wy", header, re.I):
        return "day_first"
    return "month_first" if re.search(r"mm\W?dd\W?yy|\bm\Wd\Wy", header, re.I) else None


def _days(column: Column, dates: list[str], order: DateOrder | None, by_date: bool) -> Floats:
    def read(way: str) -> Floats:
        known = {date: day_number(date, way) for date in set(dates)}
        return np.array([known[date] for date in dates])

    readings = [read(way) for way in ([order] if order else ["day_first", "month_first"])]
    valid = [days for days in readings if not np.isnan(days).any()]
    if not valid:
        row = max(int(np.argmax(np.isnan(days))) for days in readings)
        how = f"with date_order {order}" if order else "in the order of the others"
        raise column.fault(row, f"is not a date {how}. Mend it, or check date_order.")
    days, other = valid[0] - valid[0][0], valid[-1] - valid[-1][0]
    short = any(re.fullmatch(r"\d\d\W\d\d?\W\d\d", date) for date in set(dates))
    if short and np.ptp(read("year_first")) < min(np.ptp(days), np.ptp(other)):
        raise column.fault(0, "may begin with its year. Write years with four digits.")
    unclear = valid[0] != valid[-1] if by_date else days != other
    column.refuse(unclear, 'is ambiguous. Set date_order to "day_first" or "month_first".')
    return valid[0]


def day_number(date: str, order: str) -> float:
    """Days since 1970, or NaN if there is no such date."""
    parts = re.findall(r"\d+|[a-z]+", date.lower())
    if named := [part for part in parts if part.isalpha()]:
        day, year = (part for part in parts if part.isdigit())
        month = str(_MONTHS.index(named[0][:3]) + 1)
    elif len(parts[0]) == 4 or order == "year_first":
        year, month, day = parts
    else:
        day, month, year = parts if order == "day_first" else (parts[1], parts[0], parts[2])
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
    try:
        return (datetime.date(century + int(year), int(month), int(day)) - datetime.date(1970, 1, 1)).days
    except ValueError:
        return np.nan


def compact_seconds(column: Column) -> Floats | None:
    """A column of numbers such as 202401311300 as seconds since 1970, or None unless every one is a date."""
    if len(set(map(len, column.cells))) > 1 or not all(map(COMPACT.fullmatch, column.cells)):
        return None
    try:
        return stamp_seconds(column, None)
    except InputError:
        return None
