"""Bounded first-in, first-out queues of messages, and the fate of each message.

A queue takes in what its sources have produced whenever it is looked at, so an arrival costs no event. Always
generated = delivered + dropped + pending. A message is *in service* from when it is taken to be sent until its fate
is known, and a queue has at most one such.
"""

import math
from typing import Annotated, Protocol

import numpy as np

from netsim.models.arrays import Floats, Ints
from netsim.models.clock import NEVER, NS_PER_S
from netsim.models.jit.callbacks import RowBuffer, call, claim_row
from netsim.models.jit.kernel import kernel, rare_kernel
from netsim.models.jit.records import Table
from netsim.models.traffic import age, generation
from netsim.models.traffic.age import Age
from netsim.models.traffic.causes import CAUSES, PENDING, QUEUE_FULL, RECEIVED
from netsim.models.traffic.generation import ListEntry, Source

LATENCY_BINS_PER_DECADE = 250
LATENCY_BINS = 19 * LATENCY_BINS_PER_DECADE
"""A histogram of log10(latency in ns) gives percentiles to 0.5% in memory that does not grow."""
_BINS_PER_OCTAVE = LATENCY_BINS_PER_DECADE * math.log10(2)


class QueuedMessage:
    """A message that waits in a queue's ring."""

    number: int  # among all that its device has generated
    created_ns: int
    payload_bytes: int
    confirmation: int  # as its source has it


class MessageFate:
    """A row of the record of messages: one that has been delivered or dropped, or is pending at the end."""

    queue: int
    number: int
    created_ns: int
    payload_bytes: int
    settled_ns: int
    outcome: int
    attempts: int
    hops: int


class Queue(Age):
    """One device's queue in one direction, with its sources and the counts of its messages' fates."""

    first_source: int
    sources: int
    next_ns: int  # the earliest arrival not yet taken in
    next_bytes: int
    paused: bool  # its device is away, and its sources run idle
    first_place: int  # its ring within the table of all messages
    limit: int
    head: int  # the oldest message's place in the ring
    waiting: int
    in_service: int  # taken from the queue, and neither delivered nor dropped
    served_number: int  # of the message that was last taken
    served_created_ns: int
    served_bytes: int
    attempts: int  # the frames so far that carried the oldest message which it holds
    relayed: int  # held by relays or protocols, where they may outlive the device
    reserved: int  # places kept for those of them that a protocol has taken and not yet sent
    generated: int
    delivered: int
    delivered_bytes: int
    latency_sum_s: float
    watcher: int  # a callback that is given the time of each change in `waiting`
    dropped: Annotated[Ints, len(CAUSES)]
    row: int


class QueueTables(Protocol):
    """The tables in which every network kind keeps its queues, their sources and their messages."""

    @property
    def queues(self) -> Table[Queue]: ...
    @property
    def sources(self) -> Table[Source]: ...
    @property
    def list_entries(self) -> Table[ListEntry]: ...
    @property
    def messages(self) -> Table[QueuedMessage]: ...
    @property
    def fates(self) -> Table[MessageFate]: ...
    @property
    def fate_buffer(self) -> Table[RowBuffer]: ...


@kernel
def open_all(queues: Table[Queue], sources: Table[Source]) -> None:
    """Draw each source's first message, and note each queue's first arrival."""
    for index in range(len(sources)):
        if sources[index].model != generation.LISTED:
            generation.advance(sources[index])
    for index in range(len(queues)):
        _earliest_source(queues[index], sources)


@kernel
def _earliest_source(queue: Queue, sources: Table[Source]) -> int:
    """Note a queue's next arrival in `next_ns` and `next_bytes`, and return the source of it."""
    earliest, queue.next_ns = queue.first_source, NEVER
    for index in range(queue.first_source, queue.first_source + queue.sources):
        if sources[index].next_ns < queue.next_ns:
            earliest = index
            queue.next_ns, queue.next_bytes = sources[index].next_ns, sources[index].payload_bytes
    return earliest


@kernel
def _wrap(queue: Queue, place: int) -> int:
    return place if place < queue.limit else place - queue.limit


@kernel
def _next_arrival(source: Source, list_entries: Table[ListEntry]) -> None:
    if source.model == generation.LISTED:
        generation.follow(source, list_entries[source.entry])
    else:
        generation.advance(source)


