"""The network server's downlinks: what to say, through which gateway and in which window.

It offers RX1 and then RX2 to the gateway that heard the uplink best, then to the next best, and so on; or, as
ChirpStack does, to one gateway alone. A gateway refuses a frame that overlaps another booking or breaks its duty
cycle. The backhaul takes no time.
"""

from netsim.models.clock import NEVER, NS_PER_S
from netsim.models.jit.kernel import kernel, rare_kernel
from netsim.models.lorawan import duty_cycle, medium, sessions
from netsim.models.lorawan.airtime import DEV_STATUS_REQ_BYTES, EMPTY_FRAME_BYTES, LINK_ADR_REQ_BYTES
from netsim.models.lorawan.listening import window
from netsim.models.lorawan.state import (
    CLASS_C,
    GATEWAY_DRAW,
    JOIN_REQUEST,
    NOBODY,
    REPLY_DRAW,
    RX1,
    RX2,
    SUB_BANDS,
    LoRaWANState,
)
from netsim.models.lorawan.trace import trace_downlink
from netsim.models.randomness import fold, uniform
from netsim.models.traffic import queueing
from netsim.models.traffic.causes import (
    DEVICE_DEAD,
    DEVICE_LEFT,
    NOT_LISTENING,
    RECEIVED,
    SENDER_DOWN,
    TOO_LARGE,
)

HANDOVER_NS = 40_000_000
"""A gateway needs a downlink this long before it starts."""

BOOKED, UNHEARD = -1, -2


@kernel
def answer(net: LoRaWANState, index: int, now_ns: int) -> bool:
    """Take in a decoded uplink, and book a reply if one is due. Returns whether one was booked."""
    frame, session, reply = net.uplinks[index], net.sessions[index], net.downlinks[index]
    queue = net.queues[len(net.devices) + index]
    joining, settings = frame.kind == JOIN_REQUEST, net.settings[0]
    first_link = _drawn_link(net, index) if settings.one_gateway else frame.best_link
    if not joining:
        session.gateway = net.links[first_link].gateway
        session.class_c_from_ns = max(
            window(net, index, RX2)[0] + NS_PER_S, now_ns + HANDOVER_NS + settings.class_c_spacing_ns
        )
        if not sessions.record_uplink(net, index, now_ns) and not frame.confirmed:
            return False
    needed = sessions.reply_is_due(net, index)
    has_downlinks = net.profiles[net.devices[index].profile].has_downlinks
    if has_downlinks and not joining:
        queueing.admit(net, queue, now_ns)
        _discard_oversized(net, index, now_ns)
    if not needed and not (has_downlinks and queue.waiting):
        return False
    link_adr_req = not joining and sessions.wants_change(session)
    status_req = not joining and session.status_wanted
    command_bytes = LINK_ADR_REQ_BYTES * link_adr_req + DEV_STATUS_REQ_BYTES * status_req
    payload_bytes = queueing.oldest(net, queue).payload_bytes
    link = NOBODY if reply.booked else first_link
    while link != NOBODY:
        for which in range(RX1, RX2 + 1):
            start_ns, frequency_hz, band, rate = window(net, index, which)
            fits = command_bytes + payload_bytes <= net.rates[rate].max_downlink_bytes
            with_message = not joining and queue.waiting > 0 and fits
            size = EMPTY_FRAME_BYTES + command_bytes + (1 + payload_bytes if with_message else 0)
            if joining:
                size = settings.join_accept_bytes
            gateway, airtime_ns = net.links[link].gateway, net.rates[rate].downlink_ns[size]
            if (needed or with_message) and _free_from(net, gateway, band, start_ns, airtime_ns) == start_ns:
                reply.kind, reply.key, reply.answers_ns = which, fold(frame.key, REPLY_DRAW), frame.start_ns
                reply.frequency_hz, reply.rate, reply.frame_bytes = frequency_hz, rate, size
                reply.ack, reply.link_adr_req, reply.status_req = frame.confirmed, link_adr_req, status_req
                reply.joining, reply.with_message = joining, with_message
                if link_adr_req:
                    for field in range(3):
                        session.sent[field] = session.wanted[field]
                _book(net, index, gateway, band, start_ns, now_ns)
                return True
        link = NOBODY if settings.one_gateway else _next_best(net, index, link)
    net.counters[0].downlinks_unsent += 1
    return False


@kernel
def _discard_oversized(net: LoRaWANState, index: int, now_ns: int) -> None:
    """Drop messages that fit neither window, so that they do not block the queue."""
    queue = net.queues[len(net.devices) + index]
    rx1, rx2 = net.rates[window(net, index, RX1)[3]], net.rates[window(net, index, RX2)[3]]
    limit = max(rx1.max_downlink_bytes, rx2.max_downlink_bytes)
    while queue.waiting > 0 and queueing.oldest(net, queue).payload_bytes > limit:
        queueing.discard_oldest(net, queue, now_ns, TOO_LARGE)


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


@kernel
def _free_from(net: LoRaWANState, gateway: int, band: int, start_ns: int, airtime_ns: int) -> int:
    """The time from which a gateway may send a frame: `start_ns` if it is free then, or else a later one to try."""
    budget = net.gateway_budgets[gateway * SUB_BANDS + band]
    free_ns = duty_cycle.earliest_start(budget, net.settings[0].gateway_duty_rule, airtime_ns)
    return max(free_ns, transmitter_free_from(net, gateway, start_ns, airtime_ns))


