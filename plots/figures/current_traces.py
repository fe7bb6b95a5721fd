"""The figure of a current trace: the whole of it, and a closer look at a few events with their steps."""

import itertools

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter
from numpy.typing import NDArray

from netsim.plots.figures.style import BLUE, GREEN, GREY, GRID, INK, VERMILION, legend, plain_ticks
from netsim.plots.text.profile_wording import ROLES, Fields, event_title, showcase
from netsim.plots.text.wording import duration, si

_Floats = NDArray[np.float64]

_WIDTH_IN, _ROW_IN = 10.0, 2.9
_MOST_EVENTS = 3
_COLUMNS = 2000
_ORANGE, _PURPLE, _BROWN = "#e69f00", "#cc79a7", "#8c6d46"
_COLOURS = {
    "Transmit": (VERMILION, ("transmit",)),
    "Transmit and work": (_PURPLE, ("transmit_and_work",)),
    "Receive": (BLUE, ("rx1", "rx2")),
    "Wait": (GREY, ("wait",)),
    "Board's work": (GREEN, ("before_send", "after_send")),
    "Load": (_ORANGE, ("load",)),
    "Not identified": (_BROWN, ("unknown",)),
}
_COLOUR_OF = {role: colour for colour, roles in _COLOURS.values() for role in roles}
_MARKERS = {"message": ("v", VERMILION), "load": ("|", _ORANGE), "other": ("v", _BROWN)}
_LONG_WAIT_S = 0.3
_LABEL_SHARE = 0.085
"""The share of the figure's width that a step's label needs."""


def trace_figure(summary: Fields, times_s: _Floats, currents_a: _Floats) -> Figure:
    """Return the trace on a logarithmic axis, with its sleep current and events, above a row for each shown event."""
    events = showcase(summary, _MOST_EVENTS)
    figure = Figure(
        figsize=(_WIDTH_IN, _ROW_IN * (1 + len(events)) + 0.4), layout="constrained", facecolor="white"
    )
    rows = np.atleast_1d(np.asarray(figure.subfigures(1 + len(events))))
    peak_a = max(summary["peak_a"], 1e-8)
    floor_a = min(max(summary["sleep_a"] / 4, peak_a / 1e7), peak_a / 10)

    whole = rows[0].add_subplot()
    _draw(whole, times_s, currents_a, (times_s[0], times_s[-1]), (floor_a, 4 * peak_a))
    _mark_findings(whole, summary, floor_a, 2.3 * peak_a)
    whole.set_ylabel("Current", color=INK)
    title = f"The whole trace: {si(summary['charge_c'], 'C')} in {duration(summary['duration_s'])}"
    rows[0].suptitle(title, x=0.01, ha="left", color=INK, fontsize=11)

    for row, event in zip(rows[1:], events, strict=True):
        row.suptitle(event_title(event), x=0.01, ha="left", color=INK, fontsize=11)
        spans_s = _spans_s(event)
        # Windows are far shorter than a slow transmission, and would vanish on its scale.
        widths = np.sqrt([end_s - start_s for start_s, end_s in spans_s])
        widths = np.maximum(widths, widths.max() / 3)
        panels = row.subplots(1, len(spans_s), sharey=True, squeeze=False, width_ratios=widths)[0]
        top_a = event["peak_a"] * max(event["peak_a"] / floor_a, 10) ** 0.42
        for axes, span_s, share in zip(panels, spans_s, widths / widths.sum(), strict=True):
            _draw(axes, times_s, currents_a, span_s, (floor_a, top_a))
            axes.xaxis.set_major_locator(
                MaxNLocator(max(round(8 * share), 1), steps=[1, 2, 5, 10], min_n_ticks=1)
            )
            _mark_steps(axes, event, floor_a, _LABEL_SHARE / share)
        panels[0].set_ylabel("Current", color=INK)

    roles = {step["role"] for event in events for step in event["steps"]}
    handles = [
        Patch(color=colour, alpha=0.5, label=name)
        for name, (colour, own) in _COLOURS.items()
        if roles & {*own}
    ]
    legend(figure, len(handles) + 1, [Line2D([], [], color=INK, linewidth=0.8, label="Measured"), *handles])
    return figure


