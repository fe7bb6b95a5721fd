"""The result of one run."""

import dataclasses
import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from netsim.results.base import BaseResult, planned_files, read_result
from netsim.results.storage.contents import CONTENTS
from netsim.results.storage.stored import StoredFolder
from netsim.scenarios.errors import InputError

PACKETS = "packets.parquet"


@dataclasses.dataclass(eq=False, repr=False)
class Result(BaseResult):
    """A run's summary and tables. docs/results.md describes every field.

    `attachments` are further text files by name, such as a two-hop network's graph.
    """

    TABLES = ("devices", "access_points", "timeline")

    summary: dict[str, Any]
    devices: pd.DataFrame
    access_points: pd.DataFrame
    timeline: pd.DataFrame
    scenario_toml: str
    inputs: Mapping[str, Path]
    attachments: Mapping[str, str] | None = None
    _packets: pd.DataFrame | Path | None = dataclasses.field(default=None, init=False)

    def __repr__(self) -> str:
        return self._repr_of("name", "controller", "seed", "complete", "delivery_ratio")

    @property
    def packets(self) -> pd.DataFrame | None:
        """A row for each frame, read on first use; None unless the run was traced."""
        if isinstance(self._packets, Path):
            try:
                self._packets = pd.read_parquet(self._packets)
            except (OSError, ValueError) as error:
                remedy = "Restore it, or run its scenario again with --trace."
                raise InputError(f"{self._packets} is missing or damaged ({error}). {remedy}") from None
        return self._packets

    def _extra_files(self) -> list[str]:
        return [*(self.attachments or {}), *[PACKETS] * (self._packets is not None)]

    def _write_extra_files(self, staging: Path) -> None:
        for name, text in (self.attachments or {}).items():
            (staging / name).write_text(text, encoding="utf-8")
        if isinstance(self._packets, Path):
            shutil.copyfile(self._packets, staging / PACKETS)
        elif self._packets is not None:
            self._packets.to_parquet(staging / PACKETS, index=False)

    def _attach(self, folder: Path, files: list[str]) -> None:
        super()._attach(folder, files)
        self._packets = folder.absolute() / PACKETS if PACKETS in files else None

    def _report(self) -> str:
        from netsim.plots.reports.run import run_report

        return run_report(self.summary, self.devices, self.access_points, self.timeline, self.scenario_toml)


def file_names(others: Iterable[str], trace: bool, report: bool) -> list[str]:
    """The files that a run will write besides its summary. `others` are its inputs and attachments."""
    return planned_files(Result, [*others, *[PACKETS] * trace], report)


def keep_trace(result: Result, path: Path) -> None:
    """Read the trace of a result that has no folder into memory, before its temporary file goes."""
    result._packets = pd.read_parquet(path)


def load_run(folder: Path) -> Result:
    """Open a run's folder. The trace is read only when it is asked for."""
    stored = StoredFolder(folder, "run its scenario again")
    result = read_result(Result, stored)
    attached = set(stored.files) - set(file_names([CONTENTS], trace=True, report=True))
    result.attachments = {
        path.name: stored.text(path.name) for path in folder.iterdir() if path.name in attached
    }
    return result