@kernel
def transmitter_free_from(net: LoRaWANState, gateway: int, start_ns: int, airtime_ns: int) -> int:
    """`start_ns`, if a frame from then on would meet none that the gateway sends or has booked; else a later time."""
    free_ns, booking = (
        max(start_ns, net.gateways[gateway].sending_until_ns),
        net.gateways[gateway].first_booking,
    )
    while booking != NOBODY:
        other = net.downlinks[booking]
        if other.start_ns < start_ns + airtime_ns and start_ns < other.end_ns:
            free_ns = max(free_ns, other.end_ns)
        booking = other.next_booking
    return free_ns


@rare_kernel
def _book(net: LoRaWANState, index: int, gateway: int, band: int, start_ns: int, now_ns: int) -> None:
    """Reserve a gateway and its duty cycle for a device's downlink, which may carry the oldest waiting message."""
    frame, sender, settings = net.downlinks[index], net.gateways[gateway], net.settings[0]
    airtime_ns = net.rates[frame.rate].downlink_ns[frame.frame_bytes]
    budget = net.gateway_budgets[gateway * SUB_BANDS + band]
    duty_cycle.spend(budget, settings.gateway_duty_rule, settings.duty_cycles[band], start_ns, airtime_ns)
    frame.booked, frame.attended = True, False
    frame.counted += not frame.joining
    frame.next_booking, sender.first_booking = sender.first_booking, index
    frame.gateway, frame.start_ns, frame.end_ns = gateway, start_ns, start_ns + airtime_ns
    frame.output_mw, frame.cut_ns = sender.output_mw[band], now_ns if sender.down else NEVER
    frame.power_mw = medium.power_at(net, index, frame)
    frame.overlap[:] = 0.0
    if frame.with_message:
        queueing.take(net, net.queues[len(net.devices) + index], now_ns)


@kernel
def offer_class_c(net: LoRaWANState, index: int, now_ns: int) -> int:
    """Book a class C device's next message. Returns BOOKED, UNHEARD, or how long to wait before retrying.

    A device is UNHEARD until a gateway has decoded it, and while that gateway is down.
    """
    session, frame, settings = net.sessions[index], net.downlinks[index], net.settings[0]
    queue = net.queues[len(net.devices) + index]
    queueing.admit(net, queue, now_ns)
    if queue.waiting == 0:
        return queue.next_ns - now_ns
    if session.gateway == NOBODY or net.gateways[session.gateway].down:
        return UNHEARD
    if frame.booked or now_ns <= frame.end_ns:
        return frame.end_ns - now_ns + 1
    message, gateway = queueing.oldest(net, queue), session.gateway
    size = EMPTY_FRAME_BYTES + 1 + message.payload_bytes
    start_ns, airtime_ns = now_ns + HANDOVER_NS, net.rates[settings.rx2_rate].downlink_ns[size]
    free_ns = max(_free_from(net, gateway, settings.rx2_band, start_ns, airtime_ns), session.class_c_from_ns)
    if free_ns > start_ns:
        return free_ns - start_ns
    frame.kind, frame.key = CLASS_C, fold(fold(net.devices[index].key, CLASS_C), message.number)
    frame.frequency_hz, frame.rate, frame.frame_bytes = settings.rx2_hz, settings.rx2_rate, size
    frame.ack = frame.link_adr_req = frame.status_req = frame.joining = False
    frame.with_message = True
    if now_ns > net.uplinks[index].end_ns:
        medium.follow_device(net, index, now_ns)
    _book(net, index, gateway, settings.rx2_band, start_ns, now_ns)
    session.class_c_from_ns = start_ns + settings.class_c_spacing_ns
    return BOOKED


@kernel
def finish(net: LoRaWANState, index: int) -> None:
    """End a device's downlink, and count its outcome. An application message gets this one chance."""
    frame, counters = net.downlinks[index], net.counters[0]
    gateway, queue = net.gateways[frame.gateway], net.queues[len(net.devices) + index]
    if gateway.first_booking == index:
        gateway.first_booking = frame.next_booking
    else:
        before = gateway.first_booking
        while net.downlinks[before].next_booking != index:
            before = net.downlinks[before].next_booking
        net.downlinks[before].next_booking = frame.next_booking
    frame.booked, gateway.sending_to = False, NOBODY
    if frame.cut_ns <= frame.start_ns:
        counters.downlinks_unsent += 1
        outcome = SENDER_DOWN
    else:
        outcome = _count_sent(net, index)
    if frame.with_message and outcome == RECEIVED:
        queueing.deliver(net, queue, net.downlink_latencies, frame.end_ns)
    elif frame.with_message:
        queueing.drop(net, queue, frame.end_ns, outcome)


@kernel
def _count_sent(net: LoRaWANState, index: int) -> int:
    """Count and trace a downlink that was on the air, and return its outcome."""
    frame, counters = net.downlinks[index], net.counters[0]
    gateway = net.gateways[frame.gateway]
    gateway.downlinks += 1
    gateway.airtime_ns += min(frame.end_ns, frame.cut_ns) - frame.start_ns
    counters.link_adr_requests += frame.link_adr_req
    net.queues[len(net.devices) + index].attempts = int(frame.with_message)
    alive, away = net.accounts[index].died_ns == NEVER, net.queues[index].paused
    if frame.kind == CLASS_C:
        since_ns = net.devices[index].listening_since_ns
        frame.attended = alive and not away and medium.lock_ns(net, index, since_ns) != NEVER
    outcome = medium.downlink_outcome(net, index)
    if outcome == NOT_LISTENING and (away or not alive):
        outcome = DEVICE_LEFT if alive else DEVICE_DEAD
    if len(net.trace):
        trace_downlink(net, index, outcome)
    if outcome == RECEIVED:
        counters.downlinks_received += 1
    else:
        counters.downlinks_lost[outcome] += 1
    return outcome
