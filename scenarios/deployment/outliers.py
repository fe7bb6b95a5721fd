"""Tells the bulk of a network from nodes that a wrong coordinate has sent far away."""

import numpy as np

from netsim.models.arrays import Bools, Floats

STRAY_M = 500_000.0
_EARTH_RADIUS_M = 6_371_000.0
_SAMPLE = 300


def in_bulk(points_m: Floats) -> Bools:
    """Which points are near the one that has the most near it. A median would fall between two far groups."""
    if np.linalg.norm(np.ptp(points_m, axis=0)) <= STRAY_M:
        return np.ones(len(points_m), bool)
    sample_m = points_m[:: len(points_m) // _SAMPLE + 1]
    near = np.linalg.norm(sample_m[:, None] - sample_m, axis=2) <= STRAY_M
    return np.asarray(np.linalg.norm(points_m - sample_m[near.sum(axis=1).argmax()], axis=1) <= STRAY_M)


def origin_of(points: Floats, access_points: int) -> tuple[float, float]:
    """The median longitude and latitude of the first `sites` points or else of the others, without strays."""
    # (0, 0) is what a receiver without a fix reports.
    kept = np.flatnonzero(points.any(axis=1))
    if not len(kept):
        return 0.0, 0.0
    east, north = np.radians(points[kept]).T
    on_globe = np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
    kept = kept[in_bulk(_EARTH_RADIUS_M * on_globe)]
    longitude, latitude = points[kept[kept < access_points] if kept[0] < access_points else kept].T
    # Unwrapped, so that a network may span the 180th meridian.
    wraps = np.round((longitude - np.sort(longitude)[len(longitude) // 2]) / 360)
    return float(np.median(longitude - 360 * wraps)), float(np.median(latitude))
