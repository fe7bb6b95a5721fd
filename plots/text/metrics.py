"""The titles and units of metrics, and the choice of those that a comparison or a sweep shows."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from netsim.plots.text import update_metrics
from netsim.plots.text.wording import LARGE_BACKLOG, MOST_RECORDED, RECORDED, si_prefix, words


class Metric(NamedTuple):
    """A column of the results, with the title and the unit in which it is shown."""

    column: str
    title: str
    unit: str
    size: float = 1.0
    """One `unit`, in the column's own units."""
    is_bound: bool = False
    """Whether it is a ceiling on another metric. More of it is no gain, so its differences are not shown."""
    better: str = ""
    """Which way is better, "higher" or "lower", where that needs saying."""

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
_AGE_AND_FAIRNESS = (
    Metric("age_mean_s", "Mean age of information", "s"),
    Metric("age_peak_s", "Highest age of information", "s"),
    Metric("age_mean_peak_s", "Mean peak age of information", "s"),
    Metric("fairness", "Jain's fairness index", ""),
)
_CLASS_B = (
    Metric("downlink_messages_latency_mean_s", "Mean downlink latency", "s", better="lower"),
    Metric("class_b_devices", "In class B at the end", "", better="higher"),
    Metric("class_b_beacons_missed", "Beacons missed", "", better="lower"),
    Metric("class_b_fallbacks", "Fallbacks to class A", "", better="lower"),
)
_KNOWN = {one.column: one for one in (*_SERVICE, *_HARVESTING, *_DELIVERY, *_AGE_AND_FAIRNESS, *_CLASS_B)}
_IN_EVERY_KIND = "delivery_ratio", "delivered_share", "latency_mean_s"
_UNITS = {"bps_hz": "bit/s/Hz", "bps": "bit/s", "j": "J", "s": "s", "w": "W"}
_UNIT_IN_NAME = re.compile(f"_({'|'.join(_UNITS)})(?=_|$)")


def leading_metrics(summary: Mapping[str, Any], means: pd.DataFrame) -> list[Metric]:
    """Return the metrics that the user chose, or else the few that sum up a comparison, the foremost first.

    Each has one unit for all controllers.
    """
    largest = _largest(means)
    columns = summary.get("metrics") or _default_columns(summary, means, largest)
    return [_described(column, largest.get(column, 0.0)) for column in columns]


def reported_metrics(summary: Mapping[str, Any], means: pd.DataFrame) -> list[Metric]:
    """Return the leading metrics and, unless the user chose them, age and fairness, for which a report has room."""
    largest = _largest(means)
    more = [] if summary.get("metrics") else [one for one in _AGE_AND_FAIRNESS if one.column in largest]
    return [*leading_metrics(summary, means), *(scaled(one, largest[one.column]) for one in more)]


def other_metrics(summary: Mapping[str, Any], means: pd.DataFrame) -> list[Metric]:
    """Return the metrics, besides the reported ones, that are not the same throughout."""
    spans = means.groupby("metric", sort=False).agg(
        low=("mean", "min"), high=("mean", "max"), ci95=("ci95", "max")
    )
    spans = spans[(spans["low"] < spans["high"]) | (spans["ci95"] > 0)]
    spans = spans.drop([one.column for one in reported_metrics(summary, means)], errors="ignore")
    largest = spans[["low", "high"]].abs().max(axis=1)
    return [_described(str(name), size) for name, size in largest.items()]


def metric_of(column: str, means: pd.DataFrame) -> Metric:
    """Return the metric of any column, in the unit that a report would give it."""
    return _described(column, _largest(means).get(column, 0.0))


def comparable(metrics: Sequence[Metric]) -> list[Metric]:
    """Return the metrics whose paired differences mean something, which leaves out bounds."""
    return [one for one in metrics if not one.is_bound]


def scaled(metric: Metric, largest: float) -> Metric:
    """Return a metric with the SI prefix that suits its largest value. Times from a second up stay in seconds."""
    if metric.unit in ("", "%") or (metric.unit == "s" and largest >= 1):
        return metric
    prefix, size = si_prefix(largest)
    return metric._replace(unit=prefix + metric.unit, size=size)


def _largest(means: pd.DataFrame) -> dict[str, float]:
    """The largest magnitude of each metric that has a value, in the order of the table."""
    largest = means["mean"].abs().groupby(means["metric"], sort=False).max().dropna()
    return {str(name): value for name, value in largest.items()}


def _default_columns(
    summary: Mapping[str, Any], means: pd.DataFrame, largest: Mapping[str, float]
) -> list[str]:
    families = (
        [one.column for one in family if one.column in largest]
        for family in (_HARVESTING, _SERVICE, _DELIVERY)
    )
    columns = [*next(filter(None, families), []), *_IN_EVERY_KIND]
    # Older results do not say whether their devices had batteries.
    if summary.get("batteries") or largest.get("outages"):
        columns.append("outages")
    if summary.get("access_point_batteries"):
        columns.append("access_point_outages")
    if largest.get("class_b_devices"):
        columns += [one.column for one in _CLASS_B[:2]]
    columns += update_metrics.leading_columns(largest)
    columns += [name for name in largest if name.startswith(RECORDED)][:MOST_RECORDED]
    if not _much_is_pending(means):
        columns = [name for name in columns if name != "delivered_share"]
    return [name for name in dict.fromkeys(columns) if name in largest]


def _much_is_pending(means: pd.DataFrame) -> bool:
    pending, generated = (
        means.loc[means["metric"] == name, "mean"].to_numpy() for name in ("pending", "generated")
    )
    return len(pending) == len(generated) and bool((pending > LARGE_BACKLOG * generated).any())


def _described(column: str, largest: float) -> Metric:
    if column.startswith(RECORDED):
        # Only its author knows the unit, so its name and its values stay as they were given.
        return Metric(column, f"Recorded {column.removeprefix(RECORDED)}", "")
    if found := update_metrics.split(column):
        name, (title, unit, better) = found[0], update_metrics.FIELDS[found[1]]
        return scaled(
            Metric(column, f"{name}: {title}", unit, 0.01 if unit == "%" else 1.0, better=better), largest
        )
    return scaled(_KNOWN.get(column) or _from_name(column), largest)


def _from_name(column: str) -> Metric:
    """Make a metric's title and unit from the name of its column."""
    unit = _UNIT_IN_NAME.search(column)
    title = words(_UNIT_IN_NAME.sub("", column, count=1)).capitalize()
    return Metric(
        column,
        re.sub(r"(?i)\b(sf|cpu|adr)(?=\d|\b)", lambda word: word[0].upper(), title),
        _UNITS[unit[1]] if unit else "",
    )
