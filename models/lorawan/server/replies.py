"""The network server's replies to uplinks: what to say, through which gateway and in which window.

It offers RX1 and then RX2 to the gateway that heard the uplink best, then to the next best, and so on; or, as
ChirpStack does, to one gateway alone. The backhaul takes no time.
"""

from netsim.models.clock import NS_PER_S
from netsim.models.jit.kernel import kernel, rare_kernel
from netsim.models.lorawan.airtime import (
    DEV_STATUS_REQ_BYTES,
    DEVICE_TIME_ANS_BYTES,
    EMPTY_FRAME_BYTES,
    LINK_ADR_REQ_BYTES,
    PING_SLOT_INFO_ANS_BYTES,
)
from netsim.models.lorawan.receive_windows import window
from netsim.models.lorawan.server import bookings, sessions, unicast
from netsim.models.lorawan.server.bookings import HANDOVER_NS
from netsim.models.lorawan.server.unicast import NOTHING
from netsim.models.lorawan.state import GATEWAY_DRAW, JOIN_REQUEST, NOBODY, REPLY_DRAW, RX1, RX2, LoRaWANState
from netsim.models.randomness import fold, uniform
from netsim.models.traffic.causes import RECEIVED


@kernel
def answer(net: LoRaWANState, index: int, now_ns: int) -> bool:
    """Take in a decoded uplink, and book a reply if one is due. Returns whether one was booked."""
    frame, session, settings = net.uplinks[index], net.sessions[index], net.settings[0]
    profile, joining = net.profiles[net.devices[index].profile], frame.kind == JOIN_REQUEST
    first_link = _drawn_link(net, index) if settings.one_gateway else frame.best_link
    if not joining:
        session.gateway = net.links[first_link].gateway
        if profile.has_downlinks:
            session.push_from_ns = max(
                window(net, index, RX2)[0] + NS_PER_S,
                now_ns + HANDOVER_NS + settings.class_c_spacing_ns * profile.class_c,
            )
        if not sessions.record_uplink(net, index, now_ns) and not frame.confirmed:
            return False
    needed, payload, payload_bytes = sessions.reply_is_due(net, index), NOTHING, 0
    if profile.has_downlinks and not joining:
        payload, payload_bytes = _payload_for(net, index, now_ns)
    return (needed or payload != NOTHING) and _book_reply(
        net, index, first_link, payload, payload_bytes, now_ns
    )


@rare_kernel
def _payload_for(net: LoRaWANState, index: int, now_ns: int) -> tuple[int, int]:
    """What the server has for a device that has just been heard, and its size."""
    rx1, rx2 = net.rates[window(net, index, RX1)[3]], net.rates[window(net, index, RX2)[3]]
    most_bytes = max(rx1.max_downlink_bytes, rx2.max_downlink_bytes)
    if net.profiles[net.devices[index].profile].class_b:
        most_bytes = max(most_bytes, net.rates[net.settings[0].ping_rate].max_downlink_bytes)
    unicast.take_uplink(net, index, now_ns)
    return unicast.next_payload(net, index, now_ns, most_bytes)


@kernel
def _book_reply(
    net: LoRaWANState, index: int, first_link: int, payload: int, payload_bytes: int, now_ns: int
) -> bool:
    """Book a reply in the first window in which a gateway is free. A payload that does not fit stays behind."""
    frame = net.uplinks[index]
    session = net.sessions[index]
    reply = net.downlinks[index]
    settings = net.settings[0]
    joining, needed = frame.kind == JOIN_REQUEST, sessions.reply_is_due(net, index)
    link_adr_req = not joining and sessions.wants_change(session)
    status_req = not joining and session.status_wanted
    command_bytes = LINK_ADR_REQ_BYTES * link_adr_req + DEV_STATUS_REQ_BYTES * status_req
    command_bytes += DEVICE_TIME_ANS_BYTES * frame.time_req + PING_SLOT_INFO_ANS_BYTES * frame.ping_slot_req
    link = NOBODY if reply.booked else first_link
    while link != NOBODY:
        for which in range(RX1, RX2 + 1):
            start_ns, frequency_hz, band, rate = window(net, index, which)
            carried = (
                payload != NOTHING and command_bytes + payload_bytes <= net.rates[rate].max_downlink_bytes
            )
            size = EMPTY_FRAME_BYTES + command_bytes + (1 + payload_bytes if carried else 0)
            if joining:
                size = settings.join_accept_bytes
            gateway, airtime_ns = net.links[link].gateway, net.rates[rate].downlink_ns[size]
            if (needed or carried) and bookings.free_from(
                net, gateway, band, start_ns, airtime_ns, False
            ) == start_ns:
                reply.kind, reply.key, reply.answers_ns = which, fold(frame.key, REPLY_DRAW), frame.start_ns
                reply.frequency_hz, reply.rate, reply.frame_bytes = frequency_hz, rate, size
                reply.ack, reply.link_adr_req, reply.status_req = frame.confirmed, link_adr_req, status_req
                reply.time_ans = frame.time_req
                reply.ping_slot_ans = frame.ping_slot_req
                reply.joining = joining
                if link_adr_req:
                    for field in range(3):
                        session.sent[field] = session.wanted[field]
                unicast.book(net, index, payload if carried else NOTHING, gateway, band, start_ns, now_ns)
                return True
        link = NOBODY if settings.one_gateway else _next_best(net, index, link)
    net.counters[0].downlinks_unsent += 1
    return False


@kernel
def _drawn_link(net: LoRaWANState, index: int) -> int:
    """The link for a reply as ChirpStack picks it: any that decoded the uplink with ample margin, or else the best."""
    device, frame = net.devices[index], net.uplinks[index]
    rate, key = net.rates[frame.rate], fold(frame.key, GATEWAY_DRAW)
    chosen, highest = frame.best_link, 0.0
    for link in range(device.first_link, device.first_link + device.links):
        gateway = net.gateways[net.links[link].gateway]
        snr = net.links[link].power_mw / (gateway.noise_mw * rate.noise_factor)
        # Each gateway has a draw of its own, so that their order does not matter.
        draw = uniform(key, gateway.key)
        if net.links[link].outcome == RECEIVED and snr >= rate.ample_snr and draw > highest:
            chosen, highest = link, draw
    return chosen


@kernel
def _next_best(net: LoRaWANState, index: int, after: int) -> int:
    """The link that decoded the uplink with the next lower SNR, or NOBODY."""
    device = net.devices[index]
    ceiling = net.links[after].power_mw / net.gateways[net.links[after].gateway].noise_mw
    best, best_snr = NOBODY, 0.0
    for link in range(device.first_link, device.first_link + device.links):
        if net.links[link].outcome == RECEIVED:
            snr = net.links[link].power_mw / net.gateways[net.links[link].gateway].noise_mw
            if snr > best_snr and (snr < ceiling or (snr == ceiling and link > after)):
                best, best_snr = link, snr
    return best
