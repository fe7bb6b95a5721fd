"""The packet trace: a row for each frame that leaves the air, in a buffer that the engine empties to disk."""

from netsim.models.jit.kernel import kernel
from netsim.models.lorawan.state import DATA, NOBODY, LoRaWANState
from netsim.models.traffic.causes import RECEIVED


@kernel
def trace_uplink(net: LoRaWANState, device: int, outcome: int) -> None:
    """Add a device's latest uplink to the trace, if the run is traced."""
    if len(net.trace) == 0:
        return
    frame, row = net.uplinks[device], net.trace[net.counters[0].traced]
    net.counters[0].traced += 1
    link = net.links[frame.best_link]
    row.start_ns, row.end_ns, row.kind = frame.start_ns, frame.end_ns, frame.kind
    row.device, row.gateway, row.fcnt, row.copy = device, link.gateway, frame.fcnt, frame.copy
    row.frequency_hz = net.channels[frame.channel].frequency_hz
    row.rate, row.frame_bytes = frame.rate, frame.frame_bytes
    row.output_mw, row.power_mw = frame.output_mw, link.power_mw
    row.receptions, row.outcome = frame.receptions, outcome
    row.ack, row.adr_ack_req, row.link_adr = False, frame.adr_ack_req, frame.link_adr_ans
    row.confirmed, row.dev_status, row.battery = frame.confirmed, frame.battery != NOBODY, frame.battery
    row.payload_bytes = frame.payload_bytes if frame.kind == DATA else NOBODY
    row.noise_mw = net.gateways[link.gateway].noise_mw * net.rates[frame.rate].noise_factor
    for field in range(3):
        row.commanded[field] = NOBODY


@kernel
def trace_downlink(net: LoRaWANState, device: int, outcome: int) -> None:
    """Add a device's latest downlink to the trace, if the run is traced."""
    if len(net.trace) == 0:
        return
    frame, row = net.downlinks[device], net.trace[net.counters[0].traced]
    net.counters[0].traced += 1
    row.start_ns, row.end_ns, row.kind = frame.start_ns, frame.end_ns, frame.kind
    row.device, row.gateway, row.copy = device, frame.gateway, 0
    row.fcnt = NOBODY if frame.joining else frame.counted - 1
    row.frequency_hz, row.rate, row.frame_bytes = frame.frequency_hz, frame.rate, frame.frame_bytes
    row.output_mw, row.power_mw = frame.output_mw, frame.power_mw
    row.receptions, row.outcome = int(outcome == RECEIVED), outcome
    row.ack, row.adr_ack_req, row.link_adr = frame.ack, False, frame.link_adr_req
    row.confirmed, row.dev_status, row.battery = False, frame.status_req, NOBODY
    row.payload_bytes = NOBODY if frame.created_ns == NOBODY else frame.payload_bytes
    row.noise_mw = net.profiles[net.devices[device].profile].noise_mw * net.rates[frame.rate].noise_factor
    for field in range(3):
        row.commanded[field] = net.sessions[device].sent[field] if frame.link_adr_req else NOBODY
