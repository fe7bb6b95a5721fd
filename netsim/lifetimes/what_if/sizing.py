"""Searches, on real runs, for the smallest harvester and the smallest store with which a group has no outage."""

import dataclasses
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from netsim.lifetimes.fleets import GroupKey, fleet_name, fleets
from netsim.lifetimes.runs.charge_log import multi_day_series
from netsim.lifetimes.runs.endings import AGE
from netsim.lifetimes.what_if.changes import group_key
from netsim.scenarios.errors import InputError
from netsim.scenarios.fields.quantities import Measure
from netsim.scenarios.loading import load
from netsim.scenarios.readers.series.days import day_name
from netsim.scenarios.scenario import Scenario

_KEYS = {
    "harvester": ("area", "power", "levels", "beacon_eirp", "efficiency"),
    "battery": ("capacity", "capacitance"),
}
_DECADE = 90
"""Sizes have two digits, 10 to 99."""
_DECADES_DOWN, _DECADES_UP = 5, 3
_POWER = Measure("a power", "2 W", ("W", "W", "mW", "uW"), 0, math.inf)

RunFunction = Callable[[Scenario, GroupKey, int], Mapping[str, Any]]
"""Takes a scenario, a group and a seed, and returns the numbers of a LifetimeCase that watches that group."""


@dataclasses.dataclass(frozen=True)
class SizeParameter:
    """A scenario key that sets the size of a group's harvester or store.

    The sizes tried are the numbers of two digits, in the unit that the key has. They are numbered by steps.
    """

    group: GroupKey
    part: str
    key: str
    given: Any

    @property
    def unit(self) -> str:
        """The unit of `amount`, or nothing for a plain number."""
        if isinstance(self.given, list):
            return "W"
        return "mW" if self.key == "beacon_eirp" else "".join(str(self.given).split()[1:])

    @property
    def amount(self) -> float:
        """The size as given: of several levels, the highest."""
        if isinstance(self.given, list):
            return max(map(_POWER.parse, self.given))
        number = float(str(self.given).split()[0])
        return 10 ** (number / 10) if self.key == "beacon_eirp" else number

    @property
    def first_step(self) -> int:
        """The step that is nearest to the size given in the scenario."""
        amount = self.amount or 1e-3
        power = math.floor(math.log10(amount))
        return power * _DECADE + round(amount / 10.0 ** (power - 1)) - 10

    @staticmethod
    def amount_at(step: int) -> float:
        """The size at a step, in `unit`."""
        power, digits = divmod(step, _DECADE)
        return float(f"{digits + 10}e{power - 1}")

    def set_in(self, scenario: Scenario, step: int) -> Scenario:
        """The scenario with the size at a step. Raises InputError if that is beyond the range of the key."""
        table, name = self.group
        return load(scenario, {f"{group_key(name, table)}.{self.part}.{self.key}": self.value(step)})

    def value(self, step: int) -> Any:
        """The size at a step, written as the scenario key takes it."""
        amount = self.amount_at(step)
        if isinstance(self.given, list):
            factor = amount / (self.amount or 1)
            return [_POWER.write(float(f"{_POWER.parse(one) * factor:.3g}")) for one in self.given]
        if self.key == "beacon_eirp":
            return f"{10 * math.log10(amount):.2f} dBm"
        return f"{amount:g} {self.given.split()[1]}" if isinstance(self.given, str) else amount


def size_parameters(scenario: Scenario) -> Iterator[SizeParameter]:
    """Yield the keys that size the harvester and the store of each harvesting group, where the models have one."""
    resolved = scenario.resolved()
    for (table, name), powered in scenario.settings.powered_groups.items():
        group = resolved[table][name]
        for part, keys in _KEYS.items() if powered.harvester else ():
            if key := next((key for key in keys if key in group[part]), None):
                yield SizeParameter((table, name), part, key, group[part][key])


class _SizeOutcome(NamedTuple):
    """How a group fared in one run with one size."""

    no_outage: bool
    sustained: bool
    lowest: tuple[float, float]
    """The least joules in any store, and when."""


