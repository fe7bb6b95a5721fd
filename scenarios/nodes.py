"""The table of a scenario's devices or access points: their ids, positions, antennas and random keys."""

import dataclasses
import functools
import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from netsim.models.arrays import Bools, Floats, Ints
from netsim.models.channel.link_gain import Antennas
from netsim.models.randomness import folds, stream_key
from netsim.scenarios.errors import suggest
from netsim.scenarios.fields.section import show

G = TypeVar("G")
HASHED = 2**62
"""Draw numbers from here up are hashes of ids, and so never equal a row number."""


def unknown_id(id_: str, ids: Sequence[str]) -> str:
    """The message for an id that no node of a group bears."""
    # Among numbered ids, the nearest in spelling says less than their range does.
    if len(ids) > 1 and ids[0].endswith("-0") and ids[-1] == f"{ids[0][:-1]}{len(ids) - 1}":
        return f"the group has no node {show(id_)}. Its ids run from {show(ids[0])} to {show(ids[-1])}."
    return f"the group has no node {show(id_)}. {suggest(id_, ids)}"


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
    origin: tuple[float, float] | None = dataclasses.field(default=None, kw_only=True)
    """Longitude and latitude of (0, 0), if the scenario has them."""
    own_values: dict[str, Floats] = dataclasses.field(default_factory=dict, kw_only=True, repr=False)
    """By key, what position lists give each node in place of its group's value, or else NaN."""
    attributes: dict[str, list[str]] = dataclasses.field(default_factory=dict, kw_only=True, repr=False)
    """By header, the text in the other columns of position lists. It is empty for a node that has none."""
    before_exclusion: tuple["Nodes", Ints] | None = dataclasses.field(default=None, kw_only=True, repr=False)
    """If nodes were excluded, the table that still has them, and the row there of each node here."""

    def __len__(self) -> int:
        return len(self.ids)

    def only(self, kept: Bools) -> "Nodes":
        """The table of some of the nodes, which keep their ids and random keys. A group without any is dropped."""
        if kept.all():
            return self
        rows = np.flatnonzero(kept)
        ends = {
            name: rows.searchsorted([span.start, span.stop]).tolist() for name, span in self.spans.items()
        }
        return dataclasses.replace(
            self,
            spans={name: slice(start, stop) for name, (start, stop) in ends.items() if start < stop},
            ids=list(itertools.compress(self.ids, kept.tolist())),
            draw_numbers=self.draw_numbers[rows],
            positions_m=self.positions_m[rows],
            heights_m=self.heights_m[rows],
            gains_db=self.gains_db[rows],
            own_values={name: values[rows] for name, values in self.own_values.items()},
            attributes={
                name: list(itertools.compress(texts, kept.tolist()))
                for name, texts in self.attributes.items()
            },
            before_exclusion=(self, rows),
        )

    def numbers_in(self, group: str) -> Ints:
        """The place in its group, from 0, that each of a group's nodes had before any was excluded."""
        span = self.spans[group]
        if self.before_exclusion is None:
            return np.arange(span.stop - span.start)
        whole, rows = self.before_exclusion
        return np.asarray(rows[span] - whole.spans[group].start)

    @property
    def groups(self) -> NDArray[np.str_]:
        """The name of each node's group."""
        return self.spread(list(self.spans))

    @functools.cached_property
    def table_draw_numbers(self) -> Ints:
        """The `draw_numbers` with rows counted through all groups, for a draw whose key does not hold the group."""
        if self.before_exclusion is not None:
            whole, rows = self.before_exclusion
            return whole.table_draw_numbers[rows]
        first_rows = self.spread([span.start for span in self.spans.values()])
        return np.where(self.draw_numbers < HASHED, first_rows + self.draw_numbers, self.draw_numbers)

    @functools.cached_property
    def draw_order(self) -> Ints:
        """The rows, sorted within each group by their nodes' ids, so that ties are broken alike in any list."""
        return np.lexsort((self.table_draw_numbers, self.spread(list(range(len(self.spans))))))

    def rows_of(self, group: str, nodes: Sequence[int | str]) -> Ints:
        """The rows, in order, of the nodes of a group that are named by id or by their place in it from 0.

        An id names every node that bears it. Places count as before `exclude`, and an excluded node has no row.
        An unknown node raises ValueError.
        """
        if self.before_exclusion is not None:
            whole, rows = self.before_exclusion
            return np.flatnonzero(np.isin(rows, whole.rows_of(group, nodes)))
        span = self.spans[group]
        ids = self.ids[span]
        known, wanted = set(ids), set(nodes)
        for node in nodes:
            if isinstance(node, str) and node not in known:
                raise ValueError(unknown_id(node, ids))
            if isinstance(node, int) and not 0 <= node < len(ids):
                raise ValueError(f"the group has no such node. Number them from 0 to {len(ids) - 1}.")
        named = [place in wanted or id_ in wanted for place, id_ in enumerate(ids)]
        return np.arange(span.start, span.stop)[named]

    def spread(self, by_group: list[Any]) -> NDArray[Any]:
        """Repeat one value for each group into one value for each node."""
        return np.repeat(by_group, [span.stop - span.start for span in self.spans.values()])

    def own_or(self, name: str, rows: slice, usual: float | Floats) -> Floats:
        """The value of a key for each node of one group: its own, or else the group's `usual` one."""
        if name not in self.own_values:
            return np.full(rows.stop - rows.start, usual, float)
        return np.where(np.isnan(own := self.own_values[name][rows]), usual, own)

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
