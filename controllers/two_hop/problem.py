"""What a two-hop controller observes, what it decides, and the limits on its decision."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from netsim.controllers.contract import LimitError, SlottedObservation, real_numbers, require, whole_numbers
from netsim.models.arrays import Bools, Floats, Ints

UNSERVED = -1
POWER_TOLERANCE = 1e-9


@dataclasses.dataclass(frozen=True, kw_only=True)
class Observation(SlottedObservation):
    """The working access points, of both roles, and the devices that wait to send.

    All base stations listen on one sub-band and all aggregators on another, so two devices interfere if they
    use the same channel at access points of the same role.
    """

    gain: Floats
    """[ap, device, channel] linear power gain as the network knows it; 0 beyond an access point's channels."""
    is_aggregator: Bools
    """[ap]"""
    channels: Ints
    """[ap] each takes one device. A base station has those that the backhaul's units leave it."""
    bandwidth_hz: Floats
    """[ap] of one channel."""
    noise_w: Floats
    """[ap] in one channel."""
    in_range: Bools
    """[ap, device] whether the device may use the access point."""
    backhaul_bps: Floats
    """[ap] the payload that it can pass on while all aggregators send; infinite for a base station."""
    shared_backhaul: bool
    """Whether `backhaul_bps` must cover the sum of its devices' rates, or only each of them."""
    min_rate_bps: Floats
    """[device]"""
    max_power_w: Floats
    """[device]"""
    lacks_unit: Bools | None = None
    """[ap] the aggregators without a backhaul unit, which may be given no device."""
    channels_per_device: int = 1
    """The most channels of its access point over which a device may spread its rate."""
    margin: float = 1.0
    """The factor by which each SINR should exceed its need. `backhaul_bps` allows for it already."""
    remaining_j: Floats | None = None
    """[device] the same as `battery_j` in a run."""
    device_index: Ints | None = None
    """[device] each device's place in the scenario."""
    ap_index: Ints | None = None
    """[ap] each access point's place in the scenario."""
    ap_battery_j: Floats | None = None
    """[ap] infinite without a battery, like `ap_capacity_j`."""
    ap_capacity_j: Floats | None = None
    ap_harvest_w: Floats | None = None
    held_bytes: Floats | None = None
    """[ap] the payload in an aggregator's buffer; 0 for a base station."""
    buffer_bytes: Floats | None = None
    """[ap] the size of that buffer; infinite for a base station."""
    reserve_j: Floats | None = None
    """[device] the stored energy at which it fails while it sends at full power, from the datasheets."""
    idle_power_w: Floats | None = None
    """[device] its mean draw while it has nothing to send, with any reports in every frame, from the datasheets."""
    transmit_draw_w: Callable[[Floats], Floats] | None = dataclasses.field(
        default=None, repr=False, compare=False
    )
    """Given each device's output, it returns what each would take from its battery, from the datasheets."""
    waiting_j: Floats | None = None
    """[device] what a frame of waiting costs it beyond `idle_power_w`: on demand, a report and listening."""
    overhead_j: Floats | None = None
    """[device] what a data frame costs it beyond its draw: a wake-up, and the work for one message."""
    ap_reserve_j: Floats | None = None
    """[ap] the stored energy at which it fails while it receives and forwards."""
    ap_receive_w: Floats | None = None
    """[ap] its draw while it receives."""
    ap_transmit_w: Floats | None = None
    """[ap] an aggregator's draw while it forwards; 0 for a base station."""
    relay_j_per_bit: Floats | None = None
    """[ap] that draw over the backhaul's payload rate at its mean gain, in full packets."""
    slot_s: float | None = None
    delay_frames: int = 0
    """How many frames later a decision takes effect."""

    @functools.cached_property
    def relay_w(self) -> Floats:
        """[ap, device] what the access point spends on each second of the device's data, to receive and pass it on."""
        if self.relay_j_per_bit is None or self.ap_receive_w is None:
            return np.zeros(self.in_range.shape)
        return self.ap_receive_w[:, None] + self.relay_j_per_bit[:, None] * self.min_rate_bps

    @functools.cached_property
    def ap_spare_j(self) -> Floats:
        """[ap] the energy above its reserve that is left once it has passed on what it holds. It may be infinite."""
        spare_j = np.full(len(self.channels), np.inf) if self.ap_battery_j is None else self.ap_battery_j
        if self.ap_reserve_j is not None:
            spare_j = spare_j - self.ap_reserve_j
        if self.held_bytes is not None and self.relay_j_per_bit is not None:
            spare_j = spare_j - 8 * self.held_bytes * self.relay_j_per_bit
        return spare_j

    @functools.cached_property
    def needed_nats(self) -> Floats:
        """[ap, device] what ln(1 + SINR / margin) must add up to, over a device's channels."""
        return np.asarray(np.log(2) * self.min_rate_bps / self.bandwidth_hz[:, None])

    @functools.cached_property
    def needed_sinr(self) -> Floats:
        """[ap, device] what one channel needs for the minimum rate, with the margin. It may be infinite."""
        with np.errstate(over="ignore"):
            return np.asarray(self.margin * np.expm1(self.needed_nats))


