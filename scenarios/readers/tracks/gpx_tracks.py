"""Reads the tracks, routes or waypoints of a GPX file as columns with a row for each point."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from netsim.models.arrays import Ints
from netsim.scenarios.errors import InputError, printable
from netsim.scenarios.readers.positions.kml_gpx import parse_gpx, safe_xml
from netsim.scenarios.readers.tabular.cells import Column, Remarks
from netsim.scenarios.readers.tabular.json_lists import as_columns


def read_gpx_tracks(text: str, remarks: Remarks) -> tuple[list[Column], Ints, list[str]]:
    """The columns of longitude, latitude and time, the number of each point's track, and the tracks' names.

    Tracks go before routes, and routes before waypoints, which make one track. A track's segments are joined.
    """
    document = parse_gpx(safe_xml(text))
    found: dict[str, Sequence[tuple[str | None, Sequence[Any]]]] = {
        "track": [(one.name, [*one.walk(only_points=True)]) for one in document.tracks],
        "route": [(one.name, one.points) for one in document.routes],
        "waypoint": [(None, document.waypoints)],
    }
    sort = next((sort for sort, paths in found.items() if any(points for _, points in paths)), None)
    if sort is None:
        raise InputError("this GPX holds no points. Export it with a track or a route.")
    paths = [(name, points) for name, points in found[sort] if points]
    remarks.notes.append(f"positions from GPX {sort}s")
    if empty := len(found[sort]) - len(paths):
        remarks.warnings.append(f"{empty} {sort}s without a point left out.")
    if sort == "track" and document.routes:
        remarks.warnings.append(f"{len(document.routes)} routes left out, since the file has tracks.")
    records = [
        {"lon": point.longitude, "lat": point.latitude, "time": point.time and point.time.isoformat()}
        for _, points in paths
        for point in points
    ]
    owners = np.repeat(np.arange(len(paths)), [len(points) for _, points in paths])
    return (
        as_columns(records, "point"),
        owners,
        [printable(" ".join((name or "").split())) for name, _ in paths],
    )
