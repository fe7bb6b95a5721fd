"""The means and paired differences of comparisons and sweeps as text, for reports and the terminal alike."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from netsim.plots.text import update_metrics
from netsim.plots.text.backlog import unwarned_backlogs
from netsim.plots.text.metrics import Metric, comparable
from netsim.plots.text.wording import MOST_RECORDED, NO_VALUE, RECORDED, counted, duration

PAIRING = (
    "Of differences that are truly zero, about one in twenty is marked so by chance; and one that is not "
    "distinguishable from zero may still be real."
)
_FLATTERED_BY_SATURATION = {
    "delivery_ratio",
    "delivered_share",
    "worst_device_share",
    "latency_mean_s",
    "age_mean_s",
    "age_peak_s",
    "age_mean_peak_s",
    "fairness",
}


class Baseline(NamedTuple):
    """What paired differences are taken from: one value of a varied key, or of the key "controller"."""

    key: str
    value: Any

    def __str__(self) -> str:
        return str(self.value) if self.key == "controller" else f"{self.key} = {self.value}"

    def pairing(self) -> str:
        """Return a sentence that says which runs are set against which."""
        if self.key == "controller":
            return f"Each controller less {self.value}, seed by seed."
        return f"Each value of {self.key} less {self.value}, seed by seed, with all else held equal."


def baseline_of(summary: Mapping[str, Any]) -> Baseline:
    """Return the baseline that the user chose, or else the first controller."""
    chosen = summary.get("baseline")
    return Baseline(**chosen) if chosen else Baseline("controller", next(iter(summary["controllers"])))


def rows_of(estimates: pd.DataFrame, metric: Metric) -> pd.DataFrame:
    """Return one metric's means or differences, indexed by controller and in the metric's unit."""
    rows = estimates[estimates["metric"] == metric.column].set_index("controller")
    return rows.assign(mean=rows["mean"] / metric.size, ci95=rows["ci95"] / metric.size)


def plus_minus(mean: float, ci95: float, signed: bool = False) -> str:
    """Write "mean ± interval", with the interval to two digits and the mean to the same place."""
    if math.isnan(mean):
        return NO_VALUE
    sign = "+" if signed and mean else ""
    if ci95 < 1e-12 * abs(mean):
        ci95 = 0.0
    if not ci95 > 0:
        return f"{mean:{sign},.6g}" + (" ± 0" if ci95 == 0 else "")
    places = max(1 - math.floor(math.log10(ci95)), 0)
    if places > 6:
        return f"{mean:{sign},.6g} ± {ci95:.2g}"
    return f"{mean:{sign},.{places}f} ± {ci95:,.{places}f}"


def distinguishable(mean: float, ci95: float) -> bool:
    """Return whether a difference has an interval, and that leaves out zero."""
    return bool(abs(mean) > ci95)


def verdict(mean: float, ci95: float, better: str = "") -> str:
    """Say whether a paired difference is higher, lower or not distinguishable from zero. `better` is the metric's."""
    if math.isnan(mean):
        return "No seed with both values"
    if math.isnan(ci95):
        return "One seed cannot tell"
    if distinguishable(mean, ci95):
        way = "higher" if mean > 0 else "lower"
        return way.capitalize() + f", which is {'better' if way == better else 'worse'}" * bool(better)
    return "Equal on every seed" if ci95 == 0 else "Not distinguishable from zero"


def table(estimates: pd.DataFrame, metrics: Sequence[Metric], summary: Mapping[str, Any]) -> pd.DataFrame:
    """Return means or differences as a table of text, with a row for each point and controller.

    A star marks a difference that is distinguishable from zero.
    """
    paired, first = "baseline" in estimates, rows_of(estimates, metrics[0])

    def cell(mean: float, ci95: float, seeds: int) -> str:
        text = plus_minus(mean, ci95, signed=paired)
        if 0 < seeds < len(summary["seeds"]):
            text += f" ({counted(seeds, 'seed')})"
        return text + (" *" if distinguishable(mean, ci95) else "  ") * paired

    columns = {key: list(map(str, first[key])) for key in summary.get("varied", ())}
    columns["Controller"] = list(first.index)
    for metric in comparable(metrics) if paired else metrics:
        rows = rows_of(estimates, metric)
        columns[metric.heading(paired)] = list(map(cell, rows["mean"], rows["ci95"], rows["seeds"]))
    return pd.DataFrame(columns)


def cautions(summary: Mapping[str, Any], runs: pd.DataFrame, metrics: Sequence[Metric]) -> list[str]:
    """Return a note on each way in which the means of these runs could mislead."""
    notes, completed = [], runs[~runs["failed"]]
    if "warm_up_s" in completed and len(spans_s := completed["warm_up_s"].fillna(0).unique()):
        span = f"of {duration(spans_s[0])}" if len(spans_s) == 1 else "where a run has one"
        notes.append(
            f"The warm-up {span} is left out. Deaths and pending messages are as they stood at the end."
        )
    if len(summary["seeds"]) == 1:
        notes.append("One seed gives no interval, and cannot tell a difference from chance.")
    if summary["runs_failed"] and len(completed):
        notes.append(
            "Failed runs are left out. A controller that fails on the hard seeds looks better in its mean than "
            "it is; a paired difference uses only the seeds that both completed."
        )
    notes += _coverage_notes(summary, completed, metrics)
    if "infeasible_frames" in completed and completed["infeasible_frames"].any():
        names = ", ".join(completed.loc[completed["infeasible_frames"] > 0, "controller"].unique())
        notes.append(
            f"In some frames {names} found no feasible point. The means include what was sent instead."
        )
    shown = {one.column for one in metrics}
    if shown & _FLATTERED_BY_SATURATION and "saturated" in completed and completed["saturated"].any():
        notes.append(
            "Devices that always have data make a message only as it is sent, which flatters delivery, "
            "latency, age and fairness."
        )
    if len(completed) and "delivery_ratio" in shown and (dying := int((completed["deaths"] > 0).sum())):
        notes.append(
            f"Batteries ran out in {counted(dying, 'run')}. A dead device generates no messages, so its "
            "silence does not lower the share delivered."
        )
    if any((found := update_metrics.split(column)) and found[1] == "duration_s" for column in shown):
        notes.append(
            "An update's time is that of the last device to complete it, and leaves out those that never did."
        )
    bounds = [one.column for one in metrics if one.is_bound and one.column in completed]
    if bounds and len(completed.groupby("controller")[bounds].mean().drop_duplicates()) > 1:
        notes.append(
            "The most that could be served counts the devices with data, so it rises where a controller leaves "
            "them waiting. It is not compared."
        )
    return notes + unwarned_backlogs(summary, runs)


def _coverage_notes(
    summary: Mapping[str, Any], completed: pd.DataFrame, metrics: Sequence[Metric]
) -> Iterator[str]:
    """Yield a note for each metric that some runs lack, and one if more was recorded than is shown."""
    for metric in metrics:
        if metric.column in completed and (missing := int(completed[metric.column].isna().sum())):
            yield f"{metric.title} has no value in {counted(missing, 'run')}, left out of its means."
    recorded = completed.filter(regex=f"^{RECORDED}").notna().any().sum()
    if recorded > MOST_RECORDED and not summary.get("metrics"):
        yield f"The first {MOST_RECORDED} of {recorded:,} recorded metrics are shown. Choose with --metrics."
