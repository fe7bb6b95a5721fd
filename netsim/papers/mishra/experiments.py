"""The runs behind the figures of Mishra et al. The text gives no swept values, so those here are our own."""

from netsim.papers.experiment import Experiment, Method, Overrides, named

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


def _excess(c: float | None) -> Method:
    return Method("sda_ep", {_C: c})


def _full(layers: int, prbs: int = PRBS) -> Overrides:
    """Return the overrides for as many devices as the PRBs have places."""
    devices = prbs * SUBCARRIERS * layers
    return {"network.prbs": prbs, "network.max_layers": layers, "devices.meters.count": devices}


def _at_layers(methods: dict[str, Method], *layers: int) -> dict[str, Method]:
    return {
        layered(label, count): Method(method.controller, {**method.overrides, "network.max_layers": count})
        for label, method in methods.items()
        for count in layers
    }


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
PERFECT_CSI = (
    named("oma")
    | _at_layers(named("sda", "random") | {SORTED: _SORTED}, 2, 3)
    | _at_layers(named("sda_swap"), 3)
)
PARTIAL_CSI = (
    _at_layers({PARTIAL: _excess(1)}, 1, 2, 3)
    | _at_layers({fixed_c(2): _excess(2)} | named("sco_ca"), 2, 3)
    | _at_layers({CHOSEN: _excess(None)} | named("sco_swap"), 3)
)
FULL_PRB = Experiment("full_prb", SCENARIO, PERFECT_CSI | PARTIAL_CSI, 150)
FILLING = Experiment(
    "filling",
    SCENARIO,
    FULL_PRB.methods,
    20,
    {"duration": "30 ms"},
    {count: {"devices.meters.count": count} for count in (6, 12, 18, 24, 30)},
)

_COMPARED = named("oma", "sda", "sco_ca") | {PARTIAL: _excess(1), CHOSEN: _excess(None)}
_OURS = named("sda_swap", "sco_swap")


def _five_prbs(name: str, layers: int, c: float, points: dict[str, Overrides]) -> Experiment:
    methods = _COMPARED | {fixed_c(c): _excess(c)} | _OURS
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
    return Experiment(name, SCENARIO, _COMPARED | named("sco_swap"), 10, overrides, points)


_RATES: dict[int, Overrides] = {rate: {_RATE: f"{rate} kbit/s"} for rate in range(25, 151, 25)}
RATES_TWO = _sweep("rates_two_layers", 2, _RATES)
RATES_THREE = _sweep("rates_three_layers", 3, _RATES)
RADII = _sweep("radii", 2, {m: {"devices.meters.placement.radius": f"{m} m"} for m in range(500, 3001, 500)})
LAYERS = _sweep("layers", 1, {layers: _full(layers) for layers in range(1, 6)})

EXPERIMENTS = (
    *(ADDITIVE, MULTIPLICATIVE, FULL_PRB, FILLING, TWO_LAYERS, THREE_LAYERS),
    *(RATES_TWO, RATES_THREE, TWO_CLASSES, THREE_CLASSES, RADII, LAYERS),
)