@dataclasses.dataclass(frozen=True)
class Decision:
    """Where, on which channel and how strongly each device sends.

    For several channels a device, `channel` and `power_w` have a row for each device, padded with -1 and 0.
    """

    access_point: Ints
    """[device] a row of the observation's `gain`, or -1 for a device that stays silent."""
    channel: Ints
    """[device] counted from 0 within the access point's sub-band. A silent device's is ignored."""
    power_w: Floats
    """[device]"""

    def by_channel(self) -> tuple[Ints, Ints, Ints, Floats]:
        """Return the device, access point, channel and power of each channel that a checked decision gives out."""
        given = (self.channel != UNSERVED).nonzero()
        return given[0], self.access_point[given[0]], self.channel[given], self.power_w[given]


def check(observation: Observation, decision: Decision) -> Decision:
    """Return the decision as fresh arrays, or raise LimitError. Lists are taken, with None for unserved.

    Missing a rate or overloading a backhaul breaks no limit: the medium judges both on the true channel.
    """
    aps, devices = observation.in_range.shape
    shape = _shape_of_channels(decision.channel, devices)
    access_point = whole_numbers("access_point", decision.access_point, (devices,), none_as=UNSERVED)
    channel = whole_numbers("channel", _filled(decision.channel, UNSERVED), shape, none_as=UNSERVED)
    power_w = real_numbers("power_w", _filled(decision.power_w, 0), shape, none_as=0)
    known = (access_point >= UNSERVED) & (access_point < aps)
    require("access_point", access_point, known, f"it must be -1 (unserved) or from 0 to {aps - 1}")
    silent = access_point == UNSERVED
    covered = silent | observation.in_range[access_point, np.arange(devices)]
    require("access_point", access_point, covered, "the device is not in its range (see in_range)")
    if observation.lacks_unit is not None:
        connected = silent | ~observation.lacks_unit[access_point]
        require(
            "access_point", access_point, connected, "that aggregator has no backhaul unit (see lacks_unit)"
        )
    unused, channels, total_w = silent, observation.channels[access_point], power_w
    if channel.ndim > 1:
        unused, channels, total_w = (
            silent[:, None] | (channel == UNSERVED),
            channels[:, None],
            power_w.sum(axis=1),
        )
        held, most = (~unused).sum(axis=1), observation.channels_per_device
        limit = f"a served device must have from 1 to {most} (see channels_per_device)"
        require("the number of channels", held, silent | ((held >= 1) & (held <= most)), limit)
    exists = unused | ((channel >= 0) & (channel < channels))
    require("channel", channel, exists, "its access point has no such channel (see channels)")
    require("power_w", power_w, power_w >= 0, "it must not be negative")
    require("power_w", total_w, ~silent | (total_w == 0), "an unserved device must have zero power")
    if channel.ndim > 1:
        require(
            "power_w", power_w, ~unused | (power_w == 0), "a place without a channel must have zero power"
        )
    capped = total_w <= observation.max_power_w * (1 + POWER_TOLERANCE)
    require("power_w", total_w, capped, "it must not exceed the device's max_power_w")
    checked = Decision(access_point, np.where(unused, UNSERVED, channel), power_w)
    _require_one_device_a_channel(checked)
    return checked


def _shape_of_channels(channel: Any, devices: int) -> tuple[int, ...]:
    """Return the shape that a decision's `channel` sets out to have: a number for each device, or a row."""
    if isinstance(channel, np.ndarray):
        return (devices, *channel.shape[1:2])
    if isinstance(channel, list | tuple) and channel and isinstance(channel[0], list | tuple | np.ndarray):
        return (devices, *np.shape(np.array(channel[0], object))[:1])
    return (devices,)


def _filled(values: Any, none_as: int) -> Any:
    """Return a field with a number in place of each None within its rows."""
    if not isinstance(values, list | tuple):
        return values
    return [
        [none_as if one is None else one for one in row] if isinstance(row, list | tuple) else row
        for row in values
    ]


def _require_one_device_a_channel(decision: Decision) -> None:
    holders: dict[tuple[int, int], int] = {}
    for device, ap, channel in zip(*(one.tolist() for one in decision.by_channel()[:3]), strict=True):
        if holders.get((ap, channel)) == device:
            raise LimitError(f"device {device} has channel {channel} twice, but may have it once")
        if holders.setdefault((ap, channel), device) != device:
            raise LimitError(
                f"devices {holders[ap, channel]} and {device} both have channel {channel} of access point "
                f"{ap}, but a channel takes one device"
            )
