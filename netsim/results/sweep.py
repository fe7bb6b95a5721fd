"""The result of a sweep."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from netsim.results.comparison import Comparison

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Sweep(Comparison):
    """A comparison at each point of a grid. Its tables have a column for each varied key. See docs/sweeps.md."""

    EXPERIMENT = "sweep"

    def _report(self) -> str:
        from netsim.plots.reports.sweep import sweep_report

        return sweep_report(self.summary, self.runs, self.means, self.differences, self.scenario_toml)

    def _figures(self) -> Iterator[tuple[str, "Figure | None"]]:
        from netsim.plots.reports.sweep import sweep_figures

        return sweep_figures(self.summary, self.means, self.differences)
