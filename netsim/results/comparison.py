"""The result of a comparison. A sweep's adds the varied keys."""

import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

import pandas as pd

from netsim.results import varied
from netsim.results.figures import checked_format, write_figures
from netsim.results.folder import OutputFolder
from netsim.results.result import REPORT, SCENARIO, add_report, stage_scenario, stored_inputs, stored_summary
from netsim.results.tables import read_table, write_table
from netsim.scenarios.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TABLES = ("runs", "means", "differences")
UNFINISHED = "It was killed, or its disk failed. The same command resumes it."
"""`stopped_by` until the tables are stored."""


def file_names(inputs: Iterable[str], report: bool) -> list[str]:
    """What a comparison will write, besides its summary, journal and figures."""
    return [*(f"{name}.csv" for name in TABLES), SCENARIO, *inputs, *[REPORT] * report]


class Comparison:
    """The runs of several controllers on the same seeds, and their statistics. See docs/comparing.md."""

    EXPERIMENT: ClassVar[str] = "compare"

    def __init__(
        self,
        summary: dict[str, Any],
        runs: pd.DataFrame,
        means: pd.DataFrame,
        differences: pd.DataFrame,
        scenario_toml: str,
        inputs: Mapping[str, Path],
    ) -> None:
        self.summary = summary
        self.runs = runs
        self.means = means
        self.differences = differences
        self.scenario_toml = scenario_toml
        self.folder: Path | None = None
        """Where it is stored, if anywhere."""
        self._inputs = inputs

    def __repr__(self) -> str:
        summary = self.summary
        keys = f"varied={list(summary['varied'])!r}, " if "varied" in summary else ""
        return (
            f"{type(self).__name__}(name={summary['name']!r}, {keys}controllers={list(summary['controllers'])!r}, "
            f"seeds={len(summary['seeds'])}, complete={summary['complete']})"
        )

    def save(
        self,
        folder: str | os.PathLike[str],
        *,
        report: bool = True,
        figures: str | None = None,
        overwrite: bool = False,
    ) -> None:
        """Write a result folder. Earlier results there are replaced only with `overwrite`."""
        checked_format(figures)
        with OutputFolder(Path(folder), file_names(self._inputs, report), overwrite) as output:
            store(self, output)
        draw(self, report, figures)

    def _report(self) -> str:
        from netsim.plots.comparison import comparison_report

        return comparison_report(self.summary, self.runs, self.means, self.differences, self.scenario_toml)

    def _figures(self) -> Iterator[tuple[str, "Figure | None"]]:
        from netsim.plots.comparison import comparison_figures

        return comparison_figures(self.summary, self.means, self.differences)


ResultT = TypeVar("ResultT", bound=Comparison)


def store(comparison: Comparison, output: OutputFolder) -> None:
    for name in TABLES:
        table = varied.escaped(getattr(comparison, name), comparison.summary.get("varied", {}))
        write_table(table, output.staging / f"{name}.csv")
    stage_scenario(comparison.scenario_toml, comparison._inputs, output)
    output.commit(comparison.summary)
    comparison.folder, comparison._inputs = output.path, stored_inputs(output.path)


def draw(comparison: Comparison, report: bool, figures: str | None) -> list[Path]:
    """Add the report to stored results, or their figures in a format, or both."""
    assert comparison.folder is not None
    written = [add_report(comparison.folder, comparison._report())] if report else []
    if figures is not None:
        written.append(write_figures(comparison.folder, comparison._figures(), figures))
    return written


def load_stored(sort: type[ResultT], folder: Path) -> ResultT:
    summary = stored_summary(folder)
    summary.pop("files", None)
    try:
        stored = (
            _recovered(summary, folder) if summary["stopped_by"] == UNFINISHED else _read(summary, folder)
        )
        result = sort(*stored, (folder / SCENARIO).read_text("utf-8"), stored_inputs(folder))
    except InputError:
        raise
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"{folder} is damaged: {error}. Restore it, or {sort.EXPERIMENT} again.") from None
    result.folder = folder
    return result


Stored = tuple[dict[str, Any], pd.DataFrame, pd.DataFrame, pd.DataFrame]
"""A summary and the TABLES."""


def _read(summary: dict[str, Any], folder: Path) -> Stored:
    paths = (folder / f"{name}.csv" for name in TABLES)
    runs, means, differences = (
        varied.restored(read_table(path), path, summary.get("varied", {})) for path in paths
    )
    # A table without rows does not show its types.
    means, differences = (table.astype({"seeds": "int64"}) for table in (means, differences))
    return summary, runs.astype({"seed": "int64", "failed": bool}), means, differences


def _recovered(summary: dict[str, Any], folder: Path) -> Stored:
    from netsim.experiments.gathering import gather
    from netsim.experiments.journal import JOURNAL, Journal

    if not (folder / JOURNAL).is_file():
        # A copy that `save` made has the tables instead.
        return _read(summary, folder)
    with Journal(folder) as journal:
        if journal.record is None or journal.record["fingerprint"] != summary["fingerprint"]:
            raise ValueError(f"{JOURNAL} is not that of these results")
        return gather(summary, journal)
