"""A device whose store gives out, and its restart. It keeps its session and settings, and loses its queue."""

from netsim.models import energy, messages
from netsim.models.clock import NEVER
from netsim.models.compiled import kernel
from netsim.models.lorawan import medium
from netsim.models.lorawan.state import Network
from netsim.models.lorawan.trace import trace_uplink
from netsim.models.messages import DEVICE_DEAD

FOR_GOOD = -1


@kernel
def time_left(net: Network, index: int, now_ns: int) -> int:
    """After a step has returned DYING."""
    return net.accounts[index].fails_ns - now_ns


@kernel
def die(net: Network, index: int, now_ns: int) -> int:
    """Lose the frame under way and all that waits. Returns how long recharging takes, or FOR_GOOD."""
    frame, account = net.uplinks[index], net.accounts[index]
    if frame.on_air:
        medium.end_uplink(net, index)
        frame.receptions = 0
        trace_uplink(net, index, DEVICE_DEAD)
    energy.switch_off(account, net.tables, now_ns)
    messages.admit(net.queues[index], net.sources, net.messages, now_ns - 1)
    messages.close(net.queues[index], DEVICE_DEAD)
    recharged_ns = energy.recharged_by(account, net.tables, NEVER)
    return FOR_GOOD if recharged_ns == NEVER else recharged_ns - now_ns


@kernel
def restart(net: Network, index: int, now_ns: int) -> None:
    device = net.devices[index]
    energy.switch_on(net.accounts[index], net.tables, now_ns)
    messages.reopen(net.queues[index], net.sources, net.messages, now_ns)
    device.copies_left = device.stage = 0
    device.owes_answer = device.owes_status = False
    device.rests_ns = device.listening_since_ns = now_ns
