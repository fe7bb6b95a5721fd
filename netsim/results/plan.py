"""The result of planning sites."""

import dataclasses
from typing import Any

import pandas as pd

from netsim.plots.text import plan_wording
from netsim.results.base import BaseResult
from netsim.results.exports.geojson import Mappable, MapTables
from netsim.results.exports.study_plots import PlanPlots
from netsim.scenarios.scenario import Inputs

EXPERIMENT = "plan"


@dataclasses.dataclass(eq=False, repr=False)
class Plan(BaseResult, PlanPlots, Mappable):
    """The chosen sites, what they cover, and how they fare under load.

    `scenario_toml` is the scenario with the chosen sites.

    docs/guides/real-networks/planning.md describes every field.
    """

    TABLES = ("sites", "devices", "curve", "checks")

    summary: dict[str, Any]
    sites: pd.DataFrame
    devices: pd.DataFrame
    curve: pd.DataFrame
    checks: pd.DataFrame
    scenario_toml: str
    inputs: Inputs

    def __repr__(self) -> str:
        return self._repr_of("name", "cost", "lower_bound", "covered_share", "complete")

    def _repr_html_(self) -> str:
        summary = self.summary
        figures, notes = plan_wording.headlines(summary), plan_wording.notes(summary)
        return self._html_of(f"Plan for {summary['name']}", figures, self.TABLES, notes)

    def _map_tables(self) -> MapTables:
        return self.devices, self.sites, None

    def _report(self) -> str:
        from netsim.plots.reports.plan import plan_report

        return plan_report(
            self.summary, self.sites, self.devices, self.curve, self.checks, self.scenario_toml
        )
