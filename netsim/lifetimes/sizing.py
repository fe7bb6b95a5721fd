"""The smallest harvester, and the smallest store, with which a group has no outage: a search on real runs."""

import dataclasses
import datetime
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from netsim.lifetimes.changes import group_key
from netsim.lifetimes.workload import DAY_S
from netsim.scenarios.errors import InputError
from netsim.scenarios.loading import load
from netsim.scenarios.readers.series.days import day_name
from netsim.scenarios.readers.series.harvest_series import HarvestSeries
from netsim.scenarios.scenario import Scenario
from netsim.scenarios.schema.quantities import Measure

_KEYS = {
    "harvester": ("area", "power", "levels", "beacon_eirp", "efficiency"),
    "battery": ("capacity", "capacitance"),
}
_DECADE = 90
"""Sizes have two digits, 10 to 99."""
_DECADES_DOWN, _DECADES_UP = 5, 3
_POWER = Measure("a power", "2 W", ("W", "W", "mW", "uW"), 0, math.inf)

_LOOKS = 1000

Runner = Callable[[Scenario, str, int], Mapping[str, Any]]
"""From a scenario, a group and a seed to the numbers of a Probe that watches that group."""


@dataclasses.dataclass(frozen=True)
class Dial:
    """A key that sets a size. Its steps are the numbers of two digits, in the unit that the key has."""

    group: str
    part: str
    key: str
    given: Any

    @property
    def _amount(self) -> float:
        if isinstance(self.given, list):
            return max(map(_POWER.parse, self.given))
        number = float(str(self.given).split()[0])
        return 10 ** (number / 10) if self.key == "beacon_eirp" else number

    @property
    def first_step(self) -> int:
        amount = self._amount or 1e-3
        power = math.floor(math.log10(amount))
        return power * _DECADE + round(amount / 10.0 ** (power - 1)) - 10

    def value(self, step: int) -> Any:
        power, digits = divmod(step, _DECADE)
        amount = float(f"{digits + 10}e{power - 1}")
        if isinstance(self.given, list):
            factor = amount / (self._amount or 1)
            return [_POWER.write(float(f"{_POWER.parse(one) * factor:.3g}")) for one in self.given]
        if self.key == "beacon_eirp":
            return f"{10 * math.log10(amount):.2f} dBm"
        return f"{amount:g} {self.given.split()[1]}" if isinstance(self.given, str) else amount


def dials(scenario: Scenario) -> Iterator[Dial]:
    for name, group in scenario.resolved()["devices"].items():
        for part, keys in _KEYS.items() if "harvester" in group else ():
            if key := next((key for key in keys if key in group[part]), None):
                yield Dial(name, part, key, group[part][key])


def _days_of(scenario: Scenario, group: str) -> HarvestSeries | None:
    """The group's file, if that has several days to tell apart."""
    trace = scenario.traces.get(group)
    return trace if trace is not None and trace.edges_s[-1] > DAY_S else None


def looks_s(scenario: Scenario, group: str, run_s: float) -> list[float]:
    """The times between which a lowest charge is placed: the midnights of a file, or else even steps."""
    if (trace := _days_of(scenario, group)) is None:
        return [run_s * look / _LOOKS for look in range(1, _LOOKS)]
    start, span_s = trace.start or datetime.datetime.min, trace.edges_s[-1]
    into_day_s = (start - datetime.datetime.combine(start, datetime.time())).total_seconds()
    midnights_s = np.append(np.arange(DAY_S - into_day_s, span_s, DAY_S), span_s)
    times_s = np.add.outer(np.arange(0, run_s, span_s), midnights_s).ravel()
    return [float(time_s) for time_s in times_s if time_s < run_s]


class _Verdict(NamedTuple):
    no_outage: bool
    sustained: bool
    lowest: tuple[float, float]
    """The least joules in any store, and when."""


class Search:
    """It bisects on one seed and confirms on the others. A seed that disagrees takes the search up again."""

    def __init__(self, scenario: Scenario, dial: Dial, seeds: Sequence[int], run: Runner) -> None:
        self._scenario, self._dial, self._seeds, self._run = scenario, dial, seeds, run
        self._verdicts: dict[tuple[int, int], _Verdict] = {}

    def smallest(self) -> dict[str, Any]:
        """The `smallest` size or None, a `remark`, and when a store was lowest: `lowest_s` and `lowest_on`."""
        step, remark = self._search()
        found = {"smallest": None, "remark": remark, "lowest_s": None, "lowest_on": None}
        if step is None:
            return found
        _, time_s = min(self._verdict(step, seed).lowest for seed in self._seeds)
        trace = _days_of(self._scenario, self._dial.group)
        # A second later, since rounding may leave a midnight in the day before.
        day = None if trace is None else day_name(trace.start, trace.edges_s[-1], time_s + 1)
        return found | {"smallest": self._dial.value(step), "lowest_s": time_s, "lowest_on": day}

    def _search(self) -> tuple[int | None, str]:
        dial = self._dial
        least, most = dial.first_step - _DECADES_DOWN * _DECADE, dial.first_step + _DECADES_UP * _DECADE
        while self._changed(least) is None:
            least += _DECADE // 10
        while self._changed(most) is None and most > least:
            most -= 1 if dial.key == "efficiency" else _DECADE // 10
        fails, step = least - 1, min(dial.first_step, most)
        seed: int | None = self._seeds[0]
        while seed is not None:
            stride = _DECADE // 3 if fails < least else 2
            while not self._holds(step, seed):
                if step == most:
                    why = "Up to {} was tried, and the devices still had an outage or ran down."
                    return None, why.format(dial.value(most))
                fails, step, stride = step, min(step + stride, most), min(2 * stride, _DECADE)
            while step - fails > 1:
                middle = (fails + step) // 2
                fails, step = (fails, middle) if self._holds(middle, seed) else (middle, step)
            seed = next((other for other in self._seeds if not self._holds(step, other)), None)
        if not all(self._verdict(step, one).sustained for one in self._seeds):
            return None, "The harvest does not cover the load and the losses, so any store only runs down."
        return step, "Nothing smaller was tried." if step == least else ""

    def _holds(self, step: int, seed: int) -> bool:
        # A larger store leaks more, so only its freedom from outages rises with its size.
        verdict = self._verdict(step, seed)
        return verdict.no_outage if self._dial.part == "battery" else verdict.sustained

    def _changed(self, step: int) -> Scenario | None:
        """None beyond the range of the key."""
        dial, value = self._dial, self._dial.value(step)
        if dial.key == "efficiency" and value > 1:
            return None
        try:
            return load(self._scenario, {f"{group_key(dial.group)}.{dial.part}.{dial.key}": value})
        except InputError:
            if step == dial.first_step:
                raise
            return None

    def _verdict(self, step: int, seed: int) -> _Verdict:
        if (step, seed) not in self._verdicts:
            changed = self._changed(step)
            assert changed is not None
            numbers = self._run(changed, self._dial.group, seed)
            devices = numbers["devices"][numbers["devices"]["group"] == self._dial.group]
            self._verdicts[step, seed] = _Verdict(
                bool(devices["at_least"].all()), bool(devices["sustained"].all()), numbers["lowest"]
            )
        return self._verdicts[step, seed]
