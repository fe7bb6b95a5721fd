"""The runs for Moussa and Zhuang. Each is one frame of the bundled `two-hop`, with some keys changed."""

from collections.abc import Iterable, Mapping
from typing import Any

from netsim.models.channel import placement
from netsim.models.randomness import node_keys, stream_key
from netsim.papers.experiment import Experiment, Method, Overrides, named
from netsim.papers.moussa.published import TABLE_III, TABLE_IV, TABLE_V

SERVED, RELAYED, BOUND, POWER = "mean_served", "mean_served_relayed", "mean_served_bound", "served_power_w"
START, OURS, SEARCHING = "max_rss_optimised", "min_cost_matching", "pause with moves"
FOR_DEVICES, FOR_POWER = "pause, tuned for devices", "pause, tuned for power"
_COUNT, _COVERAGE = "access_points.aggregators.count", "access_points.aggregators.coverage"
_CHANNELS, _DEVICES = "network.relay_channels", "devices.sensors.count"
_ONE_FRAME = {"duration": "10 ms"}

PRINTED_RATE, HIGH_RATE = "1 kbit/s", "100 kbit/s"
READINGS: dict[str, Overrides] = {
    PRINTED_RATE: {},
    HIGH_RATE: {
        "devices.sensors.min_rate": "100 kbit/s",
        "network.noise_density": "-111 dBm/Hz",
        _COVERAGE: "80 m",
        "devices.sensors.traffic.payload": "125 B",
    },
}
"""Two ways to fill the paper's gaps, named by their minimum rate. All their other values are fitted."""


def _experiment(
    name: str,
    methods: Mapping[str, Method],
    seeds: int,
    overrides: Overrides,
    key: str,
    values: Iterable[Any],
) -> Experiment:
    points = {value: {key: value} for value in values}
    return Experiment(name, "two-hop", methods, seeds, {**_ONE_FRAME, **overrides}, points)


def _pause(**options: Any) -> Method:
    """Return PAUSE with its proposals within reach, and some other options."""
    options["within_reach"] = True
    return Method("pause", {f"controller.options.pause.{name}": value for name, value in options.items()})


def _units(units: int, division: str, **network: str) -> Method:
    """Return our matching under a limited backhaul, whose units are cut out of the direct band."""
    keys = {"backhaul_units": units, "backhaul_division": division, **network}
    return Method(OURS, {f"network.{name}": value for name, value in keys.items()})


def _clustered() -> Overrides:
    """Return overrides for one layout of 20 aggregators of 40 m, with 280 devices in their discs and 70 anywhere."""
    centres_m = (placement.square(node_keys(stream_key(1, "Table V"), 20), 800.0) + 400).round().tolist()
    sensor = {
        "traffic": {"model": "saturated", "payload": "1 B"},
        "min_rate": PRINTED_RATE,
        "tx_power": "500 mW",
    }
    return {
        _COUNT: None,
        "access_points.aggregators.placement": None,
        "access_points.aggregators.positions_m": centres_m,
        _COVERAGE: "40 m",
        _DEVICES: 70,
    } | {
        f"devices.near{index}": sensor
        | {"count": 14, "placement": {"shape": "disc", "radius": "40 m", "centre_m": centre_m}}
        for index, centre_m in enumerate(centres_m)
    }


PAUSES = named("pause") | {SEARCHING: _pause(proposals=1000, moves=True)}
BASELINES = ("max_rss", "random", START)
_CASE_I = {_COUNT: 10, _DEVICES: 240}
_EPSILON = "controller.options.pause.epsilon"

WEIGHT = _experiment("weight", PAUSES, 12, _CASE_I, _EPSILON, (0.0, *TABLE_III))
WEIGHT_START = Experiment("weight, start", "two-hop", named(START), 30, _ONE_FRAME | _CASE_I)
DENSITY = _experiment("density", named(START, "pause"), 30, {}, _COUNT, TABLE_IV)
DENSITY_AT_HIGH_RATE = _experiment(
    "density, 100 kbit/s", named(START), 20, READINGS[HIGH_RATE], _COUNT, TABLE_IV
)
PRINTED = _experiment("printed radius", named(OURS), 10, {_COVERAGE: "40 m"}, _COUNT, TABLE_IV)
UNIFORM = _experiment("channels", named(START, "pause"), 12, {_COUNT: 20, _DEVICES: 350}, _CHANNELS, TABLE_V)
CLUSTERED = _experiment("channels, clustered", named("pause"), 5, _clustered(), _CHANNELS, TABLE_V)
FIGURE_3 = _experiment("rivals by density", named(*BASELINES, "pause"), 12, {_CHANNELS: 15}, _COUNT, TABLE_IV)
FIGURE_3_SEARCHING = _experiment(
    "rivals, with moves", {SEARCHING: PAUSES[SEARCHING]}, 12, {_CHANNELS: 15}, _COUNT, [32]
)
FIGURE_4 = _experiment(
    "rivals by channels", named(*BASELINES, "pause"), 12, {_COUNT: 30}, _CHANNELS, (10, 15, 20, 25)
)

EQUAL = {f"L = {units}, divided equally": _units(units, "equal") for units in (2, 4)}
WHOLE = {f"L = {units}, whole units": _units(units, "whole") for units in (2, 4)}
BACKHAUL = {
    reading: _experiment(f"backhaul, {reading}", EQUAL | WHOLE, 10, overrides, _COUNT, (4, 8, 16, 32, 64))
    for reading, overrides in READINGS.items()
}

# Of eight settings on seeds 101 to 103, these did best in both readings: the most devices at the least power, and
# the least power with no device given up. Under swaps alone, epsilon only sets the temperature.
_TUNED = {FOR_DEVICES: _pause(proposals=3000, moves=True), FOR_POWER: _pause(proposals=3000, epsilon=1.0)}
RIVALS = Experiment("ours", "two-hop", named(OURS, "pause") | _TUNED, 12, _ONE_FRAME, READINGS)

EXPERIMENTS = (
    *(WEIGHT_START, WEIGHT, DENSITY, DENSITY_AT_HIGH_RATE, PRINTED, UNIFORM, CLUSTERED),
    *(FIGURE_3, FIGURE_3_SEARCHING, FIGURE_4, *BACKHAUL.values(), RIVALS),
)

_NEAR_A_STATION = {"shape": "square", "side": "100 m", "centre_m": [280, 280]}
SMALL = Experiment(
    "small cases",
    "two-hop",
    named(OURS),
    12,
    {
        **READINGS[HIGH_RATE],
        **{_DEVICES: 5, _COUNT: 2, _CHANNELS: 2, "network.direct_channels": 1},
        **{
            f"{group}.placement": _NEAR_A_STATION
            for group in ("devices.sensors", "access_points.aggregators")
        },
    },
)
"""Drops for brute force, whose solvers are called directly. At the high rate, interference matters in them."""
