"""The continuous-time medium: who hears each frame, and whether it survives.

Every frame interferes for its whole airtime, even one that is too weak, is erased or finds no demodulator. Uplinks
and downlinks do not disturb each other, as their chirps run opposite ways. Propagation takes no time.
"""

from netsim.models.channel.fading import fading_gain
from netsim.models.clock import NEVER
from netsim.models.jit.callbacks import call
from netsim.models.jit.kernel import kernel, rare_kernel
from netsim.models.lorawan import measured
from netsim.models.lorawan.airtime import LOCK_SYMBOLS, PREAMBLE_SYMBOLS
from netsim.models.lorawan.capture import survives
from netsim.models.lorawan.state import NOBODY, Demodulator, DownlinkFrame, GatewayState, LoRaWANState
from netsim.models.traffic.causes import (
    ERASED,
    GATEWAY_SENDING,
    INTERFERENCE,
    NO_DEMODULATOR,
    NOT_LISTENING,
    RECEIVED,
    RECEIVER_DOWN,
    SENDER_DOWN,
    TOO_WEAK,
)


@kernel
def follow_device(net: LoRaWANState, device: int, now_ns: int) -> None:
    """Find the links of a device anew if it has moved. It must have no frame on the air or before the server."""
    if net.devices[device].moved:
        net.relinker[0].time_ns = now_ns
        call(net.relinker[0].callback, device)


@kernel
def begin_uplink(net: LoRaWANState, node: int) -> None:
    """Put a node's frame on the air at every gateway within earshot."""
    links, uplinks, demodulators = net.links, net.uplinks, net.demodulators
    frame = uplinks[node]
    frame.on_air = True
    noise_factor, frequency_hz = net.rates[frame.rate].noise_factor, net.channels[frame.channel].frequency_hz
    k_factor, served = net.settings[0].k_factor, net.channels[frame.channel].rates != 0
    for index in range(frame.first_link, frame.first_link + frame.links):
        link = links[index]
        gateway = net.gateways[link.gateway]
        row = measured.measured_row(net, index)
        if row == NOBODY:
            link.power_mw = frame.output_mw * link.gain * fading_gain(frame.key, gateway.key, k_factor)
        else:
            factor = measured.departure(net, row, frequency_hz, frame.key, gateway.key)
            link.power_mw = frame.output_mw * net.measured[row].gain * factor
        link.demodulator = NOBODY
        if gateway.down:
            link.outcome = RECEIVER_DOWN
        elif not served:
            link.outcome = NOT_LISTENING
        elif link.power_mw < measured.threshold_mw(gateway, frame.sf_column, frame.key) * noise_factor:
            link.outcome = TOO_WEAK
        elif row != NOBODY and measured.is_erased(net, row, frequency_hz, frame.key, gateway.key):
            link.outcome = ERASED
        elif gateway.sending_until_ns > frame.start_ns:
            link.outcome = GATEWAY_SENDING
        else:
            link.outcome = NO_DEMODULATOR
            link.demodulator = _lock(net, gateway, index, frame.start_ns, frame.end_ns)
        link.next_on_air = neighbour = net.first_on_air[link.gateway, frame.channel]
        net.first_on_air[link.gateway, frame.channel] = index
        while neighbour != NOBODY:
            other = links[neighbour]
            other_frame = uplinks[other.device]
            overlap_ns = min(frame.end_ns, other_frame.end_ns) - frame.start_ns
            if link.demodulator != NOBODY:
                demodulators[link.demodulator].overlap[other_frame.sf_column] += other.power_mw * overlap_ns
            if other.demodulator != NOBODY:
                demodulators[other.demodulator].overlap[frame.sf_column] += link.power_mw * overlap_ns
            neighbour = other.next_on_air
    if len(net.trace):
        _add_interference(net, node)


@rare_kernel
def _add_interference(net: LoRaWANState, node: int) -> None:
    """For the trace, sum the energy that a frame which has just begun shares with others, decodable or not."""
    frame = net.uplinks[node]
    for index in range(frame.first_link, frame.first_link + frame.links):
        link = net.links[index]
        link.interference, neighbour = 0.0, link.next_on_air
        while neighbour != NOBODY:
            other = net.links[neighbour]
            overlap_ns = min(frame.end_ns, net.uplinks[other.device].end_ns) - frame.start_ns
            link.interference += other.power_mw * overlap_ns
            other.interference += link.power_mw * overlap_ns
            neighbour = other.next_on_air


