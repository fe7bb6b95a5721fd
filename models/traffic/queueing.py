"""Bounded first-in, first-out queues of messages, and the fate of each message.

A queue takes in what its sources have produced whenever it is looked at, so an arrival costs no event. Always
generated = delivered + dropped + pending.
"""

import math
from typing import Annotated, Protocol

import numpy as np

from netsim.models.arrays import Ints
from netsim.models.clock import NEVER, NS_PER_S
from netsim.models.jit.kernel import kernel
from netsim.models.jit.records import Table
from netsim.models.traffic import generation
from netsim.models.traffic.causes import CAUSES, QUEUE_FULL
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


class Queue:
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
    relayed: int  # held by a relay, where they outlive the device
    generated: int
    delivered: int
    delivered_bytes: int
    dropped: Annotated[Ints, len(CAUSES)]
    latency_sum_s: float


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
def admit(net: QueueTables, queue: Queue, until_ns: int) -> None:
    """Take in the arrivals up to and including `until_ns`. A full queue drops the newcomer."""
    while queue.next_ns <= until_ns:
        source = net.sources[_earliest_source(queue, net.sources)]
        queue.generated += not queue.paused
        if queue.waiting == queue.limit:
            queue.dropped[QUEUE_FULL] += 1
        elif not queue.paused:
            message = net.messages[queue.first_place + _wrap(queue, queue.head + queue.waiting)]
            message.created_ns, message.payload_bytes = queue.next_ns, queue.next_bytes
            message.number = queue.generated
            queue.waiting += 1
        if source.model == generation.LISTED:
            generation.follow(source, net.list_entries[source.entry])
        else:
            generation.advance(source)
        _earliest_source(queue, net.sources)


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
def take(queue: Queue) -> None:
    """Move the oldest message into service, which frees its place."""
    queue.waiting -= 1
    # An empty ring starts over, so that a queue that never fills keeps to one cache line.
    queue.head = _wrap(queue, queue.head + 1) if queue.waiting else 0
    queue.in_service += 1


@kernel
def deliver(queue: Queue, latencies: Ints, latency_ns: int, payload_bytes: int) -> None:
    """Count a message in service as delivered, and add its latency to the histogram."""
    queue.in_service -= 1
    queue.delivered += 1
    queue.delivered_bytes += payload_bytes
    queue.latency_sum_s += latency_ns / NS_PER_S
    latencies[int(_BINS_PER_OCTAVE * np.log2(np.float32(max(latency_ns, 1))))] += 1


@kernel
def drop(queue: Queue, cause: int) -> None:
    """Count a message in service as dropped for a cause."""
    queue.in_service -= 1
    queue.dropped[cause] += 1


@kernel
def drop_all(queue: Queue, cause: int) -> None:
    """Drop every message that waits or is in service. Those that a relay holds are kept."""
    queue.dropped[cause] += queue.waiting + queue.in_service
    queue.waiting = queue.in_service = 0


@kernel
def close(queue: Queue, cause: int) -> None:
    """Drop all that the queue holds, and stop its sources."""
    drop_all(queue, cause)
    queue.next_ns = NEVER


@kernel
def reopen(net: QueueTables, queue: Queue, now_ns: int) -> None:
    """Start a closed queue's sources again. What fell due meanwhile was never generated."""
    paused, queue.paused = queue.paused, True
    _earliest_source(queue, net.sources)
    admit(net, queue, now_ns - 1)
    queue.paused = paused
