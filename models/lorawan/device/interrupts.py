"""What a device gives up when it is interrupted from outside. Its process then starts over with `sending.sleep`."""

from netsim.models.clock import NEVER
from netsim.models.energy import accounting
from netsim.models.jit.kernel import kernel
from netsim.models.lorawan.air import uplink_medium
from netsim.models.lorawan.device import power_loss, resting
from netsim.models.lorawan.state import LoRaWANState


@kernel
def abandon(net: LoRaWANState, index: int, now_ns: int, cause: int) -> None:
    """Stop all that a device is doing: its frame is lost for a cause, and its windows and repeats are given up."""
    account, reply = net.accounts[index], net.downlinks[index]
    if net.uplinks[index].on_air:
        uplink_medium.cut_uplink(net, index, now_ns)
        power_loss.lose_uplink(net, index, cause)
    reply.attended &= not reply.booked
    accounting.settle(account, net.energy_tables, now_ns)
    accounting.cancel(account, now_ns)
    power_loss.reset(net, index, now_ns)


@kernel
def wake(net: LoRaWANState, index: int, now_ns: int) -> bool:
    """Whether a device was waiting for the one message that it now holds. If so, its sleep is cancelled."""
    device = net.devices[index]
    busy = net.uplinks[index].on_air or device.stage or device.copies_left or device.joined_ns == NEVER
    if busy or net.queues[index].waiting > 1:
        return False
    resting.cancel_rest(net, index, now_ns)
    return True
