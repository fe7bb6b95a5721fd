"""Messages in the custody of protocols: out of their queues, and counted there as `relayed` until they are settled."""

from netsim.models.arrays import Ints
from netsim.models.jit.kernel import kernel
from netsim.models.traffic import queueing
from netsim.models.traffic.causes import RECEIVED
from netsim.models.traffic.queueing import QueueTables


@kernel
def next_arrival(net: QueueTables, index: int, now_ns: int) -> int:
    """When a device next has a message waiting: now, later or NEVER."""
    queue = net.queues[index]
    queueing.admit(net, queue, now_ns)
    return now_ns if queue.waiting else queue.next_ns


@kernel
def take_oldest(net: QueueTables, index: int, now_ns: int) -> tuple[int, int, int]:
    """Hand over the oldest waiting message, and keep its place. Returns its number, time of creation and size."""
    queue = net.queues[index]
    queueing.admit(net, queue, now_ns)
    queueing.take(net, queue, now_ns)
    queue.reserved = 1
    return take_served(net, index)


@kernel
def take_served(net: QueueTables, index: int) -> tuple[int, int, int]:
    """Hand over the message in service. Returns its number, time of creation and size."""
    queue = net.queues[index]
    queue.in_service = queue.attempts = 0
    queue.relayed += 1
    return queue.served_number, queue.served_created_ns, queue.served_bytes


@kernel
def vacate(net: QueueTables, index: int, now_ns: int) -> None:
    """Free the place that `take_oldest` kept."""
    queueing.admit(net, net.queues[index], now_ns)
    net.queues[index].reserved = 0


@kernel
def originate(net: QueueTables, index: int, now_ns: int) -> int:
    """Generate a message that never enters its device's queue, and return its number."""
    queue = net.queues[index]
    queueing.admit(net, queue, now_ns)
    queue.generated += 1
    queue.relayed += 1
    return queue.generated


@kernel
def settle(
    net: QueueTables,
    latencies: Ints,
    index: int,
    number: int,
    created_ns: int,
    payload_bytes: int,
    now_ns: int,
    outcome: int,
    attempts: int,
    hops: int,
) -> None:
    """Deliver or drop a message that was handed over."""
    queue = net.queues[index]
    queue.relayed -= 1
    if outcome == RECEIVED:
        queueing.count_delivery(queue, latencies, now_ns, created_ns, payload_bytes)
    else:
        queue.dropped[outcome] += 1
    queueing.record_fate(net, queue, number, created_ns, payload_bytes, now_ns, outcome, attempts, hops)
