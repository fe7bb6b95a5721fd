"""The points of a GeoJSON file, as the columns of a position list."""

from collections.abc import Iterator
from typing import Any

from netsim.scenarios.documents import parse_json
from netsim.scenarios.errors import InputError
from netsim.scenarios.limits import MAX_COLUMNS, MAX_NODES, MAX_VALUES
from netsim.scenarios.tables import Column

# WGS 84, and the European, American and Australian frames that lie within two metres of it.
_DEGREES = ("CRS84", "4326", "4979", "4258", "4269", "4283", "7844")


def read_points(text: str, notes: list[str]) -> tuple[Column, Column, list[Column]]:
    """Longitude, latitude, and a column for each property. Numbers stay text, since they may be ids."""
    document = parse_json(text, numbers_as_text=True)
    numbers, points, properties, others = [], [], [], 0
    try:
        for number, feature in enumerate(_features(document), start=1):
            fields = ({"id": feature["id"]} if "id" in feature else {}) | (feature.get("properties") or {})
            found = list(_points(feature["geometry"]))
            others += not found
            numbers += [number] * len(found)
            points += found
            properties += [fields] * len(found)
            if len(points) > MAX_NODES:
                raise too_many_nodes()
    except (AttributeError, LookupError, TypeError, RecursionError):
        raise InputError("it is not valid GeoJSON. Give a FeatureCollection of Points.") from None
    if others:
        notes.append(f"{others} features that are not points left out.")
    names = list(dict.fromkeys(name for fields in properties for name in fields))
    if len(names) > MAX_COLUMNS or len(names) * len(points) > MAX_VALUES:
        raise InputError(f"its points have {len(names):,} properties. Keep those that are needed.")

    def column(name: str, values: list[Any]) -> Column:
        cells = ["" if value is None else str(value).strip() for value in values]
        return Column(name[:200], 0, cells, numbers, ".", counted_in="feature")

    return (
        column("lon", [point[0] for point in points]),
        column("lat", [point[1] for point in points]),
        [column(name, [fields.get(name) for fields in properties]) for name in names],
    )


def too_many_nodes() -> InputError:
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
