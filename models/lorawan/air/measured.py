"""How one frame fares on a link, apart from other frames: its fading, a soft threshold, and erasure.

On a measured link the power is P g c(f) 10^(spread X / 10), with the link's gain g, its term c for the frame's
frequency, and X standard normal. Frames are independent, so there are no bursts of loss. One frame's draws at
different gateways may be correlated: each is sqrt(r) X_frame + sqrt(1 - r) X_link, for the spread and for erasure.
"""

import math

from netsim.models.channel.fading import fading_gain
from netsim.models.decibels import NEPERS_PER_DB
from netsim.models.jit.kernel import kernel, rare_kernel
from netsim.models.lorawan.state import (
    COMMON_DRAW,
    ERASURE_DRAW,
    NOBODY,
    THRESHOLD_DRAW,
    GatewayState,
    LoRaWANState,
)
from netsim.models.randomness import fold, normal


@kernel
def measured_row(net: LoRaWANState, link: int) -> int:
    """A link's row among the measured ones, or NOBODY."""
    return int(net.measured_rows[link]) if len(net.measured_rows) else NOBODY


@kernel
def _column(net: LoRaWANState, frequency_hz: int) -> int:
    """A frequency's place among the measured ones, or NOBODY."""
    for column in range(len(net.measured_hz)):
        if net.measured_hz[column] == frequency_hz:
            return column
    return NOBODY


@kernel
def _correlated(net: LoRaWANState, key: int, receiver_key: int) -> float:
    """A standard normal draw for a receiver, of which a part is common to all receivers."""
    own, share = normal(key, receiver_key), net.settings[0].link_correlation
    if share == 0.0:
        return own
    return math.sqrt(share) * normal(fold(key, COMMON_DRAW), 0) + math.sqrt(1 - share) * own


@kernel
def departure(net: LoRaWANState, row: int, frequency_hz: int, key: int, receiver_key: int) -> float:
    """The factor by which a frame's power departs from a measured link's gain: its channel's term and its fading."""
    column, spread_db = _column(net, frequency_hz), net.measured[row].spread_db
    gain = 1.0 if column == NOBODY else float(net.channel_gains[row, column])
    if math.isnan(spread_db):
        return gain * fading_gain(key, receiver_key, net.settings[0].k_factor)
    return gain * math.exp(NEPERS_PER_DB * spread_db * _correlated(net, key, receiver_key))


@kernel
def fading_at_device(net: LoRaWANState, node: int, device: int, channel: int, key: int) -> float:
    """The factor on the mean power of any node's frame at a device. A gateway's may cross a measured link."""
    if len(net.measured) and node >= len(net.devices):
        row = _row_between(net, device, node - len(net.devices))
        if row != NOBODY:
            return departure(net, row, net.channels[channel].frequency_hz, key, net.devices[device].key)
    return fading_gain(key, net.devices[device].key, net.settings[0].k_factor)


@rare_kernel
def _row_between(net: LoRaWANState, device: int, gateway: int) -> int:
    pair, low, high = device * len(net.gateways) + gateway, 0, len(net.measured) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if net.measured[middle].pair < pair else (low, middle)
    return low if net.measured[low].pair == pair else NOBODY


@kernel
def threshold_mw(gateway: GatewayState, sf_column: int, key: int) -> float:
    """The least power in 125 kHz at which a gateway detects one frame.

    It is normal in dB about the sensitivity, so the chance of detection is Phi((power - sensitivity) / spread).
    """
    sensitivity_mw = float(gateway.sensitivity_mw[sf_column])
    if gateway.threshold_spread_db == 0.0:
        return sensitivity_mw
    draw = normal(fold(key, THRESHOLD_DRAW), gateway.key)
    return sensitivity_mw * math.exp(NEPERS_PER_DB * gateway.threshold_spread_db * draw)


@kernel
def is_erased(net: LoRaWANState, row: int, frequency_hz: int, key: int, gateway_key: int) -> bool:
    """Whether a gateway loses an uplink on a measured link, whatever its signal."""
    column = _column(net, frequency_hz)
    rate = net.measured[row].erasure_rate if column == NOBODY else net.channel_erasure_rates[row, column]
    if rate == 0.0:
        return False
    draw = _correlated(net, fold(key, ERASURE_DRAW), gateway_key)
    return bool(math.erfc(draw / math.sqrt(2.0)) / 2 <= rate)
