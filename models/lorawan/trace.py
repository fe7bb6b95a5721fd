"""The packet trace and the uplink log: rows for frames that leave the air, in buffers that are emptied to disk."""

from netsim.models.jit.callbacks import call, claim_row
from netsim.models.jit.kernel import kernel, rare_kernel
from netsim.models.lorawan.airtime import HEADER_BYTES
from netsim.models.lorawan.state import (
    DATA,
    FIRMWARE_ANSWER,
    FRAGMENT,
    NOBODY,
    DownlinkFrame,
    LoRaWANState,
)
from netsim.models.lorawan.trace_rows import TracedFrame
from netsim.models.lorawan.update_commands import ANSWER_BYTES, NO_COMMAND
from netsim.models.traffic.causes import RECEIVED


@rare_kernel
def trace_uplink(net: LoRaWANState, device: int, outcome: int) -> None:
    """Add a device's latest uplink to the trace of a run that has one."""
    frame, queue, row = net.uplinks[device], net.queues[device], trace_frame(net, device, outcome)
    row.fcnt, row.copy = frame.fcnt, frame.copy
    row.adr_ack_req, row.link_adr = frame.adr_ack_req, frame.link_adr_ans
    row.confirmed, row.dev_status, row.battery = frame.confirmed, frame.battery != NOBODY, frame.battery
    row.ack, row.class_b = frame.ack, frame.class_b
    row.device_time, row.ping_slot_info = frame.time_req, frame.ping_slot_req
    if frame.kind == FIRMWARE_ANSWER:
        row.request, row.payload_bytes = frame.request, ANSWER_BYTES[frame.request]
    elif frame.kind == DATA:
        row.queue, row.message, row.payload_bytes = frame.origin, queue.served_number, queue.served_bytes


@rare_kernel
def log_uplink(net: LoRaWANState, device: int) -> None:
    """Add a device's latest uplink, which some gateways have decoded, to the log of a run that has one."""
    frame, buffer = net.uplinks[device], net.reception_buffer[0]
    if buffer.filled + frame.receptions > len(net.receptions):
        call(buffer.flush, 0)
        buffer.filled = 0
    first = net.receptions[buffer.filled]
    for index in range(frame.first_link, frame.first_link + frame.links):
        if net.links[index].outcome == RECEIVED:
            row, link = net.receptions[buffer.filled], net.links[index]
            row.gateway, row.power_mw, row.rate, row.gateways = link.gateway, link.power_mw, frame.rate, 0
            buffer.filled += 1
    first.gateways, first.end_ns, first.device = frame.receptions, frame.end_ns, device
    first.fcnt, first.confirmed = frame.fcnt, frame.confirmed
    first.payload_bytes = net.queues[device].served_bytes if frame.kind == DATA else NOBODY
    first.request = NO_COMMAND
    if frame.kind == FIRMWARE_ANSWER:
        first.request, first.payload_bytes = frame.request, ANSWER_BYTES[frame.request]
    first.frequency_hz = net.channels[frame.channel].frequency_hz


@kernel
def _blank_row(net: LoRaWANState) -> TracedFrame:
    """Add a row in which LoRaWAN's fields are empty."""
    row = net.trace[claim_row(net.trace_buffer[0], len(net.trace))]
    row.ack = row.adr_ack_req = row.link_adr = row.confirmed = row.dev_status = False
    row.pending = row.class_b = row.device_time = row.ping_slot_info = False
    row.fcnt = row.battery = row.payload_bytes = row.queue = row.message = row.fragment = row.address = NOBODY
    row.copy, row.request = 0, NO_COMMAND
    for field in range(3):
        row.commanded[field] = NOBODY
    return row


@kernel
def trace_frame(net: LoRaWANState, node: int, outcome: int) -> TracedFrame:
    """Add a row for a node's latest frame as its best gateway got it, with LoRaWAN's fields left empty."""
    frame, row = net.uplinks[node], _blank_row(net)
    link = net.links[frame.best_link]
    row.start_ns, row.end_ns, row.kind, row.down = frame.start_ns, frame.end_ns, frame.kind, False
    row.device, row.gateway = node, len(net.devices) + link.gateway
    row.frequency_hz = net.channels[frame.channel].frequency_hz
    row.rate, row.frame_bytes = frame.rate, frame.frame_bytes
    row.output_mw, row.power_mw = frame.output_mw, link.power_mw
    row.receptions, row.outcome = frame.receptions, outcome
    row.interference_mw = link.interference / max(frame.end_ns - frame.start_ns, 1)
    row.noise_mw = net.gateways[link.gateway].noise_mw * net.rates[frame.rate].noise_factor
    return row


@kernel
def _downlink_row(net: LoRaWANState, frame: DownlinkFrame, device: int, outcome: int) -> TracedFrame:
    """Add a row for a downlink as a device got it, with LoRaWAN's fields left empty."""
    row = _blank_row(net)
    row.start_ns = frame.start_ns
    row.end_ns = min(frame.end_ns, frame.cut_ns)
    row.kind = frame.kind
    row.down = True
    row.device, row.gateway = device, len(net.devices) + frame.gateway
    row.frequency_hz, row.rate, row.frame_bytes = frame.frequency_hz, frame.rate, frame.frame_bytes
    row.output_mw, row.power_mw = frame.output_mw, frame.power_mw
    row.receptions, row.outcome = int(outcome == RECEIVED), outcome
    row.interference_mw = frame.overlap.sum() / (frame.end_ns - frame.start_ns)
    row.noise_mw = net.profiles[net.devices[device].profile].noise_mw * net.rates[frame.rate].noise_factor
    return row


@rare_kernel
def trace_downlink(net: LoRaWANState, device: int, outcome: int) -> None:
    """Add a device's latest downlink to the trace of a run that has one."""
    frame, queue = net.downlinks[device], net.queues[len(net.devices) + device]
    row = _downlink_row(net, frame, device, outcome)
    row.queue, row.fcnt = queue.row, NOBODY if frame.joining else frame.counted - 1
    row.ack, row.link_adr, row.dev_status = frame.ack, frame.link_adr_req, frame.status_req
    row.confirmed, row.pending, row.request = frame.confirmed, frame.pending, frame.request
    row.device_time, row.ping_slot_info = frame.time_ans, frame.ping_slot_ans
    row.payload_bytes = frame.payload_bytes if frame.with_message or frame.request != NO_COMMAND else NOBODY
    row.message = queue.served_number if frame.with_message else NOBODY
    for field in range(3):
        row.commanded[field] = net.sessions[device].sent[field] if frame.link_adr_req else NOBODY


@rare_kernel
def trace_broadcast(net: LoRaWANState, frame: DownlinkFrame, outcome: int) -> None:
    """Add a copy of a beacon or a fragment, as its best listener got it. Without one, the row names the gateway."""
    row = _downlink_row(net, frame, max(frame.listener, 0), outcome)
    row.receptions, row.address = frame.receptions, frame.address
    if frame.listener == NOBODY:
        row.device, row.interference_mw = row.gateway, 0.0
    if frame.kind == FRAGMENT:
        row.fcnt = frame.number - 1
        row.fragment = frame.number
        row.payload_bytes = frame.frame_bytes - HEADER_BYTES
