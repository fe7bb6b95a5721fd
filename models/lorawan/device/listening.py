"""A device's receive windows, what it does with a downlink, and its own ADR back-off.

A window stays open only for the device's own downlink; frames for others do not prolong it.
"""

from netsim.models.clock import NEVER, NS_PER_S, later
from netsim.models.energy import accounting
from netsim.models.energy.accounting import RECEIVE, STANDBY
from netsim.models.jit.kernel import kernel, rare_kernel
from netsim.models.lorawan.air import downlink_medium
from netsim.models.lorawan.device.composing import ADR_ACK_LIMIT
from netsim.models.lorawan.device.sending import DYING, STATUS_DRAW, wait_until
from netsim.models.lorawan.receive_windows import window
from netsim.models.lorawan.server.sessions import reply_is_due
from netsim.models.lorawan.state import DATA, JOIN_REQUEST, RATES, RETRY_DRAW, RX1, RX2, LoRaWANState
from netsim.models.lorawan.update_commands import CLASS_B_SESSION, CLASS_C_SESSION, NO_COMMAND, STATUS
from netsim.models.randomness import fold, uniform
from netsim.models.traffic.causes import RECEIVED

ADR_ACK_DELAY = 32
CLOSED = -3

_SENT, _BEFORE_RX1, _RECEIVING = range(3)


@kernel
def listen(net: LoRaWANState, index: int, now_ns: int) -> int:
    """Take a device through the windows after its uplink. Returns the next wait, CLOSED if none is needed, or DYING."""
    device = net.devices[index]
    until_ns, answerable = now_ns, device.stage != _SENT
    if device.stage == _SENT:
        device.stage, until_ns = _BEFORE_RX1, _plan_pause(net, index, RX1, now_ns)
        if _may_be_answered(net, index):
            return wait_until(net, index, now_ns, until_ns)
    if device.stage == _BEFORE_RX1:
        until_ns = device.listening_since_ns = _plan_window(net, index, RX1, until_ns, answerable)
        rx2_due = device.stage != _RECEIVING
    elif downlink_medium.outcome(net, index) == RECEIVED:
        obey(net, index, now_ns)
        return _end_windows(net, index, now_ns)
    else:
        device.stage, rx2_due = _BEFORE_RX1, net.downlinks[index].kind == RX1
    if rx2_due and until_ns <= window(net, index, RX2)[0]:
        until_ns = _plan_window(net, index, RX2, _plan_pause(net, index, RX2, until_ns), answerable)
    if device.stage == _RECEIVING:
        wait_ns = wait_until(net, index, now_ns, until_ns)
        net.downlinks[index].attended = wait_ns != DYING
        return wait_ns
    # Nothing can happen in the windows that are left, so they are planned and cost no event.
    _handle_no_downlink(net, index)
    return _end_windows(net, index, until_ns)


@kernel
def _may_be_answered(net: LoRaWANState, index: int) -> bool:
    """Whether a downlink could come, so that the windows need an event. The device pays for them either way."""
    device = net.devices[index]
    profile = net.profiles[device.profile]
    if device.class_c or net.settings[0].ideal_signalling:
        return True
    frame = net.uplinks[index]
    return frame.receptions > 0 and (profile.has_downlinks or frame.link_adr_ans or reply_is_due(net, index))


@kernel
def _end_windows(net: LoRaWANState, index: int, closes_ns: int) -> int:
    """End the receive windows at a time, and plan the work that follows a message. Returns CLOSED."""
    device = net.devices[index]
    profile = net.profiles[device.profile]
    device.stage, device.rests_ns = _SENT, closes_ns
    # Only a device of class C listens for its own frames where RX2 is.
    if not profile.class_c or (len(net.recipients) and net.recipients[index].in_session):
        device.listening_since_ns = closes_ns
    if profile.after_ns and device.copies_left == 0 and net.uplinks[index].kind == DATA:
        accounting.plan(
            net.accounts[index], closes_ns, profile.after_state, device.class_c * profile.receive_w
        )
        device.rests_ns += profile.after_ns
    return CLOSED


@kernel
def _plan_pause(net: LoRaWANState, index: int, which: int, from_ns: int) -> int:
    """Plan the pause before a window. Returns when the receiver starts."""
    device, account = net.devices[index], net.accounts[index]
    profile = net.profiles[device.profile]
    nominal_ns, _, _, rate = window(net, index, which)
    opens_ns = max(nominal_ns + int(profile.window_offset_ns[(which - RX1) * RATES + rate]), from_ns)
    if device.class_c and device.joined_ns != NEVER:
        accounting.plan(account, from_ns, RECEIVE, profile.receive_w)
    else:
        accounting.plan(account, from_ns, profile.wait_state, profile.wait_w)
        accounting.plan(account, opens_ns - profile.wake_ns, STANDBY, profile.standby_w)
    return opens_ns


