"""The result of one run."""

import functools
import importlib.metadata
import os
import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from netsim import signals
from netsim.results.storage.contents import CONTENTS
from netsim.results.storage.folder import FORMAT_VERSION, SUMMARY, OutputFolder, read_summary, summary_bytes
from netsim.results.storage.staging import replace_files
from netsim.results.storage.stored import StoredFolder, stored_summary
from netsim.scenarios.errors import InputError

TABLES = ("devices", "access_points", "timeline")
SCENARIO, PACKETS, REPORT = "scenario.toml", "packets.parquet", "report.html"


@functools.cache
def stamp() -> Mapping[str, Any]:
    """The fields with which every summary opens."""
    return {"format_version": FORMAT_VERSION, "netsim_version": importlib.metadata.version("iot-netsim")}


def file_names(others: Iterable[str], trace: bool, report: bool) -> list[str]:
    """What a run will write, besides its summary. `others` are its inputs and attachments."""
    return [*(f"{name}.csv" for name in TABLES), SCENARIO, *others, *[PACKETS] * trace, *[REPORT] * report]


class Result:
    """A run's summary and tables. docs/results.md describes every field."""

    def __init__(
        self,
        summary: dict[str, Any],
        devices: pd.DataFrame,
        access_points: pd.DataFrame,
        timeline: pd.DataFrame,
        scenario_toml: str,
        inputs: Mapping[str, Path],
        attachments: Mapping[str, str] | None = None,
    ) -> None:
        self.summary = summary
        self.devices = devices
        self.access_points = access_points
        self.timeline = timeline
        self.scenario_toml = scenario_toml
        self.folder: Path | None = None
        """Where it is stored, if anywhere."""
        self._inputs = inputs
        self._attachments = dict(attachments or {})
        self._packets: pd.DataFrame | Path | None = None

    def __repr__(self) -> str:
        fields = ("name", "controller", "seed", "complete", "delivery_ratio")
        return f"Result({', '.join(f'{name}={self.summary[name]!r}' for name in fields)})"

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

    def save(self, folder: str | os.PathLike[str], *, report: bool = True, overwrite: bool = False) -> None:
        """Write a result folder. Earlier results there are replaced only with `overwrite`."""
        names = file_names([*self._inputs, *self._attachments], self._packets is not None, report)
        with OutputFolder(Path(folder), names, overwrite) as output:
            if isinstance(self._packets, Path):
                shutil.copyfile(self._packets, output.staging / PACKETS)
            elif self._packets is not None:
                self._packets.to_parquet(output.staging / PACKETS, index=False)
            store(self, output)
        if report:
            write_report(self)


@signals.held()
def store(result: Result, output: OutputFolder) -> None:
    """Write the tables beside any trace that is already staged, and commit the folder."""
    for name in TABLES:
        output.add_table(f"{name}.csv", getattr(result, name))
    for name, text in result._attachments.items():
        (output.staging / name).write_text(text, encoding="utf-8")
    stage_scenario(result.scenario_toml, result._inputs, output)
    output.commit(result.summary)
    _attach(result, output.path)


def stage_scenario(scenario_toml: str, inputs: Mapping[str, Path], output: OutputFolder) -> None:
    (output.staging / SCENARIO).write_text(scenario_toml, encoding="utf-8")
    for name, source in inputs.items():
        # The run has read it, and its results matter more than the copy of a file that has gone since.
        if source.is_file() and source != output.staging / name:
            (output.staging / name).parent.mkdir(exist_ok=True)
            shutil.copyfile(source, output.staging / name)


def stored_inputs(folder: Path) -> dict[str, Path]:
    files = (read_summary(folder) or {}).get("files", [])
    return {name: folder.absolute() / name for name in files if name.startswith("inputs/")}


def keep_trace(result: Result, path: Path) -> None:
    """Hold in memory the trace of a result that has no folder."""
    result._packets = pd.read_parquet(path)


def _attach(result: Result, folder: Path) -> None:
    files = (read_summary(folder) or {}).get("files", [])
    result.folder = folder
    result._inputs = stored_inputs(folder)
    result._packets = folder.absolute() / PACKETS if PACKETS in files else None


def write_report(result: Result) -> Path:
    """Draw the report of a stored result. The tables are safe before the slower drawing starts."""
    from netsim.plots.reports.run import run_report

    assert result.folder is not None
    html = run_report(
        result.summary, result.devices, result.access_points, result.timeline, result.scenario_toml
    )
    return add_report(result.folder, html)


def add_report(folder: Path, html: str) -> Path:
    add_files(folder, {REPORT: html.encode()}, "report was")
    return folder / REPORT


def add_files(folder: Path, contents: Mapping[str, bytes], subject: str) -> None:
    """Add files to stored results, or replace those of an earlier drawing. `subject` names them in an error."""
    stored = stored_summary(folder)
    if new := contents.keys() - stored["files"]:
        for name in new:
            if os.path.lexists(folder / name):
                raise InputError(f"{folder / name} is not netsim's. Move it, and try again.")
        contents = {SUMMARY: summary_bytes(stored | {"files": sorted({*stored["files"], *new})}), **contents}
    try:
        replace_files(folder, contents)
    except OSError as error:
        error.add_note(f"The {subject} not written, but the tables in {folder} are whole.")
        raise


def load_run(folder: Path) -> Result:
    stored = StoredFolder(folder, "run its scenario again")
    devices, access_points, timeline = (stored.table(f"{name}.csv") for name in TABLES)
    attached = set(stored.files) - set(file_names([CONTENTS], trace=True, report=True))
    attachments = {path.name: stored.text(path.name) for path in folder.iterdir() if path.name in attached}
    result = Result(stored.summary, devices, access_points, timeline, stored.text(SCENARIO), {}, attachments)
    _attach(result, folder)
    return result
