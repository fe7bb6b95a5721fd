"""The smallest store for each size of harvester, from a run's mean loads and with no rerun.

The stores of a group's neediest nodes are carried through the harvest on their own, as `projection` does it.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from netsim.lifetimes.fleets import Fleet
from netsim.lifetimes.planning import StudyRequest
from netsim.lifetimes.runs import endings
from netsim.lifetimes.runs.outlook import Outlook
from netsim.lifetimes.what_if.sizing import SizeParameter, size_parameters
from netsim.lifetimes.what_if.update_reserve import demands_with_updates
from netsim.lifetimes.workload import Workload
from netsim.models.clock import NS_PER_S
from netsim.models.energy import harvesting
from netsim.plots.text.wording import duration
from netsim.scenarios.errors import InputError
from netsim.scenarios.fields.quantities import YEAR_S
from netsim.scenarios.scenario import Scenario

_SURPLUSES = (1.1, 1.25, 1.5, 2, 2.5, 3, 4, 6, 8, 12, 16, 24, 32, 64, 128)
"""The harvesters that are tried, as multiples of the one whose mean equals the load."""
_STORES = 2.0 ** np.arange(-17, 11)
"""The stores from which the search starts, as multiples of the one that is given."""
_BISECTIONS = 7
_NEEDIEST = 3
"""How many of a group's nodes with the most load for their harvest are followed."""
_MOST_STEPS = 400_000
"""The most changes of the harvest through which a store is followed."""
_FEWEST_POINTS, _MOST_POINTS = 4, 9
_FLAT_SHARE = 0.97
"""The curve ends where a larger harvester still needs over this share of the store before it."""
_STEPS_SMALLER = 30
"""How many of a SizeParameter's steps lie between a store and the smaller one with which it is compared."""


def size_curves(
    scenario: Scenario, fleet: Fleet, workload: Workload, numbers: Mapping[str, Any], request: StudyRequest
) -> Iterator[dict[str, Any]]:
    """Yield the curve of each harvesting group that has a key for both sizes. `numbers` are a LifetimeCase's."""
    parameters, run_s = (
        {(one.group, one.part): one for one in size_parameters(scenario)},
        numbers["simulated_s"],
    )
    for name, rows in scenario.layout.nodes_of(fleet.table).spans.items():
        group = fleet.table, name
        harvester, store = parameters.get((group, "harvester")), parameters.get((group, "battery"))
        # A rectifier's output is not in proportion to its beacons' power.
        if harvester is None or store is None or harvester.key == "beacon_eirp":
            continue
        try:
            stores = _Stores(scenario, fleet, store)
        except InputError:
            continue
        demands, on_updates, known = demands_with_updates(group, numbers, workload)
        search = _Search(stores, rows, demands, numbers[fleet.name], run_s)
        span_s = search.span_s(workload.harvest_cycles_s[group], run_s, request.target_s)
        factors, remark = search.curve(span_s) if known else ([], on_updates)
        points = [
            _point(_shown(harvester)[0] * one, store.amount * other, request.margin) for one, other in factors
        ]
        yield {
            "group": name,
            **_described("harvester", harvester),
            **_described("store", store),
            "margin": request.margin,
            "span_s": span_s,
            "points": [one for one in points if harvester.key != "efficiency" or one["harvester"] <= 1],
            "remark": f"{remark} {on_updates}".strip() if factors else remark,
            **search.end_as_given(span_s),
        }


def _shown(size: SizeParameter) -> tuple[float, str]:
    """A size as given, and its unit. A scenario writes the smallest areas in square metres, which reads badly."""
    return (1e4 * size.amount, "cm^2") if size.unit == "m^2" else (size.amount, size.unit)


def _described(word: str, size: SizeParameter) -> dict[str, Any]:
    amount, unit = _shown(size)
    return {f"{word}_key": f"{size.part}.{size.key}", f"{word}_unit": unit, f"{word}_given": amount}


def _point(harvester: float, store: float, margin: float) -> dict[str, float]:
    least = {"least_harvester": harvester, "least_store": store}
    return least | {"harvester": harvester * (1 + margin), "store": store * (1 + margin)}


class _Stores:
    """A fleet's accounts at time zero, with one group's store and harvester of any size.

    Each term of the store follows a power of its size, which is found from a scenario with another size.
    """

    def __init__(self, scenario: Scenario, fleet: Fleet, size: SizeParameter) -> None:
        self.outlook, step = Outlook(scenario, fleet, harvests=True), size.first_step - _STEPS_SMALLER
        smaller = Outlook(size.set_in(scenario, step), fleet, harvests=True)
        row = scenario.layout.nodes_of(fleet.table).spans[size.group[1]].start
        before, after = self.outlook.accounts[row], smaller.accounts[row]
        self._powers = {
            name: math.log(after[name] / before[name]) / math.log(size.amount_at(step) / size.amount)
            for name in before.dtype.names
            if before.dtype[name].kind == "f"
            and before[name] != after[name]
            and before[name] * after[name] > 0
        }

    def sized(self, rows: Any, harvester: float, store: float) -> Any:
        """Fresh accounts for some rows, with factors on the two sizes."""
        accounts = self.outlook.accounts[rows]
        accounts["scale"] *= harvester
        for name, power in self._powers.items():
            accounts[name] *= store**power
        return accounts


