"""The figures of a calibration: predictions against the log, delivery over time, and loss against distance."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from netsim.plots.figures.style import BLUE, GREEN, GREY, INK, VERMILION, canvas, legend, plain_ticks
from netsim.plots.text.calibration_wording import QUESTIONS
from netsim.plots.text.wording import time_unit

_MARKS = {"link": (GREY, "o"), "setting": (GREEN, "^"), "device": (BLUE, "s")}
_MOST_POINTS = 3000


def predictions(checks: pd.DataFrame) -> Figure | None:
    """Each simulated share against the share that the held-out part of the log shows."""
    if checks.empty:
        return None
    figure, axes = canvas("Heard in the log, %", "Heard in the simulation, %", 4.2)
    axes.plot([0, 100], [0, 100], color=INK, linewidth=0.8)
    for question, (colour, marker) in _MARKS.items():
        if len(rows := checks[checks["question"] == question]):
            shown = 100 * rows.iloc[:: len(rows) // _MOST_POINTS + 1][["measured", "simulated"]].to_numpy()
            size, label = 30 if len(rows) < 100 else 7, QUESTIONS[question]
            axes.scatter(
                shown[:, 0], shown[:, 1], size, colour, marker=marker, alpha=0.7, linewidths=0, label=label
            )
    axes.set(xlim=(-3, 103), ylim=(-3, 103))
    legend(figure, 2)
    figure.set_label(
        "Simulated against logged shares of frames heard, with the line on which they are equal."
    )
    return figure


def without_gateways(checks: pd.DataFrame) -> Figure | None:
    """The delivery of the devices concerned as the busiest gateways are removed: logged, simulated and as before."""
    means = (
        checks[checks["question"] == "removed"]
        .groupby("removed")[["measured", "simulated", "as_before"]]
        .mean()
    )
    if means.empty:
        return None
    figure, axes = canvas("Busiest gateways removed", "Heard, %")
    lines = (
        ("measured", "Log", INK, "o-"),
        ("simulated", "netsim", BLUE, "s--"),
        ("as_before", "As before", GREY, "^:"),
    )
    for column, label, colour, style in lines:
        axes.plot(means.index, 100 * means[column], style, color=colour, label=label, markersize=5)
    axes.set_xticks(means.index)
    legend(figure, 3)
    figure.set_label("The share heard as gateways are removed, in the log and in the simulation.")
    return figure


def heard_over_time(timeline: pd.DataFrame) -> Figure | None:
    """The share of the log's frames that was heard in each step."""
    if len(timeline) < 2:
        return None
    unit, size_s = time_unit(timeline["stop_s"].max())
    figure, axes = canvas(f"Time from the first frame, {unit}", "Heard, %")
    shares = 100 * timeline["frames_heard"] / timeline["frames_sent"]
    axes.hlines(shares, timeline["start_s"] / size_s, timeline["stop_s"] / size_s, BLUE, linewidth=2.5)
    axes.set_ylim(max(min(shares.min() - 3, 90), -1), 101)
    figure.set_label("The share of the log's frames that was heard, step by step.")
    return figure


def loss_by_distance(samples: pd.DataFrame, law: Mapping[str, Any] | None) -> Figure | None:
    """The heard losses, the limits of the unheard ones, and the fitted law with its shadowing."""
    if law is None or samples.empty:
        return None
    figure, axes = canvas("Distance, km", "Loss, dB", 3.6)
    distance_km, heard = samples["distance_m"] / 1e3, samples["loss_db"].notna()
    axes.scatter(
        distance_km[heard], samples["loss_db"][heard], 8, BLUE, alpha=0.6, linewidths=0, label="Heard"
    )
    if not heard.all():
        limits_db, label = samples["limit_db"][~heard], "Not heard: above this"
        axes.scatter(
            distance_km[~heard], limits_db, 10, GREY, marker="^", alpha=0.6, linewidths=0, label=label
        )
    ends_km = np.array([distance_km.min(), distance_km.max()])
    line_db, sigma_db = (
        law["reference_loss_db"] + 10 * law["exponent"] * np.log10(ends_km),
        law["shadowing_db"],
    )
    axes.plot(ends_km, line_db, color=VERMILION, label="Fitted law")
    axes.fill_between(
        ends_km, line_db - sigma_db, line_db + sigma_db, color=VERMILION, alpha=0.12, linewidth=0
    )
    axes.set_xscale("log")
    if ends_km[1] < 5 * ends_km[0]:
        plain_ticks(axes.xaxis)
    else:
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if ends_km[1] < 300 * ends_km[0] else (1,)))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    legend(figure, 3)
    figure.set_label("Loss against distance, with the fitted log-distance law.")
    return figure
