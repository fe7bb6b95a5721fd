"""Messages that leave their device for a relay, and stay in the device's books until their fate is known."""

from netsim.models import messages
from netsim.models.compiled import kernel
from netsim.models.slotted import medium
from netsim.models.slotted.state import Cell


@kernel
def take_over(cell: Cell, site: int) -> list[tuple[int, int, int, int]]:
    """A relay's step after a slot. Returns device, creation time, bytes and arrival time of each message."""
    taken = []
    for index in range(len(cell.stations)):
        station, queue = cell.stations[index], cell.queues[index]
        if station.arrived and station.site == site:
            left_bits, slack_bits = medium.open_arrival(cell, index)
            whole, left_bits = medium.next_message(cell, index, left_bits, slack_bits)
            while whole:
                queue.in_service -= 1
                queue.relayed += 1
                taken.append((index, station.created_ns, station.payload_bytes, station.stopped_ns))
                whole, left_bits = medium.next_message(cell, index, left_bits, slack_bits)
    return taken


@kernel
def deliver(cell: Cell, index: int, latency_ns: int, payload_bytes: int) -> None:
    queue = cell.queues[index]
    queue.relayed -= 1
    queue.in_service += 1
    messages.deliver(queue, cell.latencies, latency_ns, payload_bytes)


@kernel
def drop(cell: Cell, index: int, cause: int) -> None:
    queue = cell.queues[index]
    queue.relayed -= 1
    queue.dropped[cause] += 1
