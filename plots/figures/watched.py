"""One watched device over time: its state, the energy that it has used and stored, and its queue."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from netsim.plots.figures.style import (
    BLUE,
    COLOURS,
    DASHES,
    GREEN,
    INK,
    VERMILION,
    legend,
    plain_ticks,
    short_label,
    stacked_canvas,
)
from netsim.plots.figures.time_spans import span_axis
from netsim.plots.text.wording import duration, si_prefix

_STATE_COLOURS = {
    "transmit": VERMILION,
    "receive": BLUE,
    "process": GREEN,
    "standby": COLOURS[4],
    "sleep": COLOURS[5],
    "off": "black",
}
_BARS_ACROSS = 2000
"""Spans of one state that lie closer than this share of the axis are drawn as one."""


def watched_device(rows: pd.DataFrame, start_s: float, stop_s: float) -> Figure:
    """Draw one device's rows of `watched` from a start to a stop, both of which lie within the run."""
    times_s = rows["time_ns"].to_numpy() / 1e9
    # One row to each side, so that the curves reach the edges.
    first, last = np.searchsorted(times_s, start_s, "right") - 1, np.searchsorted(times_s, stop_s)
    rows, times_s = rows.iloc[max(first, 0) : last + 1], times_s[max(first, 0) : last + 1]
    used_j = _used_j(rows, times_s, start_s)
    prefix, size = si_prefix(max((np.interp(stop_s, times_s, one) for one in used_j.values()), default=0.0))
    labels = {"state": "", "used": f"Used ({prefix}J)", "stored": "Stored (J)", "queue": "Queue"}
    present = {"used": bool(used_j), "stored": rows["stored_j"].notna().any()}
    names = [name for name in labels if present.get(name, True)]
    shares = [0.6 if name == "queue" else 1.0 for name in names]
    figure, stack = stacked_canvas("", [labels[name] for name in names], 1.2 + 1.2 * sum(shares), shares)
    panels = dict(zip(names, stack, strict=True))
    unit_s = span_axis(stack[-1], start_s, stop_s)
    lumps = rows["lump_j"].to_numpy() > 0 if "lump_j" in rows else np.zeros(len(rows), bool)
    _draw_states(panels["state"], rows["state"].to_numpy(), times_s / unit_s, lumps)
    # Cut at the edges, so that what lies beyond them does not set the panels' ranges.
    shown_s = times_s.clip(start_s, stop_s)
    for place, (state, values_j) in enumerate(used_j.items()):
        values = np.interp(shown_s, times_s, values_j) / size
        style: dict[str, Any] = {"color": _STATE_COLOURS[state], "ls": DASHES[place % len(DASHES)], "lw": 1.3}
        panels["used"].plot(shown_s / unit_s, values, label=state, **style)
    if used_j:
        legend(figure, 4 if len(used_j) < 5 else 3, panels["used"].get_lines())
    if "stored" in panels:
        panels["stored"].plot(
            shown_s / unit_s, np.interp(shown_s, times_s, rows["stored_j"]), color=INK, lw=1.3
        )
    lengths = rows["queue_length"]
    panels["queue"].step(times_s / unit_s, lengths, where="post", color=INK, linewidth=1)
    panels["queue"].set_ylim(-0.08 * max(lengths.max(), 1), 1.15 * max(lengths.max(), 1))
    plain_ticks(panels["queue"].yaxis, whole=True, most=3)
    device = str(rows["device"].iloc[0])
    stack[0].set_title(short_label(device) or "", loc="left", fontsize=9.5, color=INK, parse_math=False)
    figure.set_label(f"The state, energy and queue of {device} over {duration(stop_s - start_s)}.")
    return figure


def _used_j(rows: pd.DataFrame, times_s: np.ndarray, start_s: float) -> dict[str, np.ndarray]:
    """The energy booked to each state since the start, for those with any. Older results have none."""
    totals_j = {
        state: rows[f"energy_{state}_j"].to_numpy() for state in _STATE_COLOURS if f"energy_{state}_j" in rows
    }
    return {
        state: one - np.interp(start_s, times_s, one) for state, one in totals_j.items() if one[-1] > one[0]
    }


def _draw_states(axes: Axes, states: np.ndarray, times: np.ndarray, lumps: np.ndarray) -> None:
    """Draw a lane for each state, and one for lumps of energy. A bar has an outline, so that the shortest shows."""
    lanes = [state for state in _STATE_COLOURS if (states[:-1] == state).any()]
    least_gap = np.ptp(axes.get_xlim()) / _BARS_ACROSS
    for place, state in enumerate(lanes):
        own = np.flatnonzero(states[:-1] == state)
        starts, ends = times[own], times[own + 1]
        apart = starts[1:] - ends[:-1] > least_gap
        starts, ends = starts[np.append(True, apart)], ends[np.append(apart, True)]
        spans = np.column_stack([starts, ends - starts]).tolist()
        axes.broken_barh(spans, (place - 0.32, 0.64), color=_STATE_COLOURS[state], linewidth=0.7, label=state)
    if lumps.any():
        instants = times[lumps]
        instants = instants[np.unique(instants // least_gap, return_index=True)[1]]
        axes.vlines(instants, len(lanes) - 0.32, len(lanes) + 0.32, color=INK, linewidth=0.5, label="lumps")
        lanes.append("lumps")
    axes.set_yticks(range(len(lanes)), lanes)
    axes.set_ylim(len(lanes) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)
    axes.grid(False, axis="y")
