"""Reads a list of node positions from a table, GeoJSON, KML, GPX or a JSON list."""

import dataclasses
import functools
import itertools
import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from netsim.models.arrays import Bools, Floats
from netsim.scenarios.errors import InputError, NoTable
from netsim.scenarios.fields.file_options import FileOptions
from netsim.scenarios.limits import MAX_NODES
from netsim.scenarios.readers import formats
from netsim.scenarios.readers.documents import parse_json
from netsim.scenarios.readers.positions import coordinates
from netsim.scenarios.readers.positions.coordinates import (
    LATITUDE,
    LONGITUDE,
    X,
    Y,
    is_angle,
    is_length,
    is_nested_angle,
)
from netsim.scenarios.readers.positions.geojson import FEATURE_NUMBER, is_geojson, read_points, too_many_nodes
from netsim.scenarios.readers.positions.heights import is_height, read_heights_m
from netsim.scenarios.readers.positions.kml_gpx import read_xml_points
from netsim.scenarios.readers.positions.node_ids import read_ids
from netsim.scenarios.readers.tabular.cells import NEGATIVE_CODES, Column, Remarks, Sheet, labels, pick_column
from netsim.scenarios.readers.tabular.delimited import columns_under_header
from netsim.scenarios.readers.tabular.json_lists import find_list
from netsim.scenarios.readers.tabular.sheets import read_data

# Degrees go before metres.
_COORDINATE_NAMES = (
    (is_angle, LONGITUDE, LATITUDE),
    (is_length, X, Y),
    (is_nested_angle, LONGITUDE, LATITUDE),
)
# Two columns agree within 11 m in degrees, which allows for rounding to four places.
_TOLERANCE = 1e-4
_PLACES = ["id", "group", "x_m", "y_m"]
# The last results in a run's table of devices, and in that of access points in two_hop, slotted and other kinds.
_LAST_RESULTS = "second_margin_db", "held_bytes", "worst_week_uptime", "down_s"
_EMPTY = "it holds no positions. Add a row or a point for each node."

_Keys = tuple[str, str] | None
"""The scenario's longitude_column and latitude_column."""


@dataclasses.dataclass(frozen=True)
class PositionList:
    """The nodes that a file lists, with their coordinates, ids and heights."""

    path: Path
    coordinates: Floats
    """Rows of longitude and latitude in degrees if `geographic`, else of x and y in metres."""
    geographic: bool
    ids: list[str]
    """Each node's id, or empty text where the file gives none."""
    heights_m: Floats
    """Each node's height above ground, or NaN where the file gives none."""
    columns: list[Column]
    """Every column of the file, without the rows that have no position."""
    others: list[Column]
    """Those of them that hold something other than ids, coordinates, heights, or the results of an earlier run."""


def read_positions(
    path: Path, options: FileOptions, remarks: Remarks, id_column: str | None = None, keys: _Keys = None
) -> PositionList:
    """Read a position list in any supported format. Rows without a position are left out. Raises InputError.

    `keys` names the columns of longitude and latitude, which are otherwise found by their headers.
    """
    return read_data(path, options, remarks, functools.partial(_positions, path, id_column, keys))


def _positions(
    path: Path, id_column: str | None, keys: _Keys, sheet: Sheet, remarks: Remarks
) -> PositionList:
    document = parse_json(sheet.text, numbers_as_text=True) if formats.is_json(sheet.text) else None
    if formats.is_xml(sheet.text) or is_geojson(document):
        if keys:
            raise InputError("its points give the positions. Remove latitude_column and longitude_column.")
        east, north, *columns = (
            read_xml_points(sheet.text, remarks) if document is None else read_points(document, remarks)
        )
        points, geographic = _degrees([east], [north]), True
        known = _rows_with_position(points, east, geographic, remarks.warnings)
    else:
        columns = (
            _listed_columns(sheet, keys, remarks)
            if document is None
            else _json_columns(document, keys, remarks)
        )
        if len(columns[0].cells) > MAX_NODES:
            raise too_many_nodes()
        points, geographic, known, _ = read_coordinates(columns, keys, remarks)
    ids, of_ids = read_ids(columns, id_column, known, remarks)
    heights_m = read_heights_m(columns, known, remarks)
    kept = [one.only(known) for one in columns]
    placing = [pick_column(columns, key, "") for key in keys or ()] + [of_ids]
    if not np.isnan(heights_m).all():
        placing += [one for one in columns if is_height(one)]
    results = _result_columns([one.name for one in columns])
    others = [
        rest
        for place, (one, rest) in enumerate(zip(columns, kept, strict=True))
        if not any(one is taken for taken in placing) and place not in results and _is_other(rest)
    ]
    return PositionList(path, points[known], geographic, ids, heights_m, kept, others)


