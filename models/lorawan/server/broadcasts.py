"""Beacons and fragments, which several gateways may send together and many devices receive.

A *broadcast* is a run of rows in `net.downlinks`, one for each gateway, and is named by the first. A device follows
the copy that is strongest at it. The medium works for all devices at once, since an event for each would cost many
times the rest. Only processes run these rules.
"""

from netsim.models.arrays import Ints
from netsim.models.clock import NEVER
from netsim.models.jit.kernel import kernel
from netsim.models.lorawan.air import downlink_medium
from netsim.models.lorawan.air.uplink_medium import follow_device
from netsim.models.lorawan.broadcast_state import Listener
from netsim.models.lorawan.server import bookings
from netsim.models.lorawan.state import BEACON, NOBODY, LoRaWANState
from netsim.models.lorawan.trace import trace_broadcast
from netsim.models.randomness import fold
from netsim.models.traffic.causes import NOT_LISTENING, RECEIVED, TOO_WEAK


@kernel
def book(
    net: LoRaWANState,
    broadcast: int,
    gateway: int,
    number: int,
    frequency_hz: int,
    band: int,
    start_ns: int,
    airtime_ns: int,
    now_ns: int,
) -> None:
    """Book a gateway's copy of a numbered beacon or fragment. Its row has the kind, rate and size already."""
    frame = net.downlinks[broadcast + gateway]
    frame.number, frame.frequency_hz = number, frequency_hz
    frame.key = fold(fold(fold(net.gateways[gateway].key, frame.kind), frame.series), number)
    bookings.book(net, broadcast + gateway, gateway, band, start_ns, airtime_ns, now_ns)
    frame.listener, frame.outcome, frame.receptions, frame.power_mw = NOBODY, NOT_LISTENING, 0, 0.0


@kernel
def listener_of(net: LoRaWANState, broadcast: int, device: int) -> Listener:
    """A device's record of the copy that it follows."""
    return net.listeners[downlink_medium.first_listener(net, net.downlinks[broadcast].kind) + device]


@kernel
def tune(net: LoRaWANState, broadcast: int, device: int, now_ns: int) -> None:
    """Find the strongest of the booked copies at a device."""
    listener, receiver = listener_of(net, broadcast, device), net.devices[device]
    if now_ns > net.uplinks[device].end_ns:
        follow_device(net, device, now_ns)
    listener.row, listener.power_mw = NOBODY, 0.0
    for link in range(receiver.first_link, receiver.first_link + receiver.links):
        row = broadcast + net.links[link].gateway
        if net.downlinks[row].booked:
            power_mw = downlink_medium.power_over(net, link, net.downlinks[row])
            if power_mw > listener.power_mw:
                listener.row, listener.power_mw = row, power_mw
    if listener.row != NOBODY:
        downlink_medium.reset_overlap(net, device, net.downlinks[listener.row], listener.overlap)


@kernel
def audible(net: LoRaWANState, broadcast: int, device: int) -> bool:
    """Whether a device can detect the copy that it follows."""
    listener = listener_of(net, broadcast, device)
    return listener.row != NOBODY and downlink_medium.detectable(
        net, device, net.downlinks[listener.row], listener.power_mw
    )


@kernel
def judge(net: LoRaWANState, broadcast: int, device: int, attended: bool) -> int:
    """The outcome at a device of a broadcast that has ended. The copy keeps that of its best listener."""
    listener = listener_of(net, broadcast, device)
    if listener.row == NOBODY:
        return TOO_WEAK
    frame, listener.row = net.downlinks[listener.row], NOBODY
    outcome = downlink_medium.judge(net, device, frame, listener.power_mw, listener.overlap, attended)
    frame.receptions += outcome == RECEIVED
    alike = (outcome == RECEIVED) == (frame.outcome == RECEIVED)
    if listener.power_mw > frame.power_mw if alike else outcome == RECEIVED:
        frame.listener, frame.outcome, frame.power_mw = device, outcome, listener.power_mw
        frame.overlap[:] = listener.overlap
    return outcome


@kernel
def count(net: LoRaWANState, broadcast: int, gateways: Ints) -> tuple[int, int]:
    """Count and trace some gateways' copies, once they are judged. Returns how many were sent, and their airtime."""
    copies = airtime_ns = 0
    for index in gateways:
        frame, gateway = net.downlinks[broadcast + index], net.gateways[index]
        if frame.cut_ns > frame.start_ns:
            copies, airtime_ns = copies + 1, airtime_ns + min(frame.end_ns, frame.cut_ns) - frame.start_ns
            gateway.beacons_sent += frame.kind == BEACON
            gateway.fragments_sent += frame.kind != BEACON
            if len(net.trace):
                trace_broadcast(net, frame, frame.outcome if frame.cut_ns == NEVER else frame.cut_by)
    return copies, airtime_ns
