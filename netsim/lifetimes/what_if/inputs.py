"""Ranks the figures of batteries and hardware by how far a small change of each moves the lives.

The assumed figures are ranked with them, over their whole range.
"""

import itertools
import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

from netsim.lifetimes.what_if.changes import battery_groups
from netsim.lifetimes.what_if.trials import Trial, flat, with_values
from netsim.scenarios.plugins.seasons import SEASON_KEYS
from netsim.scenarios.scenario import Scenario

_STEP, _STEP_C = 0.1, 5
_SCALED = re.compile(
    r"capacity|self_discharge_per_year|internal_resistance|passivation|cutoff_voltage|rated_life"
    r"|(capacitor\.)?(capacitance|resistance|leakage)|\w+_current|regulator_efficiency|loads|before_send|after_send"
)


def _scaled(value: Any, factor: float) -> Any:
    """A number or a quantity times a factor. Of a table or a list of steps, the currents are scaled."""
    if isinstance(value, list):
        return [step | {"current": _scaled(step["current"], factor)} for step in value]
    if isinstance(value, dict):
        return {level: _scaled(current, factor) for level, current in value.items()}
    if isinstance(value, str):
        number, unit = value.split()
        return f"{float(number) * factor:.6g} {unit}"
    return float(f"{value * factor:.6g}")


def _nudged(figures: dict[str, Any], sign: int) -> Iterator[tuple[str, str, Any]]:
    """Each figure of a flat battery or hardware table that can be nudged: its key, the change in words, its value."""
    for key, value in figures.items():
        if _SCALED.fullmatch(key) and _scaled(value, 2) != _scaled(value, 1):
            changed = _scaled(value, 1 + sign * _STEP)
            changed = min(changed, 1.0) if key == "regulator_efficiency" else changed
            yield key, f"{_STEP:.0%} {'more' if sign > 0 else 'less'}", changed
    seasonal = any(key.startswith(SEASON_KEYS) for key in figures)
    if seasonal or "temperature" in figures:
        key = "temperature_offset" if seasonal else "temperature"
        degrees = float(figures.get(key, "0").split()[0]) + sign * _STEP_C
        yield key, f"{_STEP_C} C {'warmer' if sign > 0 else 'colder'}", f"{degrees:g} degC"


def nudges(scenario: Scenario, table: str, assumed: Sequence[Trial]) -> Iterator[Trial]:
    """Yield a trial for a little less and a little more of each figure, in the groups whose batteries only run down.

    A figure is left out in the groups in which it is among those `assumed`.
    """
    groups = battery_groups(scenario, table)
    plain = {name: one for name, one in groups.items() if "harvester" not in one}
    ranged = {(one.about["key"], name) for one in assumed for name in one.about["groups"]}
    for part, sign in itertools.product(("battery", "hardware"), (-1, 1)):
        values: dict[tuple[str, str], dict[str, Any]] = {}
        for name, group in plain.items():
            for key, words, value in _nudged(flat(group.get(part, {})), sign):
                if (f"{part}.{key}", name) not in ranged:
                    values.setdefault((key, words), {})[name] = value
        for (key, words), by_group in values.items():
            if other := with_values(scenario, groups, table, f"{part}.{key}", by_group):
                about = {"key": f"{part}.{key}", "source": None, "groups": list(by_group), "tried": words}
                yield Trial(about, other, table)


def ranking(trials: Sequence[Trial], as_given: dict[str, Any]) -> list[dict[str, Any]]:
    """For each figure, the values tried that give the `shortest` and the `longest` life; the widest range first.

    `as_given` is the `answer` of the run itself. A figure with a value whose effect is unknown is not `complete`.
    """
    by_figure: dict[tuple[str, str | None], list[Trial]] = {}
    for trial in trials:
        by_figure.setdefault((trial.about["key"], trial.about["source"]), []).append(trial)
    rows = []
    for (key, source), alike in by_figure.items():
        known = [one.answer | {"tried": one.about["tried"]} for one in alike if one.answer]
        ends = sorted([as_given | {"tried": None}, *known], key=lambda one: round(one["years"], 9))
        # Of equal lives, the one as given stands for all.
        longest = next(one for one in ends if math.isclose(one["years"], ends[-1]["years"], abs_tol=1e-9))
        row = {"key": key, "assumed_by": source, "groups": alike[0].about["groups"]}
        rows.append(row | {"shortest": ends[0], "longest": longest, "complete": len(known) == len(alike)})
    return sorted(rows, key=lambda row: row["shortest"]["years"] - row["longest"]["years"])
