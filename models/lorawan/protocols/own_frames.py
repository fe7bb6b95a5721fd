"""Frames of a protocol's own, from a device or a gateway: their duty cycle, their start and their end.

They are on the air at the gateways exactly as uplinks are. A *node* is a device's row, or else the number of devices
plus a gateway's.
"""

from netsim.models.arrays import Ints
from netsim.models.clock import NEVER
from netsim.models.jit.kernel import kernel, rare_kernel
from netsim.models.lorawan import duty_cycle
from netsim.models.lorawan.air import uplink_medium
from netsim.models.lorawan.device import sending
from netsim.models.lorawan.state import NOBODY, OWN, SUB_BANDS, LoRaWANState
from netsim.models.lorawan.trace import trace_frame
from netsim.models.randomness import fold
from netsim.models.traffic.causes import RECEIVED


@kernel
def openings(net: LoRaWANState, node: int, rate: int, airtime_ns: int, into_ns: Ints) -> None:
    """Fill `into_ns` with when the duty cycle lets a node's frame onto each channel, or NEVER if none may use it."""
    gateway, settings = node - len(net.devices), net.settings[0]
    for index in range(len(net.channels)):
        channel = net.channels[index]
        if not (channel.rates >> rate) & 1:
            into_ns[index] = NEVER
        elif gateway < 0:
            budget = net.device_budgets[node * SUB_BANDS + channel.band]
            into_ns[index] = duty_cycle.earliest_start(budget, settings.device_duty_rule, airtime_ns)
        else:
            budget = net.gateway_budgets[gateway * SUB_BANDS + channel.band]
            into_ns[index] = duty_cycle.earliest_start(budget, settings.gateway_duty_rule, airtime_ns)


@kernel
def compose(net: LoRaWANState, node: int, number: int) -> None:
    """Mark a node's next frame as its protocol's own, and draw the key of its fading from the frame's `number`."""
    gateway = node - len(net.devices)
    key = net.devices[node].key if gateway < 0 else net.gateways[gateway].key
    net.uplinks[node].kind, net.uplinks[node].key = OWN, fold(fold(key, OWN), number)


@kernel
def begin_at_device(
    net: LoRaWANState, index: int, now_ns: int, airtime_ns: int, channel: int, frame_bytes: int
) -> None:
    """Put a device's composed frame on a channel, at its present rate and power."""
    net.uplinks[index].channel = channel
    sending.put_on_air(net, index, now_ns, airtime_ns, net.devices[index].rate, frame_bytes)


@kernel
def begin_at_gateway(
    net: LoRaWANState,
    index: int,
    now_ns: int,
    airtime_ns: int,
    channel: int,
    frame_bytes: int,
    rate: int,
    most_mw: float,
) -> None:
    """Put a gateway's composed frame on a channel. The gateway loses every reception under way."""
    node, gateway, settings = len(net.devices) + index, net.gateways[index], net.settings[0]
    frame, band = net.uplinks[node], net.channels[channel].band
    budget = net.gateway_budgets[index * SUB_BANDS + band]
    duty_cycle.spend(budget, settings.gateway_duty_rule, gateway.duty_cycles[band], now_ns, airtime_ns)
    frame.channel, frame.rate, frame.sf_column = channel, rate, net.rates[rate].sf_column
    frame.frame_bytes, frame.output_mw = frame_bytes, min(gateway.output_mw[band], most_mw)
    frame.start_ns, frame.end_ns = now_ns, now_ns + airtime_ns
    uplink_medium.stop_receiving(net, gateway, now_ns)
    gateway.sending_until_ns = frame.end_ns
    uplink_medium.begin_uplink(net, node)


@rare_kernel
def cut(net: LoRaWANState, node: int, now_ns: int) -> None:
    """Take off the air a frame that its node could not finish."""
    uplink_medium.cut_uplink(net, node, now_ns)
    uplink_medium.end_uplink(net, node)
    net.uplinks[node].receptions = 0
    if node >= len(net.devices):
        net.gateways[node - len(net.devices)].sending_until_ns = now_ns


@kernel
def count(net: LoRaWANState, node: int, outcome: int) -> None:
    """Count a frame that has ended: a device's with the uplinks, and a gateway's with the downlinks."""
    frame, counters = net.uplinks[node], net.counters[0]
    if node < len(net.devices):
        net.devices[node].airtime_ns += frame.end_ns - frame.start_ns
        sending.count_transmission(net, node, outcome)
        return
    gateway = net.gateways[node - len(net.devices)]
    gateway.downlinks += 1
    gateway.airtime_ns += frame.end_ns - frame.start_ns
    if outcome == RECEIVED:
        counters.downlinks_received += 1
    else:
        counters.downlinks_lost[outcome] += 1


@rare_kernel
def trace(
    net: LoRaWANState,
    node: int,
    outcome: int,
    message: tuple[int, int, int],
    decoded: int,
    at_device: tuple[int, float, float],
) -> None:
    """Add a frame that has ended, and that so many devices have `decoded`, to the trace.

    `message` is the queue and number of its first message, and the payload of all. `at_device` is a device, the
    frame's power there and the interference, if the row is to show those and not a gateway's; or else has NOBODY.
    """
    row = trace_frame(net, node, outcome)
    row.queue, row.message, row.payload_bytes = message
    row.receptions += decoded
    if at_device[0] != NOBODY:
        row.gateway, row.power_mw, row.interference_mw = at_device
        row.noise_mw = (
            net.profiles[net.devices[row.gateway].profile].noise_mw * net.rates[row.rate].noise_factor
        )
    if node >= len(net.devices):
        row.down, row.device, row.gateway = True, row.gateway, node
