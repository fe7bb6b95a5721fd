"""A gateway's bookings. It refuses a frame that meets another or a beacon, or breaks its duty cycle."""

from netsim.models.clock import NEVER
from netsim.models.jit.kernel import kernel
from netsim.models.lorawan import duty_cycle
from netsim.models.lorawan.beacon_timing import GUARD_NS, clear_of_beacons
from netsim.models.lorawan.state import BEACON, NOBODY, SUB_BANDS, LoRaWANState
from netsim.models.traffic.causes import SENDER_DOWN

HANDOVER_NS = 40_000_000
"""A gateway needs a downlink this long before it starts."""


@kernel
def free_from(
    net: LoRaWANState, gateway: int, band: int, start_ns: int, airtime_ns: int, in_slot: bool
) -> int:
    """The time from which a gateway may send a frame: `start_ns` if it is free then, or else a later one to try.

    A frame in a ping slot must also end before the guard time.
    """
    budget = net.gateway_budgets[gateway * SUB_BANDS + band]
    free_ns = duty_cycle.earliest_start(budget, net.settings[0].gateway_duty_rule, airtime_ns)
    if in_slot:
        free_ns = max(free_ns, clear_of_beacons(start_ns, airtime_ns + GUARD_NS))
    return max(free_ns, transmitter_free_from(net, gateway, start_ns, airtime_ns))


@kernel
def transmitter_free_from(net: LoRaWANState, gateway: int, start_ns: int, airtime_ns: int) -> int:
    """`start_ns`, if a frame from then on would meet none that the gateway sends or has booked; else a later time."""
    sender = net.gateways[gateway]
    free_ns, booking = max(start_ns, sender.sending_until_ns), sender.first_booking
    if sender.beacons:
        free_ns = max(free_ns, clear_of_beacons(start_ns, airtime_ns))
    while booking != NOBODY:
        other = net.downlinks[booking]
        if other.start_ns < start_ns + airtime_ns and start_ns < other.end_ns:
            free_ns = max(free_ns, other.end_ns)
        booking = other.next_booking
    return free_ns


@kernel
def book(
    net: LoRaWANState, row: int, gateway: int, band: int, start_ns: int, airtime_ns: int, now_ns: int
) -> None:
    """Reserve a gateway and its duty cycle for a downlink. The beacons' share of that is set aside beforehand."""
    frame, sender = net.downlinks[row], net.gateways[gateway]
    if frame.kind != BEACON:
        budget, rule = net.gateway_budgets[gateway * SUB_BANDS + band], net.settings[0].gateway_duty_rule
        duty_cycle.spend(budget, rule, sender.duty_cycles[band], start_ns, airtime_ns)
    frame.booked, frame.attended = True, False
    frame.next_booking, sender.first_booking = sender.first_booking, row
    frame.gateway, frame.start_ns, frame.end_ns = gateway, start_ns, start_ns + airtime_ns
    frame.output_mw = sender.output_mw[band]
    frame.cut_ns, frame.cut_by = now_ns if sender.down else NEVER, SENDER_DOWN


@kernel
def release(net: LoRaWANState, row: int) -> bool:
    """Free a gateway of a downlink that has ended, and add up its airtime. Returns whether any of it was sent."""
    frame = net.downlinks[row]
    gateway = net.gateways[frame.gateway]
    if gateway.first_booking == row:
        gateway.first_booking = frame.next_booking
    else:
        before = gateway.first_booking
        while net.downlinks[before].next_booking != row:
            before = net.downlinks[before].next_booking
        net.downlinks[before].next_booking = frame.next_booking
    frame.booked, gateway.sending_to = False, NOBODY
    gateway.airtime_ns += max(min(frame.end_ns, frame.cut_ns) - frame.start_ns, 0)
    return frame.cut_ns > frame.start_ns
