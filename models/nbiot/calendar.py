"""A cell's calendar: which downlink subframes and uplink subcarriers are booked, from now on.

An exchange is a grant on the NPDCCH, then perhaps a block on the NPDSCH, then perhaps an uplink, each after
one of the gaps that the standard allows. It is booked whole or not at all. Downlinks step over broadcast
subframes; uplinks step over NPRACH occasions, and pause for 40 ms after every 256. Ends are exclusive.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netsim.models.arrays import Bools, Ints
from netsim.models.jit.kernel import kernel
from netsim.models.jit.records import Table
from netsim.models.nbiot.nprach import PATTERN_MS
from netsim.models.nbiot.standard import CYCLE_MS, SEARCH_SPACE_GAP_MS, SUBCARRIERS

HORIZON_MS = 2**17
"""The length of the ring, which holds the longest exchange."""
_RING = HORIZON_MS - 1
NO_ROOM = -1

DATA, MSG3, ACK, NARROW_ACK = range(4)
"""The uses of an uplink, which index the allowed gaps before it and the subcarriers open to it."""
_UPLINK_GAPS_MS = np.array([[8, 16, 32, 64], [12, 16, 32, 64], [12, 14, 16, 17], [12, 20, 20, 20]])
_OPEN_SUBCARRIERS = np.array([SUBCARRIERS, SUBCARRIERS, 16, 8])
_DOWNLINK_DELAYS = np.array([[0, 4, 8, 12, 16, 32, 64, 128], [0, 16, 32, 64, 128, 256, 512, 1024]])


class SearchSpace:
    """A level's NPDCCH: the first `max_repetitions` usable subframes of each period, cut into candidates."""

    period_ms: int
    max_repetitions: int
    repetitions: int
    pattern: int  # its row of `usable`
    listening: float  # the share of time that it covers
    late: float  # the share of its periods in which it ends too close to the next


class Cursor:
    """A calendar's place in time, and how much of the carrier has been used before it."""

    now_ms: int
    booked_until_ms: int
    switch_ms: int  # from when the second row of `reserved` holds
    used_subframes: int  # of the downlink
    used_subcarrier_ms: int  # of the uplink


class Calendar(NamedTuple):
    """One cell's bookings, in rings of subframes, with the patterns that say which subframes can be booked."""

    cursor: Table[Cursor]
    spaces: Table[SearchSpace]
    usable: Bools
    granting: Bools
    """By level and by start within the cycle: whether a search space may carry grants."""
    reserved: Ints
    downlink: Bools
    uplink: Ints


def usable_subframes(gap_period_ms: int, gap_ms: int) -> NDArray[np.bool_]:
    """Mark the subframes of a cycle that can carry a downlink: one row without the downlink gap, and one with.

    NPBCH, NPSS, NSSS and SIB1 at 16 repetitions take 6 of every 20.
    """
    times_ms = np.arange(CYCLE_MS)
    plain = ~np.isin(times_ms % 20, (0, 4, 5, 9, 10, 15))
    return np.array([plain, plain & (times_ms % gap_period_ms >= gap_ms)])


def ends_in_time(usable: Bools, period_ms: int, max_repetitions: int) -> Bools:
    """For each start within the cycle, whether a search space ends early enough that devices must monitor it."""
    before = np.append(0, np.resize(usable, CYCLE_MS + period_ms).cumsum())
    starts_ms = np.arange(CYCLE_MS)
    in_time: Bools = (
        before[starts_ms + period_ms - SEARCH_SPACE_GAP_MS] - before[starts_ms] >= max_repetitions
    )
    return in_time


@kernel
def advance(calendar: Calendar, now_ms: int) -> None:
    """Move the calendar on to now, counting and clearing what was booked before. Only booked time is walked."""
    cursor = calendar.cursor[0]
    for time_ms in range(cursor.now_ms, min(now_ms, cursor.booked_until_ms)):
        cursor.used_subframes += calendar.downlink[time_ms & _RING]
        bits = calendar.uplink[time_ms & _RING]
        while bits:
            bits &= bits - 1
            cursor.used_subcarrier_ms += 1
        calendar.downlink[time_ms & _RING], calendar.uplink[time_ms & _RING] = False, 0
    cursor.now_ms = max(cursor.now_ms, now_ms)


@kernel
def after_usable(calendar: Calendar, pattern: int, time_ms: int, count: int) -> int:
    """The end of the next `count` usable subframes."""
    while count > 0:
        count -= calendar.usable[pattern, time_ms % CYCLE_MS]
        time_ms += 1
    return time_ms


@kernel
def _downlink_end(calendar: Calendar, pattern: int, time_ms: int, count: int) -> int:
    while count > 0:
        if calendar.usable[pattern, time_ms % CYCLE_MS]:
            if time_ms < calendar.cursor[0].booked_until_ms and calendar.downlink[time_ms & _RING]:
                return NO_ROOM
            count -= 1
        time_ms += 1
    return time_ms


