"""The figures of a sweep: a metric against a varied key, with a curve for each controller and 95% intervals."""

import itertools
import math
import re
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, NullFormatter

from netsim.plots.figures.style import (
    COLOURS,
    DASHES,
    INK,
    MOST_MARKERS,
    axis_label,
    canvas,
    category_ticks,
    drawable_names,
    legend,
    plain_ticks,
    short_label,
)
from netsim.plots.text.estimates import baseline_of
from netsim.plots.text.metrics import Metric
from netsim.plots.text.wording import words

# Curves differ in more than colour, since papers are printed in grey.
_MARKERS = ("o", "s", "^", "D", "v", "P")
_MOST_CURVES = 6
_LINE_LETTERS = 56
_SECTIONS = re.compile(r"^(devices|gateways|access_points|network|controller\.options)\.")

Values = np.ndarray[Any, np.dtype[np.float64]]


class Panel(NamedTuple):
    """The part of a sweep's grid that one figure shows."""

    key: str
    """The varied key along the horizontal axis."""
    curve_keys: Sequence[str]
    """The keys of which each combination of values has its own curves."""
    fixed: Mapping[str, Any]

    def __str__(self) -> str:
        return ", ".join(f"{key} = {value}" for key, value in self.fixed.items())


def panels(summary: Mapping[str, Any]) -> list[Panel]:
    """Divide a sweep's grid among figures.

    The first key that has several values is the axis. The next ones share a figure while it stays readable,
    and each combination of the rest gets its own.
    """
    varied = summary["varied"]
    key = next((key for key in varied if len(varied[key]) > 1), next(iter(varied)))
    others = [other for other in varied if other != key and len(varied[other]) > 1]
    shared, curves = 0, len(summary["controllers"])
    while shared < len(others) and (curves := curves * len(varied[others[shared]])) <= _MOST_CURVES:
        shared += 1
    combinations = itertools.product(*(varied[other] for other in others[shared:]))
    return [Panel(key, others[:shared], dict(zip(others[shared:], one, strict=True))) for one in combinations]


def curves(
    estimates: pd.DataFrame, metric: Metric, panel: Panel, summary: Mapping[str, Any]
) -> Figure | None:
    """Draw one panel of a metric's means, or of its paired differences about a zero line. None if there are none."""
    paired, rows = "baseline" in estimates, _rows_where(estimates, {"metric": metric.column, **panel.fixed})
    if rows["mean"].isna().all():
        return None
    values = {"controller": list(summary["controllers"]), **summary["varied"]}
    names = {
        key: drawable_names(list(map(str, values[key])), "Controller" if key == "controller" else "Value")
        for key in values
    }
    keys = ["controller"] * (len(values["controller"]) > 1 or not panel.curve_keys) + list(panel.curve_keys)
    series = [dict(zip(keys, one, strict=True)) for one in itertools.product(*(values[key] for key in keys))]
    axis = summary["axes"].get(panel.key, {"unit": "", "positions": None})
    joined = axis["positions"] is not None
    baseline, along = baseline_of(summary), values[panel.key]
    crosses_baseline = paired and baseline.key == panel.key
    if crosses_baseline and not joined:
        along = [value for value in along if value != baseline.value]
    x = np.array(axis["positions"] if joined else range(len(along)), float)
    figure, axes = canvas(
        _key_label(panel.key) + f" ({axis['unit']})" * bool(axis["unit"]), axis_label(metric.heading(paired))
    )
    drawn, alt_texts = [], []
    for number, one in enumerate(series):
        if (own := _rows_where(rows, one))["mean"].notna().any():
            label = ", ".join(names[key][str(value)] for key, value in one.items())
            # Only the baseline has no row, and it differs from itself by nothing.
            placed = own.set_index(panel.key)[["mean", "ci95"]].reindex(along, fill_value=0.0)
            mean, ci95 = placed.to_numpy().T / metric.size
            # Categories have no order to join, so their points stand side by side.
            shift = 0 if joined else (number - (len(series) - 1) / 2) * min(0.15, 0.6 / len(series))
            drawn.append((_curve(axes, x + shift, mean, ci95, number, joined), label))
            alt_texts.append(f"{label}: {np.nanmin(mean):.4g} to {np.nanmax(mean):.4g}")
    if joined:
        _numeric_axis(axes, np.sort(x))
    else:
        _category_axis(axes, [names[panel.key][str(value)] for value in along])
    notes = [f"{_key_label(key)}: {names[key][str(value)]}" for key, value in panel.fixed.items()]
    if paired:
        axes.axhline(0, color=INK, linewidth=0.9, zorder=1)
        name = names[baseline.key][str(baseline.value)]
        if baseline.key != "controller":
            name = f"{_key_label(baseline.key).lower()} {name}"
        notes += textwrap.wrap(f"Difference from {name}", _LINE_LETTERS - 6)
    _annotate(figure, notes, drawn, ", ".join(map(_key_label, keys)) if panel.curve_keys else "")
    figure.set_label(
        f"{metric.heading(paired)} against {panel.key}, with 95% intervals. {'; '.join(alt_texts)}."
    )
    return figure


