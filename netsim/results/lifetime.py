"""The result of a lifetime study."""

import dataclasses
from collections.abc import Iterable
from typing import Any

import pandas as pd

from netsim.plots.text import lifetime_wording
from netsim.results.base import BaseResult, planned_files
from netsim.results.exports.geojson import Mappable, MapTables
from netsim.results.exports.study_plots import LifetimePlots
from netsim.scenarios.scenario import Inputs

EXPERIMENT = "lifetime"


@dataclasses.dataclass(eq=False, repr=False)
class Lifetime(BaseResult, LifetimePlots, Mappable):
    """The life of each battery on each seed, and of the fleet.

    docs/reference/results/lifetime.md describes every field.
    """

    TABLES = ("devices", "access_points")

    summary: dict[str, Any]
    devices: pd.DataFrame
    access_points: pd.DataFrame
    scenario_toml: str
    inputs: Inputs

    def __repr__(self) -> str:
        return self._repr_of("name", "method", "seeds", "complete")

    def _repr_html_(self) -> str:
        figures = lifetime_wording.headlines(self.summary) if self.summary["complete"] else []
        return self._html_of(f"Battery life in {self.summary['name']}", figures, self.TABLES)

    def _map_tables(self) -> MapTables:
        return self.devices, self.access_points, None

    def _report(self) -> str:
        from netsim.plots.reports.lifetime import lifetime_report

        return lifetime_report(self.summary, self.devices, self.access_points, self.scenario_toml)


def file_names(inputs: Iterable[str], report: bool) -> list[str]:
    """The files that a lifetime study will write besides its summary."""
    return planned_files(Lifetime, inputs, report)
