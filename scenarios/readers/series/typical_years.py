"""Joins the months of a typical year, each of which keeps the date of the year that it was taken from."""

import datetime

import numpy as np

from netsim.models.arrays import Floats, Ints
from netsim.scenarios.readers.tabular.timestamps import DAY_S

_YEAR_S = 365.2425 * DAY_S


def as_one_year(times_s: Floats) -> Floats | None:
    """Times since 1970 without the whole years between the months. None unless they are a typical year's."""
    if np.abs(np.diff(times_s)).max(initial=0) < 27 * DAY_S:
        return None
    rows = np.arange(len(times_s))
    months, into_month_s = month_and_offset_s(times_s)
    orders = [rows, rows[::-1]]
    if np.ptp(times_s) > 367 * DAY_S:
        # The rows may have been sorted by their dates.
        orders.append(np.lexsort((into_month_s, months)))
    for order in orders:
        steps_s = np.diff(times_s[order])
        jumps = np.abs(steps_s) > _YEAR_S / 2
        # What is left of a jump without its whole days, leap days among them.
        rests_s = DAY_S - (-steps_s[jumps]) % DAY_S
        years = (steps_s[jumps] - rests_s) / _YEAR_S
        whole = np.abs(years - years.round()) * _YEAR_S < 2.5 * DAY_S
        # An offset from UTC moves the turn of the month by some hours.
        at_a_turn = month_and_offset_s(times_s[order][1:][jumps] + DAY_S)[1] <= 2 * DAY_S
        steps_s[jumps] = rests_s
        runs_on = (steps_s >= 0).all() and steps_s.sum() <= 367 * DAY_S and np.median(steps_s) <= DAY_S
        if jumps.any() and whole.all() and at_a_turn.all() and runs_on:
            steps_s -= DAY_S * _skips_a_leap_day(times_s[order], steps_s)
            joined_s = np.empty_like(times_s)
            joined_s[order] = np.append(0, np.cumsum(steps_s))
            return joined_s
    return None


def in_typical_year(start: datetime.datetime, span_s: float) -> datetime.datetime:
    """The same day and time in 2001, or in 2000 if the rows span a leap day."""
    is_leap = span_s >= 365 * DAY_S or (start.month, start.day) == (2, 29)
    return start.replace(year=2000 if is_leap else 2001)


def without_leap_days(times_s: Floats) -> Floats | None:
    """Times since 1970 with 1 March moved up where all of 29 February is missing. None if it never is."""
    unique_s, rows = np.unique(times_s, return_inverse=True)
    skips = _skips_a_leap_day(unique_s, np.diff(unique_s)) if len(unique_s) > 2 else np.zeros(0, bool)
    return times_s - DAY_S * np.append(0, np.cumsum(skips))[rows] if skips.any() else None


def _skips_a_leap_day(times_s: Floats, steps_s: Floats) -> Ints:
    """For each step, 1 if it is a day longer than usual, and that day is 29 February."""
    usual_s = np.median(steps_s)
    months, into_month_s = month_and_offset_s(times_s[:-1] + steps_s / 2)
    longer = (steps_s == usual_s + DAY_S) & (usual_s <= DAY_S)
    return np.asarray(longer & (months == 1) & (into_month_s >= 28 * DAY_S), np.int64)


def month_and_offset_s(times_s: Floats) -> tuple[Ints, Ints]:
    """For times since 1970, the month of each, from 0, and the seconds since that month began."""
    times = times_s.astype(np.int64).astype("datetime64[s]")
    months = times.astype("datetime64[M]")
    return months.astype(np.int64) % 12, (times - months).astype(np.int64)
