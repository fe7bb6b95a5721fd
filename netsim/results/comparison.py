"""The result of a comparison. A sweep's adds the varied keys."""

import contextlib
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

import pandas as pd

from netsim import signals
from netsim.results.figures import checked_format, write_figures
from netsim.results.result import REPORT, SCENARIO, add_report, stage_scenario, stored_inputs
from netsim.results.storage.folder import OutputFolder
from netsim.results.storage.stored import StoredFolder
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
        from netsim.plots.reports.comparison import comparison_report

        return comparison_report(self.summary, self.runs, self.means, self.differences, self.scenario_toml)

    def _figures(self) -> Iterator[tuple[str, "Figure | None"]]:
        from netsim.plots.reports.comparison import comparison_figures

        return comparison_figures(self.summary, self.means, self.differences)


ResultT = TypeVar("ResultT", bound=Comparison)


@signals.held()
def store(comparison: Comparison, output: OutputFolder) -> None:
    for name in TABLES:
        output.add_table(f"{name}.csv", getattr(comparison, name))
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


Stored = tuple[dict[str, Any], pd.DataFrame, pd.DataFrame, pd.DataFrame]
"""A summary and the TABLES."""


def load_stored(sort: type[ResultT], folder: Path) -> ResultT:
    stored = StoredFolder(folder, f"{sort.EXPERIMENT} again")
    result = sort(*(_recovered(stored) or _read(stored)), stored.text(SCENARIO), stored_inputs(folder))
    result.folder = folder
    return result


def _read(stored: StoredFolder) -> Stored:
    runs, means, differences = (stored.table(f"{name}.csv") for name in TABLES)
    return stored.summary, runs, means, differences


def _recovered(stored: StoredFolder) -> Stored | None:
    """From the journal, if the process died before it could store all its runs in tables."""
    if not stored.summary["stopped_by"]:
        return None
    from netsim.experiments.resume.journal import JOURNAL, Journal
    from netsim.experiments.tables import gather

    # A copy that `save` made has only the tables.
    if not (stored.path / JOURNAL).is_file():
        return None
    has_tables = stored.summary["stopped_by"] != UNFINISHED
    excused = (InputError,) if has_tables else ()
    with contextlib.suppress(*excused), stored.blaming(JOURNAL), Journal(stored.path) as journal:
        if journal.record is None or journal.record["fingerprint"] != stored.summary["fingerprint"]:
            raise stored.damaged(JOURNAL, "is not that of these results")
        if not has_tables or len(journal) > stored.summary["runs_completed"] + stored.summary["runs_failed"]:
            return gather(stored.summary | {"stopped_by": UNFINISHED}, journal)
    return None
