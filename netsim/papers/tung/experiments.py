"""The runs behind the tables and figures of Tung et al. A seed is one of the paper's drops."""

import math

from netsim.papers.experiment import Experiment, Method, Overrides, named

SCENARIO = "multi-ap"
BANDWIDTH_HZ = 180e3
ONE_DROP = {"duration": "10 ms"}
PUBLISHED = ("dif_coalition", "dif_nearest", "equal_coalition", "equal_nearest", "modified_bb")
"""The paper's methods, in the order of Table II's columns."""
OURS = "max_served"
TRADING = "max_served, worth 2"
WITH_MARGIN = "max_served, 1 dB margin"


def size(aps: int, devices: int) -> str:
    """Return the name of a network's size, such as "5x15" for 5 access points and 15 devices."""
    return f"{aps}x{devices}"


def _counts(aps: int, devices: int) -> Overrides:
    return {"access_points.aps.count": aps, "devices.sensors.count": devices}


def _sizes(*pairs: tuple[int, int]) -> dict[str, Overrides]:
    return {size(*pair): _counts(*pair) for pair in pairs}


def _rate(bps_hz: float) -> Overrides:
    return {"devices.sensors.min_rate": f"{bps_hz} bit/s/Hz"}


_TABLE_II = _sizes((3, 15), (4, 15), (5, 15), (5, 12), (5, 18), (5, 24))
_OPTIMISERS = named("dif_coalition", "dif_nearest", "modified_bb", OURS)

SIZES = Experiment("sizes", SCENARIO, _OPTIMISERS | named("equal_coalition"), 250, ONE_DROP, _TABLE_II)
# Its counts are small and vary much from drop to drop, so it needs more seeds for a verdict.
BASELINE = Experiment("baseline", SCENARIO, named("equal_nearest"), 1000, ONE_DROP, _TABLE_II)
TRADE = Experiment(
    "trade",
    SCENARIO,
    {TRADING: Method(OURS, {"controller.options.max_served.device_worth_bps_hz": 2})},
    SIZES.seeds,
    ONE_DROP,
    _sizes((5, 15)),
)
SMALL = Experiment(
    "small", SCENARIO, _OPTIMISERS | named("exhaustive"), 150, ONE_DROP, _sizes((2, 8), (3, 8), (3, 12))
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
EXPERIMENTS = (SIZES, BASELINE, TRADE, SMALL, CROWDED, LARGE, RATES, ERRORS)


def by_size(method: str, at: str) -> Experiment:
    """Return the experiment that runs a method on a network of this size."""
    return next(one for one in EXPERIMENTS if method in one.methods and at in one.points)
