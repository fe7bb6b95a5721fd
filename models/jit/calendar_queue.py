"""A compiled event queue with SimPy's order: by time, then by when each event was scheduled.

It is a calendar queue (Brown, "Calendar Queues"). Events wait unsorted in a ring of days, and only the
present day's are in a heap, which therefore stays tiny. Each owner has at most one event waiting.
"""

import math
from typing import NamedTuple

import numpy as np

from netsim.models.arrays import Ints
from netsim.models.jit.kernel import kernel
from netsim.models.jit.records import Table, table

NOTHING = -1
_EVENTS_A_DAY = 2


class Entry:
    time_ns: int
    order: int
    owner: int  # in the heap; in the ring, the next owner of the same day


class Position:
    day_bits: int  # a day lasts 2^this nanoseconds
    day: int
    heaped: int
    scheduled: int
    horizon_ns: int
    now_ns: int


class CalendarQueue(NamedTuple):
    position: Table[Position]
    days: Ints
    waiting: Table[Entry]
    """By owner."""
    heap: Table[Entry]


def new_calendar_queue(owners: int, events_per_ns: float, horizon_ns: int) -> CalendarQueue:
    """The rate of events sets only the speed. Events from `horizon_ns` on never happen."""
    position = table(Position, 1)
    position["horizon_ns"] = horizon_ns
    position["day_bits"] = math.log2(max(_EVENTS_A_DAY / max(events_per_ns, owners / horizon_ns), 1))
    days = np.full(2 ** math.ceil(math.log2(owners)), NOTHING)
    return CalendarQueue(position, days, table(Entry, owners), table(Entry, owners))


@kernel
def schedule(events: CalendarQueue, owner: int, time_ns: int) -> None:
    at = events.position[0]
    at.scheduled += 1
    if time_ns >= at.horizon_ns:
        return
    if time_ns >> at.day_bits <= at.day:
        _push(events, owner, time_ns, at.scheduled)
    else:
        entry, day = events.waiting[owner], (time_ns >> at.day_bits) & (len(events.days) - 1)
        entry.time_ns, entry.order, entry.owner = time_ns, at.scheduled, events.days[day]
        events.days[day] = owner


@kernel
def ties(events: CalendarQueue) -> bool:
    """Whether another event waits at the present instant."""
    at = events.position[0]
    return at.heaped > 0 and events.heap[0].time_ns == at.now_ns


@kernel
def _precedes(time_ns: int, order: int, entry: Entry) -> bool:
    return time_ns < entry.time_ns or (time_ns == entry.time_ns and order < entry.order)


@kernel
def _copy(entry: Entry, into: Entry) -> None:
    """Field by field: a wide load of fields that were just written one by one would stall."""
    into.time_ns = entry.time_ns
    into.order = entry.order
    into.owner = entry.owner


@kernel
def _push(events: CalendarQueue, owner: int, time_ns: int, order: int) -> None:
    heap, place = events.heap, events.position[0].heaped
    events.position[0].heaped = place + 1
    while place > 0 and _precedes(time_ns, order, heap[(place - 1) >> 1]):
        _copy(heap[(place - 1) >> 1], heap[place])
        place = (place - 1) >> 1
    heap[place].time_ns, heap[place].order, heap[place].owner = time_ns, order, owner


@kernel
def take_next(events: CalendarQueue, before_ns: int) -> int:
    """The owner of the next event before a time, or NOTHING. The event's time becomes `now_ns`."""
    at, heap = events.position[0], events.heap
    while at.heaped == 0:
        if at.day >= (before_ns - 1) >> at.day_bits:
            return NOTHING
        at.day += 1
        day = at.day & (len(events.days) - 1)
        owner, events.days[day] = events.days[day], NOTHING
        while owner != NOTHING:
            entry = events.waiting[owner]
            following = entry.owner
            if entry.time_ns >> at.day_bits == at.day:
                _push(events, owner, entry.time_ns, entry.order)
            else:
                entry.owner, events.days[day] = events.days[day], owner
            owner = following
    if heap[0].time_ns >= before_ns:
        return NOTHING
    first, at.now_ns = heap[0].owner, heap[0].time_ns
    at.heaped -= 1
    last, place, child = heap[at.heaped], 0, 1
    while child < at.heaped:
        if child + 1 < at.heaped and _precedes(heap[child + 1].time_ns, heap[child + 1].order, heap[child]):
            child += 1
        if _precedes(last.time_ns, last.order, heap[child]):
            break
        _copy(heap[child], heap[place])
        place, child = child, 2 * child + 1
    _copy(last, heap[place])
    return first
