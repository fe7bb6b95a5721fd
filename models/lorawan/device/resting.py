"""A device between its uplinks, when a frame or a change of class reaches it without an event of its own.

`sending.sleep` has planned its rest up to `sends_ns`. A rule that changes what it draws or has to send must then
either plan anew or forecast anew. Each returns whether the device's process must start over.
"""

from netsim.models.clock import NEVER
from netsim.models.energy import accounting, forecast
from netsim.models.jit.kernel import kernel
from netsim.models.lorawan.air import downlink_medium
from netsim.models.lorawan.device.sending import wakes_ns
from netsim.models.lorawan.state import NO_PLAN, DownlinkFrame, LoRaWANState


@kernel
def is_on(net: LoRaWANState, index: int) -> bool:
    """Whether a device has power, and is present."""
    return net.accounts[index].died_ns == NEVER and not net.queues[index].paused


@kernel
def is_free(net: LoRaWANState, index: int, from_ns: int) -> bool:
    """Whether a device's radio has had nothing else to do since a time."""
    device = net.devices[index]
    return is_on(net, index) and device.sends_ns >= 0 and device.listening_since_ns <= from_ns


@kernel
def hears_in_class_c(net: LoRaWANState, index: int, frame: DownlinkFrame) -> bool:
    """Whether a device's receiver has been on since a downlink's preamble."""
    device = net.devices[index]
    in_time = downlink_medium.lock_ns(net, frame, device.listening_since_ns) != NEVER
    return is_on(net, index) and device.class_c and in_time


@kernel
def cancel_rest(net: LoRaWANState, index: int, now_ns: int) -> None:
    """Settle a device's account, and drop what was planned for its rest and its next uplink."""
    device, account = net.devices[index], net.accounts[index]
    accounting.settle(account, net.energy_tables, now_ns)
    accounting.cancel(account, max(now_ns, device.rests_ns))
    device.sends_ns = NO_PLAN


@kernel
def replan(net: LoRaWANState, index: int, now_ns: int) -> bool:
    """Cancel a device's rest. One that is already busy with an uplink plans anew after that."""
    device = net.devices[index]
    if not is_on(net, index) or device.sends_ns < 0 or now_ns >= device.rest_ends_ns:
        return False
    cancel_rest(net, index, now_ns)
    return True


@kernel
def forecast_anew(net: LoRaWANState, index: int, now_ns: int) -> bool:
    """Find when a resting device's store now gives out. Its process goes on with the same plan."""
    account = net.accounts[index]
    if not is_on(net, index) or net.devices[index].sends_ns < 0:
        return False
    before_ns = account.fails_ns
    forecast.fails_by(account, net.energy_tables, wakes_ns(net, index, now_ns))
    return account.fails_ns != before_ns


@kernel
def set_class_c(net: LoRaWANState, index: int, now_ns: int, listens: bool) -> bool:
    """Put a device into class C, in which it listens between its uplinks, or take it out."""
    device = net.devices[index]
    if device.class_c == listens:
        return False
    device.class_c = listens
    replanned = replan(net, index, now_ns)
    from_ns = now_ns if replanned else max(now_ns, device.sends_ns)
    device.listening_since_ns = max(device.listening_since_ns, from_ns, device.rests_ns)
    return replanned
