"""When and where the two receive windows follow an uplink, on which the device and the server agree."""

from netsim.models.clock import NS_PER_S
from netsim.models.jit.kernel import kernel
from netsim.models.lorawan.state import JOIN_REQUEST, RX1, LoRaWANState

JOIN_DELAY_NS = 5 * NS_PER_S


@kernel
def window(net: LoRaWANState, index: int, which: int) -> tuple[int, int, int, int]:
    """The nominal start, frequency, sub-band and data rate of RX1 or RX2 after a device's latest uplink."""
    frame, settings = net.uplinks[index], net.settings[0]
    joining = frame.kind == JOIN_REQUEST
    start_ns = frame.end_ns + (JOIN_DELAY_NS if joining else settings.rx1_delay_ns)
    if which == RX1:
        channel, rate = net.channels[frame.channel], net.rates[frame.rate]
        return start_ns, channel.rx1_hz, channel.rx1_band, rate.join_rx1_rate if joining else rate.rx1_rate
    if joining:
        return start_ns + NS_PER_S, settings.join_rx2_hz, settings.join_rx2_band, settings.join_rx2_rate
    return start_ns + NS_PER_S, settings.rx2_hz, settings.rx2_band, settings.rx2_rate
