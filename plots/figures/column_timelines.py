"""Any columns of a run's timeline over time, with a panel for each unit."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from netsim.plots.figures.style import COLOURS, DASHES, INK, axis_label, plain_ticks, stacked_canvas
from netsim.plots.text.columns import title_and_unit
from netsim.plots.text.wording import RECORDED, duration, time_unit

LEVELS = re.compile(
    r"pending|alive|access_points_down|(access_point_)?battery_.+|devices_.+|access_probability|held_bytes"
)
"""The columns that hold a value at the end of each interval."""
MEANS = re.compile(
    rf"(latency_|age_|mean_|{RECORDED}).+|.+_ratio|(.+_)?load|throughput|packet_loss", re.DOTALL
)
"""The columns that hold a mean or a ratio over each interval. All the rest hold a total."""
_SHARES = re.compile(r".+_ratio|.+link_load|(access_point_)?battery_.+|packet_loss|access_probability")
_DEVICES = re.compile(r"alive|devices_.+|mean_(served|scheduled|waiting).*")
_LABEL_LETTERS = 24


def columns_over_time(rows: pd.DataFrame, columns: Sequence[str]) -> Figure:
    """Draw columns of a timeline's rows, each of which spans some time.

    A total is scaled up in a last interval that is shorter than the others, where it would otherwise seem to fall.
    """
    lengths_s = rows["time_s"] - rows["start_s"]
    step_s, end_s = float(lengths_s.max()), float(rows["time_s"].iloc[-1])
    panels: dict[str, list[str]] = {}
    for column in columns:
        panels.setdefault(_quantity(column, step_s), []).append(column)
    labels = [name if len(own) > 1 else _label(own[0], step_s) for name, own in panels.items()]
    unit, unit_s = time_unit(end_s)
    legend_rows = sum((len(own) + 1) // 2 for own in panels.values() if len(own) > 1)
    height_in = 1.2 + 1.8 * len(panels) ** 0.85 + 0.2 * legend_rows
    letters = _LABEL_LETTERS if len(panels) > 1 else None
    figure, stack = stacked_canvas(
        f"Simulated time ({unit})", [axis_label(one, letters) for one in labels], height_in
    )
    for axes, own in zip(stack, panels.values(), strict=True):
        for place, column in enumerate(own):
            values = rows[column] * (step_s / lengths_s if _is_total(column) else 1)
            _draw(axes, rows[["start_s", "time_s"]] / unit_s, values, column, place)
        if len(own) > 1:
            _legend_above(axes, own)
        if (rows[own].dropna() % 1 == 0).all(axis=None) and not _SHARES.fullmatch(own[0]):
            plain_ticks(axes.yaxis, whole=True)
        if not rows[own].any(axis=None):
            axes.set_ylim(-0.03, 1)
    stack[0].set_xlim(0, 1.01 * end_s / unit_s)
    figure.set_label(f"{', '.join(title_and_unit(one)[0] for one in columns)} over time.")
    return figure


def _is_total(column: str) -> bool:
    return not (LEVELS.fullmatch(column) or MEANS.fullmatch(column))


def _label(column: str, step_s: float) -> str:
    title, unit = title_and_unit(column)
    return title + f" per {duration(step_s)}" * _is_total(column) + f" ({unit})" * bool(unit)


def _quantity(column: str, step_s: float) -> str:
    """The label of the axis that a column shares with its like. One of a kind has an axis of its own."""
    unit = title_and_unit(column)[1]
    if _is_total(column):
        return f"Energy per {duration(step_s)} (J)" if unit == "J" else f"Count per {duration(step_s)}"
    if unit == "s":
        return "Time (s)"
    if not column.startswith(RECORDED) and _SHARES.fullmatch(column):
        return "Share"
    return "Devices" if _DEVICES.fullmatch(column) else column


def _draw(axes: Axes, spans: pd.DataFrame, values: "pd.Series[float]", column: str, place: int) -> None:
    """Draw a level at its instants, and anything else as steps across the intervals."""
    style: dict[str, Any] = {
        "color": COLOURS[place % len(COLOURS)],
        "ls": DASHES[place % len(DASHES)],
        "lw": 1.5,
    }
    if LEVELS.fullmatch(column):
        axes.plot(spans["time_s"], values, marker="o" if len(spans) < 13 else "", ms=4, label=column, **style)
        return
    axes.plot(spans.to_numpy().ravel(), np.repeat(values.to_numpy(float), 2), label=column, **style)
    # A step between two gaps is too short to see.
    if (alone := values.notna() & values.shift(1).isna() & values.shift(-1).isna()).any() and len(spans) > 1:
        axes.scatter(spans[alone].mean(axis=1), values[alone], 9, style["color"], linewidths=0)


def _legend_above(axes: Axes, columns: Sequence[str]) -> None:
    titles = [title_and_unit(one)[0] for one in columns]
    place: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0, "ncols": 2}
    axes.legend(axes.get_lines(), titles, frameon=False, fontsize=9, labelcolor=INK, columnspacing=1, **place)
