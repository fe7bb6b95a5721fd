"""Where on Earth the nodes of a result stand, in degrees on WGS 84."""

import math
import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from netsim.models.channel.geography import project
from netsim.scenarios.errors import InputError

DEGREES = ["longitude", "latitude"]
_DECIMALS = 7
"""Of a degree, as in the tables of a scenario that has an origin. That is about a centimetre."""
_GIVE_ORIGIN = "--origin LAT,LON, or origin=(latitude, longitude) in Python"


def placed(tables: Sequence[pd.DataFrame], origin: Any) -> list[pd.DataFrame]:
    """Return tables of nodes with a `longitude` and a `latitude`, which are NaN where the place is unknown.

    `origin` is the latitude and longitude of (0, 0), for results in metres alone. Raises InputError.
    """
    if all(table.empty for table in tables):
        raise InputError("these results hold no node, since no run of the study ended. Make the study again.")
    if all(_made_up(table).all() for table in tables):
        raise InputError(
            "every position in these results was made up by a calibration, so there is nothing to put on a map. "
            "Calibrate again with lists of positions under --devices and --gateways."
        )
    if not all(_has_numbers(table, DEGREES) for table in tables):
        tables = _projected(tables, origin)
    elif origin is not None:
        raise InputError("origin: these results have latitudes and longitudes already. Leave the origin out.")
    return [table.assign(**{name: table[name].mask(_made_up(table)) for name in DEGREES}) for table in tables]


def _projected(tables: Sequence[pd.DataFrame], origin: Any) -> list[pd.DataFrame]:
    if not all(_has_numbers(table, ["x_m", "y_m"]) for table in tables):
        raise InputError("the tables' positions are missing or damaged. Restore them, or make them again.")
    if origin is None:
        raise InputError(
            "these results are in metres alone, and have no place on Earth. "
            f"Say where (0, 0) lies with {_GIVE_ORIGIN}."
        )
    latitude, longitude = _checked(origin)
    projected = []
    for table in tables:
        points = project((longitude, latitude), table[["x_m", "y_m"]].to_numpy(float), inverse=True)
        # A list in metres may have had columns of these names, which were kept as text.
        own = table.rename(columns={name: listed_name(name, table) for name in DEGREES})
        projected.append(own.assign(**dict(zip(DEGREES, points.round(_DECIMALS).T, strict=True))))
    return projected


def listed_name(name: str, table: pd.DataFrame) -> str:
    """Return a free name for a column of a user's list, whose own name is needed for something else."""
    name = f"listed_{name}"
    return listed_name(name, table) if name in table else name


def _has_numbers(table: pd.DataFrame, names: Sequence[str]) -> bool:
    return all(name in table and pd.api.types.is_numeric_dtype(table[name]) for name in names)


def _made_up(table: pd.DataFrame) -> "pd.Series[bool]":
    """Which nodes a calibration had to place at a guess. A run of its scenario has the same column."""
    return table["position"] == "made up" if "position" in table else pd.Series(False, table.index)


def _checked(origin: Any) -> tuple[float, float]:
    pair = list(origin) if isinstance(origin, tuple | list | np.ndarray) else []
    if len(pair) != 2 or not all(isinstance(one, numbers.Real) and math.isfinite(one) for one in pair):
        raise InputError(
            f"origin: {origin!r:.60} is not a latitude and a longitude. Give two numbers, like (47.37, 8.54)."
        )
    latitude, longitude = map(float, pair)
    if abs(latitude) > 90 or abs(longitude) > 180:
        raise InputError(
            f"origin: {latitude:g}, {longitude:g} is not on Earth. Give the latitude first, from -90 to 90, "
            "and then the longitude, from -180 to 180."
        )
    return latitude, longitude
