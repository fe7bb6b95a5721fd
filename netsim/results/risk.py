"""The result of a risk study."""

import dataclasses
from typing import Any

import pandas as pd

from netsim.plots.text import risk_wording
from netsim.results.base import BaseResult
from netsim.results.exports.geojson import Mappable, MapTables
from netsim.results.exports.study_plots import RiskPlots
from netsim.scenarios.scenario import Inputs

EXPERIMENT = "risk"


@dataclasses.dataclass(eq=False, repr=False)
class Risk(BaseResult, RiskPlots, Mappable):
    """Each device's chance of missing a delivery target. docs/guides/real-networks/risk.md describes every field."""

    TABLES = ("devices", "access_points")

    summary: dict[str, Any]
    devices: pd.DataFrame
    access_points: pd.DataFrame
    scenario_toml: str
    inputs: Inputs

    def __repr__(self) -> str:
        return self._repr_of("name", "target", "missing_mean", "complete")

    def _repr_html_(self) -> str:
        return self._html_of(
            f"Risk in {self.summary['name']}", risk_wording.headlines(self.summary), self.TABLES
        )

    def _map_tables(self) -> MapTables:
        return self.devices, self.access_points, None

    def _report(self) -> str:
        from netsim.plots.reports.risk import risk_report

        return risk_report(self.summary, self.devices, self.access_points, self.scenario_toml)
