"""Where and when the random-access occasions of a cell's three coverage levels lie."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netsim.models.arrays import Ints
from netsim.models.nbiot.standard import NS_PER_MS, PREAMBLE_NS, SUBCARRIERS

PATTERN_MS = 7680
"""Every allowed period divides it."""


class Occasions(NamedTuple):
    """When one coverage level's random-access occasions (NPRACH) recur, and how many preambles each offers."""

    period_ms: int
    start_ms: int
    """Taken modulo the period."""
    repetitions: int
    preambles: int
    early_preambles: int

    @property
    def length_ms(self) -> int:
        """The length of an occasion, with a pause of 40 ms after 64 repetitions."""
        return -(-self.repetitions * PREAMBLE_NS // NS_PER_MS) + 40 * (self.repetitions > 64)

    def next_ms(self, from_ms: int) -> int:
        """The start of the first occasion at or after a time."""
        return from_ms + (self.start_ms - from_ms) % self.period_ms


class NoRoom(ValueError):
    """Raised when a coverage level's occasions do not fit on the carrier."""

    def __init__(self, level: int, problem: str) -> None:
        super().__init__(problem)
        self.level = level


def place(levels: Sequence[Occasions]) -> tuple[Ints, list[int]]:
    """The subcarriers reserved in each subframe of the pattern, as bits, and each level's first subcarrier.

    A level takes the highest subcarriers that the levels before it leave free. Raises NoRoom.
    """
    reserved, firsts = np.zeros(PATTERN_MS, np.int64), []
    for level, one in enumerate(levels):
        start_ms, width = one.start_ms % one.period_ms, one.preambles + one.early_preambles
        if width > SUBCARRIERS:
            raise NoRoom(
                level, f"{width} preambles, with those for early data, exceed the {SUBCARRIERS} there are"
            )
        if start_ms + one.length_ms > one.period_ms:
            lies = f"an occasion of {one.length_ms} ms from {start_ms} ms"
            raise NoRoom(level, f"{lies} does not fit its period of {one.period_ms} ms")
        during = reserved.reshape(-1, one.period_ms)[:, start_ms : start_ms + one.length_ms]
        taken, bits = int(np.bitwise_or.reduce(during, axis=None)), (1 << width) - 1
        free = [first for first in range(0, SUBCARRIERS - width + 1, 12) if not taken & bits << first]
        if not free:
            raise NoRoom(
                level, f"its occasions meet a lower level's, which leave no {width} subcarriers free"
            )
        during |= bits << free[-1]
        firsts.append(free[-1])
    return reserved, firsts