@kernel
def _plan_window(net: LoRaWANState, index: int, which: int, opens_ns: int, answerable: bool) -> int:
    """Plan a window. Returns when it closes, or when the frame that it catches ends."""
    device, reply = net.devices[index], net.downlinks[index]
    profile = net.profiles[device.profile]
    accounting.plan(net.accounts[index], opens_ns, RECEIVE, profile.receive_w)
    closes_ns = opens_ns + int(profile.window_ns[(which - RX1) * RATES + window(net, index, which)[3]])
    if answerable and reply.booked and _is_reply(net, index, which) and downlink_medium.audible(net, index):
        stays_open = which == RX2 and device.class_c and device.joined_ns != NEVER
        # A real module may give up on a silent channel after a symbol, and stay on when it hears a preamble.
        if (
            stays_open
            or profile.window_measured[which - RX1]
            or downlink_medium.lock_ns(net, reply, opens_ns) <= closes_ns
        ):
            device.stage = _RECEIVING
            return reply.end_ns
    return closes_ns


@kernel
def _is_reply(net: LoRaWANState, index: int, which: int) -> bool:
    reply = net.downlinks[index]
    return reply.kind == which and reply.answers_ns == net.uplinks[index].start_ns


@kernel
def obey(net: LoRaWANState, index: int, now_ns: int) -> None:
    """Apply a decoded downlink at its device: a join accept, an acknowledgement and MAC commands.

    Any valid downlink ends the repeats, since the server acknowledges every confirmed frame that it answers.
    """
    device, reply = net.devices[index], net.downlinks[index]
    device.unanswered, device.copies_left, device.answered = 0, 0, True
    device.acknowledged += reply.ack
    device.owes_status = reply.status_req
    if net.uplinks[index].kind == JOIN_REQUEST:
        device.joined_ns = device.listening_since_ns = now_ns
    if reply.link_adr_req:
        sent = net.sessions[index].sent
        device.rate, device.power_index, device.nb_trans = sent[0], sent[1], sent[2]
        device.owes_answer = True
        net.counters[0].link_adr_applied += 1
    if reply.confirmed or reply.pending or reply.request != NO_COMMAND:
        take_payload(net, index, now_ns)


@rare_kernel
def take_payload(net: LoRaWANState, index: int, now_ns: int) -> None:
    """Let a device note what a decoded downlink asks of it: an acknowledgement, an uplink, or an update's answer.

    As in LoRaMac-node, a device of class B or C acknowledges at once, and only one of class A heeds FPending.
    """
    device, frame = net.devices[index], net.downlinks[index]
    profile, in_class_a = net.profiles[device.profile], not (device.class_b or device.class_c)
    device.owes_ack |= frame.confirmed
    prompted = (
        profile.prompt_uplinks and (frame.confirmed or frame.pending) if in_class_a else frame.confirmed
    )
    if frame.request != NO_COMMAND:
        recipient, key = net.recipients[index], fold(device.key, STATUS_DRAW)
        delay_ns = recipient.status_delay_ns * uniform(key, frame.counted) if frame.request == STATUS else 0.0
        device.update_request = frame.request
        device.update_answer_ns = min(device.update_answer_ns, later(now_ns, delay_ns))
        if frame.request in (CLASS_B_SESSION, CLASS_C_SESSION) and now_ns < recipient.setup_ends_ns:
            recipient.session_request = frame.request
    elif prompted:
        device.prompt_ns = min(device.prompt_ns, now_ns)


@kernel
def _handle_no_downlink(net: LoRaWANState, index: int) -> None:
    """After empty windows, hold back a confirmed frame's repeat, and take the next step of the ADR back-off."""
    device, frame = net.devices[index], net.uplinks[index]
    if frame.confirmed:
        pause_ns = (1 + 2 * uniform(frame.key, RETRY_DRAW)) * NS_PER_S
        device.hold_ns = later(window(net, index, RX2)[0], pause_ns)
    if device.copies_left > 0 or frame.kind == JOIN_REQUEST or not net.settings[0].back_off:
        return
    device.unanswered += 1
    overdue = device.unanswered - ADR_ACK_LIMIT
    if overdue >= ADR_ACK_DELAY:
        device.power_index = 0
    if overdue >= 2 * ADR_ACK_DELAY and overdue % ADR_ACK_DELAY == 0:
        if device.rate > net.profiles[device.profile].min_rate:
            device.rate -= 1
        else:
            device.nb_trans = 1
