"""The result of a lifetime study."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from netsim import signals
from netsim.results.result import REPORT, SCENARIO, add_report, stage_scenario, stored_inputs
from netsim.results.storage.folder import OutputFolder
from netsim.results.storage.stored import StoredFolder

EXPERIMENT = "lifetime"
TABLES = ("devices", "access_points")


def file_names(inputs: Iterable[str], report: bool) -> list[str]:
    """What a study will write, besides its summary."""
    return [*(f"{name}.csv" for name in TABLES), SCENARIO, *inputs, *[REPORT] * report]


class Lifetime:
    """The life of each device on each seed, and of the fleet. docs/lifetime.md describes every field."""

    def __init__(
        self,
        summary: dict[str, Any],
        devices: pd.DataFrame,
        access_points: pd.DataFrame,
        scenario_toml: str,
        inputs: Mapping[str, Path],
    ) -> None:
        self.summary = summary
        self.devices = devices
        self.access_points = access_points
        self.scenario_toml = scenario_toml
        self.folder: Path | None = None
        """Where it is stored, if anywhere."""
        self._inputs = inputs

    def __repr__(self) -> str:
        fields = ("name", "method", "seeds", "complete")
        return f"Lifetime({', '.join(f'{name}={self.summary[name]!r}' for name in fields)})"

    def save(self, folder: str | os.PathLike[str], *, report: bool = True, overwrite: bool = False) -> None:
        """Write a result folder. Earlier results there are replaced only with `overwrite`."""
        with OutputFolder(Path(folder), file_names(self._inputs, report), overwrite) as output:
            store(self, output)
        if report:
            write_report(self)


@signals.held()
def store(study: Lifetime, output: OutputFolder) -> None:
    for name in TABLES:
        output.add_table(f"{name}.csv", getattr(study, name))
    stage_scenario(study.scenario_toml, study._inputs, output)
    output.commit(study.summary)
    study.folder, study._inputs = output.path, stored_inputs(output.path)


def write_report(study: Lifetime) -> Path:
    """Draw the report of a stored study."""
    from netsim.plots.reports.lifetime import lifetime_report

    assert study.folder is not None
    html = lifetime_report(study.summary, study.devices, study.access_points, study.scenario_toml)
    return add_report(study.folder, html)


def load_lifetime(folder: Path) -> Lifetime:
    stored = StoredFolder(folder, "make the study again")
    devices, access_points = (stored.table(f"{name}.csv") for name in TABLES)
    study = Lifetime(stored.summary, devices, access_points, stored.text(SCENARIO), stored_inputs(folder))
    study.folder = folder
    return study
