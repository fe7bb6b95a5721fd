"""Figures of a run's timeline. Each is None if the timeline has no values for it.

What belongs to an interval is drawn as a step across it, and a level is drawn at its instant.
"""

import re
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from netsim.plots.figures.style import BLUE, GREY, INK, SF_COLOURS, VERMILION, canvas, legend, plain_ticks
from netsim.plots.text.wording import duration, percent, si, si_prefix, time_unit

_RATE_UNITS = (("second", 1.0), ("minute", 60.0), ("hour", 3600.0), ("day", 86400.0))


def delivery_over_time(timeline: pd.DataFrame) -> Figure | None:
    """Draw the delivery ratio of each interval."""
    rows = _intervals(timeline, "delivery_ratio")
    if rows is None:
        return None
    figure, axes, unit_s = _time_canvas(rows, "Messages delivered (%)")
    ratio = rows["delivery_ratio"]
    _steps(axes, rows, unit_s, 100 * ratio, color=BLUE, linewidth=1.8)
    axes.set_ylim(-3, 103)
    figure.set_label(f"Delivery over time, between {percent(ratio.min())} and {percent(ratio.max())}.")
    return figure


def served_over_time(timeline: pd.DataFrame) -> Figure | None:
    """Draw the devices a frame that had data, were scheduled and were served, with any bound and outages."""
    rows = _intervals(timeline, "mean_served", "mean_scheduled", "mean_waiting")
    if rows is None:
        return None
    figure, axes, unit_s = _time_canvas(rows, "Devices per frame")
    _steps(axes, rows, unit_s, rows["mean_waiting"], color=GREY, linewidth=1.3, label="with data")
    _steps(axes, rows, unit_s, rows["mean_scheduled"], color=VERMILION, linewidth=1, label="scheduled")
    _steps(axes, rows, unit_s, rows["mean_served"], color=BLUE, linewidth=1.8, label="served")
    bounded = "mean_served_bound" in rows
    if bounded:
        _steps(axes, rows, unit_s, rows["mean_served_bound"], color=INK, linewidth=1, ls=":", label="bound")
    down = rows[rows["access_points_down"] > 0]
    if len(down):
        spans = np.column_stack([down["start_s"], down["time_s"] - down["start_s"]]) / unit_s
        shade: dict[str, Any] = {"color": GREY, "alpha": 0.15, "linewidth": 0, "label": "outage"}
        axes.broken_barh(spans.tolist(), (0, 1), transform=axes.get_xaxis_transform(), **shade)
    _y_from_zero(axes, rows["mean_waiting"].max())
    legend(figure, 3 if bounded and len(down) else 4)
    served = rows["mean_served"]
    figure.set_label(
        f"Devices served per frame over time, between {served.min():.1f} and {served.max():.1f}."
    )
    return figure


def rate_over_time(timeline: pd.DataFrame) -> Figure | None:
    """Draw the total rate of all devices in each interval."""
    rows = _intervals(timeline, "mean_sum_rate_bps")
    if rows is None:
        return None
    most_bps = rows["mean_sum_rate_bps"].max()
    prefix, size = si_prefix(most_bps)
    figure, axes, unit_s = _time_canvas(rows, f"Total rate ({prefix}bit/s)")
    _steps(axes, rows, unit_s, rows["mean_sum_rate_bps"] / size, color=BLUE, linewidth=1.8)
    _y_from_zero(axes, most_bps / size)
    figure.set_label(f"The total rate over time, up to {si(most_bps, 'bit/s')}.")
    return figure


def traffic_over_time(timeline: pd.DataFrame) -> Figure | None:
    """Draw the rates at which messages were generated and delivered."""
    return _rates(timeline, "Messages", "generated", {"delivered": ("delivered", BLUE)}, "generated")


def preambles_over_time(timeline: pd.DataFrame) -> Figure | None:
    """Draw the rates at which random-access preambles were sent and collided."""
    return _rates(
        timeline, "Preambles", "preambles", {"preambles_failed_collided": ("collided", VERMILION)}, "sent"
    )


