"""The `plot_*` calls of a lifetime study, a plan, a risk study and a calibration.

Each returns a new matplotlib Figure, or raises InputError if there is none to draw. docs/guides/running/export.md
describes them.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from netsim.results.exports.choices import check_choice, check_column, drawn
from netsim.scenarios.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _check_ran(call: str, summary: Mapping[str, Any]) -> None:
    if not summary["seeds"]:
        raise InputError(f"{call}: no run of the study ended. Make the study again.")


class LifetimePlots:
    """The figures of a lifetime study."""

    summary: dict[str, Any]
    devices: pd.DataFrame
    access_points: pd.DataFrame

    def plot_map(self, column: str = "years") -> "Figure":
        """Draw a map of the first seed's devices, coloured by a column of `devices`."""
        from netsim.plots.figures import column_maps, lifetime_figures
        from netsim.plots.text.lifetime_wording import first_seed

        _check_ran("plot_map", self.summary)
        devices, access_points = (
            first_seed(self.summary, table) for table in (self.devices, self.access_points)
        )
        check_column("plot_map", devices, "devices", column)
        if column == "years":
            return lifetime_figures.life_map(devices, access_points, self.summary["target_years"])
        return column_maps.column_map(devices, access_points, column)

    def plot_survival(self, of: Literal["devices", "access_points"] = "devices") -> "Figure":
        """Draw the share of the devices, or of the access points, that is alive over time, with a curve a seed."""
        from netsim.plots.figures.lifetime_figures import survival

        check_choice("plot_survival", "table", of, ("devices", "access_points"))
        _check_ran("plot_survival", self.summary)
        nodes, noun, other = (
            (self.devices, "device", "access_points")
            if of == "devices"
            else (self.access_points, "access point", "devices")
        )
        if "years" not in nodes or nodes["years"].isna().all():
            raise InputError(f'plot_survival: no {noun} has a battery. Pass "{other}" instead.')
        return survival(nodes, self.summary["target_years"], noun)


class PlanPlots:
    """The figures of a plan."""

    summary: dict[str, Any]
    sites: pd.DataFrame
    devices: pd.DataFrame
    curve: pd.DataFrame

    def plot_map(self, column: str = "covered") -> "Figure":
        """Draw a map of the sites and the devices, which are coloured by a column of `devices`."""
        from netsim.plots.figures import column_maps, planning_figures

        check_column("plot_map", self.devices, "devices", column)
        if column == "covered":
            return planning_figures.coverage_map(self.sites, self.devices)
        return column_maps.column_map(self.devices, self.sites, column, planning_figures.site_map)

    def plot_coverage(self) -> "Figure":
        """Draw the share of the devices that is covered against the number of new sites."""
        from netsim.plots.figures.planning_figures import coverage_curve

        problem = (
            "plot_coverage: the plan has no curve, since no new site adds a device or the search was stopped."
        )
        return drawn(coverage_curve(self.summary, self.curve), f"{problem} Use plot_map instead.")


class RiskPlots:
    """The figures of a risk study."""

    summary: dict[str, Any]
    devices: pd.DataFrame
    access_points: pd.DataFrame

    def plot_map(self, column: str = "risk") -> "Figure":
        """Draw a map of the access points and the devices, which are coloured by a column of `devices`."""
        from netsim.plots.figures import column_maps, planning_figures

        _check_ran("plot_map", self.summary)
        check_column("plot_map", self.devices, "devices", column)
        if column == "risk":
            return planning_figures.risk_map(self.devices, self.access_points)
        return column_maps.column_map(self.devices, self.access_points, column)

    def plot_risk(self) -> "Figure":
        """Draw each device's risk with its 95% interval, the highest first."""
        from netsim.plots.figures.planning_figures import ranked_risks

        _check_ran("plot_risk", self.summary)
        problem = 'plot_risk: no device ever missed the target. Raise the target, or use plot_map("delivery_worst").'
        return drawn(ranked_risks(self.devices), problem)


class CalibrationPlots:
    """The figures of a calibration."""

    summary: dict[str, Any]
    checks: pd.DataFrame
    path_loss: pd.DataFrame

    def plot_check(self) -> "Figure":
        """Draw the shares of frames heard in the simulation against those in the held-out part of the log."""
        from netsim.plots.figures.calibration_figures import predictions

        problem = "plot_check: the log allowed no check. Calibrate with a longer one that has times and frame counters."
        return drawn(predictions(self.checks), problem)

    def plot_path_loss(self) -> "Figure":
        """Draw the loss against distance, with the fitted law."""
        from netsim.plots.figures.calibration_figures import loss_by_distance

        remedy = "Calibrate with the positions of more devices and gateways, under --devices and --gateways."
        figure = loss_by_distance(self.path_loss, self.summary["path_loss"])
        return drawn(figure, f"plot_path_loss: no law of path loss was fitted. {remedy}")
