"""The table of a scenario's devices or access points: their ids, positions, antennas and random keys."""

import dataclasses
import functools
from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from netsim.models.arrays import Floats, Ints
from netsim.models.channel.link_gain import Antennas
from netsim.models.randomness import folds, stream_key

G = TypeVar("G")
HASHED = 2**62
"""Numbers from here up are hashes of ids, and can meet no row."""


@dataclasses.dataclass(frozen=True)
class Nodes:
    """The devices or the access points, group after group."""

    table: str
    seed: int
    duration_s: float
    spans: dict[str, slice]
    ids: list[str]
    draw_numbers: Ints
    """What stands for each node in a random draw: its row in its group, or a hash of the id that a file gave it."""
    positions_m: Floats
    heights_m: Floats
    gains_db: Floats
    """Antenna gain less indoor loss."""

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def groups(self) -> NDArray[np.str_]:
        return self.spread(list(self.spans))

    @functools.cached_property
    def table_draw_numbers(self) -> Ints:
        """`draw_numbers` with rows counted through all groups, for a draw whose key does not hold the group."""
        first_rows = self.spread([span.start for span in self.spans.values()])
        return np.where(self.draw_numbers < HASHED, first_rows + self.draw_numbers, self.draw_numbers)

    def spread(self, by_group: list[Any]) -> NDArray[Any]:
        """A value for each node, from one for each group."""
        return np.repeat(by_group, [span.stop - span.start for span in self.spans.values()])

    def keys(self, purpose: str) -> Ints:
        """Each node's random key for a purpose. Other nodes and groups have no bearing on it."""
        group_keys = self.spread([stream_key(self.seed, purpose, self.table, name) for name in self.spans])
        return folds(group_keys, self.draw_numbers)

    def antennas(self, rows: slice | Ints = slice(None)) -> Antennas:
        return Antennas(self.positions_m[rows], self.heights_m[rows], self.gains_db[rows])

    def each(self, groups: Mapping[str, G]) -> Iterator[tuple[slice, G]]:
        """Each group's rows, with its settings."""
        return ((self.spans[name], group) for name, group in groups.items())
