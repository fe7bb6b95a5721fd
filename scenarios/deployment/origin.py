"""Chooses the point on Earth from which a scenario's metres count, when the scenario does not give it."""

from collections.abc import Mapping

import numpy as np

from netsim.models.arrays import Floats
from netsim.scenarios.deployment.outliers import in_main_cluster
from netsim.scenarios.readers.positions.position_lists import PositionList
from netsim.scenarios.readers.tracks.track_files import TrackFile
from netsim.scenarios.schema.groups import PairedGroup
from netsim.scenarios.schema.settings import Settings

_EARTH_RADIUS_M = 6_371_000.0


def median_origin(
    lists: Mapping[tuple[str, str], PositionList], tracks: Mapping[str, TrackFile], access_points_key: str
) -> tuple[float, float] | None:
    """The median longitude and latitude of the listed access points, or else devices, or else the tracks' points.

    It is None if all are in metres.
    """
    access_points, devices = (
        [one.coordinates for (table, _), one in lists.items() if table == wanted and one.geographic]
        for wanted in (access_points_key, "devices")
    )
    if not access_points and not devices:
        devices = [one.coordinates for one in tracks.values() if one.geographic]
        if not devices:
            return None
    return _median_position(np.concatenate(access_points + devices), sum(map(len, access_points)))


def _median_position(points: Floats, access_points: int) -> tuple[float, float]:
    """The median longitude and latitude of the first `access_points` points, or else of the others, without strays."""
    # (0, 0) is what a receiver without a fix reports.
    kept = np.flatnonzero(points.any(axis=1))
    if not len(kept):
        return 0.0, 0.0
    east, north = np.radians(points[kept]).T
    on_globe = np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
    kept = kept[in_main_cluster(_EARTH_RADIUS_M * on_globe)]
    longitude, latitude = points[kept[kept < access_points] if kept[0] < access_points else kept].T
    # Unwrapped, so that a network may span the 180th meridian.
    wraps = np.round((longitude - np.sort(longitude)[len(longitude) // 2]) / 360)
    return float(np.median(longitude - 360 * wraps)), float(np.median(latitude))


def origin_notes(
    settings: Settings, lists: Mapping[tuple[str, str], PositionList], tracks: Mapping[str, TrackFile]
) -> list[str]:
    """A note if some nodes are placed in metres about a median origin, since one row less in a list would move them."""
    if settings.origin or (median := median_origin(lists, tracks, settings.access_points_key)) is None:
        return []
    in_degrees = {group for group, listed in lists.items() if listed.geographic}
    in_degrees |= {("devices", name) for name, found in tracks.items() if found.geographic}
    key = f"origin = {{ latitude = {median[1]:.12g}, longitude = {median[0]:.12g} }}"
    for table, groups in settings.node_tables:
        for name, group in groups.items():
            if (table, name) not in in_degrees and not (isinstance(group, PairedGroup) and group.offset):
                return [
                    f"{table}.{name} is placed about the median of the listed positions, which moves when rows are "
                    f"removed. To hold it, set {key}."
                ]
    return []
