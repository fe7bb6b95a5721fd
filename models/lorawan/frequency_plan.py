"""What a region's frequency plan consists of, and the rules that follow from it."""

import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple

from netsim.models.arrays import Floats

MAX_CHANNELS = 96
"""The most uplink channels that any region has."""


class DataRate(NamedTuple):
    """The modulation of one data rate, and the largest payload that it carries."""

    spreading_factor: int
    bandwidth_hz: int
    max_payload_bytes: int
    dwell_payload_bytes: int
    """The largest payload under a 400 ms dwell limit; -1 where the rate is barred."""


class SubBand(NamedTuple):
    """A range of frequencies with one duty-cycle limit and one gateway power."""

    low_hz: int
    high_hz: int
    duty_cycle: float
    gateway_eirp_dbm: float
    max_power_dbm: float = math.inf
    """A limit for devices that is lower than the region's."""


class BeaconPlan(NamedTuple):
    """Where class B's beacons are sent, which is also where ping slots are by default."""

    channels_hz: tuple[int, ...]
    """If there are several, the beacon steps through them, one in each beacon period."""
    rate: int
    frame_bytes: int


class Sensing(NamedTuple):
    """The rule of listen-before-talk: a channel is free if its power stays under a threshold for a time."""

    threshold_dbm: float
    duration_s: float


@dataclasses.dataclass(frozen=True)
class Region:
    """The data rates, channels, power limits and receive windows of one region's frequency plan."""

    data_rates: dict[int, DataRate]
    uplink_rates: range
    downlink_rates: range
    default_channels_hz: tuple[int, ...]
    sub_bands: tuple[SubBand, ...]
    """A frequency belongs to the first that holds it. The last spans the whole region."""
    max_power_dbm: float
    """As EIRP, unless `limits_conducted_power`."""
    max_tx_power_index: int
    rx1_rates: tuple[tuple[int, ...], ...]
    """By RX1 offset, then by uplink data rate."""
    rx2_hz: int
    rx2_rate: int
    beacon: BeaconPlan
    sensing: Sensing | None = None
    """The region's rule of listen-before-talk, where it asks for one."""
    usual_power_dbm: float = 14.0
    """The output of a typical real device, which is assumed where a log gives none."""
    limits_conducted_power: bool = False
    few_channels_power_dbm: float = math.inf
    """The limit for a device that hops over fewer than 50 channels of 125 kHz."""
    fsk_rate: int | None = None
    """The data rate that RX1 may call for and that is not simulated."""
    duty_cycle_by_default: bool = False
    dwell_limit_by_default: bool = False
    has_dwell_limit: bool = False
    has_downlink_dwell_limit: bool = False
    always_dwell_limited: bool = False
    """Whether the dwell limit holds on 125 kHz channels without being a setting."""
    join_rate: int | None = None
    """None where a device joins at its own rate."""
    rx1_channels_hz: tuple[int, ...] = ()
    """The downlink channels that answer the default channels in turn. Without any, RX1 is on the uplink's."""
    wide_channels_hz: tuple[int, ...] = ()
    """The default channels of 500 kHz, which come last: one for every eight of 125 kHz."""

    @property
    def fixed_channels(self) -> bool:
        """Whether a network can only choose among the default channels, and add none."""
        return bool(self.rx1_channels_hz)

    @property
    def narrow_channels_hz(self) -> tuple[int, ...]:
        """The default channels of 125 kHz."""
        return self.default_channels_hz[: len(self.default_channels_hz) - len(self.wide_channels_hz)]

    @property
    def default_power_dbm(self) -> float:
        """A device's output unless it is given: 14 dBm, or the whole dBm that the region allows if that is less."""
        return float(min(14, math.floor(self.max_power_dbm)))

    def power_limit_dbm(self, channels_hz: Sequence[int]) -> float:
        """The most power that a device may use on every one of its channels."""
        limits_dbm = [self.sub_bands[self.governing_band(hz)].max_power_dbm for hz in channels_hz]
        if sum(hz not in self.wide_channels_hz for hz in channels_hz) < 50:
            limits_dbm.append(self.few_channels_power_dbm)
        return min(self.max_power_dbm, *limits_dbm)

    def sub_band(self, frequency_hz: int) -> int | None:
        """The index of the sub-band that holds a frequency, or None outside the region's band."""
        inside = (i for i, band in enumerate(self.sub_bands) if band.low_hz <= frequency_hz < band.high_hz)
        return next(inside, None)

    def governing_band(self, frequency_hz: int) -> int:
        """The index of the sub-band whose limits hold at a frequency: its own, or the first if it lies in none."""
        return self.sub_band(frequency_hz) or 0

    def counted_gain_db(self, antenna_gain_db: Floats) -> Floats:
        """What antennas add to the power that counts against `max_power_dbm`: a radio's output, or its EIRP."""
        return antenna_gain_db * (not self.limits_conducted_power)

    def rx1_hz(self, uplink_hz: int) -> int:
        """The frequency of RX1 after an uplink on a channel."""
        if not self.fixed_channels:
            return uplink_hz
        return self.rx1_channels_hz[self.default_channels_hz.index(uplink_hz) % len(self.rx1_channels_hz)]

    def carries(self, uplink_hz: int, rate: int) -> bool:
        """Whether a channel can be used at an uplink data rate."""
        bandwidth_hz = self.data_rates[rate].bandwidth_hz
        if self.fixed_channels:
            return (bandwidth_hz == 500_000) == (uplink_hz in self.wide_channels_hz)
        return bandwidth_hz == 125_000 or uplink_hz not in self.default_channels_hz

    def max_payload_bytes(self, rate: int, dwell_limit: bool) -> int:
        """The largest payload at a data rate; -1 if the dwell limit bars the rate."""
        limits = self.data_rates[rate]
        return limits.dwell_payload_bytes if dwell_limit else limits.max_payload_bytes