class SizeSearch:
    """Finds the smallest value of one size parameter that will do on every seed.

    It bisects on one seed and confirms on the others. A seed that disagrees takes the search up again.
    """

    def __init__(
        self, scenario: Scenario, parameter: SizeParameter, seeds: Sequence[int], run: RunFunction
    ) -> None:
        self._scenario, self._parameter, self._seeds, self._run = scenario, parameter, seeds, run
        self._outcomes: dict[tuple[int, int], _SizeOutcome] = {}

    def smallest(self) -> dict[str, Any]:
        """The `smallest` size or None, a `remark`, and when a store was lowest: `lowest_s` and `lowest_on`."""
        step, remark = self._search()
        found = {"smallest": None, "remark": remark, "lowest_s": None, "lowest_on": None}
        if step is None:
            return found
        _, time_s = min(self._outcome(step, seed).lowest for seed in self._seeds)
        series = multi_day_series(self._scenario, self._parameter.group)
        # A second later, since rounding may leave a midnight in the day before.
        day = None if series is None else day_name(series.start, series.edges_s[-1], time_s + 1)
        return found | {"smallest": self._parameter.value(step), "lowest_s": time_s, "lowest_on": day}

    def _search(self) -> tuple[int | None, str]:
        parameter = self._parameter
        least = parameter.first_step - _DECADES_DOWN * _DECADE
        most = parameter.first_step + _DECADES_UP * _DECADE
        while self._changed(least) is None:
            least += _DECADE // 10
        while self._changed(most) is None and most > least:
            most -= 1 if parameter.key == "efficiency" else _DECADE // 10
        fails, step = least - 1, min(parameter.first_step, most)
        seed: int | None = self._seeds[0]
        while seed is not None:
            stride = _DECADE // 3 if fails < least else 2
            while not self._suffices(step, seed):
                if step == most:
                    noun = fleets(self._scenario)[fleet_name(parameter.group[0])].noun
                    why = "Up to {} was tried, and the {}s still had an outage or ran down."
                    return None, why.format(parameter.value(most), noun)
                fails, step, stride = step, min(step + stride, most), min(2 * stride, _DECADE)
            while step - fails > 1:
                middle = (fails + step) // 2
                fails, step = (fails, middle) if self._suffices(middle, seed) else (middle, step)
            seed = next((other for other in self._seeds if not self._suffices(step, other)), None)
        if not all(self._outcome(step, one).sustained for one in self._seeds):
            return None, "The harvest does not cover the load and the losses, so any store only runs down."
        return step, "Nothing smaller was tried." if step == least else ""

    def _suffices(self, step: int, seed: int) -> bool:
        # A larger store leaks more, so only its freedom from outages rises with its size.
        outcome = self._outcome(step, seed)
        return outcome.no_outage if self._parameter.part == "battery" else outcome.sustained

    def _changed(self, step: int) -> Scenario | None:
        """The scenario with the size of a step, or None if that is beyond the range of the key."""
        parameter, value = self._parameter, self._parameter.value(step)
        if parameter.key == "efficiency" and value > 1:
            return None
        try:
            return parameter.set_in(self._scenario, step)
        except InputError:
            if step == parameter.first_step:
                raise
            return None

    def _outcome(self, step: int, seed: int) -> _SizeOutcome:
        if (step, seed) not in self._outcomes:
            changed = self._changed(step)
            assert changed is not None
            numbers = self._run(changed, self._parameter.group, seed)
            table, name = self._parameter.group
            nodes = numbers[fleet_name(table)]
            members = nodes[nodes["group"] == name]
            no_outage = members["at_least"] | ((members["cause"] == AGE) & (members["uptime"] == 1))
            self._outcomes[step, seed] = _SizeOutcome(
                bool(no_outage.all()), bool(members["sustained"].all()), numbers["lowest"]
            )
        return self._outcomes[step, seed]
