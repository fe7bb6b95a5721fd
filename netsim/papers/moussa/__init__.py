"""The reproduction of Tables III to V and Figures 2 to 4 of Moussa and Zhuang, on two-hop networks.

A seed is one of the paper's drops.
"""

from collections.abc import Iterator, Mapping
from typing import Any, Literal

from netsim.models.channel import placement
from netsim.models.randomness import node_keys, stream_key
from netsim.papers.estimates import Estimate
from netsim.papers.experiment import Experiment, Method, Overrides, named
from netsim.papers.findings import Finding, LinePlot, Series, TableRow
from netsim.papers.paper import Paper
from netsim.papers.runs import Runs, ratio

SERVED, POWER, BOUND = "mean_served", "served_power_w", "mean_served_bound"
START, OURS, SEARCHING = "max_rss_optimised", "min_cost_matching", "pause with moves"
_COUNT, _COVERAGE = "access_points.aggregators.count", "access_points.aggregators.coverage"
_CHANNELS, _DEVICES = "network.relay_channels", "devices.sensors.count"
_SEEDS = 20

_TABLE_III = {
    0.0008: (93, 113.9),
    0.001: (90, 112.1),
    0.0014: (89, 108.1),
    0.002: (88, 93.8),
    0.0041: (86, 77.9),
}
"""Devices served and their mean milliwatts. The next two tables have the start's, then PAUSE's."""
_TABLE_IV = {
    4: ((66, 113.6), (66, 113.2)),
    8: ((83, 109.3), (93, 131.8)),
    16: ((123, 87.2), (130, 97.9)),
    32: ((175, 70.2), (190, 67.3)),
}
_TABLE_V = {
    10: ((56, 134.5), (66, 136.1)),
    15: ((102, 105.8), (114, 122.7)),
    20: ((255, 92.5), (308, 82.2)),
    30: ((275, 77.0), (308, 72.4)),
}


def _experiment(
    name: str, methods: Mapping[str, Method], overrides: Overrides, key: str, values: Any
) -> Experiment:
    points = {value: {key: value} for value in values}
    return Experiment(name, "two-hop", methods, _SEEDS, {"duration": "10 ms", **overrides}, points)


