"""Regional parameters as data, after LoRaMac-node; gateway powers after ChirpStack.

FSK, LR-FHSS and listen-before-talk are left out.
"""

import dataclasses
from typing import NamedTuple

from netsim.models.arrays import Floats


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
    limits_conducted_power: bool = False
    fsk_rate: int | None = None
    """The data rate that RX1 may call for and that is not simulated."""
    duty_cycle_by_default: bool = False
    dwell_limit_by_default: bool = False
    has_dwell_limit: bool = False
    join_rate: int | None = None
    """None where a device joins at its own rate."""
    fixed_plan: bool = False
    """64 channels of 125 kHz and 8 of 500 kHz, answered on 8 downlink channels."""

    def sub_band(self, frequency_hz: int) -> int | None:
        """The index of the sub-band that holds a frequency, or None outside the region's band."""
        inside = (i for i, band in enumerate(self.sub_bands) if band.low_hz <= frequency_hz < band.high_hz)
        return next(inside, None)

    def counted_gain_db(self, antenna_gain_db: Floats) -> Floats:
        """What antennas add to the power that counts against `max_power_dbm`: a radio's output, or its EIRP."""
        return antenna_gain_db * (not self.limits_conducted_power)

    def rx1_hz(self, uplink_hz: int) -> int:
        """The frequency of RX1 after an uplink on a channel."""
        if not self.fixed_plan:
            return uplink_hz
        return 923_300_000 + 600_000 * (self.default_channels_hz.index(uplink_hz) % 8)

    def carries(self, uplink_hz: int, rate: int) -> bool:
        """Whether a channel can be used at an uplink data rate."""
        bandwidth_hz = self.data_rates[rate].bandwidth_hz
        if self.fixed_plan:
            return (bandwidth_hz == 500_000) == (self.default_channels_hz.index(uplink_hz) >= 64)
        return bandwidth_hz == 125_000 or uplink_hz not in self.default_channels_hz

    def max_payload_bytes(self, rate: int, dwell_limit: bool) -> int:
        """The largest payload at a data rate; -1 if the dwell limit bars the rate."""
        limits = self.data_rates[rate]
        return limits.dwell_payload_bytes if dwell_limit else limits.max_payload_bytes


def _rates(
    first: int, bandwidth_hz: int, slowest: int, payloads: list[int], dwell: list[int] | None = None
) -> dict[int, DataRate]:
    pairs = enumerate(zip(payloads, dwell or payloads, strict=True))
    return {first + i: DataRate(slowest - i, bandwidth_hz, *limits) for i, limits in pairs}


def _rx1(uplink_rates: int, shifts: list[int], lowest: int, highest: int) -> tuple[tuple[int, ...], ...]:
    return tuple(tuple(min(max(rate + s, lowest), highest) for rate in range(uplink_rates)) for s in shifts)


def _fixed_plan(narrow_hz: int, wide_hz: int) -> tuple[int, ...]:
    return (*(narrow_hz + 200_000 * i for i in range(64)), *(wide_hz + 1_600_000 * i for i in range(8)))


_WIDE_DOWNLINKS = _rates(8, 500_000, 12, [53, 129, 242, 242, 242, 242])
_HOPPING_BEACON = BeaconPlan(tuple(923_300_000 + 600_000 * i for i in range(8)), 8, 23)
_DWELL = [-1, -1, 11, 53, 125, 242]

REGIONS = {
    "EU868": Region(
        data_rates=_rates(0, 125_000, 12, [51, 51, 51, 115, 242, 242]) | _rates(6, 250_000, 7, [242]),
        uplink_rates=range(7),
        downlink_rates=range(7),
        default_channels_hz=(868_100_000, 868_300_000, 868_500_000),
        sub_bands=(
            SubBand(863_000_000, 865_000_000, 0.001, 16),
            SubBand(865_000_000, 868_000_000, 0.01, 16),
            SubBand(868_000_000, 868_600_001, 0.01, 16),
            SubBand(868_700_000, 869_200_001, 0.001, 16),
            SubBand(869_400_000, 869_650_001, 0.1, 29),
            SubBand(869_700_000, 870_000_001, 0.01, 16),
            # The gaps between them, which LoRa Basics Modem allows and LoRaMac-node does not.
            SubBand(863_000_000, 870_000_001, 0.001, 16),
        ),
        max_power_dbm=16,
        max_tx_power_index=7,
        rx1_rates=_rx1(7, [0, -1, -2, -3, -4, -5], 0, 6),
        rx2_hz=869_525_000,
        rx2_rate=0,
        beacon=BeaconPlan((869_525_000,), 3, 17),
        duty_cycle_by_default=True,
    ),
    "US915": Region(
        data_rates=_rates(0, 125_000, 10, [11, 53, 125, 242])
        | _rates(4, 500_000, 8, [242])
        | _WIDE_DOWNLINKS,
        uplink_rates=range(5),
        downlink_rates=range(8, 14),
        default_channels_hz=_fixed_plan(902_300_000, 903_000_000),
        sub_bands=(SubBand(902_000_000, 928_000_000, 1.0, 21),),
        max_power_dbm=30,
        limits_conducted_power=True,
        max_tx_power_index=14,
        rx1_rates=_rx1(5, [10, 9, 8, 7], 8, 13),
        rx2_hz=923_300_000,
        rx2_rate=8,
        beacon=_HOPPING_BEACON,
        join_rate=0,
        fixed_plan=True,
    ),
    "AS923": Region(
        data_rates=_rates(0, 125_000, 12, [51, 51, 115, 115, 242, 242], _DWELL)
        | _rates(6, 250_000, 7, [242]),
        uplink_rates=range(7),
        downlink_rates=range(7),
        default_channels_hz=(923_200_000, 923_400_000),
        sub_bands=(SubBand(915_000_000, 928_000_000, 0.01, 16),),
        max_power_dbm=16,
        max_tx_power_index=7,
        rx1_rates=_rx1(7, [0, -1, -2, -3, -4, -5, 1, 2], 0, 7),
        fsk_rate=7,
        rx2_hz=923_200_000,
        rx2_rate=2,
        beacon=BeaconPlan((923_400_000,), 3, 17),
        dwell_limit_by_default=True,
        has_dwell_limit=True,
        join_rate=2,
    ),
    "AU915": Region(
        data_rates=(
            _rates(0, 125_000, 12, [51, 51, 51, 115, 242, 242], _DWELL)
            | _rates(6, 500_000, 8, [242])
            | _WIDE_DOWNLINKS
        ),
        uplink_rates=range(7),
        downlink_rates=range(8, 14),
        default_channels_hz=_fixed_plan(915_200_000, 915_900_000),
        sub_bands=(SubBand(915_000_000, 928_000_000, 1.0, 30),),
        max_power_dbm=30,
        max_tx_power_index=14,
        rx1_rates=_rx1(7, [8, 7, 6, 5, 4, 3], 8, 13),
        rx2_hz=923_300_000,
        rx2_rate=8,
        beacon=_HOPPING_BEACON,
        dwell_limit_by_default=True,
        has_dwell_limit=True,
        join_rate=2,
        fixed_plan=True,
    ),
}
