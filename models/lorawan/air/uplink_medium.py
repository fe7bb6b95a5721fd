"""The continuous-time medium: which gateways hear each uplink, and whether it survives.

Every frame interferes for its whole airtime, even one that is too weak, is erased or finds no demodulator. Uplinks
and downlinks do not disturb each other, as their chirps run opposite ways. Propagation takes no time.
"""

from netsim.models.channel.fading import fading_gain
from netsim.models.jit.callbacks import call
from netsim.models.jit.kernel import kernel, rare_kernel
from netsim.models.lorawan.air import foreign, measured
from netsim.models.lorawan.capture import survives
from netsim.models.lorawan.state import NOBODY, Demodulator, GatewayState, LoRaWANState
from netsim.models.traffic.causes import (
    ERASED,
    GATEWAY_SENDING,
    INTERFERENCE,
    NO_DEMODULATOR,
    NOT_LISTENING,
    RECEIVED,
    RECEIVER_DOWN,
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
    if len(net.foreign):
        _add_foreign(net, node)


@rare_kernel
def _add_foreign(net: LoRaWANState, node: int) -> None:
    """Add the frames of other networks to what a frame that has just begun meets at each gateway."""
    frame = net.uplinks[node]
    frequency_hz = net.channels[frame.channel].frequency_hz
    for index in range(frame.first_link, frame.first_link + frame.links):
        link = net.links[index]
        if link.demodulator != NOBODY or len(net.trace):
            # A frame without a demodulator needs only the sum, so the last, spare one takes its parts.
            locked = link.demodulator if link.demodulator != NOBODY else len(net.demodulators) - 1
            key, overlap = net.gateways[link.gateway].key, net.demodulators[locked].overlap
            link.interference += foreign.add_overlap(
                net.foreign, False, frequency_hz, key, frame.start_ns, frame.end_ns, overlap
            )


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
def stop_receiving(net: LoRaWANState, gateway: GatewayState, now_ns: int) -> None:
    """Make a gateway lose every reception under way, as it starts to send or fails."""
    for index in range(gateway.first_demodulator, gateway.first_demodulator + gateway.demodulators):
        if net.demodulators[index].link != NOBODY:
            _release(net, net.demodulators[index], now_ns)
