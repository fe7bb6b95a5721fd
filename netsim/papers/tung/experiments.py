"""The runs behind the tables and figures of Tung et al. A seed is one of the paper's drops."""

import math
from typing import Any

from netsim.papers.experiment import Experiment, Method, Overrides, named

SCENARIO = "multi-ap"
BANDWIDTH_HZ = 180e3
ONE_DROP = {"duration": "10 ms"}
PUBLISHED = ("dif_coalition", "dif_nearest", "equal_coalition", "equal_nearest", "modified_bb")
"""The paper's methods, in the order of Table II's columns."""
OURS = "max_served"
TRADING = "max_served, worth 2"
WITH_MARGIN = "max_served, 1 dB margin"
NARROW_CHANNEL = {"propagation.shadowing": "0 dB", "propagation.fading": "none"}
"""A fitted reading, under which the paper's brute force reproduces. The paper prints 7 dB and Rayleigh fading."""


def size(aps: int, devices: int) -> str:
    """Return the name of a network's size, such as "5x15" for 5 access points and 15 devices."""
    return f"{aps}x{devices}"


def _counts(aps: int, devices: int) -> Overrides:
    return {"access_points.aps.count": aps, "devices.sensors.count": devices}


def _sizes(*pairs: tuple[int, int]) -> dict[str, Overrides]:
    return {size(*pair): _counts(*pair) for pair in pairs}


def _rate(bps_hz: float) -> Overrides:
    return {"devices.sensors.min_rate": f"{bps_hz} bit/s/Hz"}


def _with(controller: str, **options: Any) -> Method:
    return Method(
        controller, {f"controller.options.{controller}.{name}": one for name, one in options.items()}
    )


def as_printed(controller: str, algorithms: str) -> str:
    """Return the label of a dif method that runs some algorithms, a key of `PRINTED_FORMS`, as printed."""
    return f"{controller}, printed {algorithms}"


_TABLE_III = _sizes((2, 8), (3, 8), (3, 12))
_TABLE_II = _sizes((3, 15), (4, 15), (5, 15), (5, 12), (5, 18), (5, 24))
_OPTIMISERS = named("dif_coalition", "dif_nearest", "modified_bb", OURS)

SIZES = Experiment("sizes", SCENARIO, _OPTIMISERS | named("equal_coalition"), 250, ONE_DROP, _TABLE_II)
# Its counts are small and vary much from drop to drop, so it needs more seeds for a verdict.
BASELINE = Experiment("baseline", SCENARIO, named("equal_nearest"), 1000, ONE_DROP, _TABLE_II)
SMALL = Experiment("small", SCENARIO, _OPTIMISERS | named("exhaustive"), 150, ONE_DROP, _TABLE_III)
# The other methods at the size of Fig. 3, and problems (8) and (9).
EIGHT_DEVICES = Experiment(
    "eight devices",
    SCENARIO,
    named("equal_coalition", "equal_nearest", "max_sum_rate", "max_sum_rate_qos"),
    SMALL.seeds,
    ONE_DROP,
    _sizes((3, 8)),
)
CROWDED = Experiment("crowded", SCENARIO, _OPTIMISERS, 100, ONE_DROP, _sizes((5, 20), (5, 25)))
LARGE = Experiment(
    "large",
    SCENARIO,
    _OPTIMISERS,
    12,
    {**ONE_DROP, **_rate(1)},
    _sizes((20, 50), (30, 100), (50, 100), (50, 200), (70, 200)),
)
RATES = Experiment(
    "rates",
    SCENARIO,
    named(*PUBLISHED, OURS),
    100,
    ONE_DROP,
    {rate: _rate(rate) for rate in (0.3, 0.6, 0.9, 1.2, 1.5)},
)
ERRORS = Experiment(
    "errors",
    SCENARIO,
    named(*PUBLISHED, OURS) | {WITH_MARGIN: Method(OURS, {"controller.margin": "1 dB"})},
    60,
    {**ONE_DROP, **_counts(3, 15)},
    {0.0: {}}
    | {
        error: {"controller.knowledge": "noisy", "controller.rho": math.sqrt(1 - error)}
        for error in (0.01, 0.03, 0.05)
    },
)
PENALTY = Experiment(
    "penalty",
    SCENARIO,
    named(*PUBLISHED, OURS),
    ERRORS.seeds,
    ERRORS.overrides,
    {error: {"network.csi_error": error} for error in ERRORS.points},
)
MILLIWATT_PENALTY = Experiment(
    "penalty in mW",
    SCENARIO,
    named("dif_coalition"),
    ERRORS.seeds,
    {**ERRORS.overrides, "network.csi_error": 0.05, "network.csi_error_power": "1 mW"},
)
NARROW = Experiment(
    "narrow", SCENARIO, named("exhaustive", "modified_bb"), 200, {**ONE_DROP, **NARROW_CHANNEL}, _TABLE_III
)

