"""Puts the timed points of tracks in order, and on the clock of the run."""

import datetime
from typing import NamedTuple

import numpy as np

from netsim.models.arrays import Floats, Ints
from netsim.scenarios.errors import InputError
from netsim.scenarios.readers.tabular.cells import Column, Remarks
from netsim.scenarios.readers.tabular.timestamps import DAY_S

FIRST_POINT, EACH_TRACK = "first_point", "each_track"
_LONGEST_GAP_S = 366 * DAY_S
_EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)


class TimedPoints(NamedTuple):
    """The points of all tracks of a file, row by row."""

    owners: Ints
    """The number of each point's track."""
    coordinates: Floats
    times_s: Floats
    dated: bool
    """Whether the times count from 1970."""
    column: Column
    """The times as written, for messages."""


def unix_s(date: str) -> float:
    """An ISO 8601 date and time in seconds since 1970, taken as UTC if it has no offset. Raises ValueError."""
    moment = datetime.datetime.fromisoformat(date)
    return (moment.replace(tzinfo=moment.tzinfo or datetime.UTC) - _EPOCH).total_seconds()


def rows_in_order(points: TimedPoints, warnings: list[str]) -> Ints:
    """The rows by track and then by time, with one for each time of a track. Raises InputError."""
    owners, coordinates, times_s, dated, column = points
    rows = np.argsort(owners, kind="stable")
    steps = np.sign(np.diff(times_s[rows])) * (np.diff(owners[rows]) == 0)
    # A file that is newest first throughout is in order too.
    if (steps > 0).any() and (steps < 0).any():
        row = int(rows[1:][steps * np.sign(steps.sum() + 0.5) < 0].min())
        # Without dates, a step back is a new day or another device, and sorting would shuffle two journeys.
        if not dated:
            raise column.fault(row, "is out of order. Sort the rows, give each its date, or set id_column.")
        warnings.append(f"points out of order were sorted by time, the first at {column.place(row)}.")
    if dated:
        by_time = np.argsort(times_s)
        if (long := np.diff(times_s[by_time]) > _LONGEST_GAP_S).any():
            place = column.place(int(by_time[np.argmax(long)]))
            warnings.append(f"over a year passes after {place}. Check whether the logger's clock was set.")
    rows = np.lexsort((times_s, owners))
    again = np.append(False, (np.diff(times_s[rows]) == 0) & (np.diff(owners[rows]) == 0))
    elsewhere = again & np.append(False, np.diff(coordinates[rows], axis=0).any(axis=1))
    if elsewhere.any():
        row = int(rows[elsewhere].min())
        if 10 * elsewhere.sum() > (~again).sum():
            remedy = "Set id_column if the rows are of several devices, or else give finer times or a speed."
            raise column.fault(row, f"is the time of two different positions of one track. {remedy}")
        warnings.append(
            f"{elsewhere.sum()} points at the time of another left out, the first at {column.place(row)}."
        )
    return np.asarray(rows[~again])


def run_times_s(points: TimedPoints, time_zero: str | None, remarks: Remarks) -> Floats:
    """Each point's time in the run. By default dates count from the earliest, and elapsed times are as written."""
    times_s = points.times_s
    if time_zero == EACH_TRACK:
        firsts_s = np.full(points.owners.max() + 1, np.inf)
        np.minimum.at(firsts_s, points.owners, times_s)
        times_s, note = times_s - firsts_s[points.owners], "each track's first point"
    elif time_zero == FIRST_POINT or (time_zero is None and points.dated):
        times_s, note = times_s - times_s.min(), f'"{points.column.cells[np.argmin(times_s)]:.40}"'
    elif time_zero is None:
        note = "the file's own zero"
    elif points.dated:
        times_s, note = times_s - unix_s(time_zero), time_zero
    else:
        raise points.column.fault(0, "has no date to hold against time_zero. Add dates, or remove the key.")
    if np.abs(times_s).max() > 1e10:
        raise InputError("its times span over 300 years. Check their unit, and time_zero.")
    remarks.notes.append(f"time zero at {note}")
    return np.round(times_s, 6)
