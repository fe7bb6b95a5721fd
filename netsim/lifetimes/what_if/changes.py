"""Lists the changes that a study tries: the period, the payload, each kind's radio settings, and no updates."""

import json
from collections.abc import Callable, Iterator
from typing import Any

from netsim.lifetimes.fleets import ACCESS_POINTS, DEVICES, fleets
from netsim.scenarios.fields.quantities import TIME
from netsim.scenarios.scenario import Scenario

_FACTORS = {"halved": 0.5, "doubled": 2.0}


def group_key(name: str, table: str = DEVICES) -> str:
    """The dotted key of a group, quoted so that any name will do in an override."""
    return f"{table}.{json.dumps(name, ensure_ascii=False)}"


def battery_groups(scenario: Scenario, table: str) -> dict[str, dict[str, Any]]:
    """The resolved keys of each group of a table that has a battery, by its name."""
    return {name: group for name, group in scenario.resolved()[table].items() if "battery" in group}


def changes(scenario: Scenario) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield the label and overrides of each change worth trying.

    They apply to the device groups that have a battery, or to all if access points have one, which any message drains.
    """
    every = ACCESS_POINTS in fleets(scenario)
    groups = scenario.resolved()[DEVICES] if every else battery_groups(scenario, DEVICES)
    written = scenario.all_groups.get(DEVICES, scenario.settings.device_groups)
    scalers: dict[str, Callable[[str, float], str]] = {
        "period": lambda text, factor: TIME.write(TIME.parse(text) * factor),
        "payload": lambda text, factor: f"{int(float(text.split()[0]) * factor + 0.5)} B",
    }
    for key, scale in scalers.items():
        for word, factor in _FACTORS.items():
            overrides: dict[str, Any] = {}
            for name, group in groups.items():
                before = group.get("traffic", [])
                after = [
                    one | {key: scale(one[key], factor)} if isinstance(one.get(key), str) else one
                    for one in before
                ]
                if after != before:
                    overrides[f"{group_key(name)}.traffic"] = after
                if key in (listed := written[name]).headers:
                    overrides[f"{group_key(name)}.column_factors.{key}"] = factor * listed.factor_of(key)
            if overrides:
                yield f"{key} {word}", overrides
    options: dict[str, dict[str, Any]] = {}
    for name, devices in scenario.settings.device_groups.items():
        for label, keys in devices.energy_options().items() if devices.battery else ():
            options.setdefault(label, {}).update({f"{group_key(name)}.{key}": to for key, to in keys.items()})
    yield from ((label, overrides) for label, overrides in options.items() if overrides)
    if scenario.settings.updates:
        yield "no updates", {str(scenario.settings.updates_key): None}
