"""A scenario with other firmware updates than its own, and the number of rounds that fall into a life."""

import dataclasses
import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from netsim.engine.network import Update
from netsim.models.arrays import Floats
from netsim.scenarios.errors import InputError
from netsim.scenarios.fields.quantities import YEAR_S
from netsim.scenarios.loading import load
from netsim.scenarios.scenario import Scenario

_SINGLE_ROUNDS = 200
"""So many rounds are paid for one by one. Later ones are a mean load, which errs by under one round."""


def period_s(update: Update) -> float:
    """The time from one round to the next, which is infinite for an update that happens once."""
    return YEAR_S / update.per_year if update.per_year else math.inf


def rounds_by(update: Update, times_s: Any) -> Floats:
    """How many of an update's sessions have begun by each time."""
    since_s = np.asarray(times_s) - update.start_s - update.session_after_s
    return np.asarray((since_s >= 0) * (np.floor(since_s.clip(min=0) / period_s(update)) + 1))


def rounds_paid(update: Update, until_s: float) -> tuple[Floats, Floats]:
    """Times, and the rounds that have been paid for by each. The cost accrues evenly between them, up to `until_s`."""
    every_s, first_s = period_s(update), update.start_s + update.session_after_s
    counts = np.arange(_SINGLE_ROUNDS if update.per_year else 1, dtype=float)
    starts_s = first_s + counts * (every_s if update.per_year else 0.0)
    times_s, paid = (
        np.add.outer(starts_s, [0, update.session_s]).ravel(),
        np.add.outer(counts, [0, 1]).ravel(),
    )
    # The mean load starts midway between two sessions, so that it is as often ahead as behind.
    mean_from_s = times_s[-1] + (every_s - update.session_s) / 2
    if mean_from_s >= until_s:
        return times_s, paid
    more = (until_s - mean_from_s) / every_s
    return np.append(times_s, [mean_from_s, until_s]), np.append(paid, [paid[-1], paid[-1] + more])


def at_rate(scenario: Scenario, per_year: float) -> Scenario:
    """The scenario with each update so many times a year, or with none for 0. Raises InputError."""
    settings, key = scenario.settings, scenario.settings.updates_key
    if isinstance(per_year, bool) or not isinstance(per_year, int | float) or not 0 <= per_year < math.inf:
        raise InputError(
            f"updates_per_year: {per_year!r} will not do. Give a number such as 4, or 0 for none."
        )
    if not per_year:
        return load(scenario, {str(key): None} if settings.updates else None)
    if key is None:
        problem = f'a network of the kind "{settings.network.kind}" has no firmware updates'
        raise InputError(f"updates_per_year: {problem}. Leave it out.")
    if not settings.updates:
        groups = json.dumps(list(settings.device_groups), ensure_ascii=False)
        raise InputError(
            f"updates_per_year: {scenario.label} has no update to repeat. Add one, for example:\n\n"
            f'[{key}.v2]\ndevices = {groups}\nstart = "30 d"\nsize = "20000 B"'
        )
    names = (json.dumps(name, ensure_ascii=False) for name in settings.updates)
    return load(scenario, {f"{key}.{name}.per_year": per_year for name in names})


def _with_updates(scenario: Scenario, changes: Mapping[str, Mapping[str, Any]]) -> Scenario:
    """The scenario with only the named updates, and with some of their fields changed."""
    settings = scenario.settings
    if not settings.updates:
        return scenario
    kept = {name: settings.updates[name].model_copy(update=fields) for name, fields in changes.items()}
    return dataclasses.replace(
        scenario, settings=settings.model_copy(update={str(settings.updates_key): kept})
    )


def without_updates(scenario: Scenario) -> Scenario:
    """The scenario with no update at all."""
    return _with_updates(scenario, {})


def steady_scenario(scenario: Scenario) -> Scenario:
    """The scenario of a run to project from. Only harvesting devices, which are never projected, get updates in it."""
    groups = scenario.settings.device_groups
    harvesting = {
        name: [group for group in dict(keys)["devices"] if groups[group].harvester]
        for name, keys in scenario.settings.updates.items()
    }
    return _with_updates(scenario, {name: {"devices": some} for name, some in harvesting.items() if some})


def with_rounds(scenario: Scenario, rounds: Sequence[tuple[Update, float]]) -> Scenario:
    """The scenario with one round of some updates, each at its own time."""
    return _with_updates(scenario, {one.name: {"start_s": at_s, "per_year": None} for one, at_s in rounds})


def lasting(scenario: Scenario, run_s: float) -> Scenario:
    """The scenario with a duration a little over `run_s`, so that a pause at that time precedes its end."""
    settings = scenario.settings.model_copy(update={"duration_s": run_s * (1 + 1e-9) + 1e-6})
    return dataclasses.replace(scenario, settings=settings)