def _is_other(column: Column) -> bool:
    is_coordinate = any(fits(column.name, way) for fits, *ways in _COORDINATE_NAMES for way in ways)
    return column.name not in ("", FEATURE_NUMBER) and not is_coordinate and column.is_filled


def _result_columns(names: list[str]) -> range:
    """The places of netsim's own columns, if a header is that of a table of results. A list's columns follow them."""
    if names[:5] == ["seed", *_PLACES]:
        return range(len(names))
    if names[:4] != _PLACES or "received" not in names:
        return range(0)
    return range(1 + next((names.index(last) for last in _LAST_RESULTS if last in names), len(names)))


def read_coordinates(
    columns: list[Column], keys: _Keys, remarks: Remarks
) -> tuple[Floats, bool, Bools, list[Column]]:
    """Each row's coordinates, whether they are degrees, which rows have them, and the columns that gave them."""
    easts, norths, geographic = _coordinates(columns, keys, remarks.notes)
    points = _degrees(easts, norths) if geographic else _metres(easts, norths, remarks.warnings)
    known = _rows_with_position(points, easts[0], geographic, remarks.warnings)
    return points, geographic, known, easts + norths


def _has_coordinates(keys: _Keys, names: list[str]) -> bool:
    names = names[:1001]
    if keys and {key.strip().lower() for key in keys} <= set(map(str.lower, names)):
        return True
    return len(names) > 1 and any(
        all(any(fits(name, way) for name in names) for way in ways) for fits, *ways in _COORDINATE_NAMES
    )


def _listed_columns(sheet: Sheet, keys: _Keys, remarks: Remarks) -> list[Column]:
    # Lines with a digit, counted before the slow splitting into cells.
    if next(itertools.islice(re.finditer(r"\d.*", sheet.text), MAX_NODES + 1000, None), None):
        raise too_many_nodes()
    return table_columns(sheet, keys, remarks)


def table_columns(sheet: Sheet, keys: _Keys, remarks: Remarks) -> list[Column]:
    """The columns of the table whose header names coordinates. Raises NoTable if there is none."""
    columns = columns_under_header(sheet, functools.partial(_has_coordinates, keys), remarks)
    if not columns:
        raise NoTable(
            "no header names the coordinates. Add columns lat and lon in degrees, or x and y in metres, "
            "or set latitude_column and longitude_column."
        )
    return columns


def _json_columns(document: object, keys: _Keys, remarks: Remarks) -> list[Column]:
    columns = find_list(document, functools.partial(_has_coordinates, keys), remarks)
    if not columns:
        raise InputError(
            "it is JSON, but neither GeoJSON nor a list of objects with a latitude and a longitude. "
            "Export the locations too, or set latitude_column and longitude_column."
        )
    return columns


