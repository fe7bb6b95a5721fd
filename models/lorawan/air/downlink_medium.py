"""Downlinks on the air: their power at a device, what they do to each other, and whether one survives.

A downlink is a row of `net.downlinks`. Each device has a row for the frames to it alone. The later rows hold
*broadcasts*, which are beacons and fragments: one copy for each gateway. The copies that start together are the same
frame, and are taken not to disturb each other.
"""

from netsim.models.arrays import Floats
from netsim.models.channel.fading import fading_gain
from netsim.models.clock import NEVER
from netsim.models.jit.kernel import kernel, rare_kernel
from netsim.models.lorawan.air import foreign, measured
from netsim.models.lorawan.air.uplink_medium import stop_receiving
from netsim.models.lorawan.airtime import LOCK_SYMBOLS, PREAMBLE_SYMBOLS
from netsim.models.lorawan.capture import survives
from netsim.models.lorawan.state import FRAGMENT, NOBODY, DownlinkFrame, LoRaWANState
from netsim.models.traffic.causes import (
    CHANNEL_BUSY,
    INTERFERENCE,
    NOT_LISTENING,
    RECEIVED,
    SENDER_DOWN,
    TOO_WEAK,
)


@kernel
def begin(net: LoRaWANState, row: int) -> None:
    """Put a booked downlink on the air. Its gateway loses every reception under way."""
    frame = net.downlinks[row]
    gateway = net.gateways[frame.gateway]
    if frame.cut_ns == NEVER and net.settings[0].sensing_ns and _senses_a_frame(net, frame):
        frame.cut_ns, frame.cut_by = frame.start_ns, CHANNEL_BUSY
    if frame.cut_ns != NEVER:
        gateway.sending_to = row
        return
    stop_receiving(net, gateway, frame.start_ns)
    for index in range(len(net.gateways)):
        other_row = net.gateways[index].sending_to
        if other_row != NOBODY and _interfere(net, row, other_row):
            other = net.downlinks[other_row]
            overlap_ns = min(frame.end_ns, other.end_ns) - frame.start_ns
            _disturb(net, row, other, overlap_ns)
            _disturb(net, other_row, frame, overlap_ns)
    gateway.sending_to, gateway.sending_until_ns = row, frame.end_ns


@rare_kernel
def _senses_a_frame(net: LoRaWANState, frame: DownlinkFrame) -> bool:
    """Whether uplinks and other networks' frames make a downlink's frequency busy at its gateway, as it is to start."""
    power_mw = foreign.power_mw(
        net.foreign, frame.frequency_hz, net.gateways[frame.gateway].key, frame.start_ns
    )
    for channel in range(len(net.channels)):
        if net.channels[channel].frequency_hz == frame.frequency_hz:
            link = net.first_on_air[frame.gateway, channel]
            while link != NOBODY:
                if net.uplinks[net.links[link].device].start_ns < frame.start_ns:
                    power_mw += net.links[link].power_mw
                link = net.links[link].next_on_air
    return power_mw > net.settings[0].sensing_mw


@kernel
def _interfere(net: LoRaWANState, row: int, other_row: int) -> bool:
    frame, other = net.downlinks[row], net.downlinks[other_row]
    copies = (
        frame.broadcast != NOBODY and frame.broadcast == other.broadcast and frame.start_ns == other.start_ns
    )
    return frame.frequency_hz == other.frequency_hz and not copies


@rare_kernel
def _disturb(net: LoRaWANState, row: int, other: DownlinkFrame, overlap_ns: int) -> None:
    """Add another frame's energy to what the receivers of a downlink meet. A negative overlap takes some back."""
    column, count = net.rates[other.rate].sf_column, len(net.devices)
    if row < count:
        overlap = net.downlinks[row].overlap
        overlap[column] = max(overlap[column] + power_at(net, row, other) * overlap_ns, 0.0)
        return
    first = first_listener(net, net.downlinks[row].kind)
    for device in range(count):
        if net.listeners[first + device].row == row:
            overlap = net.listeners[first + device].overlap
            overlap[column] = max(overlap[column] + power_at(net, device, other) * overlap_ns, 0.0)


@kernel
def first_listener(net: LoRaWANState, kind: int) -> int:
    """Where the devices' rows for beacons, or for fragments, start in `net.listeners`."""
    return len(net.devices) * (kind == FRAGMENT)


