"""The view of where links begin and end that a path-loss model is given."""

import functools

import numpy as np

from netsim.models.arrays import Floats
from netsim.models.channel.geography import project
from netsim.models.channel.link_gain import Antennas
from netsim.scenarios.plugins.validation import InvalidAnswer


class LinkEnd:
    """Where one end of some links stands. Each attribute is a read-only array with a value for each link.

    `x_m` and `y_m` are east and north of the origin, and `height_m` is above ground.
    """

    def __init__(
        self, antennas: Antennas, axis: int, shape: tuple[int, ...], origin: tuple[float, float] | None
    ) -> None:
        self._positions_m, self._axis, self._shape, self._origin = antennas.positions_m, axis, shape, origin
        self.x_m, self.y_m, self.height_m = map(self._by_link, (*antennas.positions_m.T, antennas.heights_m))

    def _by_link(self, values: Floats) -> Floats:
        return np.broadcast_to(np.expand_dims(values, 1 - self._axis), self._shape)

    @functools.cached_property
    def _degrees(self) -> Floats:
        if self._origin is None:
            raise InvalidAnswer(
                "it asks for degrees, but the scenario is in metres alone. Set the key origin."
            )
        return project(self._origin, self._positions_m, inverse=True)

    @property
    def longitude(self) -> Floats:
        """Degrees east on WGS 84. The scenario must have an origin, or positions in degrees."""
        return self._by_link(self._degrees[:, 0])

    @property
    def latitude(self) -> Floats:
        """Degrees north on WGS 84. The scenario must have an origin, or positions in degrees."""
        return self._by_link(self._degrees[:, 1])
