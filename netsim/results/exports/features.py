"""Turns tables of nodes and links into the features of GeoJSON, as RFC 7946 defines them."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from netsim.results.exports.places import DEGREES, listed_name, placed

FEATURE = "feature"
"""The property that says what a feature is: a "device", an "access_point" or a "link"."""

Json = dict[str, Any]
Position = list[float]


def features(
    devices: pd.DataFrame, access_points: pd.DataFrame, links: pd.DataFrame | None, origin: Any
) -> list[Json]:
    """Return a point for each node and a line for each link, with their tables' columns as properties."""
    devices, access_points = placed([devices, access_points], origin)
    tables = {"device": devices, "access_point": access_points}
    shapes = {sort: list(map(_point, _positions(table))) for sort, table in tables.items()}
    if links is not None:
        starts, ends = (dict(zip(one["id"], _positions(one), strict=True)) for one in tables.values())
        pairs = zip(links["device"], links["access_point"], strict=True)
        shapes["link"] = [_line(starts.get(device), ends.get(other)) for device, other in pairs]
        tables["link"] = links.assign(rank=links.groupby("device").cumcount() + 1)
    return [
        {"type": "Feature", "geometry": shape, "properties": {FEATURE: sort, **properties}}
        for sort, table in _with_one_type_a_name(tables).items()
        for shape, properties in zip(shapes[sort], _properties(table), strict=True)
    ]


def _with_one_type_a_name(tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """The tables, in which a list's text gives way to numbers of the same name in another table.

    A GIS makes one field of each name. A single text in it would turn the numbers into text, which cannot be graded.
    """
    numeric = pd.api.types.is_numeric_dtype
    taken = {name for table in tables.values() for name in table if numeric(table[name])}
    return {
        sort: table.rename(
            columns={
                name: listed_name(name, table)
                for name in table.columns
                if name == FEATURE or (name in taken and not numeric(table[name]))
            }
        )
        for sort, table in tables.items()
    }


def _properties(table: pd.DataFrame) -> Iterator[Json]:
    """Each row as plain values. JSON has neither NaN nor infinity, and a stored table has no empty text."""
    cells = table.astype(object).where(table.notna() & ~table.isin([math.inf, -math.inf, ""]), None)
    columns = [cells[name].tolist() for name in cells]
    return (dict(zip(table.columns, row, strict=True)) for row in zip(*columns, strict=True))


def _positions(nodes: pd.DataFrame) -> list[Position | None]:
    return [one if all(map(math.isfinite, one)) else None for one in nodes[DEGREES].to_numpy(float).tolist()]


def _point(position: Position | None) -> Json | None:
    return None if position is None else {"type": "Point", "coordinates": position}


def _line(start: Position | None, end: Position | None) -> Json | None:
    """The shorter line between two positions. One that crosses the antimeridian is cut there (RFC 7946, 3.1.9)."""
    if start is None or end is None:
        return None
    (x0, y0), (x1, y1) = start, end
    # A point on the antimeridian counts as on the other point's side.
    if abs(x0) == 180:
        x0 = math.copysign(180, x1)
    if abs(x1) == 180:
        x1 = math.copysign(180, x0)
    if abs(x1 - x0) <= 180:
        return {"type": "LineString", "coordinates": [[x0, y0], [x1, y1]]}
    edge = math.copysign(180, x0)
    y = round(y0 + (y1 - y0) * (edge - x0) / (x1 + 2 * edge - x0), 7)
    return {"type": "MultiLineString", "coordinates": [[[x0, y0], [edge, y]], [[-edge, y], [x1, y1]]]}
