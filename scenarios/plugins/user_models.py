"""What loading does for users' models: find their files, keep a copy with the results, and rehearse them."""

import dataclasses
import functools
import itertools
import statistics
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from netsim.scenarios.errors import InputError
from netsim.scenarios.plugins.base import DIGEST, Model, file_digest
from netsim.scenarios.plugins.device_groups import Group
from netsim.scenarios.plugins.harvester import HarvesterModel, HarvestingGroup
from netsim.scenarios.plugins.loader import plugin_file
from netsim.scenarios.plugins.storage import StorageModel
from netsim.scenarios.plugins.traffic import Arrivals, Pace, TrafficModel
from netsim.scenarios.plugins.validation import InvalidAnswer

if TYPE_CHECKING:
    from netsim.scenarios.loading import Scenario

_ASKED_TWICE = 20
"""So many devices show whether a model repeats itself."""


def _holds_tables(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], dict)


def _file_of(table: dict[str, Any]) -> str | None:
    return plugin_file(table["model"]) if isinstance(table.get("model"), str) else None


def _copy_name(file: str, digest: Any) -> str:
    return f"{Path(file).stem}-{digest}.py" if not Path(file).stem.endswith(f"-{digest}") else Path(file).name


def located(table: Any, folder: Path, inputs_folder: str, warnings: list[str]) -> Any:
    """A scenario's table with the whole path of each model's file.

    If a stored scenario's file has since changed or gone, that is the copy beside its results.
    """
    if _holds_tables(table):
        return [located(item, folder, inputs_folder, warnings) for item in table]
    if not isinstance(table, dict):
        return table
    file = _file_of(table)
    if file is None:
        # A controller's options are its own to read.
        return {
            name: value if name == "options" else located(value, folder, inputs_folder, warnings)
            for name, value in table.items()
        }
    path, digest = folder.absolute() / file, table.get(DIGEST)
    kept = folder.absolute() / inputs_folder / _copy_name(file, digest)
    if digest is not None and file_digest(path) != digest == file_digest(kept):
        warnings.append(
            f"{path} has changed or gone, so its stored copy {kept.name} runs. Remove {DIGEST} to use the file."
        )
        path = kept
    return table | {"model": f"{path}{table['model'].removeprefix(file)}"}


def copies(table: Any, inputs_folder: str) -> dict[str, Path]:
    """The models' files in a resolved table, by the names of their copies in a result folder."""
    if isinstance(table, dict) and DIGEST in table and (file := _file_of(table)):
        return {f"{inputs_folder}/{_copy_name(file, table[DIGEST])}": Path(file)}
    inner = table.values() if isinstance(table, dict) else table if _holds_tables(table) else ()
    return {name: path for item in inner for name, path in copies(item, inputs_folder).items()}


def rehearse(scenario: "Scenario") -> None:
    """Ask each user's model for its answer, so that its faults show before anything runs."""
    trials = [(model, key, trial) for model, key, trial in _trials(scenario) if model.is_own]
    if trials:
        _ = scenario.layout
    for model, key, trial in trials:
        try:
            first, second = (list(itertools.islice(trial(), _ASKED_TWICE)) for _ in range(2))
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


def _trials(scenario: "Scenario") -> Iterator[tuple[Model, str, Callable[[], Iterator[Any]]]]:
    """Each model with its key, and a way to ask it afresh."""

    def losses_db() -> Iterator[Any]:
        yield scenario.layout.gain_db(slice(_ASKED_TWICE))

    def reservoirs(battery: StorageModel, key: str) -> Iterator[Any]:
        yield battery.checked_reservoir(key)

    def harvests(harvester: HarvesterModel, name: str) -> Iterator[Any]:
        return harvester.checked_harvest(HarvestingGroup(scenario, name))

    def arrivals(source: TrafficModel, name: str, purpose: str, place: int) -> Iterator[Any]:
        group = Group(scenario.layout.devices, name, f"{purpose} {place}")
        return source.checked_arrivals(f"devices.{name}.{purpose}.model", group)

    yield scenario.settings.propagation, "propagation.model", losses_db
    for name, group in scenario.settings.device_groups.items():
        for part, value in group:
            key = f"devices.{name}.{part}.model"
            if isinstance(value, StorageModel):
                yield value, key, functools.partial(reservoirs, value, key)
            elif isinstance(value, HarvesterModel):
                yield value, key, functools.partial(harvests, value, name)
            elif isinstance(value, list) and value and isinstance(value[0], TrafficModel):
                for place, source in enumerate(value):
                    yield source, key, functools.partial(arrivals, source, name, part, place)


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
