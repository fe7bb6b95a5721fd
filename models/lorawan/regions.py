"""Regional parameters as data, after LoRaMac-node; gateway powers after ChirpStack.

CN470 is the plan of 96 channels, which LoRaMac-node had up to version 4.4.7. FSK and LR-FHSS are left out.
"""

from collections.abc import Callable

from netsim.models.lorawan.frequency_plan import BeaconPlan, DataRate, Region, Sensing, SubBand

__all__ = ["ALIASES", "JAPANESE_SENSING", "REGIONS", "BeaconPlan", "Region", "Sensing", "regions_where"]

JAPANESE_SENSING = Sensing(-80.0, 0.005)
ALIASES = {"AS923-1": "AS923"}


def _rates(
    first: int, bandwidth_hz: int, slowest: int, payloads: list[int], dwell: list[int] | None = None
) -> dict[int, DataRate]:
    pairs = enumerate(zip(payloads, dwell or payloads, strict=True))
    return {first + i: DataRate(slowest - i, bandwidth_hz, *limits) for i, limits in pairs}


def _rx1(uplink_rates: int, shifts: list[int], lowest: int, highest: int) -> tuple[tuple[int, ...], ...]:
    return tuple(tuple(min(max(rate + s, lowest), highest) for rate in range(uplink_rates)) for s in shifts)


def _grid(first_hz: int, count: int, step_hz: int = 200_000) -> tuple[int, ...]:
    return tuple(first_hz + step_hz * i for i in range(count))


_NARROW_RATES = _rates(0, 125_000, 12, [51, 51, 51, 115, 242, 242])
_SF7_AT_250_KHZ = _rates(6, 250_000, 7, [242])
_WIDE_DOWNLINKS = _rates(8, 500_000, 12, [53, 129, 242, 242, 242, 242])
_DWELL = [-1, -1, 11, 53, 125, 242]
_SLOWER = [0, -1, -2, -3, -4, -5]
_US_WIDE_HZ, _AU_WIDE_HZ = _grid(903_000_000, 8, 1_600_000), _grid(915_900_000, 8, 1_600_000)
_WIDE_DOWNLINKS_HZ = _grid(923_300_000, 8, 600_000)
_HOPPING_BEACON = BeaconPlan(_WIDE_DOWNLINKS_HZ, 8, 23)


def _as923(shift_hz: int, low_hz: int, high_hz: int) -> Region:
    """A group of AS923, whose frequencies are those of the first group plus a shift."""
    first_hz, second_hz = _grid(923_200_000 + shift_hz, 2)
    return Region(
        data_rates=_rates(0, 125_000, 12, [51, 51, 115, 115, 242, 242], _DWELL) | _SF7_AT_250_KHZ,
        uplink_rates=range(7),
        downlink_rates=range(7),
        default_channels_hz=(first_hz, second_hz),
        sub_bands=(SubBand(low_hz, high_hz, 0.01, 16),),
        max_power_dbm=16,
        max_tx_power_index=7,
        rx1_rates=_rx1(7, [*_SLOWER, 1, 2], 0, 7),
        fsk_rate=7,
        rx2_hz=first_hz,
        rx2_rate=2,
        beacon=BeaconPlan((second_hz,), 3, 17),
        dwell_limit_by_default=True,
        has_dwell_limit=True,
        has_downlink_dwell_limit=True,
        join_rate=2,
    )


