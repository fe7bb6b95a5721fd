"""Finds the assumed figures that a scenario relies on, and the other values of them that are worth a trial."""

from collections.abc import Iterator
from typing import Any

from netsim.lifetimes.fleets import DEVICES, GroupKey
from netsim.lifetimes.what_if.changes import battery_groups
from netsim.lifetimes.what_if.trials import Trial, flat, with_values
from netsim.models.energy.assumptions import OF_CELLS, OF_HARDWARE
from netsim.scenarios.scenario import Scenario

_PARTS = (("battery", "preset", OF_CELLS), ("hardware", "profile", OF_HARDWARE))
_ALSO_STATES = {
    "file": "curve_v",
    "resistance_by_celsius": "internal_resistance",
    "resistance_by_used": "internal_resistance",
    "capacitor.resistance_by_celsius": "capacitor.resistance",
}


def trials(scenario: Scenario, nodes: str = DEVICES) -> Iterator[Trial]:
    """Yield a trial for each other value of each preset or profile figure that a table's groups have not replaced."""
    groups = battery_groups(scenario, nodes)
    for part, chooser, sources in _PARTS:
        for source, figures in sources.items():
            tables = {
                name: flat(one[part])
                for name, one in groups.items()
                if one.get(part, {}).get(chooser) == source
            }
            stated = {
                name: _stated_keys(scenario, (nodes, name), part, chooser, table)
                for name, table in tables.items()
            }
            for key, alternatives in figures.items():
                names = [name for name, table in tables.items() if key in table.keys() - stated[name]]
                if not names:
                    continue
                dotted = f"{part}.{key}"
                about = {"key": dotted, "source": source, "groups": names, "assumed": tables[names[0]][key]}
                free = [name for name in names if key == "curve_v" and "voltage" not in stated[name]]
                for words, value in alternatives.items():
                    if other := with_values(
                        scenario, groups, nodes, dotted, dict.fromkeys(names, value), free
                    ):
                        yield Trial(about | {"tried": words}, other, nodes)


def _stated_keys(
    scenario: Scenario, group: GroupKey, part: str, chooser: str, resolved: dict[str, Any]
) -> set[str]:
    """The keys of a group's battery or hardware whose values are the user's own."""
    given = flat(scenario.table[group[0]][group[1]].get(part, {}))
    if not given.keys() >= resolved.keys():
        return set(given) | {other for key, other in _ALSO_STATES.items() if key in given}
    # A stored scenario spells out every default, so there only a figure that differs is the user's.
    nodes = scenario.settings.powered_groups[group]
    section = nodes.battery if nodes.battery and part == "battery" else nodes.electronics
    bare = section.model_validate({name: resolved[name] for name in ("model", chooser) if name in resolved})
    usual = flat(bare.model_dump(by_alias=True, exclude_none=True))
    return {key for key, value in resolved.items() if value != usual.get(key)}