@kernel
def fail_gateway(net: LoRaWANState, index: int, now_ns: int) -> None:
    """Take a gateway down. It loses the frames that it is receiving, and those that it is sending or is to send."""
    gateway = net.gateways[index]
    gateway.down = True
    stop_receiving(net, gateway, now_ns)
    if gateway.sending_until_ns > now_ns:
        frame, gateway.sending_until_ns = net.downlinks[gateway.sending_to], now_ns
        for other_index in range(len(net.gateways)):
            other_row = net.gateways[other_index].sending_to
            if (
                other_index != index
                and other_row != NOBODY
                and _interfere(net, gateway.sending_to, other_row)
            ):
                _disturb(net, other_row, frame, now_ns - min(frame.end_ns, net.downlinks[other_row].end_ns))
    booking = gateway.first_booking
    while booking != NOBODY:
        frame = net.downlinks[booking]
        if frame.end_ns > now_ns:
            frame.cut_ns = min(frame.cut_ns, now_ns)
        booking = frame.next_booking


@kernel
def power_at(net: LoRaWANState, device: int, frame: DownlinkFrame) -> float:
    """A downlink's power in mW at a device. It fades independently of the uplinks."""
    receiver = net.devices[device]
    if frame.cut_ns != NEVER:
        return 0.0
    for link in range(receiver.first_link, receiver.first_link + receiver.links):
        if net.links[link].gateway == frame.gateway:
            return power_over(net, link, frame)
    return 0.0


@kernel
def power_over(net: LoRaWANState, link: int, frame: DownlinkFrame) -> float:
    """A downlink's power in mW at the device's end of a link from its gateway."""
    key, row = net.devices[net.links[link].device].key, measured.measured_row(net, link)
    if row != NOBODY:
        factor = measured.departure(net, row, frame.frequency_hz, frame.key, key)
        return frame.output_mw * net.measured[row].gain * factor
    return frame.output_mw * net.links[link].gain * fading_gain(frame.key, key, net.settings[0].k_factor)


@kernel
def above_sensitivity(net: LoRaWANState, device: int, rate: int, power_mw: float) -> bool:
    """Whether a power at a device is enough for it to detect a frame of a data rate."""
    sensitivity_mw = net.profiles[net.devices[device].profile].sensitivity_mw[net.rates[rate].sf_column]
    return bool(power_mw >= sensitivity_mw * net.rates[rate].noise_factor)


@kernel
def detectable(net: LoRaWANState, device: int, frame: DownlinkFrame, power_mw: float) -> bool:
    """Whether a downlink is sent to its end, and its power at a device is enough for that to detect it."""
    return frame.cut_ns == NEVER and above_sensitivity(net, device, frame.rate, power_mw)


@kernel
def audible(net: LoRaWANState, device: int) -> bool:
    """Whether a device can detect its own downlink."""
    return detectable(net, device, net.downlinks[device], net.downlinks[device].power_mw)


@kernel
def lock_ns(net: LoRaWANState, frame: DownlinkFrame, from_ns: int) -> int:
    """When a receiver that is on from a time locks to a downlink's preamble, or NEVER if it came on too late."""
    symbol_ns = net.rates[frame.rate].symbol_ns
    if from_ns > frame.start_ns + (PREAMBLE_SYMBOLS - LOCK_SYMBOLS) * symbol_ns:
        return NEVER
    return max(from_ns, frame.start_ns) + LOCK_SYMBOLS * symbol_ns


@kernel
def reset_overlap(net: LoRaWANState, device: int, frame: DownlinkFrame, overlap: Floats) -> None:
    """Start the sum of what a booked downlink meets at a device, with the frames of other networks."""
    overlap[:] = 0.0
    if len(net.foreign):
        key = net.devices[device].key
        foreign.add_overlap(net.foreign, True, frame.frequency_hz, key, frame.start_ns, frame.end_ns, overlap)


@kernel
def judge(
    net: LoRaWANState, device: int, frame: DownlinkFrame, power_mw: float, overlap: Floats, attended: bool
) -> int:
    """The outcome at a device of a downlink that has ended: RECEIVED, or a cause of loss."""
    if not detectable(net, device, frame, power_mw):
        return TOO_WEAK if frame.cut_ns == NEVER else SENDER_DOWN
    if not attended:
        return NOT_LISTENING
    energy = power_mw * (frame.end_ns - frame.start_ns)
    return RECEIVED if survives(energy, overlap, net.rates[frame.rate].least_ratios) else INTERFERENCE


@kernel
def outcome(net: LoRaWANState, device: int) -> int:
    """The outcome of a device's own downlink, once it has ended."""
    frame = net.downlinks[device]
    return judge(net, device, frame, frame.power_mw, frame.overlap, frame.attended)
