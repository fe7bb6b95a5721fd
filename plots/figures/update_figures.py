"""Figures of one firmware update, in its latest round."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from netsim.plots.figures import maps
from netsim.plots.figures.style import BLUE, GREY, INK, VERMILION, canvas, legend, plain_ticks
from netsim.plots.text.wording import duration, time_unit, words

OUTCOME_COLOURS = {
    "completed": "#9ccbe8",
    "waiting": "#eeb02f",
    "incomplete": VERMILION,
    "not_set_up": "#1b0c41",
}


def members_of(devices: pd.DataFrame, name: str) -> pd.DataFrame:
    """Return the devices that an update is meant for."""
    return devices[devices[f"firmware_{name}_outcome"].isin(list(OUTCOME_COLOURS))]


def outcome_map(devices: pd.DataFrame, access_points: pd.DataFrame, name: str) -> Figure:
    """Draw the devices that an update is meant for, by its outcome."""
    members = members_of(devices, name)
    classes = [
        maps.MapClass(words(outcome), colour, members[f"firmware_{name}_outcome"] == outcome)
        for outcome, colour in OUTCOME_COLOURS.items()
    ]
    return maps.class_map(members, access_points, classes, "outcome of the update")


def completions_over_time(devices: pd.DataFrame, name: str, update: Mapping[str, Any]) -> Figure | None:
    """Draw how many devices have the image, from the first fragment to the last, or return None if none got it."""
    times_s = np.sort(devices[f"firmware_{name}_completed_at_s"].dropna()) - update["session_start_s"]
    if not len(times_s):
        return None
    end_s, everyone = max(update["transfer_s"] or 0.0, times_s[-1]), update["devices"]
    unit, unit_s = time_unit(end_s)
    figure, axes = canvas(f"Time since the session began ({unit})", "Devices with the image")
    axes.axhline(everyone, color=GREY, linewidth=1.2, linestyle="--", label="all devices")
    counts = [*range(len(times_s) + 1), len(times_s)]
    times = np.array([0.0, *times_s, end_s]) / unit_s
    axes.plot(times, counts, color=BLUE, linewidth=1.8, drawstyle="steps-post", label="completed")
    axes.axvline(end_s / unit_s, color=INK, linewidth=1, linestyle=":", label="last fragment")
    axes.set(xlim=(0, 1.03 * end_s / unit_s), ylim=(-0.03 * everyone, 1.08 * everyone))
    plain_ticks(axes.yaxis, whole=True)
    legend(figure, 3)
    span = f"between {duration(times_s[0])} and {duration(times_s[-1])} after the session began"
    figure.set_label(f"Completions over time. {len(times_s):,} of {everyone:,} devices completed, {span}.")
    return figure