def _rates(
    timeline: pd.DataFrame, what: str, whole: str, parts: dict[str, tuple[str, str]], verb: str
) -> Figure | None:
    """Draw the count in the column `whole`, and those in `parts`, which gives each a label and a colour.

    They are drawn as rates, since a short last interval would make a count seem to fall.
    """
    rows = _intervals(timeline, whole, *parts)
    if rows is None or not rows[whole].any():
        return None
    rates_hz = rows[[whole, *parts]].div(rows["time_s"] - rows["start_s"], axis=0)
    per, per_s = next((unit for unit in _RATE_UNITS if rates_hz[whole].max() * unit[1] >= 5), _RATE_UNITS[-1])
    figure, axes, unit_s = _time_canvas(rows, f"{what} per {per}")
    rates = rates_hz * per_s
    _steps(axes, rows, unit_s, rates[whole], color=GREY, linewidth=3, label=verb)
    for name, (label, colour) in parts.items():
        _steps(axes, rows, unit_s, rates[name], color=colour, linewidth=1.3, label=label)
    _y_from_zero(axes, float(rates.max().max()))
    legend(figure, 2)
    verbs = " and ".join([verb, *(label for label, _ in parts.values())])
    figure.set_label(f"{what} {verbs} over time, up to {rates[whole].max():,.1f} per {per}.")
    return figure


def load_over_time(timeline: pd.DataFrame) -> Figure | None:
    """Draw the booked shares of the downlink and of the uplink."""
    rows = _intervals(timeline, "downlink_load", "uplink_load")
    if rows is None:
        return None
    figure, axes, unit_s = _time_canvas(rows, "Booked (%)")
    down, up = rows["downlink_load"], rows["uplink_load"]
    _steps(axes, rows, unit_s, 100 * down, color=BLUE, linewidth=1.8, label="downlink")
    _steps(axes, rows, unit_s, 100 * up, color=VERMILION, linewidth=1.3, linestyle="--", label="uplink")
    _y_from_zero(axes, 100 * max(down.max(), up.max()))
    legend(figure, 2)
    figure.set_label(f"Load over time, up to {percent(down.max())} down and {percent(up.max())} up.")
    return figure


def latency_over_time(timeline: pd.DataFrame) -> Figure | None:
    """Draw the mean latency and its 95th percentile, on a logarithmic axis if they range widely."""
    rows = _intervals(timeline, "latency_mean_s")
    if rows is None:
        return None
    latencies_s = rows.filter(["latency_mean_s", "latency_p95_s"])
    least_s, most_s = float(latencies_s.min().min()), float(latencies_s.max().max())
    name, size_s = time_unit(2 * most_s)
    logarithmic = least_s > 0 and most_s > 50 * least_s
    if logarithmic:
        name, size_s = "s, log scale", 1.0
    figure, axes, unit_s = _time_canvas(rows, f"Latency ({name})")
    if "latency_p95_s" in rows:
        tail = rows["latency_p95_s"] / size_s
        _steps(
            axes, rows, unit_s, tail, color=VERMILION, linewidth=1.3, linestyle="--", label="95th percentile"
        )
    mean_s = rows["latency_mean_s"]
    _steps(axes, rows, unit_s, mean_s / size_s, color=BLUE, linewidth=2, label="mean")
    if logarithmic:
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator())
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.12g}"))
        axes.yaxis.set_minor_formatter(NullFormatter())
    else:
        _y_from_zero(axes, most_s / size_s)
    legend(figure, 2)
    span = f"{duration(mean_s.min())} and {duration(mean_s.max())}"
    figure.set_label(f"Latency over time. The mean lies between {span}.")
    return figure


def battery_over_time(timeline: pd.DataFrame) -> Figure | None:
    """Draw the mean and the lowest charge left in the devices' batteries."""
    rows = _intervals(timeline, "battery_mean", "battery_min")
    if rows is None:
        return None
    mean, lowest = rows["battery_mean"], rows["battery_min"]
    # A day takes a sliver of a ten-year battery, which a full axis would hide. The label owns up to the zoom.
    zoomed = 0.9 < lowest.min() < 1
    figure, axes, unit_s = _time_canvas(rows, "Charge left (%, zoomed in)" if zoomed else "Charge left (%)")
    _levels(axes, rows, unit_s, 100 * mean, color=BLUE, label="mean")
    _levels(axes, rows, unit_s, 100 * lowest, color=VERMILION, linestyle="--", label="lowest")
    span = 100 * (1 - lowest.min()) if zoomed else 100
    axes.set_ylim(100 - 1.03 * span, 100 + 0.03 * span)
    legend(figure, 2)
    ends = f"{percent(mean.iloc[-1])} on average, and {percent(lowest.iloc[-1])} in the lowest"
    figure.set_label(f"Battery charge over time. It ends at {ends}.")
    return figure


