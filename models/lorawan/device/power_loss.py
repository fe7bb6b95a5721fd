"""A device whose store gives out, and its restart. It keeps its session and settings, and loses its queue."""

from netsim.models.clock import NEVER
from netsim.models.device import switch_off, switch_on
from netsim.models.energy import forecast
from netsim.models.jit.kernel import kernel, rare_kernel
from netsim.models.lorawan.air import uplink_medium
from netsim.models.lorawan.device.draws import reset_class
from netsim.models.lorawan.state import NO_PLAN, LoRaWANState
from netsim.models.lorawan.trace import trace_uplink
from netsim.models.traffic.causes import DEVICE_DEAD

FOR_GOOD = -1


@kernel
def time_left(net: LoRaWANState, index: int, now_ns: int) -> int:
    """How long a device has until its store gives out, once a step has returned DYING."""
    return net.accounts[index].fails_ns - now_ns


@rare_kernel
def die(net: LoRaWANState, index: int, now_ns: int) -> int:
    """Switch a device off, losing its frame under way and its queue. Returns how long it recharges, or FOR_GOOD."""
    account = net.accounts[index]
    if net.uplinks[index].on_air:
        lose_uplink(net, index, DEVICE_DEAD)
    switch_off(net, index, now_ns)
    if len(net.trackers):
        reset_class(net, index, now_ns)
    recharged_ns = forecast.recharged_by(account, net.energy_tables, NEVER)
    return FOR_GOOD if recharged_ns == NEVER else recharged_ns - now_ns


@rare_kernel
def lose_uplink(net: LoRaWANState, index: int, cause: int) -> None:
    """Take off the air a frame that its device could not finish."""
    uplink_medium.end_uplink(net, index)
    net.uplinks[index].receptions = 0
    if len(net.trace):
        trace_uplink(net, index, cause)


@rare_kernel
def restart(net: LoRaWANState, index: int, now_ns: int) -> None:
    """Switch a recharged device on, with no frame in hand and no answer owed."""
    switch_on(net, index, now_ns)
    reset(net, index, now_ns)


@kernel
def reset(net: LoRaWANState, index: int, now_ns: int) -> None:
    """Put a device whose account is settled at the start of the MAC's cycle."""
    device = net.devices[index]
    device.copies_left = device.stage = 0
    device.owes_answer = device.owes_status = device.owes_ack = False
    device.sends_ns, device.prompt_ns, device.update_answer_ns = NO_PLAN, NEVER, NEVER
    device.rests_ns = device.listening_since_ns = now_ns
    if len(net.trackers):
        reset_class(net, index, now_ns)
