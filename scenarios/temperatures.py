"""The temperatures that each group's stores meet, and the checks of its battery's tables against them."""

import datetime
from typing import NamedTuple

import numpy as np

from netsim.models.arrays import Floats
from netsim.scenarios.errors import KeyProblem
from netsim.scenarios.plugins.seasons import with_seasons
from netsim.scenarios.plugins.storage import Reservoir
from netsim.scenarios.scenario import Scenario
from netsim.scenarios.schema.stores.cell import Cell

_MONTH_DAYS = (31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
"""They add up to netsim's year, so that a life which ends with the tenth winter reaches a target of ten years."""
_DAY_S = 86_400.0
_COLD_C = 10


class Temperatures(NamedTuple):
    """A store's temperature as a step function of time, which repeats from the last edge."""

    edges_s: Floats
    celsius: Floats
    start: datetime.datetime | None = None
    """The date and time at time zero, if there are dates."""


def temperatures(scenario: Scenario, group: tuple[str, str]) -> Temperatures:
    """The temperatures of a group that has a battery, by its table and name."""
    nodes = scenario.settings.powered_groups[group]
    assert nodes.reservoir is not None
    if (battery := with_seasons(nodes.battery)) is None:
        return Temperatures(np.array([0.0, 3600.0]), np.array([nodes.reservoir.temperature_c]))
    offset_c = battery.temperature_offset_c or 0.0
    if (series := scenario.temperature_series.get(group)) is not None:
        return Temperatures(series.edges_s, series.values + offset_c, series.start)
    edges_s = _DAY_S * np.cumsum([0, *_MONTH_DAYS])
    return Temperatures(
        edges_s, np.array(battery.temperature_by_month) + offset_c, datetime.datetime(2001, 1, 1)
    )


def check_temperatures(scenario: Scenario) -> list[str]:
    """Raise KeyProblem if a store meets a temperature that its tables lack. Returns warnings about the cold."""
    found = []
    for where, nodes in scenario.settings.powered_groups.items():
        if nodes.battery is None or (store := nodes.reservoir) is None:
            continue
        celsius, key = temperatures(scenario, where).celsius, f"{'.'.join(where)}.battery"
        coldest_c, warmest_c = float(celsius.min()), float(celsius.max())
        _check_tables(store, coldest_c, warmest_c, key)
        # At one temperature, a cell has already worked its table into its resistance.
        table = (nodes.battery if isinstance(nodes.battery, Cell) else store).resistance_by_celsius
        if coldest_c < _COLD_C and store.resistance_ohm and table is None:
            found.append(
                f"{key}: at {coldest_c:.3g} C the cell keeps its {store.resistance_ohm:g} ohm, since it has no "
                "resistance_by_celsius. A real cell's resistance rises in the cold, which often ends its life, so "
                "this one may last too long. Add that table, or use a preset that has it."
            )
        if coldest_c < 0 and store.ageing and store.curve is not None and nodes.harvester:
            found.append(
                f"{key}: the cell is charged at down to {coldest_c:.3g} C. Below 0 C that damages most lithium cells, "
                "and their chargers stop. Neither is modelled, so keep the cell warm or allow for days without harvest."
            )
    return found


def _check_tables(store: Reservoir, coldest_c: float, warmest_c: float, key: str) -> None:
    for name, rows in store.tables_by_celsius.items():
        if rows[0][0] <= coldest_c and warmest_c <= rows[-1][0]:
            continue
        met = f"{coldest_c:.4g}" + f" to {warmest_c:.4g}" * (warmest_c > coldest_c)
        raise KeyProblem(
            f"{key}.{name}",
            f"it covers {rows[0][0]:g} to {rows[-1][0]:g} C, and the store meets {met} C. Extend it, or check the "
            "temperatures.",
        )
