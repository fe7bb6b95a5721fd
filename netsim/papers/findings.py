"""What a reproduction finds: rows of published beside measured, and figures."""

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
        """From one value a seed."""
        seeds, mean, ci95 = statistics.estimate(np.array(list(values), float))
        return Estimate(mean, ci95, seeds)

    @staticmethod
    def exact(value: float) -> "Estimate":
        """A number in which chance has no part."""
        return Estimate(float(value), 0.0, 1)

    def scaled(self, factor: float, offset: float = 0.0) -> "Estimate":
        return Estimate(self.mean * factor + offset, self.ci95 * abs(factor), self.seeds)


@dataclasses.dataclass(frozen=True)
class TableRow:
    source: str
    """Where the paper has it, like "Table II"."""
    quantity: str
    """What is measured, with its unit and setting."""
    controller: str
    published: float | None
    """None for a number of our own."""
    measured: Estimate
    remark: str = ""
    basis: Literal["test", "fitted", "not comparable"] = "test"
    """`fitted` if a setting was chosen to match the number. Only a `test` can count as reproduced."""

    def verdict(self, tolerance: float) -> str:
        """By the rule that `rule` states."""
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


def rule(tolerance: float) -> str:
    near, far = f"{100 * tolerance:g}%", f"{200 * tolerance:g}%"
    return (
        f"A number reproduces if the measured mean is within {near} of it, and the whole 95% interval within "
        f"{far}. Ours is higher or lower if the whole interval is more than {near} away. Anything else is "
        "undecided. Fitted means that it agrees, but a setting was chosen to make it so."
    )


@dataclasses.dataclass(frozen=True)
class Series:
    label: str
    measured: Mapping[Any, Estimate]
    """By x in `LinePlot`, and by the name of the group in `BarPlot`."""
    published: Mapping[Any, float] = dataclasses.field(default_factory=dict)
    """The values that the paper states, by the same keys."""


@dataclasses.dataclass(frozen=True)
class _Figure:
    source: str
    title: str
    x_label: str
    y_label: str
    _: dataclasses.KW_ONLY
    caption: str = ""
    log_x: bool = False
    log_y: bool = False


@dataclasses.dataclass(frozen=True)
class LinePlot(_Figure):
    series: Sequence[Series]


@dataclasses.dataclass(frozen=True)
class BarPlot(_Figure):
    series: Sequence[Series]


@dataclasses.dataclass(frozen=True)
class DistributionPlot(_Figure):
    """The share of each label's samples at or below x."""

    samples: Mapping[str, Iterable[float]]


Figure = LinePlot | BarPlot | DistributionPlot
Finding = TableRow | Figure
_STORED_KINDS = {LinePlot: "lines", BarPlot: "bars", DistributionPlot: "distribution"}


def figure_data(figure: Figure) -> dict[str, Any]:
    """The figure as it is stored and drawn: plain JSON, with None for a missing number."""
    if isinstance(figure, DistributionPlot):
        series = [_shares(label, values) for label, values in figure.samples.items()]
    else:
        series = [_points(one, str if isinstance(figure, BarPlot) else float) for one in figure.series]
    frame = {field.name: getattr(figure, field.name) for field in dataclasses.fields(_Figure)}
    return {"kind": _STORED_KINDS[type(figure)], **frame, "series": series}


def _points(series: Series, x_type: type) -> dict[str, Any]:
    return {
        "label": series.label,
        "x": [x_type(x) for x in series.measured],
        "y": [finite(one.mean) for one in series.measured.values()],
        "ci95": [finite(one.ci95) for one in series.measured.values()],
        "published": [[x_type(x), float(y)] for x, y in series.published.items()],
    }


def _shares(label: str, samples: Iterable[float]) -> dict[str, Any]:
    values = np.array(list(samples), float)
    x, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    y = counts.cumsum() / max(int(counts.sum()), 1)
    return {"label": label, "x": x.tolist(), "y": y.tolist(), "ci95": [None] * len(x), "published": []}


def finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