REGIONS = {
    "EU868": Region(
        data_rates=_NARROW_RATES | _SF7_AT_250_KHZ,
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
        rx1_rates=_rx1(7, _SLOWER, 0, 6),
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
        default_channels_hz=_grid(902_300_000, 64) + _US_WIDE_HZ,
        wide_channels_hz=_US_WIDE_HZ,
        sub_bands=(SubBand(902_000_000, 928_000_000, 1.0, 21),),
        max_power_dbm=30,
        usual_power_dbm=20.0,
        limits_conducted_power=True,
        few_channels_power_dbm=20,
        max_tx_power_index=14,
        rx1_rates=_rx1(5, [10, 9, 8, 7], 8, 13),
        rx1_channels_hz=_WIDE_DOWNLINKS_HZ,
        rx2_hz=923_300_000,
        rx2_rate=8,
        beacon=_HOPPING_BEACON,
        always_dwell_limited=True,
        join_rate=0,
    ),
    "AS923": _as923(0, 915_000_000, 928_000_001),
    "AU915": Region(
        data_rates=(
            _rates(0, 125_000, 12, [51, 51, 51, 115, 242, 242], _DWELL)
            | _rates(6, 500_000, 8, [242])
            | _WIDE_DOWNLINKS
        ),
        uplink_rates=range(7),
        downlink_rates=range(8, 14),
        default_channels_hz=_grid(915_200_000, 64) + _AU_WIDE_HZ,
        wide_channels_hz=_AU_WIDE_HZ,
        sub_bands=(SubBand(915_000_000, 928_000_000, 1.0, 30),),
        max_power_dbm=30,
        usual_power_dbm=20.0,
        max_tx_power_index=14,
        rx1_rates=_rx1(7, [8, 7, 6, 5, 4, 3], 8, 13),
        rx1_channels_hz=_WIDE_DOWNLINKS_HZ,
        rx2_hz=923_300_000,
        rx2_rate=8,
        beacon=_HOPPING_BEACON,
        dwell_limit_by_default=True,
        has_dwell_limit=True,
        join_rate=2,
    ),
    "AS923-2": _as923(-1_800_000, 920_000_000, 923_000_001),
    "AS923-3": _as923(-6_600_000, 915_000_000, 921_000_001),
    "AS923-4": _as923(-5_900_000, 917_000_000, 920_000_001),
    "IN865": Region(
        data_rates=_NARROW_RATES,
        uplink_rates=range(6),
        downlink_rates=range(6),
        default_channels_hz=(865_062_500, 865_402_500, 865_985_000),
        sub_bands=(SubBand(865_000_000, 867_000_001, 1.0, 30),),
        max_power_dbm=30,
        usual_power_dbm=20.0,
        max_tx_power_index=10,
        # There is no DR6, so the last offset steps from DR5 to FSK.
        rx1_rates=(*_rx1(6, [*_SLOWER, 1], 0, 5), (2, 3, 4, 5, 5, 7)),
        fsk_rate=7,
        rx2_hz=866_550_000,
        rx2_rate=2,
        beacon=BeaconPlan((866_550_000,), 4, 19),
    ),
    "KR920": Region(
        data_rates=_NARROW_RATES,
        uplink_rates=range(6),
        downlink_rates=range(6),
        default_channels_hz=_grid(922_100_000, 3),
        sub_bands=(
            SubBand(920_900_000, 922_100_000, 1.0, 23, max_power_dbm=10),
            SubBand(920_900_000, 923_300_001, 1.0, 23),
        ),
        max_power_dbm=14,
        max_tx_power_index=7,
        rx1_rates=_rx1(6, _SLOWER, 0, 5),
        rx2_hz=921_900_000,
        rx2_rate=0,
        beacon=BeaconPlan((923_100_000,), 3, 17),
        sensing=Sensing(-65.0, 0.006),
    ),
    "EU433": Region(
        data_rates=_NARROW_RATES | _SF7_AT_250_KHZ,
        uplink_rates=range(7),
        downlink_rates=range(7),
        default_channels_hz=_grid(433_175_000, 3),
        sub_bands=(SubBand(433_175_000, 434_665_001, 0.01, 12),),
        max_power_dbm=12.15,
        usual_power_dbm=12.0,
        max_tx_power_index=5,
        rx1_rates=_rx1(7, _SLOWER, 0, 6),
        rx2_hz=434_665_000,
        rx2_rate=0,
        beacon=BeaconPlan((434_665_000,), 3, 17),
        duty_cycle_by_default=True,
    ),
    "CN470": Region(
        data_rates=_NARROW_RATES,
        uplink_rates=range(6),
        downlink_rates=range(6),
        default_channels_hz=_grid(470_300_000, 96),
        sub_bands=(SubBand(470_000_000, 510_000_000, 1.0, 19),),
        max_power_dbm=19.15,
        usual_power_dbm=17.0,
        max_tx_power_index=7,
        rx1_rates=_rx1(6, _SLOWER, 0, 5),
        rx1_channels_hz=_grid(500_300_000, 48),
        rx2_hz=505_300_000,
        rx2_rate=0,
        beacon=BeaconPlan(_grid(508_300_000, 8), 2, 19),
    ),
}


def regions_where(holds: Callable[[Region], object]) -> str:
    """The names of the regions of which something holds, in words: "US915 and AU915"."""
    *others, last = (name for name, region in REGIONS.items() if holds(region))
    return f"{', '.join(others)} and {last}" if others else last