@kernel
def admit(net: QueueTables, queue: Queue, until_ns: int) -> None:
    """Take in the arrivals up to and including `until_ns`."""
    while queue.next_ns <= until_ns:
        source = net.sources[
            queue.first_source if queue.sources == 1 else _earliest_source(queue, net.sources)
        ]
        if not queue.paused and offer(net, queue, queue.next_ns, queue.next_bytes) and source.confirmation:
            waiting_at(net, queue, queue.waiting - 1).confirmation = source.confirmation
        _next_arrival(source, net.list_entries)
        _earliest_source(queue, net.sources)


@kernel
def offer(net: QueueTables, queue: Queue, now_ns: int, payload_bytes: int) -> bool:
    """Generate a message, and return whether it found room. A full queue drops the newcomer."""
    if queue.waiting + queue.reserved == queue.limit:
        refuse(net, queue, now_ns, payload_bytes, QUEUE_FULL)
        return False
    queue.generated += 1
    message = net.messages[queue.first_place + _wrap(queue, queue.head + queue.waiting)]
    message.created_ns, message.payload_bytes = now_ns, payload_bytes
    message.number, message.confirmation = queue.generated, generation.AS_GROUP
    _set_waiting(queue, queue.waiting + 1, now_ns)
    return True


@kernel
def refuse(net: QueueTables, queue: Queue, now_ns: int, payload_bytes: int, cause: int) -> None:
    """Generate a message, and drop it at once."""
    queue.generated += 1
    queue.dropped[cause] += 1
    if len(net.fates):
        record_fate(net, queue, queue.generated, now_ns, payload_bytes, now_ns, cause, 0, 0)


@kernel
def _set_waiting(queue: Queue, waiting: int, now_ns: int) -> None:
    queue.waiting = waiting
    call(queue.watcher, now_ns)


@kernel
def waiting_by(queue: Queue, sources: Table[Source], list_entries: Table[ListEntry], until_ns: int) -> int:
    """How many messages `admit` would leave waiting. `sources` is a copy of the queue's own, and is used up."""
    waiting = queue.waiting
    for index in range(len(sources) if queue.next_ns <= until_ns and not queue.paused else 0):
        while sources[index].next_ns <= until_ns and waiting + queue.reserved < queue.limit:
            waiting += 1
            _next_arrival(sources[index], list_entries)
    return waiting


@kernel
def admit_all(net: QueueTables, until_ns: int) -> None:
    """Take every queue's arrivals in, up to and including `until_ns`."""
    for index in range(len(net.queues)):
        admit(net, net.queues[index], until_ns)


@kernel
def oldest(net: QueueTables, queue: Queue) -> QueuedMessage:
    """The message at the head of a queue. If none waits, the row is stale."""
    return net.messages[queue.first_place + queue.head]


@kernel
def waiting_at(net: QueueTables, queue: Queue, place: int) -> QueuedMessage:
    """The message that has so many before it in a queue."""
    return net.messages[queue.first_place + _wrap(queue, queue.head + place)]


@kernel
def _remove_oldest(queue: Queue, now_ns: int) -> None:
    # An empty ring starts over, so that a queue that never fills keeps to one cache line.
    queue.head = _wrap(queue, queue.head + 1) if queue.waiting > 1 else 0
    _set_waiting(queue, queue.waiting - 1, now_ns)


@kernel
def take(net: QueueTables, queue: Queue, now_ns: int) -> None:
    """Move the oldest message into service, which frees its place."""
    message = oldest(net, queue)
    # One by one, since a wide load of fields that were just written singly would stall.
    queue.served_created_ns = message.created_ns
    queue.in_service = 1
    queue.served_bytes = message.payload_bytes
    queue.served_number = message.number
    _remove_oldest(queue, now_ns)


@kernel
def deliver(net: QueueTables, queue: Queue, latencies: Ints, now_ns: int) -> None:
    """Deliver the message in service."""
    count_delivery(queue, latencies, now_ns, queue.served_created_ns, queue.served_bytes)
    _end_service(net, queue, now_ns, RECEIVED)


@kernel
def count_delivery(queue: Queue, latencies: Ints, now_ns: int, created_ns: int, payload_bytes: int) -> None:
    """Add a delivery to a queue's counts and its age of information, and its latency to the histogram."""
    latency_ns = now_ns - created_ns
    queue.delivered += 1
    queue.delivered_bytes += payload_bytes
    queue.latency_sum_s += latency_ns / NS_PER_S
    latencies[int(_BINS_PER_OCTAVE * np.log2(np.float32(max(latency_ns, 1))))] += 1
    age.update(queue, now_ns, created_ns)


