"""The result of a comparison of controllers, on which that of a sweep builds."""

import dataclasses
import os
from pathlib import Path
from typing import Any, ClassVar

import pandas as pd

from netsim.plots.text import estimates
from netsim.plots.text.metrics import leading_metrics
from netsim.plots.text.wording import counted
from netsim.results.base import BaseResult, write_report
from netsim.results.exports.experiment_plots import ExperimentPlots
from netsim.results.figures import check_format, write_figures
from netsim.scenarios.scenario import Inputs


@dataclasses.dataclass(eq=False, repr=False)
class Comparison(BaseResult, ExperimentPlots):
    """The runs of several controllers on the same seeds, and their statistics. See docs/guides/running/comparing.md."""

    EXPERIMENT: ClassVar[str] = "compare"
    """The value of `experiment` in its summary."""
    TABLES = ("runs", "means", "differences")

    summary: dict[str, Any]
    runs: pd.DataFrame
    means: pd.DataFrame
    differences: pd.DataFrame
    scenario_toml: str
    inputs: Inputs

    def __repr__(self) -> str:
        summary = self.summary
        keys = f"varied={list(summary['varied'])!r}, " if "varied" in summary else ""
        return (
            f"{type(self).__name__}(name={summary['name']!r}, {keys}controllers={list(summary['controllers'])!r}, "
            f"seeds={len(summary['seeds'])}, complete={summary['complete']})"
        )

    def _repr_html_(self) -> str:
        summary, metrics = self.summary, leading_metrics(self.summary, self.means)
        title = f"{type(self).__name__} of {summary['name']}, with {counted(len(summary['seeds']), 'seed')}"
        cautions = estimates.cautions(summary, self.runs, metrics) if len(self.means) else []
        means = (
            estimates.table(self.means, metrics, summary) if metrics and len(self.means) else pd.DataFrame()
        )
        heading = self._html_of(f"{title}: means, with 95% intervals", [], self.TABLES, cautions)
        return heading + means.to_html(index=False, max_rows=60)

    def save(
        self,
        folder: str | os.PathLike[str],
        *,
        report: bool = True,
        figures: str | None = None,
        overwrite: bool = False,
    ) -> None:
        """Write a result folder, with `figures` as "pdf" or "svg". Only `overwrite` replaces earlier results."""
        check_format(figures)
        super().save(folder, report=report, overwrite=overwrite)
        draw(self, False, figures)

    def _report(self) -> str:
        from netsim.plots.reports.experiment import experiment_report

        return experiment_report(self.summary, self.runs, self.means, self.differences, self.scenario_toml)


def draw(comparison: Comparison, report: bool, figures: str | None) -> list[Path]:
    """Add the report, the figures in a format, or both to a stored comparison, and return what was written."""
    assert comparison.folder is not None
    written = [write_report(comparison)] if report else []
    if figures is not None:
        from netsim.plots.reports.experiment import experiment_figures

        drawn = experiment_figures(comparison.summary, comparison.means, comparison.differences)
        written.append(write_figures(comparison.folder, drawn, figures))
    return written
