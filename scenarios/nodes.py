"""The table of a scenario's devices or access points: their ids, positions, antennas and random keys."""

import dataclasses
import functools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from netsim.models.arrays import Floats, Ints
from netsim.models.channel.link_gain import Antennas
from netsim.models.randomness import folds, stream_key
from netsim.scenarios.errors import suggest

G = TypeVar("G")
HASHED = 2**62
"""Draw numbers from here up are hashes of ids, and so never equal a row number."""


@dataclasses.dataclass(frozen=True)
class Nodes:
    """All devices, or all access points, of a scenario, as arrays with a row for each node, group after group."""

    table: str
    """The scenario's key for these groups, such as "devices" or "gateways"."""
    seed: int
    duration_s: float
    spans: dict[str, slice]
    """The rows of each group, by its name."""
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
        """The name of each node's group."""
        return self.spread(list(self.spans))

    @functools.cached_property
    def table_draw_numbers(self) -> Ints:
        """The `draw_numbers` with rows counted through all groups, for a draw whose key does not hold the group."""
        first_rows = self.spread([span.start for span in self.spans.values()])
        return np.where(self.draw_numbers < HASHED, first_rows + self.draw_numbers, self.draw_numbers)

    def rows_of(self, group: str, nodes: Sequence[int | str]) -> Ints:
        """The rows, in order, of the nodes of a group that are named by id or by their place in it from 0.

        An id names every node that bears it. An unknown node raises ValueError.
        """
        span = self.spans[group]
        ids = self.ids[span]
        known, wanted = set(ids), set(nodes)
        for node in nodes:
            if isinstance(node, str) and node not in known:
                raise ValueError(f'the group has no node "{node}". {suggest(node, ids)}')
            if isinstance(node, int) and not 0 <= node < len(ids):
                raise ValueError(f"the group has no such node. Number them from 0 to {len(ids) - 1}.")
        return span.start + np.flatnonzero(
            [place in wanted or id_ in wanted for place, id_ in enumerate(ids)]
        )

    def spread(self, by_group: list[Any]) -> NDArray[Any]:
        """Repeat one value for each group into one value for each node."""
        return np.repeat(by_group, [span.stop - span.start for span in self.spans.values()])

    def keys(self, purpose: str) -> Ints:
        """Each node's random key for a purpose. Other nodes and groups have no bearing on it."""
        group_keys = self.spread([stream_key(self.seed, purpose, self.table, name) for name in self.spans])
        return folds(group_keys, self.draw_numbers)

    def antennas(self, rows: slice | Ints = slice(None)) -> Antennas:
        """The positions, heights and gains of some nodes, as one end of a link."""
        return Antennas(self.positions_m[rows], self.heights_m[rows], self.gains_db[rows])

    def each(self, groups: Mapping[str, G]) -> Iterator[tuple[slice, G]]:
        """Pair each group's rows with that group's entry in `groups`."""
        return ((self.spans[name], group) for name, group in groups.items())
