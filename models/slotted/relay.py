"""Messages that leave their device for a relay, and count as the device's pending ones until their fate is known."""

from netsim.models.arrays import Ints
from netsim.models.jit.kernel import kernel
from netsim.models.slotted import medium
from netsim.models.slotted.state import SlottedState
from netsim.models.traffic import queueing


@kernel
def take_over(net: SlottedState, devices: Ints) -> list[tuple[int, int, int, int]]:
    """Move to a relay the messages that have just reached it. Returns the fields of a RelayedMessage for each."""
    taken = []
    for index in devices:
        device, queue = net.devices[index], net.queues[index]
        if device.arrived:
            left_bits, slack_bits = medium.open_arrival(net, index)
            whole, left_bits = medium.next_message(net, index, left_bits, slack_bits)
            while whole:
                queue.in_service -= 1
                queue.relayed += 1
                taken.append((index, device.created_ns, device.payload_bytes, device.stopped_ns))
                whole, left_bits = medium.next_message(net, index, left_bits, slack_bits)
    return taken


@kernel
def deliver(net: SlottedState, index: int, latency_ns: int, payload_bytes: int) -> None:
    """Count one of a device's relayed messages as delivered."""
    queue = net.queues[index]
    queue.relayed -= 1
    queue.in_service += 1
    queueing.deliver(queue, net.latencies, latency_ns, payload_bytes)


@kernel
def drop(net: SlottedState, index: int, cause: int) -> None:
    """Count one of a device's relayed messages as dropped."""
    queue = net.queues[index]
    queue.relayed -= 1
    queue.dropped[cause] += 1
