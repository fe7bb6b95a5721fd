"""The figures of a comparison, with a row for each controller: 95% intervals, and the runs behind them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from netsim.plots.figures.style import BLUE, GREY, INK, axis_label, canvas, drawable_names, plain_ticks
from netsim.plots.text.estimates import distinguishable, plus_minus, rows_of
from netsim.plots.text.metrics import Metric

MOST_DOTS = 500


def interval_plot(estimates: pd.DataFrame, metric: Metric, controllers: Sequence[str]) -> Figure | None:
    """Draw a metric's means with their intervals, or its paired differences beside a zero line.

    A difference that may be chance is hollow and grey. Returns None if the metric has no value.
    """
    paired, rows = "baseline" in estimates, rows_of(estimates, metric)
    if rows["mean"].isna().all():
        return None
    figure, axes = _row_canvas(metric.heading(paired), list(rows.index), controllers)
    alt_texts = []
    for place, (label, row) in enumerate(rows.iterrows()):
        clear = not paired or distinguishable(row["mean"], row["ci95"])
        colour = BLUE if clear else GREY
        axes.plot([row["mean"] - row["ci95"], row["mean"] + row["ci95"]], [place] * 2, "|-", color=colour)
        axes.plot(row["mean"], place, "o", color=colour, markerfacecolor=colour if clear else "white", ms=5)
        alt_texts.append(f"{label}: {plus_minus(row['mean'], row['ci95'], paired)}")
    if paired:
        axes.axvline(0, color=INK, linewidth=0.9, zorder=1)
    figure.set_label(f"{metric.heading(paired)}, with 95% intervals. {'; '.join(alt_texts)}.")
    return figure


def spread_plot(runs: pd.DataFrame, metric: Metric, controllers: Sequence[str]) -> Figure | None:
    """Draw a dot for each run, over a box from quartile to quartile with whiskers to the extremes."""
    if metric.column not in runs or runs[metric.column].isna().all():
        return None
    figure, axes = _row_canvas(metric.heading(), controllers, controllers)
    alt_texts = []
    for place, label in enumerate(controllers):
        values = runs.loc[runs["controller"] == label, metric.column].dropna().to_numpy() / metric.size
        if not len(values):
            continue
        least, lower, median, upper, most = np.percentile(values, [0, 25, 50, 75, 100])
        axes.plot([least, most], [place] * 2, color=GREY, linewidth=0.9)
        axes.fill_between([lower, upper], place - 0.32, place + 0.32, facecolor="#e3eef5", edgecolor=GREY)
        axes.plot([median] * 2, [place - 0.32, place + 0.32], color=INK, linewidth=1.5, zorder=3)
        dots = values[:MOST_DOTS]
        # The golden ratio scatters equal values evenly, and alike in every drawing.
        heights = place + 0.5 * ((np.arange(len(dots)) * 0.618034 + 0.5) % 1 - 0.5)
        axes.plot(dots, heights, "o", color=BLUE, ms=3.2, mew=0, alpha=0.75 if len(dots) < 50 else 0.35)
        alt_texts.append(f"{label}: {least:.4g} to {most:.4g}, median {median:.4g}")
    figure.set_label(f"{metric.heading()} over seeds. {'; '.join(alt_texts)}.")
    return figure


def _row_canvas(x_label: str, shown: Sequence[str], controllers: Sequence[str]) -> tuple[Figure, Axes]:
    x_label = axis_label(x_label)
    figure, axes = canvas(x_label, "", height_in=0.8 + 0.32 * len(shown) + 0.17 * x_label.count("\n"))
    names = drawable_names(controllers, "Controller")
    axes.set_yticks(range(len(shown)), [names[label] for label in shown], parse_math=False)
    axes.set_ylim(len(shown) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.grid(False, axis="y")
    plain_ticks(axes.xaxis, most=5)
    return figure, axes
