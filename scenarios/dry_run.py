"""Calls users' models while a scenario loads, so that their faults show before anything is simulated."""

import dataclasses
import functools
import itertools
import statistics
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from netsim.scenarios.errors import InputError
from netsim.scenarios.plugins.base import Model
from netsim.scenarios.plugins.device_groups import Group
from netsim.scenarios.plugins.harvester import HarvesterModel
from netsim.scenarios.plugins.storage import StorageModel
from netsim.scenarios.plugins.traffic import Arrivals, Pace, TrafficModel
from netsim.scenarios.plugins.validation import InvalidAnswer
from netsim.scenarios.scenario import Scenario

_DEVICES_COMPARED = 20
"""So many devices show whether a model repeats itself."""


def dry_run(scenario: Scenario) -> None:
    """Ask each user's model for its answer, so that its faults show before anything runs."""
    trials = [(model, key, trial) for model, key, trial in _trials(scenario) if model.is_own]
    if trials:
        _ = scenario.layout
    for model, key, trial in trials:
        try:
            first, second = (list(itertools.islice(trial(), _DEVICES_COMPARED)) for _ in range(2))
            with model.answering(key):
                if not _alike(first, second):
                    remedy = "Draw only from group.rng and device.rng, or use the key shadowing, and keep no state."
                    raise InvalidAnswer(
                        f"it differs from one call to the next, so runs would not repeat. {remedy}"
                    )
            if isinstance(model, TrafficModel):
                model._pace = _pace(trial(), scenario.duration_s)
        except InputError as error:
            raise InputError(f"{scenario.label}: {error}") from error.__cause__


def _trials(scenario: Scenario) -> Iterator[tuple[Model, str, Callable[[], Iterator[Any]]]]:
    """Each model with its key, and a way to ask it afresh."""

    def losses_db() -> Iterator[Any]:
        yield scenario.layout.gain_db(slice(_DEVICES_COMPARED))

    def reservoirs(battery: StorageModel, key: str) -> Iterator[Any]:
        yield battery.checked_reservoir(key)

    def harvests(harvester: HarvesterModel, name: str) -> Iterator[Any]:
        return harvester.checked_harvest(scenario.harvesting_group(name))

    def arrivals(source: TrafficModel, key: str, name: str, purpose: str) -> Iterator[Any]:
        return source.checked_arrivals(key, Group(scenario.layout.devices, name, purpose))

    yield scenario.settings.propagation, "propagation.model", losses_db
    for name, group in scenario.settings.device_groups.items():
        if group.battery:
            key = f"devices.{name}.battery.model"
            yield group.battery, key, functools.partial(reservoirs, group.battery, key)
        if group.harvester:
            key = f"devices.{name}.harvester.model"
            yield group.harvester, key, functools.partial(harvests, group.harvester, name)
        for direction, sources in group.sources_by_key.items():
            key = f"devices.{name}.{direction}.model"
            for index, source in enumerate(sources):
                yield source, key, functools.partial(arrivals, source, key, name, f"{direction} {index}")


def _alike(first: Any, second: Any) -> bool:
    if dataclasses.is_dataclass(first) and type(first) is type(second):
        first, second = list(vars(first).values()), list(vars(second).values())
    if isinstance(first, list | tuple) and isinstance(second, list | tuple):
        return len(first) == len(second) and all(map(_alike, first, second))
    return np.array_equal(first, second)


def _pace(answers: Iterator[tuple[slice, Arrivals]], duration_s: float) -> Pace:
    paces = [Pace.of(answer, duration_s) for _, answer in answers]
    rates, starts_s, cycles_s = zip(*paces, strict=True)
    return Pace(statistics.fmean(rates), max(starts_s), cycles_s[0] if len(set(cycles_s)) == 1 else None)