def alive_over_time(timeline: pd.DataFrame, devices: int) -> Figure | None:
    """Draw how many of the `devices` are alive, or return None if all stayed alive."""
    rows = _intervals(timeline, "alive")
    if rows is None or rows["alive"].min() >= devices:
        return None
    figure, axes, unit_s = _time_canvas(rows, "Devices alive")
    times = [0.0, *rows["time_s"] / unit_s]
    axes.plot(times, [devices, *rows["alive"]], color=BLUE, linewidth=1.8, drawstyle="steps-post")
    _y_from_zero(axes, devices)
    plain_ticks(axes.yaxis, whole=True)
    figure.set_label(f"Devices alive over time, from {devices:,} to {rows['alive'].iloc[-1]:,.0f}.")
    return figure


def spreading_factors_over_time(timeline: pd.DataFrame) -> Figure | None:
    """Draw the living devices, stacked by spreading factor."""
    columns = [
        name for name in timeline if re.fullmatch(r"devices_sf\d+", str(name)) and timeline[name].any()
    ]
    factors = sorted(int(str(name).removeprefix("devices_sf")) for name in columns)
    rows = _intervals(timeline, *map(str, columns))
    if rows is None or not factors:
        return None
    figure, axes, unit_s = _time_canvas(rows, "Living devices")
    below = np.zeros(len(rows))
    for factor in factors:
        above = below + rows[f"devices_sf{factor}"].to_numpy()
        colour, label = SF_COLOURS.get(factor, GREY), f"SF{factor}"
        axes.stairs(above, _edges(rows, unit_s), baseline=below, fill=True, color=colour, lw=0, label=label)
        below = above
    axes.set_ylim(0, 1.03 * below.max())
    plain_ticks(axes.yaxis, whole=True)
    legend(figure, 6)
    ends = ", ".join(f"{rows[f'devices_sf{factor}'].iloc[-1]:,.0f} on SF{factor}" for factor in factors)
    figure.set_label(f"Spreading factors in use over time. At the end: {ends}.")
    return figure


def _intervals(timeline: pd.DataFrame, *columns: str) -> pd.DataFrame | None:
    """Return the timeline's rows that span some time, or None if one of the columns has no value in them."""
    if timeline.empty or any(name not in timeline for name in columns):
        return None
    rows = timeline[timeline["time_s"] > timeline["start_s"]]
    return rows if len(rows) and all(rows[name].notna().any() for name in columns) else None


def _time_canvas(rows: pd.DataFrame, y_label: str) -> tuple[Figure, Axes, float]:
    """Return a figure and axes over simulated time, and the seconds in one unit of that axis."""
    end_s = float(rows["time_s"].iloc[-1])
    name, unit_s = time_unit(end_s)
    figure, axes = canvas(f"Simulated time ({name})", y_label)
    axes.set_xlim(0, 1.01 * end_s / unit_s)
    return figure, axes, unit_s


def _edges(rows: pd.DataFrame, unit_s: float) -> list[float]:
    return [rows["start_s"].iloc[0] / unit_s, *rows["time_s"] / unit_s]


def _steps(axes: Axes, rows: pd.DataFrame, unit_s: float, values: "pd.Series[float]", **style: Any) -> None:
    """Draw each value as a step across its interval, and leave a gap for an interval without one."""
    times = rows[["start_s", "time_s"]].to_numpy().ravel() / unit_s
    axes.plot(times, np.repeat(values.to_numpy(), 2), solid_joinstyle="miter", **style)


def _levels(axes: Axes, rows: pd.DataFrame, unit_s: float, values: "pd.Series[float]", **style: Any) -> None:
    axes.plot(rows["time_s"] / unit_s, values, linewidth=1.8, marker="o" if len(rows) < 13 else "", **style)


def _y_from_zero(axes: Axes, most: float) -> None:
    top = most or 1.0
    axes.set_ylim(-0.03 * top, 1.08 * top)
