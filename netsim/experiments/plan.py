"""The plan of an experiment: its grid's cases, each with a fingerprint of all that decides its numbers."""

import dataclasses
import json
import pickle
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from netsim.console import Display
from netsim.experiments import fingerprints, input_files
from netsim.experiments.cases import Case, checked_case, copied_controller
from netsim.experiments.grid import SweepGrid, SweepPoint
from netsim.scenarios.errors import InputError
from netsim.scenarios.loading import load
from netsim.scenarios.plugins import importing, loader, sources
from netsim.scenarios.scenario import Scenario


class ExperimentPlan:
    """The cases of a grid, with their input files and fingerprints.

    Every case is loaded and built here, so a bad value raises InputError before the first run.
    """

    def __init__(self, experiment: str, scenario: Scenario, grid: SweepGrid, display: Display) -> None:
        self.experiment, self.scenario, self.grid = experiment, scenario, grid
        self.snapshot = input_files.FileSnapshot()
        self.cases: list[Case] = []
        self.files: list[list[input_files.InputFile]] = []
        """The input files that each case names."""
        self.keys: list[str] = []
        """Each case's fingerprint, under which its runs are kept."""
        self.packages: dict[str, str] = {}
        """The digests of the installed packages that the plug-ins come from."""
        self._dependencies = {"netsim itself": fingerprints.netsim_digest()}
        self._neighbours: dict[str, tuple[Path, list[str]]] = {}
        self._unloaded: set[Path] = set()
        self._data: dict[str, Any] = {}
        self._installed = loader.installed()
        points, settings = list(grid.points()), dict[str, SweepPoint]()
        with display.bar("Checking", lambda: len(self.cases) / len(points) / len(grid.controllers)):
            for point in points:
                for label, controller in grid.controllers.items():
                    self._add(point, label, controller)
                resolved = input_files.digest(repr(self.cases[-1].scenario.settings.model_dump()).encode())
                if settings.setdefault(resolved, point) is not point:
                    raise InputError(f"vary: {settings[resolved]} and {point} give one scenario. Drop one.")
        for path, digest in self.snapshot.digests.items():
            if input_files.digest_on_disk(path) != digest:
                raise InputError(f"{path} changed while it was being read. Start again.")
        self.fingerprint = _digest([experiment, self.keys, grid.seeds.start, grid.seeds.stop])

    def _add(self, point: SweepPoint, label: str, controller: Any) -> None:
        # With the seed among the changes, even a scenario that was loaded long ago reads its files again.
        changes = {"seed": self.scenario.seed, **point.overrides}
        if isinstance(controller, str):
            changes["controller.name"] = controller
        try:
            scenario = load(self.scenario, changes)
            named = input_files.named_files(scenario)
            if sum(self._refresh(one.path) for one in named if one.is_code):
                scenario = load(self.scenario, changes)
            original = None if isinstance(controller, str) else copied_controller(controller)
            case = checked_case({"controller": label, **point.labels}, scenario, original)
        except InputError as error:
            raise InputError(f"with {point}: {error}") if point.labels else error from None
        self.cases.append(dataclasses.replace(case, code=self.snapshot.code_digests(named)))
        self.files.append(named)
        loaded = case.scenario
        for found in loaded.lists, loaded.harvest_series, loaded.temperature_series, loaded.tracks:
            self._share(found)
        parts = dict(self._parts(case, named))
        self._dependencies |= parts
        table = {name: value for name, value in case.scenario.table.items() if name != "seed"}
        self.keys.append(_digest([fingerprints.netsim_digest(), label, table, sorted(parts.items())]))

    def _refresh(self, plugin: Path) -> bool:
        """Unload a plug-in that imports files beside it, which may have been edited, and say whether it did.

        Each is unloaded once for a plan. Raises InputError if two plug-ins import different modules of one
        name.
        """
        if plugin in self._unloaded or not (neighbours := self.snapshot.neighbours(plugin)):
            return False
        self._unloaded.add(plugin)
        by_module: dict[str, list[str]] = {}
        for path in neighbours:
            by_module.setdefault(sources.module_name(plugin, path), []).append(self.snapshot.digests[path])
        for name, digests in by_module.items():
            other, theirs = self._neighbours.setdefault(name, (plugin, digests))
            if theirs != digests:
                problem = f'{other} and {plugin} each import their own "{name}", and Python can hold only one'
                raise InputError(f"{problem}. Rename one of the two.")
        importing.unload(plugin, neighbours)
        return True

    def _share(self, found: dict[Any, Any]) -> None:
        """Let all the cases that read the same data hold one copy of it."""
        for name, data in found.items():
            found[name] = self._data.setdefault(input_files.digest(pickle.dumps(data)), data)

    def _parts(self, case: Case, named: list[input_files.InputFile]) -> Iterator[tuple[str, str]]:
        """The digest of each thing that a case depends on besides its table, by a name that a user knows."""
        for one in named:
            for name, path in self.snapshot.files(one).items():
                yield name, self.snapshot.digests[path]
        targets = [
            text for _, text in input_files.strings(case.scenario.table) if not loader.plugin_file(text)
        ]
        targets.append(self._installed.get(case.scenario.settings.controller.name, ""))
        modules = [text.partition(":")[0] for text in targets if ":" in text]
        packages = {name for module in modules for name in fingerprints.users_package(module)}
        for name, value in case.objects.items():
            digest, needed = fingerprints.object_digest(value)
            packages |= needed
            yield name, digest
        for name in packages:
            if name not in self.packages:
                self.packages[name] = fingerprints.modules_digest([name])
            yield f"the module {name}", self.packages[name]

    def record(self) -> dict[str, Any]:
        """The plan as a journal keeps it: enough to judge a later plan, and to make the tables without this one."""
        return {
            "experiment": self.experiment,
            "fingerprint": self.fingerprint,
            "seeds": [self.grid.seeds.start, self.grid.seeds.stop],
            "keys": self.keys,
            "labels": [dict(case.labels) for case in self.cases],
            "kinds": [case.kind for case in self.cases],
            "ingredients": self._dependencies,
            "settings": dict(_flat(self.scenario.table)),
        }

    def resume_obstacle(self, earlier: Mapping[str, Any]) -> str | None:
        """Why this plan cannot resume from an earlier plan's record; None if it includes all of that plan's runs."""
        seeds, (start, stop) = self.grid.seeds, earlier["seeds"]
        if earlier["experiment"] != self.experiment:
            return f"they were made by netsim {earlier['experiment']}"
        if set(earlier["keys"]) <= set(self.keys):
            covered = seeds.start <= start and stop <= seeds.stop
            return None if covered else f"they have other seeds, {start} to {stop - 1}"
        now, then = dict(_flat(self.scenario.table)), earlier["settings"]
        changed = [
            name
            for name, digest in self._dependencies.items()
            if earlier["ingredients"].get(name, digest) != digest
        ]
        changed += [name for name in now | then if now.get(name) != then.get(name) and name != "seed"]
        if changed:
            return f"{', '.join(changed[:5])}{' and more' * (len(changed) > 5)} changed since"
        return "they have values or controllers that are now left out"


def _digest(value: Any) -> str:
    """A digest of nested values. The order of keys counts, since that of groups decides the order of nodes."""
    return input_files.digest(json.dumps(value, default=_object_digests).encode())[:32]


def _object_digests(value: Any) -> list[str]:
    digest, packages = fingerprints.object_digest(value)
    return [digest, fingerprints.modules_digest(packages)]


def _flat(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """The digest of each value in a scenario's table, by dotted key."""
    for name, value in table.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", _digest(value)
