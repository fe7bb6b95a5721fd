"""The `plot_metric` call of a comparison or a sweep. docs/guides/running/export.md describes it."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from netsim.plots.text.metrics import metric_of
from netsim.results.exports.choices import check_choice, drawn
from netsim.scenarios.errors import InputError, printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class ExperimentPlots:
    """The figures of a comparison or a sweep."""

    summary: dict[str, Any]
    means: pd.DataFrame
    differences: pd.DataFrame

    def plot_metric(
        self, name: str, *, differences: bool = False, where: Mapping[str, Any] | None = None
    ) -> "Figure":
        """Draw a metric's means, or its paired `differences`, with 95% intervals. Returns a matplotlib Figure.

        A sweep's figure has a varied key along its axis. `where` holds other varied keys at one value each.
        """
        from netsim.plots.figures import curves, intervals

        summary, table = self.summary, self.differences if differences else self.means
        if self.means.empty:
            raise InputError("plot_metric: no run was completed. Look at the errors in runs, and run again.")
        check_choice("plot_metric", "mean of", name, self.means["metric"].unique())
        if table.empty:
            raise InputError(
                "plot_metric: there are no differences. Compare two controllers, or name a varied key as the baseline."
            )
        metric, held = metric_of(name, self.means), _held(summary, where)
        other = ", or other values under where" * bool(held)
        problem = f'plot_metric: "{name}" has no value to draw. Name another metric{other}.'
        if "varied" not in summary:
            return drawn(intervals.interval_plot(table, metric, list(summary["controllers"])), problem)
        free = {key: values for key, values in summary["varied"].items() if key not in held}
        if not free:
            raise InputError("plot_metric: where holds every varied key. Leave one out, for the axis.")
        panel, *others = curves.panels(summary | {"varied": free})
        if others:
            example = printable(repr(held | dict(panel.fixed)))
            raise InputError(
                f"plot_metric: one figure cannot show so many curves. Choose some with where={example}."
            )
        return drawn(curves.curves(table, metric, panel._replace(fixed=held), summary), problem)


def _held(summary: Mapping[str, Any], where: Any) -> dict[str, Any]:
    """The keys under `where`, with their values as the tables label them."""
    varied = summary.get("varied", {})
    if where is None:
        return {}
    if not varied:
        raise InputError("plot_metric: a comparison varies no key. Leave where out.")
    if not isinstance(where, Mapping):
        raise InputError("plot_metric: where is not a dict. Give varied keys and a value for each.")
    held = {}
    for key, value in where.items():
        check_choice("plot_metric", "varied key", key, varied)
        labels = {str(label).lower(): label for label in varied[key]}
        if not isinstance(value, str | int | float) or (
            value not in varied[key] and str(value).lower() not in labels
        ):
            known = ", ".join(map(repr, varied[key]))
            raise InputError(printable(f"plot_metric: {key} was never {value!r:.60}. Use one of: {known}."))
        held[key] = (
            varied[key][varied[key].index(value)] if value in varied[key] else labels[str(value).lower()]
        )
    return held