class _Search:
    """Tries sizes on the stores of one group's neediest nodes."""

    def __init__(self, stores: _Stores, rows: slice, demands: Any, lives: pd.DataFrame, run_s: float) -> None:
        loads_w, peaks_w = demands["mean_w"][rows].sum(axis=1), demands["peak_w"][rows]
        needs = loads_w / np.maximum(lives["harvested_j"].to_numpy()[rows] / run_s, 1e-100)
        self._balance = float(needs.max())
        """The factor on the harvester at which its mean equals the neediest node's load."""
        self._rows = rows.start + np.unique(
            [*np.argsort(-needs)[:_NEEDIEST], loads_w.argmax(), peaks_w.argmax()]
        )
        self._stores, self._demands, accounts = stores, demands[self._rows], stores.sized(self._rows, 1, 1)
        # A message or a pulse is paid for at once, and not over its period.
        self._demands["headroom_j"] += (
            self._demands["message_j"] + accounts["loads_pulse_w"] * accounts["loads_pulse_s"]
        )
        self._ages = bool(accounts["laws"][0] >= 0)
        self._step_s = harvesting.mean_interval_ns(accounts[0], stores.outlook.energy_tables) / NS_PER_S

    def span_s(self, cycle_s: float, run_s: float, target_s: float) -> float:
        """How long the stores are followed: an even number of the harvest's cycles, and to the target if they age."""
        least_s = target_s if self._ages else 0.0 if cycle_s else run_s
        return 2 * cycle_s * max(math.ceil(least_s / (2 * cycle_s) - 0.01), 1) if cycle_s else least_s

    def curve(self, span_s: float) -> tuple[list[tuple[float, float]], str]:
        """Factors on the harvester and on the store that just suffice together, and a remark."""
        if not 0 < self._balance < 1e12:
            return [], "A node harvested nothing or drew nothing, so there is no curve."
        if span_s / self._step_s > _MOST_STEPS:
            return (
                [],
                f"The harvest changes too often to be followed for {duration(span_s)}, so there is no curve.",
            )
        points: list[tuple[float, float]] = []
        for surplus in _SURPLUSES:
            if (store := self._least_store(self._balance * surplus, span_s)) is not None:
                points.append((self._balance * surplus, store))
            if len(points) == _MOST_POINTS or (
                len(points) >= _FEWEST_POINTS and points[-1][1] > _FLAT_SHARE * points[-2][1]
            ):
                break
        if not points:
            return [], f"No store was sustained, even by a harvest of {_SURPLUSES[-1]} times the load."
        accounts = (self._stores.sized(self._rows, *point) for point in points)
        worn_s = min(self._stores.outlook.carry_on(one, self._demands, span_s).min() for one in accounts)
        if worn_s == math.inf:
            return points, ""
        return points, (
            f"With some of these pairs the store is worn out after {duration(worn_s)}. The curve follows its laws "
            "of ageing beyond that, where they are little tested."
        )

    def end_as_given(self, span_s: float) -> dict[str, Any]:
        """When and why the first life would end with the sizes as given, if the stores age and that is in the span."""
        if self._ages and span_s / self._step_s <= _MOST_STEPS:
            accounts = self._stores.sized(self._rows, 1, 1)
            ends_s = self._stores.outlook.carry_on(accounts, self._demands, span_s)
            if ends_s.min() < math.inf:
                cause = str(endings.causes(accounts)[ends_s.argmin()])
                return {"ends_years": float(ends_s.min()) / YEAR_S, "cause": cause}
        return {"ends_years": None, "cause": None}

    def _trial(self, harvester: float, store: float, span_s: float) -> tuple[bool, bool]:
        """Whether the stores of one size have no outage, and whether they also hold their level."""
        accounts, carry_on = self._stores.sized(self._rows, harvester, store), self._stores.outlook.carry_on
        accounts["end_of_life"] = 0.0
        if np.isfinite(carry_on(accounts, self._demands, span_s / 2)).any():
            return False, False
        shares, spilled_j = accounts["stored_j"] / accounts["capacity_j"], accounts["spilled_j"].copy()
        if np.isfinite(carry_on(accounts, self._demands, span_s)).any():
            return False, False
        refilled = (accounts["spilled_j"] > spilled_j) & (accounts["charge_efficiency"] > 0)
        return True, bool((refilled | (accounts["stored_j"] / accounts["capacity_j"] >= shares)).all())

    def _least_store(self, harvester: float, span_s: float) -> float | None:
        enough = next((float(one) for one in _STORES if self._trial(harvester, one, span_s)[0]), None)
        if enough is None:
            return None
        too_small = enough / 2
        for _ in range(_BISECTIONS):
            middle = math.sqrt(too_small * enough)
            too_small, enough = (
                (too_small, middle) if self._trial(harvester, middle, span_s)[0] else (middle, enough)
            )
        return enough if self._trial(harvester, enough, span_s)[1] else None
