"""The means and paired differences of comparisons and sweeps as text, for reports and the terminal alike."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from netsim.plots.text.backlog import backlogs_by_controller
from netsim.plots.text.wording import LARGE_BACKLOG, NO_VALUE, counted, duration, si_prefix, words

PAIRING = (
    "Of differences that are truly zero, about one in twenty is marked so by chance; and one that is not "
    "distinguishable from zero may still be real."
)


class Metric(NamedTuple):
    """A column of the results, with the title and the unit in which it is shown."""

    column: str
    title: str
    unit: str
    size: float = 1.0
    """One `unit`, in the column's own units."""
    is_bound: bool = False
    """Whether it is a ceiling on another metric. More of it is no gain, so its differences are not shown."""

    def heading(self, difference: bool = False) -> str:
        """Return the title with its unit. A difference of percentages is in points."""
        unit = "points" if difference and self.unit == "%" else self.unit
        return f"{self.title} ({unit})" if unit else self.title


_SERVICE = (
    Metric("mean_served", "Devices served", ""),
    Metric("mean_served_bound", "Most that could be", "", is_bound=True),
    Metric("served_power_w", "Power a served device", "W"),
    Metric("mean_sum_rate_bps", "Total rate", "bit/s"),
    Metric("mean_power_w", "Transmit power", "W"),
    Metric("infeasible_frames", "Infeasible frames", ""),
)
_HARVESTING = (
    Metric("mean_lowest_rate_bps", "Lowest rate", "bit/s"),
    Metric("simulated_throughput_bps_hz", "Throughput a frame", "bit/s/Hz"),
)
_DELIVERY = (
    Metric("delivery_ratio", "Delivered", "%", 0.01),
    Metric("delivered_share", "Delivered of all", "%", 0.01),
    Metric("worst_device_share", "Worst device", "%", 0.01),
    Metric("downlink_messages_delivered_share", "Downlinks delivered", "%", 0.01),
    Metric("latency_mean_s", "Mean latency", "s"),
    Metric("energy_j", "Total energy", "J"),
)
_UNITS = {"bps_hz": "bit/s/Hz", "bps": "bit/s", "j": "J", "s": "s", "w": "W"}
_UNIT_IN_NAME = re.compile(f"_({'|'.join(_UNITS)})(?=_|$)")


def leading_metrics(means: pd.DataFrame) -> list[Metric]:
    """Return the few metrics that sum up a comparison, the foremost first, each in one unit for all controllers."""
    largest = means["mean"].abs().groupby(means["metric"]).max().dropna()
    present = [one for one in _HARVESTING if one.column in largest]
    present = present or [one for one in _SERVICE if one.column in largest]
    present = present or [one for one in _DELIVERY if one.column in largest]
    if not _much_is_pending(means):
        present = [one for one in present if one.column != "delivered_share"]
    return [scaled(one, largest[one.column]) for one in present]


def _much_is_pending(means: pd.DataFrame) -> bool:
    pending, generated = (
        means.loc[means["metric"] == name, "mean"].to_numpy() for name in ("pending", "generated")
    )
    return len(pending) == len(generated) and bool((pending > LARGE_BACKLOG * generated).any())


def comparable(metrics: Sequence[Metric]) -> list[Metric]:
    """Return the metrics whose paired differences mean something, which leaves out bounds."""
    return [one for one in metrics if not one.is_bound]


def other_metrics(means: pd.DataFrame) -> list[Metric]:
    """Return the metrics, besides the leading ones, that are not the same throughout."""
    known = {one.column: one for one in (*_SERVICE, *_HARVESTING, *_DELIVERY)}
    spans = means.groupby("metric", sort=False).agg(
        low=("mean", "min"), high=("mean", "max"), ci95=("ci95", "max")
    )
    spans = spans[(spans["low"] < spans["high"]) | (spans["ci95"] > 0)]
    spans = spans.drop([one.column for one in leading_metrics(means)], errors="ignore")
    largest = spans[["low", "high"]].abs().max(axis=1)
    return [scaled(known.get(str(name)) or _from_name(str(name)), size) for name, size in largest.items()]


def _from_name(column: str) -> Metric:
    """Make a metric's title and unit from the name of its column."""
    unit = _UNIT_IN_NAME.search(column)
    title = words(_UNIT_IN_NAME.sub("", column, count=1)).capitalize()
    return Metric(
        column,
        re.sub(r"(?i)\b(sf|cpu|adr)(?=\d|\b)", lambda word: word[0].upper(), title),
        _UNITS[unit[1]] if unit else "",
    )


def scaled(metric: Metric, largest: float) -> Metric:
    """Return a metric with the SI prefix that suits its largest value. Times from a second up stay in seconds."""
    if metric.unit in ("", "%") or (metric.unit == "s" and largest >= 1):
        return metric
    prefix, size = si_prefix(largest)
    return metric._replace(unit=prefix + metric.unit, size=size)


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


def verdict(mean: float, ci95: float) -> str:
    """Say in words whether a paired difference is higher, lower or not distinguishable from zero."""
    if math.isnan(mean):
        return "No seed in common"
    if math.isnan(ci95):
        return "One seed cannot tell"
    if distinguishable(mean, ci95):
        return "Higher" if mean > 0 else "Lower"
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
    for metric in metrics:
        if missing := int(completed[metric.column].isna().sum()):
            notes.append(f"{metric.title} has no value in {counted(missing, 'run')}, left out of its means.")
    if "infeasible_frames" in completed and completed["infeasible_frames"].any():
        names = ", ".join(completed.loc[completed["infeasible_frames"] > 0, "controller"].unique())
        notes.append(
            f"In some frames {names} found no feasible point. The means include what was sent instead."
        )
    if len(completed) and _DELIVERY[0] in metrics and (dying := int((completed["deaths"] > 0).sum())):
        notes.append(
            f"Batteries ran out in {counted(dying, 'run')}. A dead device generates no messages, so its "
            "silence does not lower the share delivered."
        )
    bounds = [one.column for one in metrics if one.is_bound]
    if bounds and len(completed.groupby("controller")[bounds].mean().drop_duplicates()) > 1:
        notes.append(
            "The most that could be served counts the devices with data, so it rises where a controller leaves "
            "them waiting. It is not compared."
        )
    # Results of the first release hold no such warning.
    return notes + [text for text in backlogs_by_controller(runs) if text not in summary["warnings"]]
