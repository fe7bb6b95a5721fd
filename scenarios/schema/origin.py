"""The point on Earth from which a scenario's metres count."""

from collections.abc import Mapping
from typing import Annotated

import numpy as np
from pydantic import Field

from netsim.scenarios.deployment.outliers import origin_of
from netsim.scenarios.readers.positions.position_lists import PositionList
from netsim.scenarios.schema.section import Section


class Origin(Section):
    """Where (0, 0) lies, in degrees on WGS 84."""

    latitude: Annotated[float, Field(ge=-90, le=90)]
    longitude: Annotated[float, Field(ge=-180, le=180)]


def median_origin(
    lists: Mapping[tuple[str, str], PositionList], access_points_key: str
) -> tuple[float, float] | None:
    """The median longitude and latitude of the listed access points, or else devices. None if all are in metres."""
    access_points, devices = (
        [one.coordinates for (table, _), one in lists.items() if table == wanted and one.geographic]
        for wanted in (access_points_key, "devices")
    )
    return (
        origin_of(np.concatenate(access_points + devices), sum(map(len, access_points)))
        if access_points or devices
        else None
    )
