"""A paper's figures from their stored data: lines, bars and distributions, with the published values on top."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from netsim.plots.figures.style import (
    BLUE,
    DASHES,
    GREEN,
    INK,
    MOST_MARKERS,
    VERMILION,
    canvas,
    category_ticks,
    legend,
    plain_ticks,
)

FigureData = Mapping[str, Any]

_COLOURS = BLUE, VERMILION, GREEN, "#cc79a7", "#e69f00", "#56b4e9", "#5b6470", "#7b3294", "#8c510a", "#a3b800"
# Lines often coincide, so they differ in more than colour.
_MARKERS = ("o", "s", "^", "v", "P", "X", "<", ">")
_PUBLISHED: dict[str, Any] = {"marker": "D", "linestyle": "", "markerfacecolor": "none", "mew": 1.2, "ms": 7}
_LEGEND_LETTERS = 60


def assign_styles(figures: Sequence[FigureData]) -> list[list[int]]:
    """Return the number of a line style for each series of each figure.

    A label keeps its first style in later figures, unless another series there has taken it.
    """
    first: dict[str, int] = {}
    chosen = []
    for figure in figures:
        labels = [one["label"] for one in figure["series"]]
        own: dict[str, int] = {}
        for label in sorted(labels, key=lambda label: label not in first):
            wanted = itertools.chain([first[label]] if label in first else [], itertools.count())
            own[label] = next(style for style in wanted if style not in own.values())
            first.setdefault(label, own[label])
        chosen.append([own[label] for label in labels])
    return chosen


def paper_figure(data: FigureData, styles: Sequence[int]) -> Figure | None:
    """Draw one stored figure with the given styles of its series, or return None if nothing was measured."""
    series = [{**one, **_style(style)} for one, style in zip(data["series"], styles, strict=True)]
    if all(y is None for one in series for y in one["y"]):
        return None
    published = any(one["published"] for one in series)
    labels = [one["label"] for one in series] + ["published"] * published
    columns = min(max(_LEGEND_LETTERS // (max(map(len, labels)) + 6), 1), 4)
    height_in = 2.9 + 0.21 * math.ceil(len(labels) / columns)
    figure, axes = canvas(data["x_label"], data["y_label"], height_in)
    {"lines": _lines, "bars": _bars, "distribution": _distribution}[data["kind"]](axes, series)
    for name, axis in (("x", axes.xaxis), ("y", axes.yaxis)):
        if data[f"log_{name}"]:
            axes.set(**{f"{name}scale": "log"})
            plain = FuncFormatter(lambda value, _: f"{value:g}")
            low, high = sorted(axis.get_view_interval())
            if 10 * low < high < 100 * low:
                # Such a range may hold a single power of ten.
                axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.set_major_formatter(plain)
            axis.set_minor_formatter(NullFormatter() if high > 10 * low else plain)
    drawn = dict(zip(*reversed(axes.get_legend_handles_labels()), strict=True))
    drawn["published"] = Line2D([], [], color=INK, label="published", **_PUBLISHED)
    legend(figure, columns, [drawn[label] for label in labels if label in drawn])
    figure.set_label(f"{data['title']}. {'; '.join(filter(None, map(_range_text, series)))}.")
    return figure


def _style(number: int) -> dict[str, str]:
    kinds = {"colour": _COLOURS, "marker": _MARKERS, "dashes": DASHES}
    return {name: options[number % len(options)] for name, options in kinds.items()}


def _lines(axes: Axes, series: Sequence[FigureData]) -> None:
    for one in series:
        x, y, ci95 = (np.array(one[name], float) for name in ("x", "y", "ci95"))
        colour, dashes, marker = one["colour"], one["dashes"], one["marker"] * (len(x) <= MOST_MARKERS)
        axes.plot(x, y, color=colour, marker=marker, ms=3.5, linestyle=dashes, lw=1.3, label=one["label"])
        axes.fill_between(x, y - ci95, y + ci95, color=colour, alpha=0.15, linewidth=0)
        for point in one["published"]:
            axes.plot(*point, color=colour, zorder=4, **_PUBLISHED)
    plain_ticks(axes.xaxis, whole=all(x == round(x) for one in series for x in one["x"]))


def _bars(axes: Axes, series: Sequence[FigureData]) -> None:
    groups = list(dict.fromkeys(x for one in series for x in (*one["x"], *dict(one["published"]))))
    width = 0.84 / len(series)
    for place, one in enumerate(series):
        shift = (place - (len(series) - 1) / 2) * width
        x = [groups.index(group) + shift for group in one["x"]]
        y, ci95 = np.array(one["y"], float), np.array(one["ci95"], float)
        axes.bar(x, y, 0.9 * width, color=one["colour"], label=one["label"])
        axes.vlines(x, y - ci95, y + ci95, color=INK, linewidth=0.9)
        for group, value in one["published"]:
            style: dict[str, Any] = _PUBLISHED | {"markerfacecolor": "white", "ms": 4.5, "mew": 0.9}
            axes.plot(groups.index(group) + shift, value, color=INK, zorder=4, **style)
    crowded = len(groups) * max(len(line) for group in groups for line in group.split("\n")) > 48
    category_ticks(axes, range(len(groups)), groups, crowded)


def _distribution(axes: Axes, series: Sequence[FigureData]) -> None:
    for one in series:
        if one["x"]:
            x, y = [one["x"][0], *one["x"]], [0, *one["y"]]
            axes.step(x, y, where="post", color=one["colour"], ls=one["dashes"], lw=1.4, label=one["label"])
    plain_ticks(axes.xaxis, whole=all(x == round(x) for one in series for x in one["x"]))


def _range_text(series: FigureData) -> str:
    values = [y for y in series["y"] if y is not None]
    return f"{series['label']}: {min(values):.3g} to {max(values):.3g}" if values else ""
