"""Which devices of a two-hop network are served over both hops in a frame, and which links could have served them."""

from typing import NamedTuple

import numpy as np

from netsim.models.arrays import Bools, Floats, Ints
from netsim.models.jit.kernel import kernel
from netsim.models.slotted.medium import RATE_TOLERANCE
from netsim.models.slotted.state import SlottedState
from netsim.models.slotted.two_hop.water_filling import fill


class EndToEndTables(NamedTuple):
    """What the count of end-to-end service needs to know of the links, and its totals."""

    needed_gain: Floats
    """[device, ap] what gives a device its rate on one channel, when it is alone at full power."""
    needed_nats: Floats
    snr_per_gain: Floats
    """[device, ap] these two are its rate over one channel's width, and its full power over that channel's noise."""
    coverage_m: Floats
    first_channel: Ints
    channels: Ints
    """[ap] these two give the channels on which it listens."""
    channels_per_device: Ints
    """[ap]"""
    lost_frames: Floats
    lost_bits: Floats
    """[device] these two are what the first hop carried and the backhaul could not."""
    frames_served: Ints
    """[device, ap]"""
    served_power_w: Floats
    """[ap] the transmit power of the served devices, summed over frames."""
    usable: Bools
    """[device, ap] the links that could have carried their device's rate in some frame in which it was awake."""
    last_access_point: Ints
    """[device]"""


@kernel
def mark_strong(
    net: SlottedState, tables: EndToEndTables, gain: Floats, distance_m: Floats, links: Bools
) -> None:
    """Mark, by access point and awake device, the working links that are in range and strong enough in a slot."""
    for place in range(net.frame[0].awake):
        index = net.awake[place]
        for ap in range(len(tables.channels)):
            if net.working[ap] and distance_m[index, ap] <= tables.coverage_m[ap]:
                first, most = tables.first_channel[ap], tables.channels_per_device[ap]
                for channel in range(first, first + tables.channels[ap]):
                    links[ap, place] |= gain[index, ap, channel] >= tables.needed_gain[index, ap]
                if most > 1 and not links[ap, place]:
                    snr = (
                        gain[index, ap, first : first + tables.channels[ap]] * tables.snr_per_gain[index, ap]
                    )
                    links[ap, place] = fill(snr, tables.needed_nats[index, ap], most).sum() <= 1.0


@kernel
def count_frame(
    net: SlottedState, tables: EndToEndTables, payload_bps: Floats, data_s: float, shared: bool, links: Bools
) -> None:
    """Count a frame that has just ended, given what each access point could pass on. See `backhaul` for the rule.

    `links` is left with those that could have served a device with data.
    """
    first = _first_streams(net)
    _count_served(net, tables, first, payload_bps, shared, links)
    _count_lost_bits(net, tables, first, payload_bps, data_s, shared)
    frame = net.frame[0]
    for place in range(frame.awake):
        index = net.awake[place]
        for ap in range(len(payload_bps)):
            tables.usable[index, ap] |= links[ap, place]
            links[ap, place] &= net.devices[index].waiting_until_frame > frame.number


@kernel
def _first_streams(net: SlottedState) -> Ints:
    """The place of one stream for each device that has any, so that several channels count as one data frame."""
    frame = net.frame[0]
    places, counted, count = np.empty(frame.streams, np.int64), np.zeros(frame.awake, np.bool_), 0
    for place in range(frame.streams):
        among_awake = np.searchsorted(net.awake[: frame.awake], net.streams[place].device)
        if not counted[among_awake]:
            counted[among_awake], places[count] = True, place
            count += 1
    return places[:count]


@kernel
def _count_served(
    net: SlottedState, tables: EndToEndTables, first: Ints, payload_bps: Floats, shared: bool, links: Bools
) -> None:
    frame, load_bps = net.frame[0], np.zeros(len(payload_bps))
    for place in first:
        device = net.devices[net.streams[place].device]
        if device.received > device.whole_received:
            load_bps[device.access_point] += device.min_rate_bps
    for place in first:
        stream = net.streams[place]
        device, ap = net.devices[stream.device], stream.access_point
        if device.received == device.whole_received:
            continue
        # A grant made from an old position may outlast the device's stay in range.
        links[ap, np.searchsorted(net.awake[: frame.awake], stream.device)] = True
        if payload_bps[ap] >= (load_bps[ap] if shared else device.min_rate_bps) * (1 - RATE_TOLERANCE):
            tables.frames_served[stream.device, ap] += 1
            tables.last_access_point[stream.device] = ap
            tables.served_power_w[ap] += device.output_w
        else:
            tables.lost_frames[stream.device] += 1


@kernel
def _count_lost_bits(
    net: SlottedState, tables: EndToEndTables, first: Ints, payload_bps: Floats, data_s: float, shared: bool
) -> None:
    bits, load_bits = np.empty(net.frame[0].streams), np.zeros(len(payload_bps))
    for place in first:
        device = net.devices[net.streams[place].device]
        bits[place] = device.total_bits - device.whole_bits
        load_bits[net.streams[place].access_point] += bits[place]
    for place in first:
        ap = net.streams[place].access_point
        if bits[place] > 0:
            passed = min(payload_bps[ap] * data_s / (load_bits[ap] if shared else bits[place]), 1.0)
            tables.lost_bits[net.streams[place].device] += bits[place] * (1 - passed)
