"""A compiled event queue with SimPy's order: by time, then by when each event was scheduled.

It is a calendar queue (Brown, "Calendar Queues"). Events wait unsorted in a ring of buckets, each for a span
of time. Only those of the present bucket are in a heap, which therefore stays tiny. An event belongs to an
*owner*, the number of a process, and each owner has at most one event waiting.
"""

import math
from typing import NamedTuple

import numpy as np

from netsim.models.arrays import Ints
from netsim.models.jit.kernel import kernel
from netsim.models.jit.records import Table, table

NOTHING = -1
_EVENTS_PER_BUCKET = 2
_URGENT = -(2**62)
_SOUGHT, _FOUND = -1, -2
"""In place of its order, these mark an owner while its event is being removed."""


class QueuedEvent:
    """An event that waits in the ring of buckets or in the heap."""

    time_ns: int
    order: int
    owner: int  # in the heap; in the ring, the next owner of the same bucket


class QueueCursor:
    """How far a calendar queue has advanced, with its fixed bucket width and horizon."""

    bucket_bits: int  # a bucket spans 2^this nanoseconds
    bucket: int  # the present one, counted from time zero
    heaped: int  # events in the heap
    scheduled: int  # events so far
    horizon_ns: int
    now_ns: int


class CalendarQueue(NamedTuple):
    """The arrays of a calendar queue."""

    cursor: Table[QueueCursor]
    buckets: Ints
    """A ring that holds the first owner in each bucket, or NOTHING."""
    waiting: Table[QueuedEvent]
    """The events in the ring, by owner."""
    heap: Table[QueuedEvent]


def new_calendar_queue(owners: int, events_per_ns: float, horizon_ns: int) -> CalendarQueue:
    """An empty queue, in which events from `horizon_ns` on never happen. `events_per_ns` affects only speed."""
    cursor = table(QueueCursor, 1)
    cursor["horizon_ns"] = horizon_ns
    cursor["bucket_bits"] = math.log2(max(_EVENTS_PER_BUCKET / max(events_per_ns, owners / horizon_ns), 1))
    buckets = np.full(2 ** math.ceil(math.log2(owners)), NOTHING)
    return CalendarQueue(cursor, buckets, table(QueuedEvent, owners), table(QueuedEvent, owners))


@kernel
def schedule(events: CalendarQueue, owner: int, time_ns: int) -> None:
    """Add an event for an owner that has none waiting."""
    cursor = events.cursor[0]
    cursor.scheduled += 1
    if time_ns >= cursor.horizon_ns:
        return
    if time_ns >> cursor.bucket_bits <= cursor.bucket:
        _push(events, owner, time_ns, cursor.scheduled)
    else:
        entry, bucket = events.waiting[owner], (time_ns >> cursor.bucket_bits) & (len(events.buckets) - 1)
        entry.time_ns, entry.order, entry.owner = time_ns, cursor.scheduled, events.buckets[bucket]
        events.buckets[bucket] = owner


@kernel
def interrupt(events: CalendarQueue, owners: Ints, now_ns: int) -> None:
    """Replace any events of some distinct owners by ones that precede the ordinary events of the present instant.

    They come as a batch, so that the heap and each bucket are searched once.
    """
    cursor, waiting = events.cursor[0], events.waiting
    for owner in owners:
        waiting[owner].order = _SOUGHT
    for owner in owners:
        if waiting[owner].order == _SOUGHT:
            _unlink_sought(events, (waiting[owner].time_ns >> cursor.bucket_bits) & (len(events.buckets) - 1))
    heaped, cursor.heaped = cursor.heaped, 0
    for place in range(heaped):
        kept = events.heap[place]
        if waiting[kept.owner].order >= 0:
            _push(events, kept.owner, kept.time_ns, kept.order)
    for owner in owners:
        cursor.scheduled += 1
        waiting[owner].order = 0
        _push(events, owner, now_ns, _URGENT + cursor.scheduled)


@kernel
def _unlink_sought(events: CalendarQueue, bucket: int) -> None:
    owner, events.buckets[bucket] = events.buckets[bucket], NOTHING
    while owner != NOTHING:
        entry = events.waiting[owner]
        following = entry.owner
        if entry.order == _SOUGHT:
            entry.order = _FOUND
        else:
            entry.owner, events.buckets[bucket] = events.buckets[bucket], owner
        owner = following


@kernel
def ties(events: CalendarQueue) -> bool:
    """Whether another event waits at the present instant."""
    cursor = events.cursor[0]
    return cursor.heaped > 0 and events.heap[0].time_ns == cursor.now_ns


@kernel
def _precedes(time_ns: int, order: int, entry: QueuedEvent) -> bool:
    return time_ns < entry.time_ns or (time_ns == entry.time_ns and order < entry.order)


@kernel
def _copy(entry: QueuedEvent, into: QueuedEvent) -> None:
    """Copy field by field, since a wide load of fields that were just written one by one would stall."""
    into.time_ns = entry.time_ns
    into.order = entry.order
    into.owner = entry.owner


@kernel
def _push(events: CalendarQueue, owner: int, time_ns: int, order: int) -> None:
    heap, place = events.heap, events.cursor[0].heaped
    events.cursor[0].heaped = place + 1
    while place > 0 and _precedes(time_ns, order, heap[(place - 1) >> 1]):
        _copy(heap[(place - 1) >> 1], heap[place])
        place = (place - 1) >> 1
    heap[place].time_ns, heap[place].order, heap[place].owner = time_ns, order, owner


@kernel
def take_next(events: CalendarQueue, before_ns: int) -> int:
    """Remove the next event before a time and return its owner, or NOTHING. Its time becomes `now_ns`."""
    cursor, heap = events.cursor[0], events.heap
    while cursor.heaped == 0:
        if cursor.bucket >= (before_ns - 1) >> cursor.bucket_bits:
            return NOTHING
        cursor.bucket += 1
        bucket = cursor.bucket & (len(events.buckets) - 1)
        owner, events.buckets[bucket] = events.buckets[bucket], NOTHING
        while owner != NOTHING:
            entry = events.waiting[owner]
            following = entry.owner
            if entry.time_ns >> cursor.bucket_bits == cursor.bucket:
                _push(events, owner, entry.time_ns, entry.order)
            else:
                entry.owner, events.buckets[bucket] = events.buckets[bucket], owner
            owner = following
    if heap[0].time_ns >= before_ns:
        return NOTHING
    first, cursor.now_ns = heap[0].owner, heap[0].time_ns
    cursor.heaped -= 1
    last, place, child = heap[cursor.heaped], 0, 1
    while child < cursor.heaped:
        if child + 1 < cursor.heaped and _precedes(
            heap[child + 1].time_ns, heap[child + 1].order, heap[child]
        ):
            child += 1
        if _precedes(last.time_ns, last.order, heap[child]):
            break
        _copy(heap[child], heap[place])
        place, child = child, 2 * child + 1
    _copy(last, heap[place])
    return first
