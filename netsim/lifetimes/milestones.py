"""When a share of a fleet has died, where some lives are known only to be "at least" so long."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from netsim.experiments.statistics import estimate

PERCENTS = {"first_death_years": 0, "p10_years": 10, "p50_years": 50}


class Bound(NamedTuple):
    value: float
    at_least: bool


def of_run(devices: pd.DataFrame, target_years: float) -> dict[str, Bound]:
    """Over the devices that have a battery."""
    lives = devices[devices["years"].notna()].sort_values(["years", "at_least"])
    years, alive = lives["years"].to_numpy(), lives["at_least"].to_numpy()
    found = {}
    for name, percent in PERCENTS.items():
        deaths = max(math.ceil(percent * len(years) / 100), 1)
        # A device that was lost from sight before then may or may not have been one of them.
        found[name] = Bound(float(years[deaths - 1]), bool(alive[:deaths].any()))
    reached = years >= target_years * (1 - 1e-12)
    return found | {"reach_target": Bound(float(reached.mean()), bool((alive & ~reached).any()))}


def over_seeds(bounds: Sequence[Bound]) -> dict[str, Any]:
    """A mean with its interval or, if any seed gave only a bound, the least that any seed gave."""
    values = np.array([one.value for one in bounds])
    if any(one.at_least for one in bounds):
        return {"mean": None, "ci95": None, "at_least": float(values.min())}
    _, mean, ci95 = estimate(values)
    return {
        "mean": None if math.isnan(mean) else mean,
        "ci95": None if math.isnan(ci95) else ci95,
        "at_least": None,
    }


def of_fleet(runs: Sequence[pd.DataFrame], target_years: float) -> dict[str, dict[str, Any]]:
    found = [of_run(devices, target_years) for devices in runs]
    return {name: over_seeds([one[name] for one in found]) for name in (*PERCENTS, "reach_target")}
