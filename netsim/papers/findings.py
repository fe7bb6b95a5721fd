"""What a reproduction finds: table rows of published beside measured values, and the data of figures."""

import dataclasses
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from netsim.experiments import statistics


class Estimate(NamedTuple):
    """A mean and the half-width of its 95% interval. Either is NaN if there are too few seeds for it."""

    mean: float
    ci95: float
    seeds: int

    @staticmethod
    def of(values: Iterable[float]) -> "Estimate":
        """Return the mean and interval of a sample with one value for each seed."""
        seeds, mean, ci95 = statistics.estimate(np.array(list(values), float))
        return Estimate(mean, ci95, seeds)

    @staticmethod
    def exact(value: float) -> "Estimate":
        """Return the estimate of a number in which chance has no part, whose interval is zero."""
        return Estimate(float(value), 0.0, 1)

    def scaled(self, factor: float, offset: float = 0.0) -> "Estimate":
        """Return the estimate of `factor` times the quantity, plus `offset`."""
        return Estimate(self.mean * factor + offset, self.ci95 * abs(factor), self.seeds)


@dataclasses.dataclass(frozen=True)
class TableRow:
    """One quantity as netsim measured it, beside the value that the paper states, if it states one."""

    source: str
    """Where the paper has it, like "Table II"."""
    quantity: str
    """What is measured, with its unit and setting."""
    controller: str
    published: float | None
    """The paper's value, or None for a number of our own."""
    measured: Estimate
    remark: str = ""
    basis: Literal["test", "fitted", "not comparable"] = "test"
    """`fitted` if a setting was chosen to match the number. Only a `test` can count as reproduced."""

    def verdict(self, tolerance: float) -> str:
        """Return how the measured value compares with the published one, by the rule that `verdict_rule` states."""
        mean, ci95, _ = self.measured
        if self.published is not None and self.basis == "not comparable":
            return self.basis
        if math.isnan(mean):
            return "not measured"
        if self.published is None:
            return "not published"
        gap, allowed = abs(mean - self.published), tolerance * abs(self.published)
        if gap - ci95 > allowed:
            return "higher" if mean > self.published else "lower"
        if gap <= allowed and gap + ci95 <= 2 * allowed:
            return "fitted" if self.basis == "fitted" else "reproduces"
        return "undecided"


def verdict_rule(tolerance: float) -> str:
    """Return the rule by which verdicts are given, in words for the reader of a reproduction."""
    near, far = f"{100 * tolerance:g}%", f"{200 * tolerance:g}%"
    return (
        f"A number reproduces if the measured mean is within {near} of it, and the whole 95% interval within "
        f"{far}. Ours is higher or lower if the whole interval is more than {near} away. Anything else is "
        "undecided. Fitted means that it agrees, but a setting was chosen to make it so."
    )


@dataclasses.dataclass(frozen=True)
class Series:
    """One labelled curve or set of bars: the measured estimates, and the paper's values among them."""

    label: str
    measured: Mapping[Any, Estimate]
    """The estimates, by x in `LinePlot`, and by the name of the group in `BarPlot`."""
    published: Mapping[Any, float] = dataclasses.field(default_factory=dict)
    """The values that the paper states, by the same keys."""


@dataclasses.dataclass(frozen=True)
class _PlotBase:
    """The fields that all plots have: where the paper shows it, its titles, its caption and its scales."""

    source: str
    title: str
    x_label: str
    y_label: str
    _: dataclasses.KW_ONLY
    caption: str = ""
    log_x: bool = False
    log_y: bool = False


@dataclasses.dataclass(frozen=True)
class LinePlot(_PlotBase):
    """A figure with a curve for each series, over a numeric axis."""

    series: Sequence[Series]


@dataclasses.dataclass(frozen=True)
class BarPlot(_PlotBase):
    """A figure with a bar for each series in each named group."""

    series: Sequence[Series]


@dataclasses.dataclass(frozen=True)
class DistributionPlot(_PlotBase):
    """A figure of cumulative distributions: the share of each label's samples at or below x."""

    samples: Mapping[str, Iterable[float]]


Plot = LinePlot | BarPlot | DistributionPlot
Finding = TableRow | Plot
_STORED_KINDS = {LinePlot: "lines", BarPlot: "bars", DistributionPlot: "distribution"}


def figure_data(figure: Plot) -> dict[str, Any]:
    """Return a plot as it is stored and drawn: plain JSON, with None for a missing number."""
    if isinstance(figure, DistributionPlot):
        series = [_distribution_data(label, values) for label, values in figure.samples.items()]
    else:
        series = [_series_data(one, str if isinstance(figure, BarPlot) else float) for one in figure.series]
    frame = {field.name: getattr(figure, field.name) for field in dataclasses.fields(_PlotBase)}
    return {"kind": _STORED_KINDS[type(figure)], **frame, "series": series}


def _series_data(series: Series, x_type: type) -> dict[str, Any]:
    return {
        "label": series.label,
        "x": [x_type(x) for x in series.measured],
        "y": [_finite_or_none(one.mean) for one in series.measured.values()],
        "ci95": [_finite_or_none(one.ci95) for one in series.measured.values()],
        "published": [[x_type(x), float(y)] for x, y in series.published.items()],
    }


def _distribution_data(label: str, samples: Iterable[float]) -> dict[str, Any]:
    values = np.array(list(samples), float)
    x, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    y = counts.cumsum() / max(int(counts.sum()), 1)
    return {"label": label, "x": x.tolist(), "y": y.tolist(), "ci95": [None] * len(x), "published": []}


def _finite_or_none(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