def _clustered() -> Overrides:
    """Return overrides for one layout of 20 aggregators of 40 m, with 280 devices in their discs and 70 anywhere."""
    centres_m = (placement.square(node_keys(stream_key(1, "Table V"), 20), 800.0) + 400).round().tolist()
    sensor = {
        "traffic": {"model": "saturated", "payload": "125 B"},
        "min_rate": "100 kbit/s",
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


_SEARCH = {"proposals": 1000, "within_reach": True, "moves": True}
_PAUSES = named("pause") | {
    SEARCHING: Method("pause", {f"controller.options.pause.{name}": value for name, value in _SEARCH.items()})
}
_ALL = named("max_rss", "random", START, "pause", OURS)
_EPSILON = "controller.options.pause.epsilon"

WEIGHT = _experiment("weight", _PAUSES, {_COUNT: 10, _DEVICES: 240}, _EPSILON, (0.0, *_TABLE_III))
DENSITY = _experiment("density", named(START) | _PAUSES | named(OURS), {}, _COUNT, _TABLE_IV)
PRINTED = _experiment("printed radius", named(OURS), {_COVERAGE: "40 m"}, _COUNT, _TABLE_IV)
UNIFORM = _experiment("channels", named(START, "pause"), {_COUNT: 20, _DEVICES: 350}, _CHANNELS, _TABLE_V)
CLUSTERED = _experiment("channels, clustered", named("pause"), _clustered(), _CHANNELS, _TABLE_V)
FIGURE_3 = _experiment("rivals by density", _ALL, {_CHANNELS: 15}, _COUNT, _TABLE_IV)
FIGURE_4 = _experiment("rivals by channels", _ALL, {_COUNT: 30}, _CHANNELS, (10, 15, 20, 25))


def _rows(
    runs: Runs,
    source: str,
    experiment: Experiment,
    method: str,
    at: float,
    setting: str,
    published: tuple[float, float] | tuple[None, None] = (None, None),
    basis: Literal["test", "fitted", "not comparable"] = "fitted",
) -> Iterator[TableRow]:
    """Yield a row of the devices served and one of their mean power, for one method at one point."""
    served, power = (runs.mean(experiment, method, metric, at) for metric in (SERVED, POWER))
    yield TableRow(source, f"served, {setting}", method, published[0], served, basis=basis)
    yield TableRow(
        source, f"mW a served device, {setting}", method, published[1], power.scaled(1e3), basis=basis
    )


def _figures(
    runs: Runs, source: str, experiment: Experiment, x_label: str, pause: Mapping[Any, tuple[float, float]]
) -> Iterator[LinePlot]:
    """Yield plots of the devices served, with their bound, and of their power. `pause` has the published values."""
    for column, (metric, title, scale) in enumerate(
        [(SERVED, "Devices served", 1.0), (POWER, "Power of a served device (mW)", 1e3)]
    ):
        published = {at: values[column] for at, values in pause.items()}
        series = runs.series(experiment, metric, scale, {"pause": published})
        if metric == SERVED:
            series.append(Series("max-flow bound", runs.means(experiment, "pause", BOUND)))
        yield LinePlot(source, title.removesuffix(" (mW)"), x_label, title, series)


def _weight(runs: Runs) -> Iterator[Finding]:
    source = "Table III and Figure 2"
    for method in _PAUSES:
        yield TableRow(
            source, "served, epsilon 0", method, 95, runs.mean(WEIGHT, method, at=0.0), basis="fitted"
        )
        for epsilon, published in _TABLE_III.items():
            yield from _rows(runs, source, WEIGHT, method, epsilon, f"epsilon {epsilon:g}", published)
    yield from _figures(runs, source, WEIGHT, "Epsilon (per mW)", _TABLE_III)


def _density(runs: Runs) -> Iterator[Finding]:
    source = "Table IV"
    for count, (start, end) in _TABLE_IV.items():
        setting = f"{count} aggregators"
        yield from _rows(runs, source, DENSITY, START, count, setting, start)
        yield from _rows(runs, source, DENSITY, "pause", count, setting, end)
        yield from _rows(runs, source, DENSITY, OURS, count, setting)
        bound = runs.mean(PRINTED, OURS, BOUND, count)
        remark = (
            "The most that any method could serve with the printed radius, beside PAUSE's published count."
        )
        yield TableRow(source, f"served, {setting} of 40 m", "max-flow bound", end[0], bound, remark)
    yield from _figures(runs, source, DENSITY, "Aggregators", {at: end for at, (_, end) in _TABLE_IV.items()})


def _channels(runs: Runs) -> Iterator[Finding]:
    source = "Table V"
    for count, (start, end) in _TABLE_V.items():
        setting = f"{count} channels"
        yield from _rows(runs, source, UNIFORM, START, count, setting, start, "test")
        yield from _rows(runs, source, UNIFORM, "pause", count, setting, end, "test")
        yield from _rows(
            runs, source, CLUSTERED, "pause", count, f"{setting}, clustered", end, "not comparable"
        )
    ends = {at: end for at, (_, end) in _TABLE_V.items()}
    yield from _figures(runs, source, UNIFORM, "Channels of an aggregator", ends)


def _rivals(runs: Runs) -> Iterator[Finding]:
    served = {method: runs.samples(FIGURE_3, method, SERVED, 32) for method in _ALL}
    power = {method: runs.samples(FIGURE_3, method, POWER, 32) for method in _ALL}
    for rival, lead in ("random", 108), (START, 53):
        more = Estimate.of((served["pause"] - served[rival]).dropna())
        yield TableRow("Figure 3", f"served beyond {rival}, 32 aggregators", "pause", lead, more)
    saving = ratio(power["pause"], power["random"]).scaled(-100, 100)
    yield TableRow("Figure 3", "% less power than random, 32 aggregators", "pause", 40, saving)
    yield from _figures(runs, "Figure 3", FIGURE_3, "Aggregators", {})
    yield TableRow("Figure 4", "served, 25 channels", "pause", 280, runs.mean(FIGURE_4, "pause", at=25))
    yield from _figures(runs, "Figure 4", FIGURE_4, "Channels of an aggregator", {})


def _findings(runs: Runs) -> Iterator[Finding]:
    for part in _weight, _density, _channels, _rivals:
        yield from part(runs)


PAPER = Paper(
    authors="Moussa and Zhuang",
    title="Access Point Association in Uplink Two-Hop Cellular IoT Networks with Data Aggregators",
    experiments=(WEIGHT, DENSITY, PRINTED, UNIFORM, CLUSTERED, FIGURE_3, FIGURE_4),
    findings=_findings,
    notes=(
        "The printed aggregator radius of 40 m cannot give the published counts: see the max-flow bound under "
        "Table IV. A radius of 80 m was chosen to match Tables III and IV, so agreement there is no test.",
        "The paper has no noise, and so no least power. A noise of -111 dBm/Hz and a rate of 100 kbit/s (printed: "
        "1 kbit/s) were chosen to give powers of its order.",
        "Each of the paper's tables is one drop. Ours are means over drops, with the fast inner solver.",
        "A swap keeps the number served, so PAUSE as printed serves exactly as many as its start, although the "
        f'tables show gains. "{SEARCHING}" also moves single devices, and makes 1000 proposals within reach, not 54.',
        "Table V contradicts Table IV, with 66 served by 20 aggregators against 130 by 16. Its clustered rows put "
        "80% of the devices within 40 m of the aggregators of one fixed layout, and can show only the trend.",
        "For Figures 3 and 4 the published values are those that the text quotes.",
    ),
)
