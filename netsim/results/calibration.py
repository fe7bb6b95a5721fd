"""The result of calibrating a scenario from an uplink log."""

import dataclasses
from typing import Any

import pandas as pd

from netsim.plots.text import calibration_wording
from netsim.results.base import BaseResult
from netsim.results.exports.geojson import Mappable, MapTables
from netsim.results.exports.study_plots import CalibrationPlots
from netsim.scenarios.scenario import Inputs

EXPERIMENT = "calibration"


@dataclasses.dataclass(eq=False, repr=False)
class Calibration(BaseResult, CalibrationPlots, Mappable):
    """A scenario fitted to a log, with the log's counts and the check.

    docs/guides/real-networks/calibration.md describes every field.
    """

    TABLES = ("devices", "gateways", "checks", "timeline", "path_loss")

    summary: dict[str, Any]
    devices: pd.DataFrame
    gateways: pd.DataFrame
    checks: pd.DataFrame
    timeline: pd.DataFrame
    path_loss: pd.DataFrame
    scenario_toml: str
    inputs: Inputs

    def __repr__(self) -> str:
        return self._repr_of("name", "format", "devices", "gateways", "links")

    def _repr_html_(self) -> str:
        figures = calibration_wording.headlines(self.summary)
        return self._html_of(f"Calibration of {self.summary['name']}", figures, self.TABLES)

    def _map_tables(self) -> MapTables:
        return self.devices, self.gateways, None

    def _report(self) -> str:
        from netsim.plots.reports.calibration import calibration_report

        tables = (getattr(self, name) for name in self.TABLES)
        return calibration_report(self.summary, self.scenario_toml, *tables)
