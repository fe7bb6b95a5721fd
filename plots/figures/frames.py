"""A still timeline of a trace: its frames as bars, in a lane for each node or each channel."""

import math
from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from netsim.plots.figures.style import BLUE, GREEN, GREY, GRID, VERMILION, canvas, legend, short_label
from netsim.plots.figures.time_spans import span_axis
from netsim.plots.text.wording import counted, duration, words
from netsim.plots.traces.lanes import SENT, lane_bars

_LOSS_COLOURS = (VERMILION, "#932667", "#e69f00", "#1b0c41", "#cc79a7")
_PALE = 0.3
"""The opacity of a frame in its receiver's lane."""
_MOST_LABELS = 45
_LANE_IN, _THIN_IN = 0.17, 0.03


def frame_lanes(
    frames: pd.DataFrame,
    by: Literal["node", "channel"],
    span_s: tuple[float, float],
    device_ids: Any,
    access_point_ids: Any,
) -> Figure:
    """Draw some rows of `packets` over a span of time, coloured by their outcomes."""
    lanes, bars = lane_bars(frames, by, device_ids, access_point_ids)
    classes, roles = _classes(frames), bars["role"].to_numpy()
    lanes_in = max(_LANE_IN * min(len(lanes), _MOST_LABELS), min(0.6 * len(lanes), 2.0))
    height_in = 0.7 + lanes_in + 0.21 * (len(classes) // 2 + 1)
    figure, axes = canvas("", "", height_in)
    unit_s = span_axis(axes, *span_s)
    places = bars["frame"].to_numpy()
    left, right = (frames[name].to_numpy()[places] / 1e9 / unit_s for name in ("start_ns", "end_ns"))
    top, bottom = ((bars["lane"] + bars[name]).to_numpy() for name in ("top", "bottom"))
    corners = np.array([[left, top], [right, top], [right, bottom], [left, bottom]]).transpose(2, 0, 1)
    # A white edge parts frames that touch, unless it would pale them. A short frame gets an edge that shows it.
    is_short = (right - left) < np.ptp(axes.get_xlim()) / 100
    is_thin = (bottom - top) * lanes_in / len(lanes) < _THIN_IN
    edges_pt = np.select([is_short, is_thin], [0.9, 0.0], 0.4)
    keys = []
    for label, colour, members in classes:
        for is_sent, opacity in (False, _PALE), (True, 1.0):
            own = members[places] & ((roles == SENT) == is_sent)
            drawn = PolyCollection(list(corners[own]), label=label + ", at the receiver" * (not is_sent))
            edges = np.where(is_short[own], colour, "white").tolist()
            drawn.set(facecolor=colour, edgecolor=edges, linewidth=edges_pt[own].tolist(), alpha=opacity)
            if own.any():
                axes.add_collection(drawn, autolim=False)
        keys.append(Patch(color=colour, label=f"{label} ({members.sum():,})"))
    if (roles != SENT).any():
        keys.append(Patch(color=GREY, alpha=_PALE, linewidth=0, label="pale: at the receiver"))
    _name_lanes(axes, lanes["name"].tolist())
    legend(figure, 2, keys)
    tally = "; ".join(str(key.get_label()) for key in keys[: len(classes)])
    figure.set_label(
        f"{counted(len(frames), 'frame')} by {by} in {duration(span_s[1] - span_s[0])}: {tally}."
    )
    return figure


def _classes(frames: pd.DataFrame) -> list[tuple[str, str, np.ndarray]]:
    """The label, the colour and the members of the frames received each way, and of those lost to each cause."""
    outcomes, up = frames["outcome"], frames["direction"] == "up"
    received = outcomes == "received"
    classes = [("uplink received", BLUE, received & up), ("downlink received", GREEN, received & ~up)]
    causes = list(outcomes[~received].value_counts().index[: len(_LOSS_COLOURS)])
    classes += [(f"lost: {words(one)}", _LOSS_COLOURS[at], outcomes == one) for at, one in enumerate(causes)]
    classes.append(("lost otherwise", GREY, ~received & ~outcomes.isin(causes)))
    return [(label, colour, members.to_numpy()) for label, colour, members in classes if members.any()]


def _name_lanes(axes: Axes, names: list[str]) -> None:
    """Name the lanes from the top down, or as many as there is room for."""
    named = range(0, len(names), math.ceil(len(names) / _MOST_LABELS))
    labels = [short_label(names[place]) or f"Lane {place + 1}" for place in named]
    axes.set_yticks([place + 0.5 for place in named], labels, parse_math=False, fontsize=8.5)
    axes.set_ylim(len(names), 0)
    axes.tick_params(axis="y", length=0)
    axes.grid(False, axis="y")
    if len(named) == len(names):
        axes.hlines(range(1, len(names)), *axes.get_xlim(), color=GRID, linewidth=0.5, zorder=0.4)
    else:
        axes.set_ylabel(f"{len(names):,} lanes, of which {len(named):,} are named")