def _annotate(figure: Figure, notes: Sequence[str], drawn: Sequence[tuple[Line2D, str]], title: str) -> None:
    """Put notes above the axes and a legend below, and make the figure taller by as much."""
    figure.axes[0].set_title("\n".join(notes), fontsize=9.5, color=INK, loc="left", parse_math=False)
    columns = min(max(_LINE_LETTERS // (max(len(label) for _, label in drawn) + 7), 1), 4)
    for handle, label in drawn:
        handle.set_label(label)
    legend(figure, columns, [handle for handle, _ in drawn], title)
    figure.set_figheight(2.8 + 0.2 * (math.ceil(len(drawn) / columns) + bool(title) + len(notes)))


def _rows_where(rows: pd.DataFrame, values: Mapping[str, Any]) -> pd.DataFrame:
    for column, value in values.items():
        rows = rows[rows[column] == value]
    return rows


def _curve(axes: Axes, x: Values, mean: Values, ci95: Values, number: int, joined: bool) -> Line2D:
    """Draw one curve with its intervals in the style of this `number`, and return its handle for the legend."""
    order, few = np.argsort(x), len(x) <= MOST_MARKERS or not joined
    x, mean, ci95 = x[order], mean[order], ci95[order]
    style: dict[str, Any] = {
        "color": COLOURS[number % len(COLOURS)],
        "marker": _MARKERS[number % len(_MARKERS)] if few else "",
        "linestyle": DASHES[number % len(DASHES)] if joined else "",
        "markersize": 4,
        "linewidth": 1.3,
    }
    axes.plot(x, mean, **style)
    if few:
        axes.errorbar(x, mean, ci95, fmt="none", ecolor=style["color"], elinewidth=0.9, capsize=2.5)
    else:
        axes.fill_between(x, mean - ci95, mean + ci95, color=style["color"], alpha=0.18, linewidth=0)
    return Line2D([], [], **style)


def _numeric_axis(axes: Axes, x: Values) -> None:
    """Set up a numeric x axis, which is logarithmic if the values span a decade and would stand more evenly so."""

    def widest_gap(places: Values) -> float:
        return float(np.diff(places).max() / np.ptp(places))

    if len(x) > 2 and x[0] > 0 and x[-1] >= 10 * x[0] and widest_gap(np.log(x)) < 0.75 * widest_gap(x):
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
        if np.diff(np.log(x)).min() > np.ptp(np.log(x)) / 9:
            axes.set_xticks(x)
    else:
        plain_ticks(axes.xaxis, whole=bool((x == np.round(x)).all()))


def _category_axis(axes: Axes, names: Sequence[str]) -> None:
    places = range(0, len(names), math.ceil(len(names) / MOST_MARKERS))
    crowded = len(places) * max(map(len, names)) > _LINE_LETTERS - 10
    category_ticks(axes, places, [names[place] for place in places], crowded)
    axes.set_xlim(-0.5, len(names) - 0.5)


def _key_label(key: str) -> str:
    """Turn devices.meters.traffic.period into "Meters traffic period", without words that cannot be drawn."""
    parts = (
        short_label(word.strip("\"'")) for word in words(_SECTIONS.sub("", key)).replace(".", " ").split()
    )
    text = " ".join(filter(None, parts))[-_LINE_LETTERS:] or "value"
    return text[0].upper() + text[1:]
