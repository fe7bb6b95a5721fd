"""What the results of a run, an experiment and a lifetime study share: a summary, tables, and their folder."""

import functools
import importlib.metadata
import os
import shutil
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar, TypeVar

import pandas as pd

from netsim import signals
from netsim.plots.text.wording import Headline
from netsim.results.storage.folder import FORMAT_VERSION, OutputFolder, read_summary
from netsim.results.storage.stored import StoredFolder, add_files
from netsim.scenarios.notebook import facts_html
from netsim.scenarios.scenario import Inputs

SCENARIO, REPORT = "scenario.toml", "report.html"


@functools.cache
def stamp() -> Mapping[str, Any]:
    """The version fields with which every summary opens."""
    return {"format_version": FORMAT_VERSION, "netsim_version": importlib.metadata.version("iot-netsim")}


class BaseResult:
    """A summary and tables, with the scenario that gave them. `inputs` are the files that the scenario needs.

    A subclass is a dataclass whose fields are the summary, then its TABLES in order, then the scenario and its inputs.
    """

    TABLES: ClassVar[tuple[str, ...]]
    """The attributes that hold the tables. Each is stored as NAME.csv."""

    summary: dict[str, Any]
    scenario_toml: str
    inputs: Inputs
    folder: Path | None = None
    """Where it is stored, if anywhere."""

    def save(self, folder: str | os.PathLike[str], *, report: bool = True, overwrite: bool = False) -> None:
        """Write a result folder. Earlier results there are replaced only with `overwrite`."""
        names = planned_files(type(self), [*self.inputs, *self._extra_files()], report)
        with OutputFolder(Path(folder), names, overwrite) as output:
            store(self, output)
        if report:
            write_report(self)

    def _repr_of(self, *fields: str) -> str:
        return f"{type(self).__name__}({', '.join(f'{name}={self.summary[name]!r}' for name in fields)})"

    def _html_of(
        self, title: str, figures: Iterable[Headline], tables: Sequence[str], notes: Sequence[str] = ()
    ) -> str:
        """How a notebook shows the result: its key figures, whether it is whole, its warnings and its tables."""
        summary = self.summary
        facts = {one.label: ", ".join(filter(None, (one.value, one.detail))) for one in figures}
        unfinished = [] if summary["complete"] else [f"Incomplete. {summary.get('stopped_by') or ''}"]
        return facts_html(
            title, facts, [*unfinished, *summary.get("warnings", []), *notes, f"Tables: {', '.join(tables)}."]
        )

    def _extra_files(self) -> list[str]:
        """The names of the files that `_write_extra_files` writes."""
        return []

    def _write_extra_files(self, output: OutputFolder) -> None:
        """Write whatever the result holds besides its summary, tables and scenario."""

    def _attach(self, folder: Path, files: list[str]) -> None:
        """Refer from here on to the stored `files`, which outlast the originals."""
        self.folder = folder
        self.inputs = {name: folder.absolute() / name for name in files if name.startswith("inputs/")}

    def _report(self) -> str:
        """The report, as HTML."""
        raise NotImplementedError


ResultT = TypeVar("ResultT", bound=BaseResult)


def planned_files(result_class: type[BaseResult], others: Iterable[str], report: bool) -> list[str]:
    """The files that a result will write besides its summary, so that its folder can be checked before the work."""
    return [*(f"{name}.csv" for name in result_class.TABLES), SCENARIO, *others, *[REPORT] * report]


@signals.held()
def store(result: BaseResult, output: OutputFolder) -> None:
    """Write a result beside any trace that is already staged, and commit the folder. Ctrl-C waits for this."""
    for name in result.TABLES:
        output.add_table(f"{name}.csv", getattr(result, name))
    result._write_extra_files(output)
    stage_scenario(result.scenario_toml, result.inputs, output)
    output.commit(result.summary)
    result._attach(output.path, (read_summary(output.path) or {}).get("files", []))


def stage_scenario(scenario_toml: str, inputs: Inputs, output: OutputFolder) -> None:
    """Put a scenario, and copies of its data files and plug-ins, among the files that `output` will commit."""
    (output.staging / SCENARIO).write_text(scenario_toml, encoding="utf-8")
    for name, source in inputs.items():
        target = output.staging / name
        # The run has read it, and its results matter more than the copy of a file that has gone since.
        if isinstance(source, Path) and (source == target or not source.is_file()):
            continue
        target.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(source, Path):
            shutil.copyfile(source, target)
        else:
            target.write_bytes(source)


def write_report(result: BaseResult) -> Path:
    """Draw the report of a result that is already stored, so that the slow drawing puts no table at risk."""
    assert result.folder is not None
    return add_report(result.folder, result._report())


def add_report(folder: Path, html: str) -> Path:
    """Add report.html to stored results, or replace their earlier one, and return its path."""
    add_files(folder, {REPORT: html.encode()}, "report was")
    return folder / REPORT


def read_result(
    result_class: type[ResultT], stored: StoredFolder, tables: Iterable[pd.DataFrame] | None = None
) -> ResultT:
    """The result that a folder holds. `tables`, if given, stand in for the stored ones."""
    if tables is None:
        tables = (stored.table(f"{name}.csv") for name in result_class.TABLES)
    arguments: list[Any] = [stored.summary, *tables, stored.text(SCENARIO), {}]
    result = result_class(*arguments)
    result._attach(stored.path, stored.files)
    return result
