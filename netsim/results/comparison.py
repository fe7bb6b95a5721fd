"""The result of a comparison."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from netsim.results.folder import OutputFolder
from netsim.results.result import REPORT, SCENARIO, add_report, stage_scenario, stored_inputs, stored_summary
from netsim.results.tables import read_table, write_table
from netsim.scenarios.errors import InputError

EXPERIMENT = "compare"
TABLES = ("runs", "means", "differences")


def file_names(inputs: Iterable[str], report: bool) -> list[str]:
    """What a comparison will write, besides its summary."""
    return [*(f"{name}.csv" for name in TABLES), SCENARIO, *inputs, *[REPORT] * report]


class Comparison:
    """The runs of several controllers on the same seeds, and their statistics. See docs/comparing.md."""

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
        return (
            f"Comparison(name={summary['name']!r}, controllers={list(summary['controllers'])!r}, "
            f"seeds={len(summary['seeds'])}, complete={summary['complete']})"
        )

    def save(self, folder: str | os.PathLike[str], *, report: bool = True, overwrite: bool = False) -> None:
        """Write a result folder. Earlier results there are replaced only with `overwrite`."""
        with OutputFolder(Path(folder), file_names(self._inputs, report), overwrite) as output:
            store(self, output)
        if report:
            write_report(self)


def store(comparison: Comparison, output: OutputFolder) -> None:
    for name in TABLES:
        write_table(getattr(comparison, name), output.staging / f"{name}.csv")
    stage_scenario(comparison.scenario_toml, comparison._inputs, output)
    output.commit(comparison.summary)
    comparison.folder, comparison._inputs = output.path, stored_inputs(output.path)


def write_report(comparison: Comparison) -> Path:
    """Draw the report of a stored comparison."""
    from netsim.plots.comparison import comparison_report

    assert comparison.folder is not None
    tables = comparison.runs, comparison.means, comparison.differences
    html = comparison_report(comparison.summary, *tables, comparison.scenario_toml)
    return add_report(comparison.folder, html)


def load_comparison(folder: Path) -> Comparison:
    summary = stored_summary(folder)
    summary.pop("files", None)
    try:
        runs, means, differences = (read_table(folder / f"{name}.csv") for name in TABLES)
        # A table without rows does not show its types.
        runs = runs.astype({"seed": "int64", "failed": bool})
        scenario_toml = (folder / SCENARIO).read_text("utf-8")
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"{folder} is damaged: {error}. Restore it, or compare again.") from None
    comparison = Comparison(summary, runs, means, differences, scenario_toml, stored_inputs(folder))
    comparison.folder = folder
    return comparison
