"""What a reproduction finds: table rows of published beside measured values, and the data of figures."""

import collections
import dataclasses
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar, Literal

import numpy as np

from netsim.papers.claims import Check, Claim
from netsim.papers.estimates import Estimate

OURS_AGAINST_THEIRS = "Ours against theirs"
"""The source of the findings that set netsim's own methods against the paper's."""
_FEWEST_DROPS = 10
"""With fewer seeds the spread of single drops is itself too uncertain to judge by."""

Basis = Literal["test", "fitted", "arithmetic", "not comparable"]
StatedAs = Literal["mean", "one drop", "floor", "ceiling"]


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
    basis: Basis = "test"
    """What agreement would show. Only a `test` can count as reproduced.

    It is `fitted` if a setting was chosen to match the number, and `arithmetic` if the number follows from other
    printed numbers without a simulation.
    """
    stated_as: StatedAs = "mean"
    """What the paper's value is. For `one drop`, each seed must be one drop too."""

    def verdict(self, tolerance: float) -> str:
        """Return how the measured value compares with the published one, by the rule that `verdict_rule` states."""
        if self.published is not None and self.basis == "not comparable":
            return self.basis
        if math.isnan(self.measured.mean):
            return "not measured"
        if self.published is None:
            return "not published"
        match self.stated_as:
            case "mean":
                verdict = _against_mean(self.published, self.measured, tolerance)
            case "one drop":
                verdict = _against_one_drop(self.published, self.measured)
            case "floor":
                verdict = Check(self.quantity, self.measured, at_least=self.published).verdict()
            case "ceiling":
                verdict = Check(self.quantity, self.measured, at_most=self.published).verdict()
        agrees = verdict in ("reproduces", "consistent", "holds")
        return self.basis if agrees and self.basis != "test" else verdict


def _against_mean(published: float, measured: Estimate, tolerance: float) -> str:
    gap, allowed = abs(measured.mean - published), tolerance * abs(published)
    if gap - measured.ci95 > allowed:
        return "higher" if measured.mean > published else "lower"
    return "reproduces" if gap <= allowed and gap + measured.ci95 <= 2 * allowed else "undecided"


def _against_one_drop(published: float, measured: Estimate) -> str:
    if measured.seeds < _FEWEST_DROPS:
        return "undecided"
    if abs(measured.mean - published) <= 2 * measured.spread or math.isclose(measured.mean, published):
        return "consistent"
    return "higher" if measured.mean > published else "lower"


def verdict_rule(tolerance: float) -> str:
    """Return the rule by which verdicts are given, in words for the reader of a reproduction."""
    near, far = f"{100 * tolerance:g}%", f"{200 * tolerance:g}%"
    return (
        f"A published mean reproduces if ours is within {near} of it, and our whole 95% interval within {far}. "
        f"Ours is higher or lower if the whole interval is more than {near} away. A number from one drop is "
        "consistent if it lies within two standard deviations (s.d.) of our single drops. A floor (≥) or a ceiling "
        "(≤) holds or fails if the whole interval is on one side of it. Anything else is undecided. Fitted means "
        "that a number agrees, but a setting was chosen to make it so, and arithmetic that it follows from other "
        "printed numbers. Neither counts as reproduced."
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


Finding = TableRow | Claim | Plot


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