DIF = PUBLISHED[:2]
PRINTED_FORMS = {"2": [2], "3": [3], "5": [5], "2, 3 and 5": [2, 3, 5]}
PRINTED = Experiment(
    "printed",
    SCENARIO,
    named(*DIF)
    | {
        as_printed(one, form): _with(one, printed=given)
        for one in DIF
        for form, given in PRINTED_FORMS.items()
    },
    80,
    ONE_DROP,
)
PRINTED_TREE = "modified_bb, printed 1"
TREE = Experiment(
    "tree",
    SCENARIO,
    named("modified_bb", "dif_coalition") | {PRINTED_TREE: _with("modified_bb", printed=True)},
    50,
    ONE_DROP,
    _sizes((3, 15), (4, 15), (5, 15), (6, 15)),
)

RIVALS = named("modified_bb", "dif_coalition") | {
    "modified_bb, by gain, skipping": _with("modified_bb", order="gain", skip_misfits=True),
    "dif_nearest, strongest": _with("dif_nearest", first_association="strongest"),
    as_printed("dif_coalition", "3"): _with("dif_coalition", printed=[3]),
    "dif_coalition, strongest": _with("dif_coalition", first_association="strongest"),
}
"""The paper's two methods as they are, and with the options under which they serve most or carry most."""
_CONTEST = named(OURS) | {TRADING: _with(OURS, device_worth_bps_hz=2)} | RIVALS
CONTEST = Experiment(
    "contest", SCENARIO, _CONTEST, 200, ONE_DROP, {"5x15": {}, "5x15, narrow channel": NARROW_CHANNEL}
)
HARD_CONTEST = Experiment(
    "hard contest",
    SCENARIO,
    _CONTEST,
    30,
    ONE_DROP,
    {
        "5x15, CSI error 0.05": {"network.csi_error": 0.05},
        "20x50 at 1 bit/s/Hz": {**_counts(20, 50), **_rate(1)},
    },
)

_BY_SIZE = (SIZES, BASELINE, SMALL, EIGHT_DEVICES, CROWDED, LARGE)
EXPERIMENTS = (
    *_BY_SIZE,
    RATES,
    ERRORS,
    PENALTY,
    MILLIWATT_PENALTY,
    NARROW,
    PRINTED,
    TREE,
    CONTEST,
    HARD_CONTEST,
)

# These are run directly, for the table of their devices.
FIGURE_3 = Experiment("drop", SCENARIO, named(*PUBLISHED, OURS), 1, {**ONE_DROP, **_counts(3, 8)})
OVER_TIME = Experiment(
    "over time",
    SCENARIO,
    named("modified_bb", "dif_coalition", OURS, "max_weight")
    | {"modified_bb, random order": _with("modified_bb", order="random")},
    10,
    {"duration": "500 ms"},
)


def by_size(method: str, at: str) -> Experiment:
    """Return the experiment that runs a method, on the printed channel, on a network of this size."""
    return next(one for one in _BY_SIZE if method in one.methods and at in one.points)
