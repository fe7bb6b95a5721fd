"""Lists of node positions, from CSV or GeoJSON."""

import dataclasses
import json
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from netsim.models.arrays import Floats
from netsim.scenarios.errors import InputError, suggest
from netsim.scenarios.groups import MAX_NODES
from netsim.scenarios.tables import DELIMITERS, MISSING, NUMBER, naming, split, too_wide
from netsim.scenarios.text import read_text

_LONGITUDE = ("lon", "lng", "long", "longitude")
_LATITUDE = ("lat", "latitude")
_X = ("x_m", "x", "easting", "easting_m")
_Y = ("y_m", "y", "northing", "northing_m")
_TITLE_LINES = 50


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


class _Row(NamedTuple):
    place: str
    east: Any
    north: Any
    fields: dict[str, Any]


def read_positions(path: Path, id_column: str | None, warnings: list[str]) -> PositionList:
    text = read_text(path, warnings)
    with naming(path, warnings) as notes:
        is_json = text.lstrip().startswith("{")
        geographic, rows = (True, _geojson_rows(text, notes)) if is_json else _csv_rows(text)
        return _collect(path, geographic, rows, id_column, notes)


def _collect(
    path: Path, geographic: bool, rows: list[_Row], id_column: str | None, notes: list[str]
) -> PositionList:
    if len(rows) > MAX_NODES:
        raise InputError(f"it lists over {MAX_NODES:,} nodes. Keep a part of them.")
    points = np.array([[_number(row.east, row), _number(row.north, row)] for row in rows]).reshape(-1, 2)
    known = ~np.isnan(points).any(axis=1)
    if not known.any():
        raise InputError("it holds no positions. Add a row or a point for each node.")
    if not known.all():
        first = rows[int(np.argmin(known))].place
        notes.append(f"{(~known).sum()} without a position left out, the first at {first}.")
    points, rows = points[known], [row for row, keep in zip(rows, known, strict=True) if keep]
    beyond = (np.abs(points) > ([180, 90] if geographic else 1e8)).any(axis=1)
    if beyond.any():
        row = rows[int(np.argmax(beyond))]
        remedy = "Give longitude and latitude in WGS 84 degrees, or metres in columns x and y."
        raise InputError(f"{row.place}: ({row.east}, {row.north}) is not on Earth. {remedy}")
    if not geographic and len(rows) > 1 and 0 < np.ptp(points, axis=0).max() < 1:
        notes.append("all x and y lie within a metre. If they are degrees, name them lon and lat.")
    heights_m = np.array([_number(row.fields.get("height_m"), row) for row in rows])
    odd = (heights_m < 0.1) | (heights_m > 10_000)
    if odd.any():
        raise InputError(
            f"{rows[int(np.argmax(odd))].place}: height_m must be 0.1 to 10000. Mend or clear it."
        )
    column = _id_column(list(dict.fromkeys(name for row in rows for name in row.fields)), id_column)
    ids = ["" if row.fields.get(column) is None else str(row.fields[column]).strip() for row in rows]
    given = [name for name in ids if name]
    if len(set(given)) < len(given):
        notes.append(f'the ids in "{column}" repeat. Set id_column to a column of unique ones.')
    return PositionList(path, points, geographic, ids, heights_m)


def _number(cell: Any, row: _Row) -> float:
    text = "" if cell is None else str(cell).strip().replace("\N{MINUS SIGN}", "-")
    if text.lower() in MISSING:
        return math.nan
    if not NUMBER.fullmatch(text):
        raise InputError(f'{row.place}: "{text:.40}" is not a number. Write it like 47.3769.')
    return float(text.replace(",", "."))


def _id_column(columns: list[str], wanted: str | None) -> str:
    if wanted is None:
        ranked = [name for name in ("id", "name") if name in columns]
        return next(iter(ranked + [name for name in columns if name.endswith(("_id", "eui"))]), "")
    if _plain(wanted) not in columns:
        raise InputError(f'it has no column "{wanted}" for id_column. {suggest(wanted, columns)}')
    return _plain(wanted)


def _plain(header: str) -> str:
    """A column's name without case, punctuation or a unit of angle."""
    name = re.sub(r"\W+", "_", header.strip().lower()).strip("_")
    return re.sub(r"_(deg|degrees|dd|wgs84)$", "", name)


def _csv_rows(text: str) -> tuple[bool, list[_Row]]:
    """Rows below the first line that names a pair of coordinates, with any usual delimiter."""
    lines = text.split("\n")
    for skipped, line in enumerate(lines[:_TITLE_LINES]):
        for delimiter in DELIMITERS:
            header = [_plain(cell) for cell in next(split(line.strip(" "), delimiter), [])]
            for geographic, easts, norths in ((True, _LONGITUDE, _LATITUDE), (False, _X, _Y)):
                east, north = ([name for name in header if name in names] for names in (easts, norths))
                if len(east) > 1 or len(north) > 1:
                    raise InputError(f"line {skipped + 1}: a coordinate has two columns. Keep one of each.")
                if east and north:
                    body = "\n".join(rest.strip(" ") for rest in lines[skipped + 1 :])
                    rows = list(_read_body(body, delimiter, header, skipped + 1, east[0], north[0]))
                    if not geographic:
                        _refuse_thousands(rows)
                    return geographic, rows
    raise InputError(
        "no header names the coordinates. Add columns lat and lon in degrees, or x and y in metres."
    )


def _read_body(
    body: str, delimiter: str, header: list[str], above: int, east: str, north: str
) -> Iterator[_Row]:
    reader = split(body, delimiter, strict=True)
    for cells in reader:
        place = f"line {above + reader.line_num}"
        if not "".join(cells).strip() or (cells[0].startswith("#") and len(cells) < len(header)):
            continue
        if "".join(cells[len(header) :]).strip():
            raise too_wide(above + reader.line_num, len(cells), len(header))
        fields = dict(zip(header, cells, strict=False))
        yield _Row(place, fields.get(east), fields.get(north), fields)


def _refuse_thousands(rows: list[_Row]) -> None:
    """In metres "1,200" may be either; any other comma in the file shows that commas are decimal."""
    commas = [(row, cell.strip()) for row in rows for cell in (row.east, row.north) if cell and "," in cell]
    if commas and all(re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", cell) for _, cell in commas):
        row, cell = commas[0]
        raise InputError(f'{row.place}: the comma in "{cell}" is ambiguous. Use a point for decimals only.')


def _geojson_rows(text: str, notes: list[str]) -> list[_Row]:
    rows, others = [], 0
    try:
        document = json.loads(text)
        features = document.get("features", [document if "geometry" in document else {"geometry": document}])
        for number, feature in enumerate(features, start=1):
            geometry = feature.get("geometry") or {"type": "Point", "coordinates": [None, None]}
            fields = {_plain(name): value for name, value in (feature.get("properties") or {}).items()}
            if "id" in feature:
                fields.setdefault("id", feature["id"])
            if geometry["type"] in ("Point", "MultiPoint"):
                points = [geometry["coordinates"]] if geometry["type"] == "Point" else geometry["coordinates"]
                rows += [_Row(f"feature {number}", point[0], point[1], fields) for point in points]
            else:
                others += 1
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: {error.msg}. Mend the JSON there.") from None
    except (AttributeError, LookupError, TypeError, RecursionError):
        raise InputError("it is not valid GeoJSON. Give a FeatureCollection of Points.") from None
    if others:
        notes.append(f"{others} features that are not points left out.")
    return rows
