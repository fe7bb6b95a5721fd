"""How a device gets into class B, follows the beacons, and falls back to class A. Only processes run these rules.

It asks the server for the time and for its ping slots, opens one window at the next beacon, and says in an uplink that
it is in class B. Without the time, it listens for up to a whole period instead. The pause after a failure is our
assumption: one to two beacon periods, doubled each time, up to 512.
"""

from netsim.models.arrays import Ints
from netsim.models.clock import NEVER, later
from netsim.models.jit.kernel import kernel
from netsim.models.lorawan.beacon_timing import BEACONLESS_NS, PERIOD_NS
from netsim.models.lorawan.broadcast_state import EXPECTING, IDLE, LOCKED, SEARCHING
from netsim.models.lorawan.class_b import slots
from netsim.models.lorawan.device import resting
from netsim.models.lorawan.device.sending import BEACON_DRAW
from netsim.models.lorawan.server import broadcasts
from netsim.models.lorawan.state import NOBODY, LoRaWANState
from netsim.models.lorawan.update_commands import CLASS_B_SESSION
from netsim.models.randomness import fold, uniform
from netsim.models.traffic.causes import RECEIVED

_MOST_DOUBLINGS = 9
_PROMPT_DRAW, _RETRY_DRAW, _SEARCH_DRAW = range(3)


@kernel
def tune(net: LoRaWANState, beacon: int, now_ns: int) -> None:
    """Find the booked beacon's strongest copy at each device that waits for it."""
    for index in range(len(net.devices)):
        if net.trackers[index].stage != IDLE:
            broadcasts.tune(net, beacon, index, now_ns)


@kernel
def end_beacon(net: LoRaWANState, beacon: int, start_ns: int, now_ns: int, starting_over: Ints) -> int:
    """Let every device act on a beacon that has ended, or was due. Lists those whose process must start over."""
    count = 0
    for index in range(len(net.devices)):
        device, tracker = net.devices[index], net.trackers[index]
        wants_class_b = net.profiles[device.profile].class_b and device.joined_ns != NEVER
        waits = tracker.stage != IDLE and tracker.synchronised_ns <= start_ns
        heard = waits and _hear(net, beacon, index, start_ns, now_ns)
        broadcasts.listener_of(net, beacon, index).row = NOBODY
        if not (waits or wants_class_b) or not resting.is_on(net, index):
            continue
        before = device.prompt_ns, device.tracks_beacons
        if waits:
            _follow(net, index, start_ns, heard)
        else:
            tracker.search_share = 0.0
        if wants_class_b:
            _pursue_class_b(net, index, now_ns)
        device.tracks_beacons = tracker.stage != IDLE
        slots.draw_empty_slots(net, index, now_ns)
        changed = (device.prompt_ns, device.tracks_beacons) != before
        if (changed and resting.replan(net, index, now_ns)) or resting.forecast_anew(net, index, now_ns):
            starting_over[count] = index
            count += 1
    return count


@kernel
def _hear(net: LoRaWANState, beacon: int, index: int, start_ns: int, now_ns: int) -> bool:
    """Whether a device decodes the beacon that it waits for."""
    if net.trackers[index].stage == SEARCHING:
        attended = resting.is_free(net, index, start_ns)
    else:
        attended = slots.open_beacon_window(
            net, index, start_ns, now_ns, broadcasts.audible(net, beacon, index)
        )
    return broadcasts.judge(net, beacon, index, attended) == RECEIVED


@kernel
def _follow(net: LoRaWANState, index: int, beacon_ns: int, heard: bool) -> None:
    """Set a device's clock by a beacon, or else let it go on without, or give up."""
    tracker = net.trackers[index]
    tracker.beacons_received += heard
    tracker.beacons_missed += not heard
    # A search that fails goes on until it has lasted a whole period.
    tracker.search_share = 1.0 - tracker.search_share if tracker.stage == SEARCHING and not heard else 0.0
    if heard:
        tracker.stage, tracker.synchronised_ns = LOCKED, beacon_ns
        tracker.first_lock_ns = min(tracker.first_lock_ns, beacon_ns)
    elif tracker.stage != LOCKED or beacon_ns - tracker.synchronised_ns > BEACONLESS_NS:
        tracker.fallbacks += tracker.stage == LOCKED
        in_session = (
            net.recipients[index].in_session and net.recipients[index].session_request == CLASS_B_SESSION
        )
        tracker.stage = EXPECTING if in_session else IDLE


@kernel
def _uniform(net: LoRaWANState, index: int, now_ns: int, purpose: int) -> float:
    return uniform(fold(fold(net.devices[index].key, BEACON_DRAW), now_ns // PERIOD_NS), purpose)


@kernel
def _pursue_class_b(net: LoRaWANState, index: int, now_ns: int) -> None:
    """Take a device's next step towards class B, and have it tell the server when it enters or leaves it."""
    device, tracker = net.devices[index], net.trackers[index]
    blind, was_class_b = net.profiles[device.profile].searches_blindly, device.class_b
    device.class_b = tracker.stage == LOCKED and tracker.slots_agreed
    speaks = device.class_b != was_class_b
    if device.class_b:
        tracker.tries, tracker.retry_ns = 0, now_ns
        device.asks_time = device.asks_ping_slots = False
    elif now_ns >= tracker.retry_ns:
        periods = (1 + _uniform(net, index, now_ns, _RETRY_DRAW)) * (1 << min(tracker.tries, _MOST_DOUBLINGS))
        tracker.tries, tracker.retry_ns = tracker.tries + 1, later(now_ns, periods * PERIOD_NS)
        if blind and tracker.stage == IDLE:
            tracker.stage, tracker.search_share = SEARCHING, _uniform(net, index, now_ns, _SEARCH_DRAW)
        else:
            speaks = speaks or tracker.stage == IDLE or not tracker.slots_agreed
    if not device.class_b and tracker.tries:
        device.asks_time = tracker.stage == IDLE and not blind
        device.asks_ping_slots = not tracker.slots_agreed and (tracker.stage == LOCKED or not blind)
    if speaks:
        device.prompt_ns = min(
            device.prompt_ns, later(now_ns, _uniform(net, index, now_ns, _PROMPT_DRAW) * PERIOD_NS)
        )


@kernel
def take_answers(net: LoRaWANState, index: int, now_ns: int) -> None:
    """Let a device take the time, and the consent to its ping slots, from the reply that it has decoded."""
    device, tracker, reply = net.devices[index], net.trackers[index], net.downlinks[index]
    if reply.ping_slot_ans:
        tracker.slots_agreed, device.asks_ping_slots = True, False
    if reply.time_ans and tracker.stage == IDLE:
        tracker.stage, tracker.synchronised_ns = EXPECTING, now_ns
        device.asks_time, device.tracks_beacons = False, True


@kernel
def note_uplink(net: LoRaWANState, index: int) -> None:
    """Let the server note a decoded uplink's class B bit, and the best gateway with beacons that heard it."""
    frame, session, best_snr = net.uplinks[index], net.sessions[index], 0.0
    if not frame.class_b:
        session.ping_gateway = NOBODY
        return
    for row in range(frame.first_link, frame.first_link + frame.links):
        link = net.links[row]
        gateway = net.gateways[link.gateway]
        if link.outcome == RECEIVED and gateway.beacons and link.power_mw / gateway.noise_mw > best_snr:
            session.ping_gateway, best_snr = link.gateway, link.power_mw / gateway.noise_mw
