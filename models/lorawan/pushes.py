"""*Pushes*: downlinks to a class B or C device that answer no uplink. Only processes run these rules."""

from netsim.models.jit.kernel import kernel
from netsim.models.lorawan.air import downlink_medium
from netsim.models.lorawan.air.uplink_medium import follow_device
from netsim.models.lorawan.airtime import HEADER_BYTES
from netsim.models.lorawan.class_b import slots
from netsim.models.lorawan.device import listening, resting
from netsim.models.lorawan.firmware import recipients
from netsim.models.lorawan.server import bookings, unicast
from netsim.models.lorawan.server.bookings import HANDOVER_NS
from netsim.models.lorawan.state import CLASS_C, NOBODY, PING, LoRaWANState
from netsim.models.lorawan.update_commands import NO_COMMAND
from netsim.models.randomness import fold
from netsim.models.traffic import queueing
from netsim.models.traffic.causes import RECEIVED

BOOKED, UNHEARD = -1, -2


@kernel
def offer(net: LoRaWANState, index: int, now_ns: int, frequency_hz: int, band: int) -> int:
    """Book what waits for a device, to start after the handover. Returns BOOKED, UNHEARD, or how long to wait.

    A device is UNHEARD until a gateway has decoded it, while that gateway is down, and while its uplinks say that it
    is not in class B.
    """
    session, frame, settings = net.sessions[index], net.downlinks[index], net.settings[0]
    queue, in_slot = net.queues[len(net.devices) + index], net.profiles[net.devices[index].profile].class_b
    kind, rate = (PING, settings.ping_rate) if in_slot else (CLASS_C, settings.rx2_rate)
    most_bytes = net.rates[rate].max_downlink_bytes
    payload, payload_bytes = unicast.next_payload(net, index, now_ns, most_bytes)
    if payload == unicast.NOTHING:
        due_ns = max(session.ack_due_ns, frame.end_ns + 1) if session.attempts else queue.next_ns
        return min(due_ns, unicast.request_due_ns(session, most_bytes)) - now_ns
    gateway = session.ping_gateway if in_slot else session.gateway
    if gateway == NOBODY or net.gateways[gateway].down:
        return UNHEARD
    if frame.booked or now_ns <= frame.end_ns:
        return frame.end_ns - now_ns + 1
    size, start_ns = HEADER_BYTES + payload_bytes, now_ns + HANDOVER_NS
    free_ns = bookings.free_from(net, gateway, band, start_ns, net.rates[rate].downlink_ns[size], in_slot)
    free_ns = max(free_ns, session.push_from_ns, session.away_until_ns)
    if free_ns > start_ns:
        return free_ns - start_ns
    frame.kind, frame.frequency_hz, frame.rate, frame.frame_bytes = kind, frequency_hz, rate, size
    frame.ack = frame.link_adr_req = frame.status_req = frame.joining = False
    frame.time_ans = frame.ping_slot_ans = False
    # A message's first frame meets the same fading whatever went before it.
    number = queueing.oldest(net, queue).number if payload == unicast.MESSAGE else -1 - frame.counted
    frame.key = fold(fold(net.devices[index].key, kind), number)
    if now_ns > net.uplinks[index].end_ns:
        follow_device(net, index, now_ns)
    unicast.book(net, index, payload, gateway, band, start_ns, now_ns)
    session.push_from_ns = start_ns + settings.class_c_spacing_ns * (not in_slot)
    return BOOKED


@kernel
def finish(net: LoRaWANState, index: int) -> bool:
    """End a push, and let its device act on it. Returns whether that device's process must start over."""
    frame, device = net.downlinks[index], net.devices[index]
    if frame.kind == PING:
        audible = downlink_medium.audible(net, index)
        has_slots = device.class_b and not device.class_c
        frame.attended = has_slots and slots.open_slot(
            net, index, frame, audible, frame.request != NO_COMMAND
        )
    else:
        elsewhere = len(net.recipients) > 0 and recipients.is_tuned_to_fragments(net, index)
        frame.attended = resting.hears_in_class_c(net, index, frame) and not elsewhere
    if unicast.finish(net, index) == RECEIVED and (frame.confirmed or frame.request):
        listening.take_payload(net, index, frame.end_ns)
        if resting.replan(net, index, frame.end_ns):
            return True
    return frame.kind == PING and resting.forecast_anew(net, index, frame.end_ns)
