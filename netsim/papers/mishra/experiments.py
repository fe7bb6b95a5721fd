"""The runs behind the figures of Mishra et al. The text gives no swept values, so those here are our own."""

import pandas as pd

from netsim.papers.experiment import Experiment, Method, Overrides, Point, named
from netsim.papers.runs import Runs

SCENARIO = "noma"
SUBCARRIERS, PRBS = 12, 5
PARTIAL = "sda, partial CSI"
CHOSEN = "sda_ep, c chosen"
SORTED = "random, sorted"
_C = "controller.options.sda_ep.c"
_RATE = "devices.meters.min_rate"


def fixed_c(c: float) -> str:
    """Return the label of SDA-EP with a fixed factor c."""
    return f"sda_ep, c={c:g}"


def layered(label: str, layers: int) -> str:
    """Return the label of a method that runs with at most so many layers, the paper's M."""
    return f"{label}, M={layers}"


def unaware(label: str) -> str:
    """Return the label of a method that takes cancellation to be perfect, whatever the residue."""
    return f"{label}, unaware"


def _excess(c: float | None) -> Method:
    return Method("sda_ep", {_C: c})


def _full(layers: int, prbs: int = PRBS) -> Overrides:
    """Return the overrides for as many devices as the PRBs have places."""
    devices = prbs * SUBCARRIERS * layers
    return {"network.prbs": prbs, "network.max_layers": layers, "devices.meters.count": devices}


def _tuning(name: str, points: dict[float, Overrides]) -> Experiment:
    methods = {layered("sda_ep", layers): Method("sda_ep", _full(layers, 1)) for layers in (2, 3)}
    return Experiment(name, SCENARIO, methods, 30, {"duration": "50 ms", _RATE: "70 kbit/s"}, points)


ADDITIVE = _tuning(
    "additive",
    {
        delta_mw: {_C: 1, "controller.options.sda_ep.delta_w": delta_mw / 1000}
        for delta_mw in (0.001, 0.01, 0.03, 0.1, 0.3, 1, 3, 10)
    },
)
MULTIPLICATIVE = _tuning("multiplicative", {c: {_C: c} for c in (1, 1.5, 2, 3, 5, 7, 10, 15, 20)})

_SORTED = Method("random", {"controller.options.random.sort_layers": True})
_ONE_LAYER = named("oma") | {PARTIAL: _excess(1)}
_STACKING = named("sda", "random", "sco_ca") | {
    SORTED: _SORTED,
    PARTIAL: _excess(1),
    fixed_c(2): _excess(2),
    CHOSEN: _excess(None),
}


def _one_prb(layers: int, seeds: int) -> tuple[Experiment, Experiment]:
    """Return the experiments on a full PRB and on one that fills. As in the paper, it holds at most 12 M devices."""
    methods = _ONE_LAYER if layers == 1 else _STACKING
    counts = {count: {"devices.meters.count": count} for count in range(6, SUBCARRIERS * layers + 1, 6)}
    return (
        Experiment(f"full_prb, M={layers}", SCENARIO, methods, seeds, _full(layers, 1)),
        Experiment(
            f"filling, M={layers}", SCENARIO, methods, 20, {"duration": "30 ms", **_full(layers, 1)}, counts
        ),
    )


# The ratios to one layer and to random vary most from drop to drop, so those take more seeds.
_ONE_PRB = {layers: _one_prb(layers, seeds) for layers, seeds in ((1, 400), (2, 400), (3, 150))}
FULL_PRB = {layers: full for layers, (full, _) in _ONE_PRB.items()}
FILLING = {layers: filling for layers, (_, filling) in _ONE_PRB.items()}
RANDOM_BY_RATE = Experiment(
    "random_by_rate",
    SCENARIO,
    named("sda", "random"),
    40,
    _full(2, 1),
    {rate: {_RATE: f"{rate} kbit/s"} for rate in (70, 100)},
)
SMALL = Experiment(
    "small",
    SCENARIO,
    named("sda", "sda_swap"),
    40,
    {"network.subcarriers": 4, "devices.meters.count": 12, "access_points.base_station.tx_power": "18 dBm"},
)
"""A third of a PRB, which `sda_swap` solves exactly."""

_COMPARED = named("oma", "sda", "sco_ca") | {PARTIAL: _excess(1), CHOSEN: _excess(None)}


def _five_prbs(name: str, layers: int, c: float, points: dict[str, Overrides]) -> Experiment:
    methods = _COMPARED | {fixed_c(c): _excess(c)}
    return Experiment(name, SCENARIO, methods, 40, {"duration": "30 ms", **_full(layers)}, points)