def _draw(
    axes: Axes,
    times_s: _Floats,
    currents_a: _Floats,
    span_s: tuple[float, float],
    range_a: tuple[float, float],
) -> None:
    """Draw a span of the trace. A long one becomes the lowest and highest sample of each column, so no peak is lost."""
    first, last = np.searchsorted(times_s, span_s)
    shown = slice(max(first - 1, 0), last + 1)
    times_s, currents_a = times_s[shown], currents_a[shown]
    if len(times_s) > 2 * _COLUMNS:
        starts = np.linspace(0, len(times_s), _COLUMNS, endpoint=False).astype(int)
        extremes = np.maximum.reduceat(currents_a, starts), np.minimum.reduceat(currents_a, starts)
        times_s, currents_a = np.repeat(times_s[starts], 2), np.column_stack(extremes).ravel()
    axes.plot(
        times_s,
        np.maximum(currents_a, range_a[0]),
        color=INK,
        linewidth=0.7,
        drawstyle="steps-post",
        zorder=3,
    )
    axes.set(xlim=span_s, ylim=range_a, yscale="log", axisbelow=True)
    axes.set_xlabel("Time (s)", color=INK)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: si(value * (1 + 1e-9), "A")))
    axes.yaxis.set_minor_formatter(NullFormatter())
    plain_ticks(axes.xaxis, most=10)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(GREY)
    axes.tick_params(which="both", color=GREY, labelcolor=INK, labelsize=9)
    axes.grid(color=GRID, linewidth=0.7)


def _mark_findings(axes: Axes, summary: Fields, floor_a: float, height_a: float) -> None:
    if summary["sleep_a"] > floor_a:
        axes.axhline(summary["sleep_a"], color=BLUE, linestyle="--", linewidth=1, zorder=4)
        label = f" Sleep\n {si(summary['sleep_a'], 'A')}"
        axes.text(1, summary["sleep_a"], label, transform=axes.get_yaxis_transform(), va="center", color=BLUE)
    for kind, (marker, colour) in _MARKERS.items():
        starts_s = [event["start_s"] for event in summary["events"] if event["kind"] == kind]
        axes.plot(starts_s, [height_a] * len(starts_s), marker, color=colour, markersize=6)
    if summary["events"]:
        axes.text(1, height_a, " Events", transform=axes.get_yaxis_transform(), va="center", color=INK)


def _spans_s(event: Fields) -> list[tuple[float, float]]:
    """The parts of an event to show, each with a margin. The middle of a long wait is left out."""
    runs = itertools.groupby(
        event["steps"], lambda one: one["role"] == "wait" and one["duration_s"] > _LONG_WAIT_S
    )
    parts = [list(steps) for is_long_wait, steps in runs if not is_long_wait]
    spans_s = [(steps[0]["start_s"], steps[-1]["start_s"] + steps[-1]["duration_s"]) for steps in parts]
    if len(spans_s) > 4:
        spans_s = [(spans_s[0][0], spans_s[-1][1])]
    return [
        (start_s - 0.12 * (end_s - start_s), end_s + 0.12 * (end_s - start_s)) for start_s, end_s in spans_s
    ]


def _mark_steps(axes: Axes, event: Fields, floor_a: float, label_share: float) -> None:
    """Shade each step up to its mean, and label as many as have room, those of the radio and the largest first."""
    left_s, right_s = axes.get_xlim()
    placed: list[tuple[float, int]] = []
    ranked = sorted(
        event["steps"], key=lambda one: (one["role"] not in ("transmit", "rx1", "rx2"), -one["charge_c"])
    )
    for step in ranked:
        start_s, end_s = max(step["start_s"], left_s), min(step["start_s"] + step["duration_s"], right_s)
        if end_s <= start_s:
            continue
        colour, level_a = _COLOUR_OF[step["role"]], max(step["current_a"], floor_a)
        axes.fill_between([start_s, end_s], floor_a, level_a, facecolor=colour, edgecolor="white", alpha=0.5)
        middle = ((start_s + end_s) / 2 - left_s) / (right_s - left_s)
        place = float(np.clip(middle, min(0.7 * label_share, 0.5), max(1 - 0.7 * label_share, 0.5)))
        free = [
            row for row in (0, 1) if all(row != at or abs(place - x) > 1.4 * label_share for x, at in placed)
        ]
        if free and step["start_s"] >= left_s:
            placed.append((place, free[0]))
            axes.annotate(
                f"{ROLES[step['role']]}\n{si(step['current_a'], 'A')}, {duration(step['duration_s'])}",
                ((start_s + end_s) / 2, level_a),
                (place, 0.77 + 0.14 * free[0]),
                textcoords="axes fraction",
                ha="center",
                va="bottom",
                fontsize=7.5,
                color=INK,
                zorder=5 - free[0],
                bbox={"facecolor": "white", "edgecolor": "none", "pad": 0.5},
                arrowprops={"arrowstyle": "-", "color": colour, "linewidth": 0.8, "shrinkB": 0},
            )
