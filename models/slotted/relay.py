"""Messages that leave their device for a relay, and count as the device's pending ones until their fate is known."""

from netsim.models.arrays import Ints
from netsim.models.jit.kernel import kernel
from netsim.models.slotted import medium
from netsim.models.slotted.state import SlottedState
from netsim.models.traffic import queueing
from netsim.models.traffic.causes import PENDING, RECEIVED


@kernel
def take_over(net: SlottedState, devices: Ints) -> list[tuple[int, int, int, int, int, int]]:
    """Move to a relay the messages that have just reached it. Returns the fields of a RelayedMessage for each."""
    taken = []
    for index in devices:
        device, queue = net.devices[index], net.queues[index]
        if device.arrived:
            left_bits, slack_bits = medium.open_arrival(net, index)
            whole, left_bits = medium.next_message(net, index, left_bits, slack_bits)
            while whole:
                created_ns, size, number = queue.served_created_ns, queue.served_bytes, queue.served_number
                taken.append((index, created_ns, size, device.stopped_ns, number, queue.attempts))
                queue.in_service = queue.attempts = 0
                queue.relayed += 1
                whole, left_bits = medium.next_message(net, index, left_bits, slack_bits)
    return taken


@kernel
def settle(
    net: SlottedState,
    index: int,
    created_ns: int,
    payload_bytes: int,
    number: int,
    attempts: int,
    now_ns: int,
    outcome: int,
) -> None:
    """Count one of a device's relayed messages as delivered or dropped. A PENDING one is only recorded."""
    queue = net.queues[index]
    queue.relayed -= outcome != PENDING
    if outcome == RECEIVED:
        queueing.count_delivery(queue, net.latencies, now_ns, created_ns, payload_bytes)
    elif outcome != PENDING:
        queue.dropped[outcome] += 1
    hops = 1 + (outcome == RECEIVED)
    queueing.record_fate(net, queue, number, created_ns, payload_bytes, now_ns, outcome, attempts, hops)
