"""Reception at a device of the frames of other nodes, by the gateways' rules of sensitivity and capture.

A device decodes a frame if it was tuned to its channel and data rate in time for the preamble and stayed so, the
frame is above its sensitivity, and the frame survives those that overlap it there. A frame's *reach* is the devices
within earshot of it, in rising order, with its power at each.
"""

import numpy as np

from netsim.models.arrays import Floats, Ints
from netsim.models.jit.kernel import kernel
from netsim.models.lorawan.air import foreign
from netsim.models.lorawan.air.downlink_medium import above_sensitivity
from netsim.models.lorawan.air.measured import fading_at_device
from netsim.models.lorawan.capture import survives
from netsim.models.lorawan.state import NOBODY, LoRaWANState
from netsim.models.traffic.causes import INTERFERENCE, NOT_LISTENING, RECEIVED, TOO_WEAK


@kernel
def powers_mw(
    net: LoRaWANState, node: int, channel: int, key: int, output_mw: float, devices: Ints, gains: Floats
) -> Floats:
    """The power of a node's frame at some devices, with fading of its own at each."""
    powers = np.empty(len(devices))
    for place in range(len(devices)):
        fading = fading_at_device(net, node, devices[place], channel, key)
        powers[place] = output_mw * gains[place] * fading
    return powers


@kernel
def _power_mw(device: int, reach: Ints, powers: Floats) -> float:
    place = np.searchsorted(reach, device)
    return powers[place] if place < len(reach) and reach[place] == device else 0.0


@kernel
def audible(net: LoRaWANState, device: int, rate: int, reach: Ints, powers: Floats) -> bool:
    """Whether a frame is strong enough for a device to detect."""
    return above_sensitivity(net, device, rate, _power_mw(device, reach, powers))


@kernel
def attentive(
    net: LoRaWANState, channel: int, rate: int, latest_ns: int, reach: Ints, powers: Floats
) -> tuple[Ints, int, int]:
    """The places in a frame's reach of the devices that have followed it since `latest_ns`, and can detect it.

    In case there are none, it also returns the place of the nearest miss, or NOBODY, and its cause: that of the
    strongest among the devices that have ever listened.
    """
    places, count, strongest, cause = np.empty(len(reach), np.int64), 0, NOBODY, TOO_WEAK
    for place in range(len(reach)):
        receiver = net.receivers[reach[place]]
        if not receiver.ever_on:
            continue
        detects = above_sensitivity(net, reach[place], rate, powers[place])
        if (
            detects
            and receiver.channel == channel
            and receiver.rate == rate
            and receiver.since_ns <= latest_ns
        ):
            places[count] = place
            count += 1
        if strongest == NOBODY or powers[place] > powers[strongest]:
            strongest, cause = place, NOT_LISTENING if detects else TOO_WEAK
    return places[:count], strongest, cause


@kernel
def add_overlap(
    overlaps: Floats, devices: Ints, reach: Ints, powers: Floats, column: int, overlap_ns: int
) -> None:
    """Add another frame's energy to `overlaps`, which has a row for each of some devices and a column for each SF."""
    for row in range(len(devices)):
        overlaps[row, column] += _power_mw(devices[row], reach, powers) * overlap_ns


@kernel
def add_foreign(
    net: LoRaWANState, overlaps: Floats, devices: Ints, channel: int, start_ns: int, end_ns: int
) -> None:
    """Add the frames of other networks to `overlaps`."""
    frequency_hz = net.channels[channel].frequency_hz
    for row in range(len(devices)):
        key = net.devices[devices[row]].key
        foreign.add_overlap(net.foreign, False, frequency_hz, key, start_ns, end_ns, overlaps[row])


@kernel
def judge(
    net: LoRaWANState, rate: int, airtime_ns: int, powers: Floats, overlaps: Floats
) -> tuple[Ints, int]:
    """The outcome at each attentive device, and the row of the strongest that decodes it, or else the strongest."""
    outcomes, best = np.empty(len(powers), np.int64), 0
    for row in range(len(powers)):
        through = survives(powers[row] * airtime_ns, overlaps[row], net.rates[rate].least_ratios)
        outcomes[row] = RECEIVED if through else INTERFERENCE
        if (powers[row] > powers[best]) if outcomes[row] == outcomes[best] else through:
            best = row
    return outcomes, best
