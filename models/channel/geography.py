"""Converts between degrees on WGS 84 and metres about an origin."""

import functools
from typing import Any

import numpy as np

from netsim.models.arrays import Floats


@functools.lru_cache(maxsize=4)
def _projection(longitude: float, latitude: float) -> Any:
    import pyproj

    return pyproj.Proj(proj="aeqd", lon_0=longitude, lat_0=latitude, ellps="WGS84")


def project(origin: tuple[float, float], points: Floats, inverse: bool = False) -> Floats:
    """Convert longitudes and latitudes to metres east and north of an origin, or back: azimuthal equidistant."""
    return np.column_stack(
        _projection(*origin)(points[:, 0].tolist(), points[:, 1].tolist(), inverse=inverse)
    )
