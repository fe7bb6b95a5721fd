"""The steady draws that class B and a firmware session add to a device, and their end when it is switched off."""

from netsim.models.clock import NS_PER_S
from netsim.models.energy import accounting
from netsim.models.energy.accounting import RECEIVE, STANDBY
from netsim.models.jit.kernel import kernel, rare_kernel
from netsim.models.lorawan.broadcast_state import IDLE, Recipient
from netsim.models.lorawan.state import LoRaWANState
from netsim.models.lorawan.update_commands import NO_COMMAND


@kernel
def set_draws(
    net: LoRaWANState, index: int, now_ns: int, listening_w: float, waking_w: float, loss_w: float
) -> None:
    """Replace the means that a device's empty slots add to its background: receiving, waking, and heat in its cell."""
    accounting.settle(net.accounts[index], net.energy_tables, now_ns)
    _replace_draws(net, index, listening_w, waking_w, loss_w)


@kernel
def _replace_draws(net: LoRaWANState, index: int, listening_w: float, waking_w: float, loss_w: float) -> None:
    account, tracker = net.accounts[index], net.trackers[index]
    accounting.set_background(account, RECEIVE, listening_w)
    account.pulse_loss_w += loss_w - tracker.loss_w
    accounting.set_background(account, STANDBY, waking_w)
    tracker.listening_w, tracker.waking_w, tracker.loss_w = listening_w, waking_w, loss_w


@kernel
def set_session_draw(recipient: Recipient, now_ns: int, draw_w: float) -> None:
    """Add what a session has drawn so far to the cost of a device's updates, and go on at another power."""
    recipient.energy_j += recipient.draw_w * (now_ns - recipient.since_ns) / NS_PER_S
    recipient.draw_w, recipient.since_ns = draw_w, now_ns


@rare_kernel
def reset_class(net: LoRaWANState, index: int, now_ns: int) -> None:
    """Put a device whose account is settled back into its own class, without beacons and out of any session."""
    device, tracker, recipient = net.devices[index], net.trackers[index], net.recipients[index]
    if tracker.listening_w or tracker.waking_w:
        _replace_draws(net, index, 0.0, 0.0, 0.0)
    if tracker.stage != IDLE or tracker.tries:
        tracker.stage, tracker.tries, tracker.retry_ns, tracker.search_share = IDLE, 0, now_ns, 0.0
    device.class_b = device.tracks_beacons = device.asks_time = device.asks_ping_slots = False
    device.class_c = net.profiles[device.profile].class_c
    set_session_draw(recipient, now_ns, 0.0)
    forget_session(recipient)


@kernel
def forget_session(recipient: Recipient) -> None:
    """Clear a device's multicast session, whether it has begun or was only set up."""
    recipient.session_request, recipient.in_session, recipient.slots = NO_COMMAND, False, 0
