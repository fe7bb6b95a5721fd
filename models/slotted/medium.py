"""Data frames on the slotted medium: what each slot adds to them, their verdict, and what they deliver.

A data frame is one rateless codeword over the data slots. It is received if its mean rate reaches the
device's minimum, and then carries every bit that its slots could; it ends early once the queue is through.
A lost one leaves its bits in the queue. Acknowledgements are instant and free, and there are no headers.
"""

import numpy as np

from netsim.models.arrays import Floats, Ints
from netsim.models.clock import NEVER, NS_PER_S
from netsim.models.jit.kernel import kernel
from netsim.models.slotted import device_mac
from netsim.models.slotted.state import ACHIEVED, IF_ALONE, IF_CANCELLED, SlottedDeviceState, SlottedState
from netsim.models.traffic import queueing
from netsim.models.traffic.causes import (
    CANCELLATION_FAILED,
    DEVICE_DEAD,
    INTERFERENCE,
    NOT_LISTENING,
    RECEIVED,
    TOO_WEAK,
)

RATE_TOLERANCE = 1e-9
"""Least-power allocations sit exactly on their rate, and must not fail by rounding."""


@kernel
def open_downlinks(net: SlottedState, devices: Ints) -> None:
    """Start an access point's data frame to each device that it has granted, whether or not the grant was heard."""
    for index in devices:
        if device_mac.alive(net, index, net.frame[0].data_from_ns):
            device_mac.put_on_air(net, index)


@kernel
def powers_on_air(net: SlottedState) -> Floats:
    """The power that each stream really sends, which is zero unless its data frame is on the air."""
    power_w = np.zeros(net.frame[0].streams)
    for index in range(len(power_w)):
        if net.devices[net.streams[index].device].on_air:
            power_w[index] = net.streams[index].power_w
    return power_w


@kernel
def carry(net: SlottedState, rates_bps: Floats, end_ns: int, last: bool) -> int:
    """Add a slot, which ends at `end_ns`, to each data frame. Returns how many of them end with it."""
    frame = net.frame[0]
    slot_s = frame.slot_ns / NS_PER_S
    for index in range(frame.streams):
        stream = net.streams[index]
        device = net.devices[stream.device]
        if device.on_air:
            for which in range(3):
                device.bits[which] += rates_bps[which, index] * slot_s
            sent_s = slot_s
            if frame.downlink:
                net.access_points[stream.access_point].radiated_j += stream.power_w * slot_s
            elif not device_mac.alive(net, stream.device, end_ns - 1):
                sent_s = max(slot_s - (end_ns - net.accounts[stream.device].died_ns) / NS_PER_S, 0.0)
            device.radiated_j += stream.power_w * sent_s
    ended = 0
    for index in range(len(net.devices)):
        device = net.devices[index]
        if not device.on_air:
            continue
        device.needed_bits += device.min_rate_bps * slot_s
        outcome = _verdict(device) if device_mac.alive(net, index, end_ns - 1) else DEVICE_DEAD
        through = outcome == RECEIVED and _carried_bits(net, device) >= device.backlog_bits * (
            1 - RATE_TOLERANCE
        )
        cut_off = outcome == DEVICE_DEAD and not frame.downlink
        if through or cut_off or last:
            ended += 1
            device.on_air, device.stopped_ns, device.outcome = False, end_ns, outcome
            device.arrived = outcome == RECEIVED
            if not cut_off:
                _count(net, device)
    return ended


@kernel
def _verdict(device: SlottedDeviceState) -> int:
    enough_bits = device.needed_bits * (1 - RATE_TOLERANCE)
    if not device.has_grant:
        return NOT_LISTENING
    if device.bits[ACHIEVED] >= enough_bits:
        return RECEIVED
    if device.bits[IF_ALONE] < enough_bits:
        return TOO_WEAK
    return INTERFERENCE if device.bits[IF_CANCELLED] < enough_bits else CANCELLATION_FAILED


@kernel
def _carried_bits(net: SlottedState, device: SlottedDeviceState) -> float:
    return device.needed_bits if net.frame[0].fixed_rate else float(device.bits[ACHIEVED])


@kernel
def _count(net: SlottedState, device: SlottedDeviceState) -> None:
    device.transmissions += 1
    if device.outcome == RECEIVED:
        device.received += 1
        device.total_bits += _carried_bits(net, device)
        net.access_points[device.access_point].received += 1
    else:
        net.counters[0].lost[device.outcome] += 1
        if device.outcome != NOT_LISTENING and device.outcome != DEVICE_DEAD and not net.frame[0].fixed_rate:
            device.total_bits += device.bits[ACHIEVED]


@kernel
def finish(net: SlottedState, index: int) -> bool:
    """Return whether a device's data frame is over. If so, the device takes in what was for it, and rests."""
    device = net.devices[index]
    if device.on_air:
        return False
    if net.frame[0].downlink and device.arrived:
        _unpack(net, index)
    if net.accounts[index].died_ns == NEVER:
        device_mac.rest(net, index, device.stopped_ns)
    return True


@kernel
def collect(net: SlottedState, devices: Ints) -> None:
    """Deliver the messages in the uplinks that have just arrived from some devices."""
    for index in devices:
        if net.devices[index].arrived:
            _unpack(net, index)


@kernel
def _unpack(net: SlottedState, index: int) -> None:
    """Deliver the messages that a received data frame completes."""
    device = net.devices[index]
    left_bits, slack_bits = open_arrival(net, index)
    while True:
        whole, left_bits = next_message(net, index, left_bits, slack_bits)
        if not whole:
            return
        queueing.deliver(net, net.queues[index], net.latencies, device.stopped_ns)


@kernel
def open_arrival(net: SlottedState, index: int) -> tuple[float, float]:
    """Begin to unpack a received data frame. Returns its bits, and the shortfall in them that is only rounding."""
    device = net.devices[index]
    device.arrived = False
    queueing.admit(net, net.queues[index], device.stopped_ns - 1)
    carried_bits = min(_carried_bits(net, device), device.backlog_bits)
    return carried_bits, 2 * RATE_TOLERANCE * carried_bits


@kernel
def next_message(net: SlottedState, index: int, left_bits: float, slack_bits: float) -> tuple[bool, float]:
    """Whether the bits complete a message, which is then the one in service, and how many they leave.

    Otherwise they may leave it part sent.
    """
    device = net.devices[index]
    if not (net.queues[index].in_service or (left_bits > slack_bits and _take_next(net, index))):
        return False, 0.0
    if device.unsent_bits > left_bits + slack_bits:
        device.unsent_bits -= left_bits
        return False, 0.0
    device.owed_j += device.work_j
    return True, left_bits - device.unsent_bits


@kernel
def _take_next(net: SlottedState, index: int) -> bool:
    device, queue, sent_ns = net.devices[index], net.queues[index], net.frame[0].data_from_ns
    if device.saturated_bytes:
        queue.generated += 1
        queue.in_service, queue.served_number = 1, queue.generated
        queue.served_created_ns, queue.served_bytes = sent_ns, device.saturated_bytes
    elif queue.waiting:
        queueing.take(net, queue, device.stopped_ns)
    else:
        return False
    queue.attempts = max(queue.attempts, 1)
    device.unsent_bits = 8.0 * queue.served_bytes
    return True
