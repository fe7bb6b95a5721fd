"""Reads the tracks of a GPX file or of a table."""

import collections
import dataclasses
import datetime
import functools
import itertools
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import field_validator

from netsim.models.arrays import Bools, Floats, Ints
from netsim.scenarios.errors import InputError
from netsim.scenarios.fields.file_options import FileOptions
from netsim.scenarios.fields.section import WrittenAs, show
from netsim.scenarios.readers import formats
from netsim.scenarios.readers.positions.position_lists import read_coordinates, table_columns
from netsim.scenarios.readers.series.time_axis import named_time_columns, read_times
from netsim.scenarios.readers.tabular.cells import MISSING, Column, Remarks, Sheet
from netsim.scenarios.readers.tabular.sheets import read_data
from netsim.scenarios.readers.tabular.timestamps import DateOrder
from netsim.scenarios.readers.tracks.gpx_tracks import read_gpx_tracks
from netsim.scenarios.readers.tracks.track_ids import interleaving_warnings, numbered, read_track_ids
from netsim.scenarios.readers.tracks.track_times import (
    EACH_TRACK,
    FIRST_POINT,
    TimedPoints,
    rows_in_order,
    run_times_s,
    unix_s,
)

_OF_TABLES = "id_column", "latitude_column", "longitude_column", "time_column", "date_order"


class TrackKeys(FileOptions):
    """The keys that say how to read a file of tracks. Whatever is left out is detected from the file."""

    id_column: str | None = None
    """The column that divides a table's rows into tracks, as a name or as a position from `"1"`. With `""`, all rows
    form one track. Set it if the header is not [a usual one](docs/reference/data-files.md#tracks), or if two columns
    divide the rows differently, as `device` and `trip` may.
    """
    latitude_column: str | None = None
    """The name of a table's column of latitudes, if it is not a usual one. It needs `longitude_column`."""
    longitude_column: str | None = None
    """The name of a table's column of longitudes, if it is not a usual one. It needs `latitude_column`."""
    time_column: str | None = None
    """The column of a table that holds the time, as a name or as a position. Set it if several columns could be the
    time, or if the column holds plain numbers under a header that does not say that they are times.
    """
    date_order: DateOrder | None = None
    """Whether the day or the month comes first in a table's dates. Set it if both orders fit, and either the file
    spans several days or `time_zero` is a date.
    """
    time_zero: Annotated[str | None, WrittenAs(str | datetime.date)] = None
    """The moment in the file that becomes time zero of the run. `"first_point"` is the earliest point of all tracks,
    and `"each_track"` is each track's own first point. It can also be a date, such as `"2024-07-24T06:00:00Z"`.

    Default: `"first_point"` if the file has dates. Elapsed times are used as they are written.
    """

    @field_validator("time_zero", mode="before")
    @classmethod
    def _is_a_moment(cls, given: Any) -> str:
        # TOML has dates of its own, without quotes.
        text = given.isoformat() if isinstance(given, datetime.date) else given
        if isinstance(text, str) and text.strip().lower() in (FIRST_POINT, EACH_TRACK):
            return text.strip().lower()
        try:
            unix_s(text)
        except (TypeError, ValueError):
            remedy = f'Write "{FIRST_POINT}", "{EACH_TRACK}", or a date like "2024-07-24T06:00:00Z".'
            raise ValueError(f"{show(given)} will not do. {remedy}") from None
        return str(text)


@dataclasses.dataclass(frozen=True)
class TrackFile:
    """The tracks of a file, with their points in order, track after track."""

    path: Path
    names: list[str]
    """Each track's id or name, or empty text where the file gives none."""
    owners: Ints
    """The number of each point's track."""
    coordinates: Floats
    """Rows of longitude and latitude in degrees if `geographic`, else of x and y in metres."""
    geographic: bool
    times_s: Floats | None
    """When each point is reached in the run, or None if the times were not asked for."""


def read_tracks(path: Path, keys: TrackKeys, timed: bool, remarks: Remarks) -> TrackFile:
    """Read a file of tracks. Unless `timed`, its points stay in the file's order. Raises InputError."""
    return read_data(path, keys, remarks, functools.partial(_tracks, path, keys, timed))


