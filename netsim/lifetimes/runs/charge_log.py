"""Follows the charge of harvesting groups through a run: to draw it, and to date its lowest point."""

import datetime
import math
from typing import Any

import numpy as np

from netsim.lifetimes.fleets import GroupKey
from netsim.lifetimes.runs.endings import calendar
from netsim.lifetimes.workload import DAY_S
from netsim.scenarios.readers.series.harvest_series import HarvestSeries
from netsim.scenarios.scenario import Scenario

_CHECKPOINTS = 1000
_DRAWN_STEPS = 366


def multi_day_series(scenario: Scenario, group: GroupKey) -> HarvestSeries | None:
    """The group's recorded harvest, if it has one with several days to tell apart."""
    series = scenario.harvest_series.get(group)
    return series if series is not None and series.edges_s[-1] > DAY_S else None


def checkpoints_s(scenario: Scenario, group: GroupKey, run_s: float) -> list[float]:
    """When to check a group's lowest charge, so as to date it: at the midnights of its file, or else in even steps."""
    if (series := multi_day_series(scenario, group)) is None:
        return [run_s * step / _CHECKPOINTS for step in range(1, _CHECKPOINTS)]
    start, span_s = series.start or datetime.datetime.min, series.edges_s[-1]
    into_day_s = (start - datetime.datetime.combine(start, datetime.time())).total_seconds()
    midnights_s = np.append(np.arange(DAY_S - into_day_s, span_s, DAY_S), span_s)
    times_s = np.add.outer(np.arange(0, run_s, span_s), midnights_s).ravel()
    return [float(time_s) for time_s in times_s if time_s < run_s]


def drawn_steps_s(run_s: float) -> list[float]:
    """The ends of the even steps in which the charge is drawn. In a long run each is whole days."""
    step_s = run_s / _DRAWN_STEPS
    if step_s > DAY_S / 6:
        step_s = DAY_S * math.ceil(step_s / DAY_S)
    return [step_s * step for step in range(1, math.floor(run_s / step_s + 1e-9) + 1)]


class ChargeLog:
    """The lowest charge of one group's stores in each step of a run, as shares of the new capacity."""

    def __init__(self, scenario: Scenario, group: GroupKey, accounts: Any) -> None:
        self._accounts, self._new_j = accounts, float(accounts["capacity_j"][0])
        start, period_s = calendar(scenario, group) or (None, None)
        self.summary: dict[str, Any] = {
            "first_day": None if start is None else start.day_of_year,
            "period_s": period_s,
            "time_s": [],
            "lowest": [],
            "mean": [],
        }

    def read(self, time_s: float) -> None:
        """End a step, and restart the accounts' own record of their lowest charge."""
        shares = self._accounts["lowest_j"] / self._new_j
        self.summary["time_s"].append(time_s)
        self.summary["lowest"].append(round(float(shares.min()), 4))
        self.summary["mean"].append(round(float(shares.mean()), 4))
        self._accounts["lowest_j"] = self._accounts["stored_j"]