@kernel
def cut_uplink(net: LoRaWANState, node: int, now_ns: int) -> None:
    """Make a frame on the air end now, and take back the overlaps that the rest of it was to have."""
    frame = net.uplinks[node]
    for index in range(frame.first_link, frame.first_link + frame.links):
        link = net.links[index]
        neighbour = net.first_on_air[link.gateway, frame.channel]
        while neighbour != NOBODY:
            other = net.links[neighbour]
            spared_ns = max(min(frame.end_ns, net.uplinks[other.device].end_ns) - now_ns, 0)
            if neighbour != index:
                link.interference = max(link.interference - other.power_mw * spared_ns, 0.0)
                other.interference = max(other.interference - link.power_mw * spared_ns, 0.0)
                if other.demodulator != NOBODY:
                    overlap = net.demodulators[other.demodulator].overlap
                    overlap[frame.sf_column] = max(overlap[frame.sf_column] - link.power_mw * spared_ns, 0.0)
            neighbour = other.next_on_air
    frame.end_ns = now_ns


@kernel
def _lock(net: LoRaWANState, gateway: GatewayState, link: int, now_ns: int, end_ns: int) -> int:
    """Lock a free demodulator of a gateway to a link. Returns its row, or NOBODY if all are busy."""
    for index in range(gateway.first_demodulator, gateway.first_demodulator + gateway.demodulators):
        demodulator = net.demodulators[index]
        # A frame that ends just now gives up its place, whichever event comes first.
        if demodulator.link != NOBODY and demodulator.end_ns <= now_ns:
            _release(net, demodulator, now_ns)
        if demodulator.link == NOBODY:
            demodulator.link, demodulator.end_ns = link, end_ns
            for column in range(6):
                demodulator.overlap[column] = 0.0
            return index
    return NOBODY


@kernel
def _release(net: LoRaWANState, demodulator: Demodulator, now_ns: int) -> None:
    """Judge a demodulator's frame and free it. Only the gateway's own transmission or failure releases one early."""
    link = net.links[demodulator.link]
    frame = net.uplinks[link.device]
    energy = link.power_mw * (frame.end_ns - frame.start_ns)
    if now_ns < demodulator.end_ns:
        link.outcome = RECEIVER_DOWN if net.gateways[link.gateway].down else GATEWAY_SENDING
    elif survives(energy, demodulator.overlap, net.rates[frame.rate].least_ratios):
        link.outcome = RECEIVED
    else:
        link.outcome = INTERFERENCE
    link.demodulator = demodulator.link = NOBODY


@kernel
def end_uplink(net: LoRaWANState, node: int) -> int:
    """Take a frame off the air. Returns RECEIVED, or its cause of loss at the strongest gateway."""
    links = net.links
    frame = net.uplinks[node]
    frame.on_air = False
    frame.receptions = 0
    best, best_snr = frame.first_link, 0.0
    for index in range(frame.first_link, frame.first_link + frame.links):
        link = links[index]
        if link.demodulator != NOBODY:
            _release(net, net.demodulators[link.demodulator], frame.end_ns)
        before = net.first_on_air[link.gateway, frame.channel]
        if before == index:
            net.first_on_air[link.gateway, frame.channel] = link.next_on_air
        else:
            while links[before].next_on_air != index:
                before = links[before].next_on_air
            links[before].next_on_air = link.next_on_air
        if link.outcome == RECEIVED:
            frame.receptions += 1
            snr = link.power_mw / net.gateways[link.gateway].noise_mw
            if snr > best_snr:
                best, best_snr = index, snr
        elif frame.receptions == 0 and link.power_mw > links[best].power_mw:
            best = index
    frame.best_link = best
    frame.best_snr = best_snr / net.rates[frame.rate].noise_factor
    return links[best].outcome


