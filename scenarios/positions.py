"""Lists of node positions, from a table or GeoJSON."""

import dataclasses
import itertools
import re
from pathlib import Path

import numpy as np

from netsim.models.arrays import Bools, Floats
from netsim.scenarios import coordinates
from netsim.scenarios.columns import columns_under
from netsim.scenarios.coordinates import LATITUDE, LONGITUDE, X, Y, is_angle, is_length
from netsim.scenarios.errors import InputError, NoTable, printable
from netsim.scenarios.file_options import AS_FOUND, FileOptions
from netsim.scenarios.geojson import read_points, too_many_nodes
from netsim.scenarios.limits import MAX_NODES
from netsim.scenarios.sheets import read_data
from netsim.scenarios.tables import NEGATIVE_CODES, Column, Sheet, pick

_JSON = re.compile(r"\s*(\[\s*)?\{|\s*(//|/\*).*\n\s*\{")


@dataclasses.dataclass(frozen=True)
class PositionList:
    path: Path
    coordinates: Floats
    """Rows of longitude and latitude in degrees if `geographic`, else of x and y in metres."""
    geographic: bool
    ids: list[str]
    """Empty text where the file gives none."""
    heights_m: Floats
    """NaN where the file gives none."""


def read_positions(
    path: Path, id_column: str | None, warnings: list[str], options: FileOptions = AS_FOUND
) -> PositionList:
    def parse(sheet: Sheet, notes: list[str]) -> PositionList:
        is_json = _JSON.match(sheet.text[:1000])
        east, north, others = read_points(sheet.text, notes) if is_json else _table(sheet, notes)
        geographic = is_angle(east.name, LONGITUDE)
        points = _degrees(east, north) if geographic else _metres(east, north, notes)
        known = _known(points, east, north, geographic, notes)
        ids = _ids(others, id_column, known, notes)
        return PositionList(path, points[known], geographic, ids, _heights_m(others, known, notes))

    return read_data(path, options, warnings, parse)


def _pair(names: list[str]) -> tuple[list[int], list[int]] | None:
    """Where a header has its east and its north. Degrees go before metres."""
    for fits, easts, norths in (is_angle, LONGITUDE, LATITUDE), (is_length, X, Y):
        east, north = ([at for at, name in enumerate(names) if fits(name, way)] for way in (easts, norths))
        if east and north:
            return east, north
    return None


def _table(sheet: Sheet, notes: list[str]) -> tuple[Column, Column, list[Column]]:
    # Lines with a digit, counted before the slow splitting into cells.
    if next(itertools.islice(re.finditer(r"\d.*", sheet.text), MAX_NODES + 1000, None), None):
        raise too_many_nodes()
    columns = columns_under(sheet, lambda names: len(names) > 1 and _pair(names[:1001]) is not None, notes)
    if not columns:
        raise NoTable(
            "no header names the coordinates. Add columns lat and lon in degrees, or x and y in metres."
        )
    if len(columns[0].cells) > MAX_NODES:
        raise too_many_nodes()
    pair = _pair([column.name for column in columns])
    if pair is None:
        raise InputError("the row of units does not suit the coordinates. Give degrees, or m, km or ft.")
    if len(pair[0]) > 1 or len(pair[1]) > 1:
        labels = ", ".join(columns[at].label for at in max(pair, key=len)[:4])
        raise InputError(f"a coordinate has two columns ({labels}). Keep one of each.")
    return columns[pair[0][0]], columns[pair[1][0]], columns


def _degrees(east: Column, north: Column) -> Floats:
    return np.column_stack([coordinates.degrees(east, "EW"), coordinates.degrees(north, "NS")])


