"""The result of a comparison of controllers, on which that of a sweep builds."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import pandas as pd

from netsim.results.base import BaseResult, write_report
from netsim.results.figures import check_format, write_figures

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Comparison(BaseResult):
    """The runs of several controllers on the same seeds, and their statistics. See docs/comparing.md."""

    EXPERIMENT: ClassVar[str] = "compare"
    """The value of `experiment` in its summary."""
    TABLES = ("runs", "means", "differences")

    def __init__(
        self,
        summary: dict[str, Any],
        runs: pd.DataFrame,
        means: pd.DataFrame,
        differences: pd.DataFrame,
        scenario_toml: str,
        inputs: Mapping[str, Path],
    ) -> None:
        super().__init__(summary, scenario_toml, inputs)
        self.runs, self.means, self.differences = runs, means, differences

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
        """Write a result folder, with `figures` as "pdf" or "svg". Earlier results are replaced only with
        `overwrite`.
        """
        check_format(figures)
        super().save(folder, report=report, overwrite=overwrite)
        draw(self, False, figures)

    def _report(self) -> str:
        from netsim.plots.reports.comparison import comparison_report

        return comparison_report(self.summary, self.runs, self.means, self.differences, self.scenario_toml)

    def _figures(self) -> Iterator[tuple[str, "Figure | None"]]:
        """Each figure with the stem of its file name. A figure is None if there is nothing to draw."""
        from netsim.plots.reports.comparison import comparison_figures

        return comparison_figures(self.summary, self.means, self.differences)


def draw(comparison: Comparison, report: bool, figures: str | None) -> list[Path]:
    """Add the report, the figures in a format, or both to a stored comparison, and return what was written."""
    assert comparison.folder is not None
    written = [write_report(comparison)] if report else []
    if figures is not None:
        written.append(write_figures(comparison.folder, comparison._figures(), figures))
    return written
