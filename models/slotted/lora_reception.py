"""Real LoRa links in slots: bursts that may end early, a sensitivity for each spreading factor, and capture.

All the bursts of a slot start together, so none of a burst's frames is overlapped more than its first. The burst is
received as a whole if that frame is, by the rules of `models.lorawan`. A gateway decodes any number at once.
"""

import numpy as np

from netsim.models.arrays import Floats, Ints
from netsim.models.clock import NEVER, NS_PER_S
from netsim.models.jit.kernel import kernel
from netsim.models.lorawan.capture import survives
from netsim.models.slotted import radio
from netsim.models.slotted.receivers import shannon
from netsim.models.slotted.state import ACHIEVED, IF_ALONE, IF_CANCELLED, SlottedState, Streams

AT_ITS_SINR = 3
"""A further row of this rule's rates, for the trace: log2(1 + SINR) in bit/s/Hz."""


@kernel
def lora_rates(
    streams: Streams,
    power_w: Floats,
    gain: Floats,
    noise_w: Floats,
    first_frame_ns: Ints,
    burst_ns: Ints,
    rate_bps: Floats,
    sensitivity_w: Floats,
    least_ratios: Floats,
) -> Floats:
    """The rates in bit/s of streams that are sorted by channel, and whose layer is the spreading factor less 7.

    The two airtimes are by stream, and the last three arrays by spreading factor.
    """
    rates, overlap_by_sf, first = np.zeros((4, len(streams))), np.zeros(6), 0
    for index in range(len(streams)):
        stream = streams[index]
        if stream.channel != streams[first].channel:
            first = index
        if power_w[index] == 0.0:
            continue
        overlap_by_sf[:] = 0.0
        for other in range(first, len(streams)):
            if streams[other].channel != stream.channel:
                break
            if other != index:
                other_w = power_w[other] * gain[streams[other].device, stream.access_point, stream.channel]
                overlap_by_sf[streams[other].layer] += other_w * min(burst_ns[other], first_frame_ns[index])
        signal_w = power_w[index] * gain[stream.device, stream.access_point, stream.channel]
        if signal_w >= sensitivity_w[stream.layer]:
            rates[IF_ALONE, index] = rate_bps[stream.layer]
            if survives(signal_w * first_frame_ns[index], overlap_by_sf, least_ratios[stream.layer]):
                rates[ACHIEVED, index] = rates[IF_CANCELLED, index] = rate_bps[stream.layer]
        others_w = overlap_by_sf.sum() / first_frame_ns[index]
        rates[AT_ITS_SINR, index] = shannon(signal_w / (noise_w[stream.channel] + others_w))
    return rates


@kernel
def cut_short(net: SlottedState, index: int, burst_ns: int) -> None:
    """Let a device that has just gone on the air rest when its burst is over."""
    radio.rest(net.devices[index], net.accounts[index], net.frame[0].data_from_ns + burst_ns)


@kernel
def refund_silence(net: SlottedState, index: int, stream: int, burst_ns: int) -> None:
    """Correct the medium's records of a slot that has been judged, which take a device to send throughout."""
    device, frame, died_ns = net.devices[index], net.frame[0], net.accounts[index].died_ns
    silent_from_ns = frame.data_from_ns + burst_ns
    silent_ns = max(min(frame.data_from_ns + frame.slot_ns, died_ns) - silent_from_ns, 0)
    device.radiated_j -= net.streams[stream].power_w * silent_ns / NS_PER_S
    if died_ns == NEVER:
        device.asleep_ns = silent_from_ns
