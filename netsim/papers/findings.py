"""What a reproduction finds: table rows of published beside measured values, and the data of figures."""

import collections
import dataclasses
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar, Literal, NamedTuple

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


def series_of(groups: Mapping[str, Iterable[TableRow]]) -> list[Series]:
    """Return the numbers in some named groups of table rows as a series for each controller."""
    measured: dict[str, dict[str, Estimate]] = collections.defaultdict(dict)
    published: dict[str, dict[str, float]] = collections.defaultdict(dict)
    for group, rows in groups.items():
        for row in rows:
            measured[row.controller][group] = row.measured
            if row.published is not None:
                published[row.controller][group] = row.published
    return [Series(label, means, published[label]) for label, means in measured.items()]


def distribution(label: str, samples: Iterable[float]) -> Series:
    """Return the share of the finite samples at or below each of their values, without intervals."""
    values = np.array(list(samples), float)
    x, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    shares = [Estimate(below / counts.sum(), math.nan, len(values)) for below in counts.cumsum()]
    return Series(label, dict(zip(x, shares, strict=True)))


def by_step(traces: Sequence[Any], steps: range) -> dict[int, Estimate]:
    """Return the mean of some iterations' values at each step. A trace that has stopped keeps its last value."""
    return {
        step: Estimate.of(trace[min(place, len(trace) - 1)] for trace in traces)
        for place, step in enumerate(steps)
    }


@dataclasses.dataclass(frozen=True)
class Plot:
    """A figure: where the paper shows it, its titles, its series, its caption and its scales."""

    KIND: ClassVar[str]
    """How the series are drawn, by the name under which that is stored."""

    source: str
    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    caption: str = ""
    log_x: bool = False
    log_y: bool = False


class LinePlot(Plot):
    """A figure with a curve for each series, over a numeric axis."""

    KIND = "lines"


class BarPlot(Plot):
    """A figure with a bar for each series in each named group."""

    KIND = "bars"


class DistributionPlot(Plot):
    """A figure of cumulative distributions, whose series `distribution` makes."""

    KIND = "distribution"


Finding = TableRow | Plot


def figure_data(figure: Plot) -> dict[str, Any]:
    """Return a plot as it is stored and drawn: plain JSON, with None for a missing number."""
    series = [_series_data(one, str if isinstance(figure, BarPlot) else float) for one in figure.series]
    frame = {name: value for name, value in vars(figure).items() if name != "series"}
    return {"kind": figure.KIND, **frame, "series": series}


def _series_data(series: Series, x_type: type) -> dict[str, Any]:
    return {
        "label": series.label,
        "x": [x_type(x) for x in series.measured],
        "y": [_finite_or_none(one.mean) for one in series.measured.values()],
        "ci95": [_finite_or_none(one.ci95) for one in series.measured.values()],
        "published": [[x_type(x), float(y)] for x, y in series.published.items()],
    }


def _finite_or_none(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