@kernel
def begin_downlink(net: LoRaWANState, device: int) -> None:
    """Put a booked downlink on the air. Its gateway loses every reception under way."""
    frame = net.downlinks[device]
    gateway = net.gateways[frame.gateway]
    if frame.cut_ns != NEVER:
        gateway.sending_to = device
        return
    stop_receiving(net, gateway, frame.start_ns)
    for index in range(len(net.gateways)):
        other_device = net.gateways[index].sending_to
        if other_device != NOBODY and net.downlinks[other_device].frequency_hz == frame.frequency_hz:
            other = net.downlinks[other_device]
            overlap_ns = min(frame.end_ns, other.end_ns) - frame.start_ns
            frame.overlap[net.rates[other.rate].sf_column] += power_at(net, device, other) * overlap_ns
            other.overlap[net.rates[frame.rate].sf_column] += power_at(net, other_device, frame) * overlap_ns
    gateway.sending_to, gateway.sending_until_ns = device, frame.end_ns


@kernel
def stop_receiving(net: LoRaWANState, gateway: GatewayState, now_ns: int) -> None:
    """Make a gateway lose every reception under way, as it starts to send or fails."""
    for index in range(gateway.first_demodulator, gateway.first_demodulator + gateway.demodulators):
        if net.demodulators[index].link != NOBODY:
            _release(net, net.demodulators[index], now_ns)


@kernel
def fail_gateway(net: LoRaWANState, index: int, now_ns: int) -> None:
    """Take a gateway down. It loses the frames that it is receiving, and those that it is sending or is to send."""
    gateway = net.gateways[index]
    gateway.down = True
    stop_receiving(net, gateway, now_ns)
    if gateway.sending_until_ns > now_ns:
        frame, gateway.sending_until_ns = net.downlinks[gateway.sending_to], now_ns
        for other_index in range(len(net.gateways)):
            other_device = net.gateways[other_index].sending_to
            if other_index != index and other_device != NOBODY:
                other, column = net.downlinks[other_device], net.rates[frame.rate].sf_column
                spared_ns = (min(frame.end_ns, other.end_ns) - now_ns) * (
                    other.frequency_hz == frame.frequency_hz
                )
                other.overlap[column] = max(
                    other.overlap[column] - power_at(net, other_device, frame) * spared_ns, 0.0
                )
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
    for index in range(receiver.first_link, receiver.first_link + receiver.links):
        if net.links[index].gateway == frame.gateway:
            row = measured.measured_row(net, index)
            if row != NOBODY:
                factor = measured.departure(net, row, frame.frequency_hz, frame.key, receiver.key)
                return frame.output_mw * net.measured[row].gain * factor
            fading = fading_gain(frame.key, receiver.key, net.settings[0].k_factor)
            return frame.output_mw * net.links[index].gain * fading
    return 0.0


@kernel
def audible(net: LoRaWANState, device: int) -> bool:
    """Whether a device's downlink is strong enough for it to detect."""
    frame = net.downlinks[device]
    rate, profile = net.rates[frame.rate], net.profiles[net.devices[device].profile]
    needed_mw = profile.sensitivity_mw[rate.sf_column] * rate.noise_factor
    return bool(frame.cut_ns == NEVER and frame.power_mw >= needed_mw)


@kernel
def lock_ns(net: LoRaWANState, device: int, from_ns: int) -> int:
    """When a receiver that is on from a time locks to its downlink's preamble, or NEVER if it came on too late."""
    frame = net.downlinks[device]
    symbol_ns = net.rates[frame.rate].symbol_ns
    if from_ns > frame.start_ns + (PREAMBLE_SYMBOLS - LOCK_SYMBOLS) * symbol_ns:
        return NEVER
    return max(from_ns, frame.start_ns) + LOCK_SYMBOLS * symbol_ns


@kernel
def downlink_outcome(net: LoRaWANState, device: int) -> int:
    """The outcome of a device's downlink once it has ended: RECEIVED, or a cause of loss."""
    frame = net.downlinks[device]
    if not audible(net, device):
        return TOO_WEAK if frame.cut_ns == NEVER else SENDER_DOWN
    if not frame.attended:
        return NOT_LISTENING
    energy = frame.power_mw * (frame.end_ns - frame.start_ns)
    return RECEIVED if survives(energy, frame.overlap, net.rates[frame.rate].least_ratios) else INTERFERENCE
