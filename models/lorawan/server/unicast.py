"""A downlink to one device: which payload it carries, and what becomes of that.

A firmware update's request goes before the application's messages. An unconfirmed message gets one chance. A
confirmed one holds up the rest, and is sent again until the device acknowledges it or its attempts are used up. It
counts as delivered when the device first decodes it.
"""

from netsim.models.clock import NEVER
from netsim.models.jit.kernel import kernel, rare_kernel
from netsim.models.lorawan.air import downlink_medium
from netsim.models.lorawan.server import bookings
from netsim.models.lorawan.state import LoRaWANState, Session
from netsim.models.lorawan.trace import trace_downlink
from netsim.models.lorawan.update_commands import NO_COMMAND
from netsim.models.traffic import queueing
from netsim.models.traffic.causes import DEVICE_DEAD, DEVICE_LEFT, NOT_LISTENING, RECEIVED, TOO_LARGE
from netsim.models.traffic.generation import CONFIRMED

NOTHING, REQUEST, MESSAGE, REPEAT = range(4)


@kernel
def next_payload(net: LoRaWANState, index: int, now_ns: int, most_bytes: int) -> tuple[int, int]:
    """What the server has for a device now, and its size. Messages over `most_bytes` are dropped, lest they block."""
    session, queue = net.sessions[index], net.queues[len(net.devices) + index]
    queueing.admit(net, queue, now_ns)
    overdue = session.attempts > 0 and now_ns >= session.ack_due_ns and not net.downlinks[index].booked
    if overdue and (session.attempts == net.settings[0].downlink_attempts or queue.served_bytes > most_bytes):
        _give_up(net, index, now_ns)
    while queue.waiting > 0 and queueing.oldest(net, queue).payload_bytes > most_bytes:
        queueing.discard_oldest(net, queue, now_ns, TOO_LARGE)
    if now_ns >= request_due_ns(session, most_bytes):
        return REQUEST, session.request_bytes
    if session.attempts > 0:
        return REPEAT if overdue else NOTHING, queue.served_bytes
    return MESSAGE if queue.waiting else NOTHING, queueing.oldest(net, queue).payload_bytes


@kernel
def request_due_ns(session: Session, most_bytes: int) -> int:
    """When an update's request is next to be sent, or NEVER if there is none that fits."""
    waits = session.request != NO_COMMAND and session.request_bytes <= most_bytes
    return session.request_due_ns if waits else NEVER


@rare_kernel
def _give_up(net: LoRaWANState, index: int, now_ns: int) -> None:
    queue = net.queues[len(net.devices) + index]
    net.sessions[index].attempts = 0
    net.counters[0].downlinks_unacknowledged += 1
    if queue.in_service:
        queueing.drop(net, queue, now_ns, TOO_LARGE)


@kernel
def take_uplink(net: LoRaWANState, index: int, now_ns: int) -> None:
    """Learn from a decoded uplink whether a confirmed message or a request must be sent again."""
    session, frame, reply = net.sessions[index], net.uplinks[index], net.downlinks[index]
    session.request_due_ns = now_ns
    if session.attempts == 0 or reply.booked:
        return
    # A repeated uplink still bears the bit that it had for an earlier message.
    if frame.ack and session.arrived:
        session.attempts = 0
        net.counters[0].downlinks_acknowledged += 1
    elif frame.start_ns >= reply.end_ns:
        session.ack_due_ns = now_ns


@rare_kernel
def book(
    net: LoRaWANState, index: int, payload: int, gateway: int, band: int, start_ns: int, now_ns: int
) -> None:
    """Book a device's downlink, whose rate and size are set, and put a payload of `next_payload` into it."""
    frame, session, queue = net.downlinks[index], net.sessions[index], net.queues[len(net.devices) + index]
    bookings.book(
        net, index, gateway, band, start_ns, net.rates[frame.rate].downlink_ns[frame.frame_bytes], now_ns
    )
    settings = net.settings[0]
    frame.counted += not frame.joining
    frame.power_mw = downlink_medium.power_at(net, index, frame)
    downlink_medium.reset_overlap(net, index, frame, frame.overlap)
    frame.with_message, frame.confirmed, frame.request = payload >= MESSAGE, payload == REPEAT, NO_COMMAND
    if payload == REQUEST:
        frame.request, frame.payload_bytes = session.request, session.request_bytes
        session.request_attempts += 1
        # After so many attempts, only an uplink makes it due again.
        spent = session.request_attempts >= settings.downlink_attempts
        session.request_due_ns = NEVER if spent else frame.end_ns + settings.ack_timeout_ns
    elif payload == MESSAGE:
        frame.confirmed = queueing.oldest(net, queue).confirmation == CONFIRMED
        queueing.take(net, queue, now_ns)
    if frame.with_message:
        frame.payload_bytes = queue.served_bytes
    if frame.confirmed:
        session.attempts += 1
        session.ack_due_ns = frame.end_ns + settings.ack_timeout_ns
    left_behind = (session.request != NO_COMMAND and payload != REQUEST) or (
        session.attempts and not frame.confirmed
    )
    frame.pending = not frame.joining and (queue.waiting > 0 or bool(left_behind))


@kernel
def finish(net: LoRaWANState, index: int) -> int:
    """End a device's downlink, and settle its message unless that is to be sent again. Returns the outcome."""
    frame, queue = net.downlinks[index], net.queues[len(net.devices) + index]
    if bookings.release(net, index):
        outcome = _count_sent(net, index)
    else:
        net.counters[0].downlinks_unsent += 1
        outcome = frame.cut_by
    if frame.with_message and queue.in_service:
        net.sessions[index].arrived = outcome == RECEIVED
        if outcome == RECEIVED:
            queueing.deliver(net, queue, net.downlink_latencies, frame.end_ns)
        elif not frame.confirmed or net.sessions[index].attempts == net.settings[0].downlink_attempts:
            queueing.drop(net, queue, frame.end_ns, outcome)
    return outcome


@kernel
def _count_sent(net: LoRaWANState, index: int) -> int:
    """Count and trace a downlink that was on the air, and return its outcome."""
    frame, counters, queue = net.downlinks[index], net.counters[0], net.queues[len(net.devices) + index]
    net.gateways[frame.gateway].downlinks += 1
    counters.link_adr_requests += frame.link_adr_req
    queue.attempts += frame.with_message and queue.in_service
    alive, away = net.accounts[index].died_ns == NEVER, net.queues[index].paused
    outcome = downlink_medium.outcome(net, index)
    if outcome == NOT_LISTENING and (away or not alive):
        outcome = DEVICE_LEFT if alive else DEVICE_DEAD
    if len(net.trace):
        trace_downlink(net, index, outcome)
    if outcome == RECEIVED:
        counters.downlinks_received += 1
    else:
        counters.downlinks_lost[outcome] += 1
    return outcome