def _classes(*rates_kbps: int) -> dict[str, Overrides]:
    rates = [f"{rate} kbit/s" for rate in rates_kbps]
    return {dealt: {_RATE: rates, "network.rate_classes": dealt} for dealt in ("as_given", "by_gain")}


FITTED_C = {"two_layers": 5, "three_layers": 2, "two_classes": 5, "three_classes": 2.7}
"""The paper gives no c. These were found by matching its numbers, as was the 2 of `FULL_PRB`."""
TWO_LAYERS = _five_prbs("two_layers", 2, FITTED_C["two_layers"], {"": {_RATE: "70 kbit/s"}})
THREE_LAYERS = _five_prbs("three_layers", 3, FITTED_C["three_layers"], {"": {_RATE: "70 kbit/s"}})
TWO_CLASSES = _five_prbs("two_classes", 2, FITTED_C["two_classes"], _classes(50, 100))
THREE_CLASSES = _five_prbs("three_classes", 3, FITTED_C["three_classes"], _classes(25, 50, 100))


def _sweep(name: str, layers: int, points: dict[int, Overrides]) -> Experiment:
    overrides = {"duration": "10 ms", _RATE: "50 kbit/s", **_full(layers)}
    return Experiment(name, SCENARIO, _COMPARED, 10, overrides, points)


# The text gives only means over these sweeps. The ranges were fitted to those means.
_RATES: dict[int, Overrides] = {rate: {_RATE: f"{rate} kbit/s"} for rate in range(20, 131, 10)}
RATES_TWO = _sweep("rates_two_layers", 2, _RATES)
RATES_THREE = _sweep("rates_three_layers", 3, _RATES)
RADII = _sweep("radii", 2, {m: {"devices.meters.placement.radius": f"{m} m"} for m in range(500, 3501, 500)})
LAYERS = _sweep("layers", 1, {layers: _full(layers) for layers in range(1, 5)})

_RESIDUE = "network.cancellation_residue"
_THREE_RATES = _classes(25, 50, 100)
READINGS = Experiment(
    "readings",
    SCENARIO,
    named("sda", "sda_swap", "sco_ca", "sco_swap") | {CHOSEN: _excess(None)},
    60,
    {"duration": "50 ms"},
    {
        "One rate": {},
        "Three rates, by gain": _THREE_RATES["by_gain"],
        "Three rates, anywhere": _THREE_RATES["as_given"],
        "Three rates, anywhere, 1 km": {
            **_THREE_RATES["as_given"],
            "devices.meters.placement.radius": "1 km",
        },
        "Three rates, anywhere, residue 0.001": {**_THREE_RATES["as_given"], _RESIDUE: 1e-3},
    },
)
"""Ours against the paper's methods, on one PRB of 36 devices."""

_UNAWARE = {"network.assumed_residue": 0}
RESIDUE = Experiment(
    "residue",
    SCENARIO,
    named("oma", "sda", "sda_swap", "sco_ca", "sco_swap")
    | {CHOSEN: _excess(None)}
    | {unaware(name): Method(name, _UNAWARE) for name in ("sda", "sco_ca")}
    | {unaware(CHOSEN): Method("sda_ep", {_C: None, **_UNAWARE})},
    20,
    {"duration": "50 ms", _RATE: "70 kbit/s"},
    {residue: {_RESIDUE: residue} for residue in (1e-7, 1e-6, 1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 3e-3, 1e-2)},
)

EXPERIMENTS = (
    *(ADDITIVE, MULTIPLICATIVE, *FULL_PRB.values(), *FILLING.values(), RANDOM_BY_RATE, SMALL),
    *(TWO_LAYERS, THREE_LAYERS, RATES_TWO, RATES_THREE, TWO_CLASSES, THREE_CLASSES, RADII, LAYERS),
    *(READINGS, RESIDUE),
)


def connected_percent(runs: Runs, experiment: Experiment, method: str, at: Point = "") -> "pd.Series[float]":
    """Return the percentage of the devices that a method connects, by seed."""
    served, devices = (runs.samples(experiment, method, name, at) for name in ("mean_served", "devices"))
    return 100 * served / devices


def swept_percent(runs: Runs, experiment: Experiment, method: str) -> "pd.Series[float]":
    """Return the mean of `connected_percent` over an experiment's points, by seed."""
    first, *others = (connected_percent(runs, experiment, method, at) for at in experiment.points)
    return sum(others, first) / len(experiment.points)
