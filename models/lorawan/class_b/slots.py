"""What a device pays for its beacon windows and ping slots, and whether one of them catches a frame.

Empty ping slots are drawn as their mean power, as a periodic load is, and so cost no events. They are paid for even
while an uplink has the radio. A beacon's window, and the rest of a frame that a slot catches, are drawn as they end.
"""

from netsim.models.clock import NS_PER_S
from netsim.models.energy import accounting, forecast, storage
from netsim.models.energy.accounting import RECEIVE, STANDBY
from netsim.models.jit.kernel import kernel
from netsim.models.lorawan.airtime import PREAMBLE_SYMBOLS
from netsim.models.lorawan.beacon_timing import BEACON_PREAMBLE_SYMBOLS, PERIOD_NS
from netsim.models.lorawan.broadcast_state import LOCKED
from netsim.models.lorawan.class_b import windows
from netsim.models.lorawan.device import resting
from netsim.models.lorawan.device.draws import set_draws, set_session_draw
from netsim.models.lorawan.state import BUSY, DownlinkFrame, LoRaWANState


@kernel
def _window_ns(net: LoRaWANState, index: int, rate: int, until_ns: int, most_symbols: int) -> int:
    """The length of a window that is to serve up to a time. It is never shorter than the device's RX1."""
    profile, symbol_ns = net.profiles[net.devices[index].profile], net.rates[rate].symbol_ns
    unsynchronised_ns = until_ns - net.trackers[index].synchronised_ns
    if profile.doubles_windows:
        symbols = windows.doubled_symbols(unsynchronised_ns, most_symbols)
    else:
        symbols = windows.drift_symbols(symbol_ns, profile.clock_tolerance, unsynchronised_ns)
    return max(symbols * symbol_ns, int(profile.window_ns[rate]))


@kernel
def _slot_ns(net: LoRaWANState, index: int, rate: int, time_ns: int) -> int:
    """The length of an empty ping slot. All those of a beacon period are as wide as its last must be."""
    return _window_ns(net, index, rate, (time_ns // PERIOD_NS + 1) * PERIOD_NS, windows.MOST_PING_SYMBOLS)


@kernel
def _open(
    net: LoRaWANState, index: int, rate: int, start_ns: int, window_ns: int, preamble_symbols: int
) -> tuple[int, bool]:
    """When a window for a frame really opens, by the device's own clock, and whether it could catch the frame."""
    tracker, symbol_ns = net.trackers[index], net.rates[rate].symbol_ns
    error_ns = int(tracker.skew * (start_ns - tracker.synchronised_ns))
    preamble_ns = preamble_symbols * symbol_ns
    open_ns = windows.opens_ns(start_ns, window_ns, preamble_ns, error_ns)
    return open_ns, windows.catches(open_ns, window_ns, start_ns, preamble_ns, symbol_ns)


@kernel
def _receive(net: LoRaWANState, index: int, now_ns: int, length_ns: int, for_update: bool) -> bool:
    """Pay for a time in which the receiver was on. Returns whether the store lasted through it."""
    profile = net.profiles[net.devices[index].profile]
    return _pay(net, index, now_ns, RECEIVE, profile.receive_w, length_ns, for_update)


@kernel
def _pay(
    net: LoRaWANState, index: int, now_ns: int, state: int, power_w: float, length_ns: int, for_update: bool
) -> bool:
    """Draw what a state takes beyond sleep for a time, unless in class C. Returns whether the store lasted."""
    account, device = net.accounts[index], net.devices[index]
    above_w = max(power_w - net.profiles[device.profile].sleep_w, 0.0)
    if device.class_c or length_ns <= 0:
        return True
    accounting.settle(account, net.energy_tables, now_ns)
    least_j = forecast.floor_j(account, net.energy_tables, state, 0.0, 0.0)
    share = accounting.draw_pulse(account, state, above_w, length_ns / NS_PER_S, least_j)
    net.recipients[index].energy_j += for_update * share * above_w * length_ns / NS_PER_S
    return share == 1.0


@kernel
def open_beacon_window(net: LoRaWANState, index: int, start_ns: int, end_ns: int, audible: bool) -> bool:
    """Pay for the window of a beacon that has just ended. Returns whether the device could follow the beacon."""
    profile, rate = net.profiles[net.devices[index].profile], net.settings[0].beacon_rate
    window_ns = _window_ns(net, index, rate, start_ns, windows.MOST_BEACON_SYMBOLS)
    window_ns = max(window_ns, BEACON_PREAMBLE_SYMBOLS * net.rates[rate].symbol_ns)
    open_ns, catches = _open(net, index, rate, start_ns, window_ns, BEACON_PREAMBLE_SYMBOLS)
    if not resting.is_free(net, index, open_ns):
        return False
    _pay(net, index, end_ns, STANDBY, profile.standby_w, profile.wake_ns, not profile.class_b)
    length_ns = end_ns - open_ns if audible and catches else window_ns
    return _receive(net, index, end_ns, length_ns, not profile.class_b) and catches


@kernel
def open_slot(net: LoRaWANState, index: int, frame: DownlinkFrame, audible: bool, for_update: bool) -> bool:
    """Whether a device could follow the frame that has just ended in one of its slots, for which it then pays."""
    tracker, window_ns = net.trackers[index], _slot_ns(net, index, frame.rate, frame.start_ns)
    open_ns, catches = _open(net, index, frame.rate, frame.start_ns, window_ns, PREAMBLE_SYMBOLS)
    free = resting.is_free(net, index, frame.start_ns) and tracker.busy_until_ns <= frame.start_ns
    if tracker.stage != LOCKED or not free or not catches:
        return False
    if not audible:
        return True
    tracker.busy_until_ns = frame.end_ns
    return _receive(net, index, frame.end_ns, frame.end_ns - open_ns - window_ns, for_update)


@kernel
def draw_empty_slots(net: LoRaWANState, index: int, now_ns: int) -> None:
    """Set the mean power of a device's empty slots and of its search for a beacon, from now on.

    A busy device keeps its draws until its exchange is over, since the end of its battery is forecast up to then.
    """
    if net.devices[index].sends_ns == BUSY:
        return
    device, tracker, recipient = net.devices[index], net.trackers[index], net.recipients[index]
    account, profile = net.accounts[index], net.profiles[device.profile]
    receive_w = max(profile.receive_w - profile.sleep_w, 0.0) * (not device.class_c)
    wake_w = (
        max(profile.standby_w - profile.sleep_w, 0.0) * (not device.class_c) * profile.wake_ns / PERIOD_NS
    )
    own, shared = profile.ping_slots * device.class_b, recipient.slots * (tracker.stage == LOCKED)
    own_share = own * _slot_ns(net, index, net.settings[0].ping_rate, now_ns) / PERIOD_NS if own else 0.0
    shared_share = shared * _slot_ns(net, index, recipient.rate, now_ns) / PERIOD_NS if shared else 0.0
    share = min(own_share + shared_share + tracker.search_share, 1.0)
    listening_w, waking_w = receive_w * share, wake_w * (own + shared)
    if listening_w == tracker.listening_w and waking_w == tracker.waking_w:
        return
    loss_w = 0.0
    if not account.varies:
        loss_w = share * storage.drawn_w(account, receive_w) - storage.drawn_w(account, listening_w)
    set_draws(net, index, now_ns, listening_w, waking_w, loss_w)
    if recipient.slots:
        set_session_draw(recipient, now_ns, receive_w * shared_share + wake_w * shared)