def _coordinates(
    columns: list[Column], keys: _Keys, notes: list[str]
) -> tuple[list[Column], list[Column], bool]:
    """The columns that give east, those that give north, and whether they are in degrees."""
    if keys:
        east = pick_column(columns, keys[0], "longitude_column")
        found = [([east], [pick_column(columns, keys[1], "latitude_column")], True)]
    else:
        found = []
        for fits, *ways in _COORDINATE_NAMES:
            easts, norths = ([column for column in columns if fits(column.name, way)] for way in ways)
            found += [(easts, norths, fits is not is_length)] if easts and norths else []
    if not found:
        raise InputError("the row of units does not suit the coordinates. Give degrees, or m, km or ft.")
    for *axes, geographic in found:
        easts, norths = ([column for column in axis if column.is_filled] for axis in axes)
        if easts and norths:
            pairs = (norths, easts) if geographic else (easts, norths)
            note = "{} from {} and {}".format(
                "latitude and longitude" if geographic else "x and y",
                *(" or ".join(column.label for column in axis) for axis in pairs),
            )
            others = {one.name: one for way in found for one in way[0] + way[1] if one not in easts + norths}
            notes.append(note + (f" (not {labels([*others.values()], 4)})" if others else ""))
            return easts, norths, geographic
    raise InputError(_EMPTY)


def _merged(columns: list[Column], read: Callable[[Column], Floats], remedy: str) -> Floats:
    """One coordinate from all its columns, each of which may fill the others' gaps. Zero gives way, as no fix."""
    merged = read(columns[0])
    for column in columns[1:]:
        more = read(column)
        clash = (merged != 0) & (more != 0) & (np.abs(merged - more) > _TOLERANCE)
        if clash.any():
            place = column.place(int(np.argmax(clash)))
            raise InputError(
                f"{place}: a coordinate has two columns that differ ({labels(columns, 4)}). {remedy}"
            )
        merged = np.where((np.isnan(merged) | (merged == 0)) & ~np.isnan(more), more, merged)
    return merged


def _degrees(easts: list[Column], norths: list[Column]) -> Floats:
    remedy = "Set latitude_column and longitude_column."
    longitudes = _merged(easts, lambda column: coordinates.degrees(column, "EW"), remedy)
    latitudes = _merged(norths, lambda column: coordinates.degrees(column, "NS"), remedy)
    return np.column_stack([longitudes, latitudes])


def _metres(easts: list[Column], norths: list[Column], warnings: list[str]) -> Floats:
    written = {}

    def read(column: Column) -> Floats:
        numbers, unit_m = coordinates.metres(column)
        written[column.name] = numbers
        return numbers * unit_m

    points_m = np.column_stack([_merged(axis, read, "Keep one of each.") for axis in (easts, norths)])
    x, y = written[easts[0].name], written[norths[0].name]
    # One coordinate may be -999 by chance, but not both.
    points_m[(x == y) & np.isin(x, NEGATIVE_CODES) & (x <= -999)] = np.nan
    given = points_m[~np.isnan(points_m).any(axis=1)]
    if len(given) and not coordinates.has_unit(easts[0]) and (np.abs(given) <= 180).all():
        fine = (np.abs(given - given.round(3)) > 1e-9).mean() > 0.5
        if 0 < np.ptp(given, axis=0).max() < 1 or (fine and np.ptp(given, axis=0).max() < 10):
            warnings.append(
                "x and y look like degrees, but were read as metres. Name them lon and lat, or x_m and y_m."
            )
    return points_m


def _rows_with_position(points: Floats, east: Column, geographic: bool, warnings: list[str]) -> Bools:
    """Which rows have a position. Raises InputError if none does, or if one is not on Earth."""
    known = np.asarray(~np.isnan(points).any(axis=1))
    if not known.any():
        raise InputError(_EMPTY)
    if not known.all():
        warnings.append(
            f"{(~known).sum()} without a position left out, the first at {east.place(int(np.argmin(known)))}."
        )
    beyond = known & (np.abs(points) > ([180, 90] if geographic else 1e8)).any(axis=1)
    if beyond.any():
        row = int(np.argmax(beyond))
        remedy = "Give longitude and latitude in WGS 84 degrees, or metres in columns x and y."
        raise InputError(
            f"{east.place(row)}: ({points[row, 0]:.10g}, {points[row, 1]:.10g}) is not on Earth. {remedy}"
        )
    return known