def _metres(east: Column, north: Column, notes: list[str]) -> Floats:
    (x, x_unit_m), (y, y_unit_m) = coordinates.metres(east), coordinates.metres(north)
    points = np.column_stack([x, y])
    # One coordinate may be -999 by chance, but not both.
    coded = (x == y) & np.isin(x, NEGATIVE_CODES) & (x <= -999)
    points[coded] = np.nan
    given = points[~np.isnan(points).any(axis=1)]
    if len(given) and not coordinates.has_unit(east) and (np.abs(given) <= 180).all():
        fine = (np.abs(given - given.round(3)) > 1e-9).mean() > 0.5
        if 0 < np.ptp(given, axis=0).max() < 1 or (fine and np.ptp(given, axis=0).max() < 10):
            notes.append(
                "x and y look like degrees, but were read as metres. Name them lon and lat, or x_m and y_m."
            )
    return np.asarray(points * [x_unit_m, y_unit_m])


def _known(points: Floats, east: Column, north: Column, geographic: bool, notes: list[str]) -> Bools:
    """The rows that have a position."""
    known = np.asarray(~np.isnan(points).any(axis=1))
    if not known.any():
        raise InputError("it holds no positions. Add a row or a point for each node.")
    if not known.all():
        notes.append(
            f"{(~known).sum()} without a position left out, the first at {east.place(int(np.argmin(known)))}."
        )
    beyond = known & (np.abs(points) > ([180, 90] if geographic else 1e8)).any(axis=1)
    if beyond.any():
        row = int(np.argmax(beyond))
        remedy = "Give longitude and latitude in WGS 84 degrees, or metres in columns x and y."
        raise InputError(
            f"{east.place(row)}: ({east.cells[row]}, {north.cells[row]}) is not on Earth. {remedy}"
        )
    return known


def _heights_m(columns: list[Column], known: Bools, notes: list[str]) -> Floats:
    named = [column for column in columns if "height" in column.words]
    # A bare "height" may well be above the sea.
    found = [
        column for column in named if is_length(column.name, ("height",)) and coordinates.has_unit(column)
    ]
    if len(found) > 1:
        raise InputError(f"the height has two columns ({found[0].label}, {found[1].label}). Keep one.")
    if not found:
        if named:
            notes.append(
                f"column {named[0].label} was ignored. If it is metres above ground, name it height_m."
            )
        return np.full(known.sum(), np.nan)
    heights, unit_m = coordinates.metres(found[0])
    heights_m = np.where(np.isin(heights, (*NEGATIVE_CODES, 9999)), np.nan, heights * unit_m)
    odd = known & ((heights_m < 0.1) | (heights_m > 10_000))
    if odd.any():
        raise found[0].fault(int(np.argmax(odd)), "is not a height of 0.1 to 10000 m. Mend or clear it.")
    return np.asarray(heights_m[known])


def _ids(columns: list[Column], wanted: str | None, known: Bools, notes: list[str]) -> list[str]:
    ranked = [column for name in ("id", "name") for column in columns if column.words == [name]]
    ranked += [column for column in columns if re.search(r"( id|eui)$", " ".join(column.words))]
    column = next(iter(ranked), None) if wanted is None else pick(columns, wanted, "id_column")
    if column is None:
        return [""] * int(known.sum())
    given = list(itertools.compress(column.cells, known))
    # The apostrophe is what keeps such an id from being a formula, in our own tables too.
    ids = [printable(name[1:] if name.startswith(("'=", "'+", "'-", "'@")) else name) for name in given]
    if any(name != printable(name) for name in given):
        notes.append(f"control characters in the ids in {column.label} were spelt out.")
    if hashed := [name for name in ids if name.startswith("#") and column.position == 1]:
        notes.append(f'"{hashed[0]:.40}" was read as an id. To leave a row out, put a blank after the #.')
    if any(re.fullmatch(r"\d[.,]\d+E\+\d\d", name) for name in ids):
        notes.append(f"a spreadsheet has rounded ids in {column.label} to numbers. Export them as text.")
    if len(set(ids) - {""}) < len(ids) - ids.count(""):
        notes.append(f"the ids in {column.label} repeat. Set id_column to a column of unique ones.")
    return ids
