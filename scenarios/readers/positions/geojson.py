"""Reads the points of a GeoJSON file as the columns of a position list."""

from collections.abc import Iterator
from typing import Any

from netsim.scenarios.errors import InputError
from netsim.scenarios.limits import MAX_NODES
from netsim.scenarios.readers.tabular.cells import Column, Remarks
from netsim.scenarios.readers.tabular.json_lists import as_columns

# WGS 84, and the European, American and Australian frames that lie within two metres of it.
_DEGREES = ("CRS84", "4326", "4979", "4258", "4269", "4283", "7844")
_SHAPES = (
    "Point",
    "MultiPoint",
    "GeometryCollection",
    "LineString",
    "MultiLineString",
    "Polygon",
    "MultiPolygon",
)
FEATURE_NUMBER = "feature number"
"""The column of the features' own ids if those are whole numbers, which programs hand out at each export."""


def is_geojson(document: Any) -> bool:
    """Whether parsed JSON looks like GeoJSON, or like a list of its features."""
    if isinstance(document, list):
        return any(isinstance(item, dict) and "geometry" in item for item in document[:1])
    return isinstance(document, dict) and (
        "features" in document or "geometry" in document or document.get("type") in (*_SHAPES, "Feature")
    )


def read_points(document: Any, remarks: Remarks) -> list[Column]:
    """The points of a parsed GeoJSON document, as `points_of` gives them. Raises InputError."""
    remarks.notes.append("positions from GeoJSON points")
    try:
        return points_of(_features(document), "feature", remarks.warnings)
    except (AttributeError, LookupError, TypeError, RecursionError):
        raise InputError("it is not valid GeoJSON. Give a FeatureCollection of Points.") from None


def points_of(features: list[Any], counted_in: str, warnings: list[str]) -> list[Column]:
    """The points among GeoJSON features, as columns of longitude, of latitude and then of each property.

    `counted_in` is the file's own word for a feature.
    """
    numbers, points, properties, others = [], [], [], 0
    own_ids = [str(feature["id"]) for feature in features if "id" in feature]
    id_name = FEATURE_NUMBER if all(map(str.isdecimal, own_ids)) else "id"
    for number, feature in enumerate(features, start=1):
        fields = ({id_name: feature["id"]} if "id" in feature else {}) | (feature.get("properties") or {})
        found = list(_points(feature["geometry"]))
        others += not found
        numbers += [number] * len(found)
        points += [{"lon": longitude, "lat": latitude} for longitude, latitude in found]
        properties += [fields] * len(found)
        if len(points) > MAX_NODES:
            raise too_many_nodes()
    if not points:
        raise InputError("it holds no positions. Add a point for each node; lines and areas do not count.")
    if others:
        warnings.append(f"{others} {counted_in}s that are not points left out.")
    return as_columns(points, counted_in, numbers) + as_columns(properties, counted_in, numbers)


def too_many_nodes() -> InputError:
    """The error for a list that has more nodes than a group may."""
    return InputError(f"it lists over {MAX_NODES:,} nodes. Keep a part of them.")


def _features(document: Any) -> list[Any]:
    if isinstance(document, list):
        return document
    frame = str(((document.get("crs") or {}).get("properties") or {}).get("name", _DEGREES[0]))
    if frame.rpartition(":")[2].rpartition("/")[2] not in _DEGREES:
        raise InputError(f'its coordinates are in "{frame:.60}". Export it in WGS 84 (EPSG:4326).')
    return list(document.get("features", [document if "geometry" in document else {"geometry": document}]))


def _points(geometry: Any) -> Iterator[tuple[Any, Any]]:
    if geometry is None:
        yield None, None
    elif geometry["type"] == "GeometryCollection":
        for part in geometry["geometries"]:
            yield from _points(part)
    elif geometry["type"] in ("Point", "MultiPoint"):
        for point in [geometry["coordinates"]] if geometry["type"] == "Point" else geometry["coordinates"]:
            if not isinstance(point, list | None):
                raise TypeError
            yield (point[0], point[1]) if point else (None, None)
