"""A device whose store gives out, and its restart. It keeps its session and settings, and loses its queue."""

from netsim.models.clock import NEVER
from netsim.models.device import switch_off, switch_on
from netsim.models.energy import forecast
from netsim.models.jit.kernel import kernel, rare_kernel
from netsim.models.lorawan import medium
from netsim.models.lorawan.state import LoRaWANState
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
    frame, account = net.uplinks[index], net.accounts[index]
    if frame.on_air:
        medium.end_uplink(net, index)
        frame.receptions = 0
        trace_uplink(net, index, DEVICE_DEAD)
    switch_off(net, index, now_ns)
    recharged_ns = forecast.recharged_by(account, net.energy_tables, NEVER)
    return FOR_GOOD if recharged_ns == NEVER else recharged_ns - now_ns


@rare_kernel
def restart(net: LoRaWANState, index: int, now_ns: int) -> None:
    """Switch a recharged device on, with no frame in hand and no answer owed."""
    device = net.devices[index]
    switch_on(net, index, now_ns)
    device.copies_left = device.stage = 0
    device.owes_answer = device.owes_status = False
    device.rests_ns = device.listening_since_ns = now_ns