@kernel
def _take_downlink(calendar: Calendar, pattern: int, start_ms: int, end_ms: int) -> None:
    for time_ms in range(start_ms, end_ms):
        calendar.downlink[time_ms & _RING] |= calendar.usable[pattern, time_ms % CYCLE_MS]
    calendar.cursor[0].booked_until_ms = max(calendar.cursor[0].booked_until_ms, end_ms)


@kernel
def next_candidate(calendar: Calendar, level: int, from_ms: int) -> int:
    """When the level's next free NPDCCH candidate starts."""
    space = calendar.spaces[level]
    period_start_ms = from_ms - from_ms % space.period_ms
    while True:
        while not calendar.granting[level, period_start_ms % CYCLE_MS]:
            period_start_ms += space.period_ms
        start_ms = after_usable(calendar, space.pattern, period_start_ms, 1) - 1
        period_start_ms += space.period_ms
        for _ in range(space.max_repetitions // space.repetitions):
            if start_ms >= period_start_ms:
                break
            if (
                start_ms >= from_ms
                and _downlink_end(calendar, space.pattern, start_ms, space.repetitions) >= 0
            ):
                return start_ms
            start_ms = after_usable(calendar, space.pattern, start_ms, space.repetitions + 1) - 1


@kernel
def _walk_uplink(calendar: Calendar, start_ms: int, bits: int, length_ms: int, take: bool) -> int:
    """The end of an uplink on the subcarriers in `bits`, or NO_ROOM."""
    cursor, time_ms = calendar.cursor[0], start_ms
    while length_ms > 0:
        if time_ms - cursor.now_ms >= HORIZON_MS:
            return NO_ROOM
        reserved = calendar.reserved[int(time_ms >= cursor.switch_ms), time_ms % PATTERN_MS]
        if (time_ms - start_ms) % 296 < 256 and not reserved & bits:
            if calendar.uplink[time_ms & _RING] & bits:
                return NO_ROOM
            if take:
                calendar.uplink[time_ms & _RING] |= bits
            length_ms -= 1
        time_ms += 1
    return time_ms


@kernel
def book_uplink(calendar: Calendar, after_ms: int, use: int, shapes: Ints) -> tuple[int, int, int, int]:
    """Take the first of `shapes`, rows of width and length, that fits after an allowed gap.

    Returns its start or NO_ROOM, its end, its first subcarrier and its row. Data fills the carrier from the
    top, since acknowledgements can use only the bottom.
    """
    for row in range(len(shapes)):
        width, length_ms = shapes[row, 0], shapes[row, 1]
        places = _OPEN_SUBCARRIERS[use] // width
        for gap in range(4):
            start_ms = after_ms + _UPLINK_GAPS_MS[use, gap]
            for place in range(places):
                first = width * (place if use >= ACK else places - 1 - place)
                bits = ((1 << width) - 1) << first
                if _walk_uplink(calendar, start_ms, bits, length_ms, False) != NO_ROOM:
                    end_ms = _walk_uplink(calendar, start_ms, bits, length_ms, True)
                    calendar.cursor[0].booked_until_ms = max(calendar.cursor[0].booked_until_ms, end_ms)
                    return start_ms, end_ms, first, row
    return NO_ROOM, 0, 0, 0


@kernel
def book(
    calendar: Calendar, level: int, from_ms: int, until_ms: int, subframes: int, use: int, shapes: Ints
) -> tuple[int, int, int, int, int, int, int, int]:
    """Book an exchange whose grant starts in a span. It lacks a downlink or an uplink if that is empty.

    Returns the start (or NO_ROOM) and end of the grant and of the downlink, then what `book_uplink` does.
    """
    space = calendar.spaces[level]
    pattern, long_delays = space.pattern, int(space.max_repetitions >= 128)
    grant_ms = next_candidate(calendar, level, from_ms)
    while grant_ms < until_ms:
        granted_ms = after_usable(calendar, pattern, grant_ms, space.repetitions)
        for choice in range(8 if subframes else 1):
            start_ms = end_ms = granted_ms
            if subframes:
                delay = _DOWNLINK_DELAYS[long_delays, choice]
                start_ms = after_usable(calendar, pattern, granted_ms + 4, delay + 1) - 1
                end_ms = _downlink_end(calendar, pattern, start_ms, subframes)
                if end_ms == NO_ROOM:
                    continue
            up = book_uplink(calendar, end_ms, use, shapes) if len(shapes) else (end_ms, end_ms, 0, 0)
            if up[0] != NO_ROOM:
                _take_downlink(calendar, pattern, grant_ms, granted_ms)
                _take_downlink(calendar, pattern, start_ms, end_ms)
                return grant_ms, granted_ms, start_ms, end_ms, up[0], up[1], up[2], up[3]
        grant_ms = next_candidate(calendar, level, grant_ms + 1)
    return NO_ROOM, 0, 0, 0, 0, 0, 0, 0
