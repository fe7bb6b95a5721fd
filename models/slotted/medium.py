"""Data frames on the slotted medium: what each slot adds to them, their verdict, and what they deliver.

A data frame is one rateless codeword over the data slots. It is received if its mean rate reaches the
device's minimum, and then carries every bit that its slots could; it ends early once the queue is through.
A lost one leaves its bits in the queue. Acknowledgements are instant and free, and there are no headers.
"""

import numpy as np

from netsim.models import messages
from netsim.models.arrays import Floats
from netsim.models.clock import NS_PER_S
from netsim.models.compiled import kernel
from netsim.models.messages import (
    CANCELLATION_FAILED,
    DEVICE_DEAD,
    INTERFERENCE,
    NOT_LISTENING,
    RECEIVED,
    TOO_WEAK,
)
from netsim.models.slotted import stations
from netsim.models.slotted.state import ACHIEVED, IF_ALONE, IF_CANCELLED, Cell, Station

RATE_TOLERANCE = 1e-9
"""Least-power allocations sit exactly on their rate, and must not fail by rounding."""


@kernel
def open_downlinks(cell: Cell, site: int) -> None:
    """An access point sends to each device that it has granted, not knowing whether the grant was heard."""
    for index in range(len(cell.stations)):
        if cell.stations[index].site == site and stations.alive(cell, index, cell.frame[0].data_from_ns):
            stations.put_on_air(cell, index)


@kernel
def powers_on_air(cell: Cell) -> Floats:
    """What each stream really sends."""
    power_w = np.zeros(cell.frame[0].streams)
    for index in range(len(power_w)):
        if cell.stations[cell.streams[index].device].on_air:
            power_w[index] = cell.streams[index].power_w
    return power_w


@kernel
def carry(cell: Cell, rates_bps: Floats, end_ns: int, last: bool) -> int:
    """Add a slot, which ends at `end_ns`, to each data frame. Returns how many of them end with it."""
    frame = cell.frame[0]
    slot_s = frame.slot_ns / NS_PER_S
    for index in range(frame.streams):
        stream = cell.streams[index]
        station = cell.stations[stream.device]
        if station.on_air:
            for which in range(3):
                station.bits[which] += rates_bps[which, index] * slot_s
            sent_s = slot_s
            if frame.downlink:
                cell.sites[stream.site].radiated_j += stream.power_w * slot_s
            elif not stations.alive(cell, stream.device, end_ns - 1):
                sent_s = max(slot_s - (end_ns - cell.accounts[stream.device].died_ns) / NS_PER_S, 0.0)
            station.radiated_j += stream.power_w * sent_s
    ended = 0
    for index in range(len(cell.stations)):
        station = cell.stations[index]
        if not station.on_air:
            continue
        station.needed_bits += station.min_rate_bps * slot_s
        outcome = _verdict(station) if stations.alive(cell, index, end_ns - 1) else DEVICE_DEAD
        through = outcome == RECEIVED and _carried_bits(cell, station) >= station.backlog_bits * (
            1 - RATE_TOLERANCE
        )
        cut_off = outcome == DEVICE_DEAD and not frame.downlink
        if through or cut_off or last:
            ended += 1
            station.on_air, station.stopped_ns, station.outcome = False, end_ns, outcome
            station.arrived = outcome == RECEIVED
            if not cut_off:
                _count(cell, station)
    return ended


@kernel
def _verdict(station: Station) -> int:
    enough_bits = station.needed_bits * (1 - RATE_TOLERANCE)
    if not station.attending:
        return NOT_LISTENING
    if station.bits[ACHIEVED] >= enough_bits:
        return RECEIVED
    if station.bits[IF_ALONE] < enough_bits:
        return TOO_WEAK
    return INTERFERENCE if station.bits[IF_CANCELLED] < enough_bits else CANCELLATION_FAILED


@kernel
def _carried_bits(cell: Cell, station: Station) -> float:
    return station.needed_bits if cell.frame[0].fixed_rate else float(station.bits[ACHIEVED])


@kernel
def _count(cell: Cell, station: Station) -> None:
    station.transmissions += 1
    if station.outcome == RECEIVED:
        station.received += 1
        station.total_bits += _carried_bits(cell, station)
        cell.sites[station.site].received += 1
    else:
        cell.tally[0].lost[station.outcome] += 1
        if (
            station.outcome != NOT_LISTENING
            and station.outcome != DEVICE_DEAD
            and not cell.frame[0].fixed_rate
        ):
            station.total_bits += station.bits[ACHIEVED]


@kernel
def finish(cell: Cell, index: int) -> bool:
    """A device's step after a slot. Once its data frame is over, it takes what was for it and rests."""
    station = cell.stations[index]
    if station.on_air:
        return False
    if cell.frame[0].downlink and station.arrived:
        _unpack(cell, index)
    if station.outcome != DEVICE_DEAD:
        stations.rest(cell, index, station.stopped_ns)
    return True


@kernel
def collect(cell: Cell, site: int) -> None:
    """An access point's step after a slot: it takes the uplinks that have just arrived."""
    for index in range(len(cell.stations)):
        if cell.stations[index].arrived and cell.stations[index].site == site:
            _unpack(cell, index)


@kernel
def _unpack(cell: Cell, index: int) -> None:
    """Deliver the messages that a received data frame completes."""
    station = cell.stations[index]
    left_bits, slack_bits = open_arrival(cell, index)
    while True:
        whole, left_bits = next_message(cell, index, left_bits, slack_bits)
        if not whole:
            return
        latency_ns = station.stopped_ns - station.created_ns
        messages.deliver(cell.queues[index], cell.latencies, latency_ns, station.payload_bytes)


@kernel
def open_arrival(cell: Cell, index: int) -> tuple[float, float]:
    """The bits of a received data frame, and the shortfall in them that is only rounding."""
    station = cell.stations[index]
    station.arrived = False
    messages.admit(cell.queues[index], cell.sources, cell.messages, station.stopped_ns - 1)
    carried_bits = min(_carried_bits(cell, station), station.backlog_bits)
    return carried_bits, 2 * RATE_TOLERANCE * carried_bits


@kernel
def next_message(cell: Cell, index: int, left_bits: float, slack_bits: float) -> tuple[bool, float]:
    """Whether the bits complete a message, which is then the one in service, and how many they leave.

    Otherwise they may leave it part sent.
    """
    station = cell.stations[index]
    if not (cell.queues[index].in_service or (left_bits > slack_bits and _take_next(cell, index))):
        return False, 0.0
    if station.unsent_bits > left_bits + slack_bits:
        station.unsent_bits -= left_bits
        return False, 0.0
    return True, left_bits - station.unsent_bits


@kernel
def _take_next(cell: Cell, index: int) -> bool:
    station, queue, sent_ns = cell.stations[index], cell.queues[index], cell.frame[0].data_from_ns
    if station.saturated_bytes:
        queue.generated += 1
        queue.in_service = 1
        station.created_ns, station.payload_bytes = sent_ns, station.saturated_bytes
    elif queue.waiting:
        message = messages.oldest(queue, cell.messages)
        station.created_ns, station.payload_bytes = message.created_ns, message.payload_bytes
        messages.take(queue)
    else:
        return False
    station.unsent_bits = 8.0 * station.payload_bytes
    return True
