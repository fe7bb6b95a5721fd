"""What an NB-IoT scheduler sees, what it may decide, and the limits on that.

It is called for a request or two at a time, millions of times, so it gets tuples where other kinds get arrays.
"""

import dataclasses
import operator
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from netsim.controllers.contract import BaseObservation, LimitError, real_numbers, require
from netsim.models.nbiot import standard


class Request(NamedTuple):
    """One transport block that waits for its grant."""

    kind: str
    """msg2, msg3, msg4, msg5, early_data, uplink, downlink, reply, release, page or update."""
    device: int
    """Its row in `devices.csv`; -1 for msg2, which answers all the preambles of an occasion."""
    level: int
    size_bytes: int
    coupling_loss_db: float
    """As the base station knows it, to the next whole dB."""
    since_s: float
    """When this block began to wait."""
    deadline_s: float
    started_s: float
    """When the preamble that began this connection was heard, or the page fell due."""
    copy: int
    """0, or the number of the retransmission."""


class Access(NamedTuple):
    """A cell's settings for random access. Each field but the last has a value for each coverage level."""

    preambles: tuple[int, ...]
    nprach_period_s: tuple[float, ...]
    backoff_s: tuple[float, ...]
    barred: tuple[int, ...]
    """The access classes, of 0 to 9, that may not start a connection."""


@dataclasses.dataclass(frozen=True, kw_only=True)
class Observation(BaseObservation):
    """What one base station knows at the start of a 10 ms radio frame."""

    cell: int
    """Its row in `access_points.csv`."""
    requests: tuple[Request, ...]
    """Those whose level has a free NPDCCH candidate in this frame, the longest waiting first."""
    backlog: int
    """All that wait in the cell."""
    access: Access
    """As last decided."""
    detected: tuple[int, ...]
    """By level, since the run began: the preambles detected."""
    collided: tuple[int, ...]
    """Those of them whose Msg3 collided."""
    unanswered: tuple[int, ...]
    """Those of them for which no Msg2 could be sent in time."""
    _cell_number: int | None = dataclasses.field(default=None, repr=False)
    """What stands for the cell in `rng`, if not its row. It follows the base station's id."""

    def __post_init__(self) -> None:
        """There are no arrays to freeze."""

    def _place_in_frame(self) -> tuple[int, ...]:
        return (self.cell if self._cell_number is None else self._cell_number,)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Decision:
    """The order in which to serve the waiting requests, and changes to the cell's random access.

    None leaves a setting as it is. A setting by level is three numbers, or one for all.
    """

    order: Sequence[int] | None = None
    """Places in `requests`, to be booked in turn while there is room. Others wait. None is all, as listed."""
    preambles: ArrayLike | None = None
    nprach_period_s: ArrayLike | None = None
    backoff_s: ArrayLike | None = None
    barred: Sequence[int] | None = None


CHOICES: dict[str, tuple[float, ...]] = {
    "preambles": standard.PREAMBLE_COUNTS,
    "nprach_period_s": tuple(ms / 1000 for ms in standard.NPRACH_PERIODS_MS),
    "backoff_s": tuple(ms / 1000 for ms in standard.BACKOFFS_MS),
}
"""The standard's values, in rising order, of each setting that a coverage level has."""


def check(observation: Observation, decision: Decision) -> tuple[Sequence[int], Access]:
    """Return the order of service and the cell's access settings after the decision, or raise LimitError."""
    access, count = observation.access, len(observation.requests)
    order = range(count) if decision.order is None else _distinct("order", decision.order, count)
    for name, allowed in CHOICES.items():
        if getattr(decision, name) is not None:
            values = real_numbers(name, getattr(decision, name), (standard.LEVELS,))
            matches = np.isclose(values[:, None], allowed)
            require(
                name, values, matches.sum(axis=1) > 0, f"the standard allows {', '.join(map(str, allowed))}"
            )
            chosen: Any = tuple(allowed[place] for place in matches.argmax(axis=1))
            access = access._replace(**{name: chosen})
    if decision.barred is not None:
        access = access._replace(
            barred=tuple(sorted(_distinct("barred", decision.barred, standard.ACCESS_CLASSES)))
        )
    return order, access


def _distinct(name: str, given: Any, count: int) -> list[int]:
    """Return a decision's field as different indices below `count`, or raise LimitError."""
    try:
        places = list(map(operator.index, given))
    except TypeError:
        raise LimitError(f"{name} must list whole numbers, not {given!r:.60}") from None
    for place in places:
        if not 0 <= place < count:
            raise LimitError(f"{name} holds {place}, but there are {count} to choose from, counted from 0")
    if len(set(places)) < len(places):
        raise LimitError(f"{name} holds {max(places, key=places.count)} twice, but each may be listed once")
    return places