@kernel
def drop(net: QueueTables, queue: Queue, now_ns: int, cause: int) -> None:
    """Drop the message in service for a cause."""
    queue.dropped[cause] += 1
    _end_service(net, queue, now_ns, cause)


@kernel
def _end_service(net: QueueTables, queue: Queue, now_ns: int, outcome: int) -> None:
    if len(net.fates):
        _record_served(net, queue, now_ns, outcome)
    queue.in_service = queue.attempts = 0


@rare_kernel
def discard_oldest(net: QueueTables, queue: Queue, now_ns: int, cause: int) -> None:
    """Drop the oldest waiting message unsent, whether or not another is in service."""
    queue.dropped[cause] += 1
    if len(net.fates):
        _record_waiting(net, queue, 0, now_ns, cause)
    _remove_oldest(queue, now_ns)


@rare_kernel
def drop_all(net: QueueTables, queue: Queue, now_ns: int, cause: int) -> None:
    """Drop every message that waits or is in service. Those that a relay holds are kept."""
    _record_held(net, queue, now_ns, cause)
    queue.dropped[cause] += queue.waiting + queue.in_service
    queue.in_service = queue.attempts = queue.reserved = 0
    if queue.waiting:
        _set_waiting(queue, 0, now_ns)


@kernel
def close(net: QueueTables, queue: Queue, now_ns: int, cause: int) -> None:
    """Drop all that the queue holds, and stop its sources."""
    drop_all(net, queue, now_ns, cause)
    queue.next_ns = NEVER


@kernel
def reopen(net: QueueTables, queue: Queue, now_ns: int) -> None:
    """Start a closed queue's sources again. What fell due meanwhile was never generated."""
    paused, queue.paused = queue.paused, True
    _earliest_source(queue, net.sources)
    admit(net, queue, now_ns - 1)
    queue.paused = paused


@kernel
def age_sums(queues: Table[Queue], now_ns: int) -> Floats:
    """Two rows, by queue: the integral of its age of information up to now, and the time that this covers."""
    sums = np.zeros((2, len(queues)))
    for index in range(len(queues)):
        queue = queues[index]
        if queue.updates:
            sums[0, index] = age.area_s2(queue, now_ns)
            sums[1, index] = max(now_ns - queue.first_update_ns, 0) / NS_PER_S
    return sums


@rare_kernel
def record_fate(
    net: QueueTables,
    queue: Queue,
    number: int,
    created_ns: int,
    payload_bytes: int,
    now_ns: int,
    outcome: int,
    attempts: int,
    hops: int,
) -> None:
    """Add a message to the record, if the run keeps one."""
    if len(net.fates):
        row = net.fates[claim_row(net.fate_buffer[0], len(net.fates))]
        row.queue, row.number, row.created_ns, row.payload_bytes = (
            queue.row,
            number,
            created_ns,
            payload_bytes,
        )
        row.settled_ns, row.outcome, row.attempts, row.hops = now_ns, outcome, attempts, hops


@rare_kernel
def _record_served(net: QueueTables, queue: Queue, now_ns: int, outcome: int) -> None:
    number, created_ns, size = queue.served_number, queue.served_created_ns, queue.served_bytes
    record_fate(
        net, queue, number, created_ns, size, now_ns, outcome, queue.attempts, int(outcome == RECEIVED)
    )


@kernel
def _record_waiting(net: QueueTables, queue: Queue, place: int, now_ns: int, outcome: int) -> None:
    message, attempts = waiting_at(net, queue, place), 0 if place or queue.in_service else queue.attempts
    record_fate(
        net, queue, message.number, message.created_ns, message.payload_bytes, now_ns, outcome, attempts, 0
    )


@kernel
def _record_held(net: QueueTables, queue: Queue, now_ns: int, outcome: int) -> None:
    if len(net.fates) and queue.in_service:
        _record_served(net, queue, now_ns, outcome)
    for place in range(queue.waiting if len(net.fates) else 0):
        _record_waiting(net, queue, place, now_ns, outcome)


@kernel
def record_pending(net: QueueTables) -> None:
    """Add to the record the messages that the queues still hold."""
    for index in range(len(net.queues)):
        _record_held(net, net.queues[index], NEVER, PENDING)