def _tracks(path: Path, keys: TrackKeys, timed: bool, sheet: Sheet, remarks: Remarks) -> TrackFile:
    is_gpx = _is_gpx(sheet.text, keys)
    east, north = keys.longitude_column, keys.latitude_column
    pair = None if east is None or north is None else (east, north)
    if is_gpx:
        columns, owners, names = read_gpx_tracks(sheet.text, remarks)
    else:
        columns = table_columns(sheet, pair, remarks)
    # What a GPX file calls its coordinates and times needs no note.
    own = Remarks(remarks.warnings) if is_gpx else remarks
    coordinates, geographic, known, used = read_coordinates(columns, pair, own)
    if geographic:
        known = _with_a_fix(coordinates, known, columns[0], remarks.warnings)
    others = [_rows_of(column, known) for column in columns if column not in used]
    coordinates = coordinates[known]
    if is_gpx:
        owners = owners[known]
    elif ids := read_track_ids(others, keys.id_column, remarks):
        owners, names = numbered(ids[1]), [*dict.fromkeys(ids[1])]
        others = [column for column in others if column.position != ids[0].position]
    else:
        owners, names = np.zeros(len(coordinates), np.int64), [""]
        if keys.id_column is None:
            remarks.warnings += interleaving_warnings(others, coordinates)
    if timed:
        points = _timed(owners, coordinates, others, keys, own)
        if len(lost := np.setdiff1d(owners, points.owners)):
            name = show(names[lost[0]]) if names[lost[0]] else lost[0] + 1
            raise InputError(f"track {name} has no times. Add them, or set speed for all tracks.")
        rows = rows_in_order(points, remarks.warnings)
        owners, coordinates = points.owners, points.coordinates
        times_s = run_times_s(points, keys.time_zero, remarks)[rows]
    else:
        remarks.notes.append("points in the file's order, timed by speed")
        rows, times_s = np.argsort(owners, kind="stable"), None
    present, owners = np.unique(owners[rows], return_inverse=True)
    names = [names[track] for track in present]
    if twice := [name for name, count in collections.Counter(names).items() if name and count > 1]:
        remarks.warnings.append(f"several tracks are called {show(twice[0])}. Each is a device's own.")
    remarks.notes.append(f"{len(rows):,} points in {len(names):,} track{'s' * (len(names) > 1)}")
    return TrackFile(path, names, owners, coordinates[rows], geographic, times_s)


def _is_gpx(text: str, keys: TrackKeys) -> bool:
    """Whether a text is GPX and not a table. Raises InputError if it is neither."""
    if not formats.is_xml(text) and not formats.is_json(text):
        return False
    if (name := formats.xml_format(text) if formats.is_xml(text) else "JSON") != "GPX":
        raise formats.unsupported(name, "Export the track as GPX or CSV.")
    for key in _OF_TABLES:
        if getattr(keys, key) is not None:
            raise InputError(f"it is GPX, which has no columns. Remove {key}.")
    return True


def _rows_of(column: Column, kept: Bools) -> Column:
    if kept.all():
        return column
    cells, lines = itertools.compress(column.cells, kept), itertools.compress(column.lines, kept)
    return dataclasses.replace(column, cells=[*cells], lines=[*lines])


def _with_a_fix(degrees: Floats, known: Bools, column: Column, warnings: list[str]) -> Bools:
    """Which rows have a position other than (0, 0), which is what a receiver without a fix reports."""
    unfixed = known & ~degrees.any(axis=1)
    if (unfixed == known).all():
        raise InputError("every point is at latitude and longitude 0, as if without a fix. Check the file.")
    if unfixed.any():
        place = column.place(int(np.argmax(unfixed)))
        warnings.append(
            f"{unfixed.sum()} at latitude and longitude 0 left out as without a fix, the first at {place}."
        )
    return known & ~unfixed


def _timed(
    owners: Ints, coordinates: Floats, columns: list[Column], keys: TrackKeys, remarks: Remarks
) -> TimedPoints:
    """The points that have a time."""
    used = named_time_columns(columns, keys.time_column)
    known = np.full(len(owners), bool(used))
    for column in used:
        known &= [cell.lower() not in MISSING for cell in column.cells]
    if not known.any():
        remedy = 'Set speed, like speed = "15 km/h", or give times; in a table, time_column names them.'
        raise InputError(f"its points have no times that can be read. {remedy}")
    if not known.all():
        place = used[0].place(int(np.argmin(known)))
        remarks.warnings.append(f"{(~known).sum()} without a valid time left out, the first at {place}.")
    used = [_rows_of(column, known) for column in used]
    by_date = keys.time_zero not in (None, FIRST_POINT, EACH_TRACK)
    times_s, dated, column = read_times(used, keys.date_order, by_date, remarks)
    return TimedPoints(owners[known], coordinates[known], times_s, dated, column)
