"""A device's part in a firmware update: its session, the fragments that it hears, and what all of it costs.

The cost is the energy that the device draws beyond what it would have drawn anyway. Writing the image to flash and
starting it are left out, and so is the synchronisation of clocks: a device is taken to know the time as its session
begins. Only processes run these rules.
"""

from netsim.models.arrays import Ints
from netsim.models.clock import NS_PER_S
from netsim.models.jit.kernel import kernel
from netsim.models.lorawan.broadcast_state import EXPECTING, IDLE
from netsim.models.lorawan.class_b import slots, tracking
from netsim.models.lorawan.device import resting
from netsim.models.lorawan.device.draws import forget_session, set_session_draw
from netsim.models.lorawan.receive_windows import window
from netsim.models.lorawan.server import broadcasts
from netsim.models.lorawan.state import FIRMWARE_ANSWER, NO_PLAN, NOBODY, RATES, RX1, RX2, LoRaWANState
from netsim.models.lorawan.update_commands import CLASS_B_SESSION, CLASS_C_SESSION, NO_COMMAND
from netsim.models.traffic.causes import RECEIVED


@kernel
def is_tuned_to_fragments(net: LoRaWANState, index: int) -> bool:
    """Whether a device is in a class C session, in which it hears the group's frames in place of its own."""
    return net.recipients[index].in_session and net.recipients[index].session_request == CLASS_C_SESSION


@kernel
def enter_session(net: LoRaWANState, index: int, now_ns: int, group_slots: int) -> bool:
    """Let a device that has its session begin to listen, for beacons alone if a class B group has no slots yet.

    Returns whether its process must start over.
    """
    recipient, device, tracker = net.recipients[index], net.devices[index], net.trackers[index]
    if recipient.session_request == NO_COMMAND:
        return False
    recipient.in_session, recipient.slots, replanned = True, group_slots, False
    if recipient.session_request == CLASS_C_SESSION:
        profile = net.profiles[device.profile]
        usual_w = profile.sleep_w + tracker.listening_w + tracker.waking_w
        set_session_draw(recipient, now_ns, (profile.receive_w - usual_w) * (not profile.class_c))
        replanned = resting.set_class_c(net, index, now_ns, True)
    elif tracker.stage == IDLE:
        tracker.stage, tracker.synchronised_ns, device.tracks_beacons = EXPECTING, now_ns, True
        replanned = resting.replan(net, index, now_ns)
    slots.draw_empty_slots(net, index, now_ns)
    return replanned or resting.forecast_anew(net, index, now_ns)


@kernel
def leave_session(net: LoRaWANState, index: int, now_ns: int) -> bool:
    """Return a device from its session to its own class. Returns whether its process must start over."""
    recipient, device = net.recipients[index], net.devices[index]
    profile, entered, session = net.profiles[device.profile], recipient.in_session, recipient.session_request
    forget_session(recipient)
    if not entered:
        return False
    set_session_draw(recipient, now_ns, 0.0)
    if session == CLASS_B_SESSION and not profile.class_b:
        net.trackers[index].stage, device.tracks_beacons = IDLE, False
    replanned = resting.set_class_c(net, index, now_ns, profile.class_c)
    slots.draw_empty_slots(net, index, now_ns)
    return replanned or resting.forecast_anew(net, index, now_ns)


@kernel
def tune(net: LoRaWANState, broadcast: int, members: Ints, now_ns: int) -> None:
    """Find the booked fragment's strongest copy at each member that is in the session."""
    for index in members:
        if net.recipients[index].in_session:
            broadcasts.tune(net, broadcast, index, now_ns)


@kernel
def end_fragment(
    net: LoRaWANState, broadcast: int, members: Ints, now_ns: int, decoded: Ints, starting_over: Ints
) -> tuple[int, int]:
    """Judge a fragment that has ended, and return the lengths of two lists that it fills.

    `decoded` gets the places among `members` of those that have it, and `starting_over` the devices whose process
    must start over.
    """
    found = count = 0
    for place, index in enumerate(members):
        recipient, row = net.recipients[index], broadcasts.listener_of(net, broadcast, index).row
        if row == NOBODY:
            continue
        frame, attended = net.downlinks[row], False
        if recipient.session_request == CLASS_C_SESSION:
            attended = resting.hears_in_class_c(net, index, frame)
        elif recipient.slots:
            attended = slots.open_slot(net, index, frame, broadcasts.audible(net, broadcast, index), True)
            if resting.forecast_anew(net, index, now_ns):
                starting_over[count] = index
                count += 1
        if broadcasts.judge(net, broadcast, index, attended) == RECEIVED:
            decoded[found] = place
            found += 1
    return found, count


@kernel
def end_exchange(net: LoRaWANState, index: int, now_ns: int) -> None:
    """After an uplink's windows, do what only a device among beacons or updates has to."""
    if net.devices[index].answered:
        tracking.take_answers(net, index, now_ns)
    _count_exchange(net, index)
    net.devices[index].sends_ns = NO_PLAN
    slots.draw_empty_slots(net, index, now_ns)


@kernel
def _count_exchange(net: LoRaWANState, index: int) -> None:
    """Add to a device's cost its latest uplink, if that was an update's answer, and any request in the reply."""
    frame, reply, device = net.uplinks[index], net.downlinks[index], net.devices[index]
    profile, catching = net.profiles[device.profile], reply.kind if device.answered else NOBODY
    if frame.kind == FIRMWARE_ANSWER:
        idle_w = profile.receive_w if device.class_c else profile.sleep_w
        sending_j = (profile.transmit_w[device.power_index] - idle_w) * (frame.end_ns - frame.start_ns)
        waking_j = (profile.standby_w - idle_w) * profile.wake_ns * (not device.class_c)
        net.recipients[index].energy_j += (sending_j + waking_j) / NS_PER_S + _windows_j(net, index, catching)
    elif device.answered and reply.request != NO_COMMAND:
        net.recipients[index].energy_j += _windows_j(net, index, catching) - _windows_j(net, index, NOBODY)


@kernel
def _windows_j(net: LoRaWANState, index: int, catching: int) -> float:
    """What the windows after an uplink take beyond sleep, if RX1, RX2 or NOBODY catches the reply."""
    profile, reply = net.profiles[net.devices[index].profile], net.downlinks[index]
    if net.devices[index].class_c:
        return 0.0
    energy, from_ns = 0.0, net.uplinks[index].end_ns
    for which in range(RX1, (RX1 if catching == RX1 else RX2) + 1):
        nominal_ns, _, _, rate = window(net, index, which)
        opens_ns = nominal_ns + profile.window_offset_ns[(which - RX1) * RATES + rate]
        closes_ns = (
            reply.end_ns if which == catching else opens_ns + profile.window_ns[(which - RX1) * RATES + rate]
        )
        energy += (profile.wait_w - profile.sleep_w) * (opens_ns - profile.wake_ns - from_ns)
        energy += (profile.standby_w - profile.sleep_w) * profile.wake_ns
        energy += (profile.receive_w - profile.sleep_w) * (closes_ns - opens_ns)
        from_ns = closes_ns
    return energy / NS_PER_S
