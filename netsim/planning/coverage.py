"""Which devices each candidate site reaches, worked out in bounded memory."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from netsim.console import Display
from netsim.engine.network import Network
from netsim.engine.run import Run
from netsim.experiments.garbage import make_room
from netsim.models.arrays import Bools, Ints
from netsim.planning.candidates import Candidates
from netsim.planning.cover.problem import Bits, packed

PAIRS_AT_ONCE = 2_000_000
"""A network keeps its links, so one is built for each batch of candidates that has so many."""
_ROUNDING_DB = 1e-9


class Coverage(NamedTuple):
    """The links that count: a row of bits for each candidate, and what the access points that stand give."""

    reach: Bits
    """Empty for a candidate that stands."""
    heard_by_standing: Ints
    """By device, counting the other groups' access points too."""
    reached: Ints
    """How many devices each access point reaches, of any group."""


def links(network: Network, margin_db: float) -> Iterator[Bools]:
    """Yield whether each link has the margin, by device and access point, for one block of devices after another."""
    layout = network.layout
    for first, gain_db in layout.gain_blocks_db(slice(0, len(layout.devices))):
        yield network.link_margins_db(slice(first, first + len(gain_db)), gain_db) >= margin_db - _ROUNDING_DB


def survey(candidates: Candidates, margin_db: float, display: Display) -> Coverage:
    """Find every link that has the margin. Raises InputError if the network cannot be built."""
    layout, rows, count = candidates.scenario.layout, candidates.rows, len(candidates.ids)
    size, done = max(PAIRS_AT_ONCE // len(layout.devices), 1), 0
    parts, reached = [], np.zeros(len(layout.access_points), np.int64)
    heard_by = np.zeros(len(layout.devices), np.int64)
    with display.bar("Finding links", lambda: done / count):
        for done in range(0, count, size):
            batch = np.arange(count) // size == done // size
            scenario = candidates.only(batch)
            make_room(scenario.layout)
            found = np.concatenate(list(links(Run(scenario).network, margin_db))).T
            own = slice(rows.start, rows.start + int(batch.sum()))
            present = np.delete(np.arange(len(reached)), rows.start + np.flatnonzero(~batch))
            reached[present] = found.sum(axis=1)
            standing = np.full(len(found), done == 0)
            standing[own] = candidates.standing[batch]
            heard_by += found[standing].sum(axis=0)
            parts.append(packed(found[own] & ~standing[own, None]))
    return Coverage(np.concatenate(parts), heard_by, reached)
