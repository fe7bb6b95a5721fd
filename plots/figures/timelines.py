"""Figures of a run's timeline. Each is None if the timeline has no values for it.

What belongs to an interval is drawn as a step across it, and a level is drawn at its instant.
"""

import re
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from netsim.plots.figures.style import (
    BLUE,
    GREY,
    INK,
    SF_COLOURS,
    VERMILION,
    axis_label,
    canvas,
    legend,
    plain_ticks,
)
from netsim.plots.text.wording import RECORDED, duration, percent, si, si_prefix, time_unit

_RATE_UNITS = (("second", 1.0), ("minute", 60.0), ("hour", 3600.0), ("day", 86400.0))


class _TimePlot:
    """A figure over simulated time, on which values are drawn for some rows of a timeline."""

    def __init__(self, rows: pd.DataFrame, y_label: str) -> None:
        self._rows, end_s = rows, float(rows["time_s"].iloc[-1])
        name, self.unit_s = time_unit(end_s)
        self._figure, self.axes = canvas(f"Simulated time ({name})", y_label)
        self.axes.set_xlim(0, 1.01 * end_s / self.unit_s)

    def steps(self, values: "pd.Series[float]", **style: Any) -> None:
        """Draw each value as a step across its interval, and leave a gap for an interval without one."""
        times = self._rows[["start_s", "time_s"]].to_numpy().ravel() / self.unit_s
        self.axes.plot(times, np.repeat(values.to_numpy(), 2), solid_joinstyle="miter", **style)

    def levels(self, values: "pd.Series[float]", **style: Any) -> None:
        """Draw each value at the end of its interval."""
        times = self._rows["time_s"] / self.unit_s
        self.axes.plot(times, values, linewidth=1.8, marker="o" if len(times) < 13 else "", **style)

    def shade_outages(self) -> bool:
        """Shade the intervals at whose end an access point was off, and return whether there are any."""
        down = self._rows[self._rows["access_points_down"] > 0]
        if len(down):
            spans = np.column_stack([down["start_s"], down["time_s"] - down["start_s"]]) / self.unit_s
            shade: dict[str, Any] = {"color": GREY, "alpha": 0.15, "linewidth": 0, "label": "outage"}
            self.axes.broken_barh(spans.tolist(), (0, 1), transform=self.axes.get_xaxis_transform(), **shade)
        return bool(len(down))

    def y_from_zero(self, most: float) -> None:
        """Let the y axis run from zero to `most`, with a margin at both ends."""
        top = most or 1.0
        self.axes.set_ylim(-0.03 * top, 1.08 * top)

    def finish(self, alt_text: str, legend_columns: int = 2) -> Figure:
        """Return the figure with its alt text, and with a legend if anything on it has a label."""
        if self.axes.get_legend_handles_labels()[0]:
            legend(self._figure, legend_columns)
        self._figure.set_label(alt_text)
        return self._figure


def delivery_over_time(timeline: pd.DataFrame) -> Figure | None:
    """Draw the delivery ratio of each interval."""
    rows = intervals(timeline, "delivery_ratio")
    if rows is None:
        return None
    plot = _TimePlot(rows, "Messages delivered (%)")
    ratio = rows["delivery_ratio"]
    plot.steps(100 * ratio, color=BLUE, linewidth=1.8)
    plot.axes.set_ylim(-3, 103)
    return plot.finish(f"Delivery over time, between {percent(ratio.min())} and {percent(ratio.max())}.")


def served_over_time(timeline: pd.DataFrame) -> Figure | None:
    """Draw the devices a frame that had data, were scheduled and were served, with any bound and outages."""
    rows = intervals(timeline, "mean_served", "mean_scheduled", "mean_waiting")
    if rows is None:
        return None
    plot = _TimePlot(rows, "Devices per frame")
    plot.steps(rows["mean_waiting"], color=GREY, linewidth=1.3, label="with data")
    plot.steps(rows["mean_scheduled"], color=VERMILION, linewidth=1, label="scheduled")
    plot.steps(rows["mean_served"], color=BLUE, linewidth=1.8, label="served")
    bounded = "mean_served_bound" in rows
    if bounded:
        plot.steps(rows["mean_served_bound"], color=INK, linewidth=1, ls=":", label="bound")
    shaded = plot.shade_outages()
    plot.y_from_zero(rows["mean_waiting"].max())
    served = rows["mean_served"]
    return plot.finish(
        f"Devices served per frame over time, between {served.min():.1f} and {served.max():.1f}.",
        legend_columns=3 if bounded and shaded else 4,
    )


def rate_over_time(timeline: pd.DataFrame) -> Figure | None:
    """Draw the total rate of all devices in each interval."""
    rows = intervals(timeline, "mean_sum_rate_bps")
    if rows is None:
        return None
    most_bps = rows["mean_sum_rate_bps"].max()
    prefix, size = si_prefix(most_bps)
    plot = _TimePlot(rows, f"Total rate ({prefix}bit/s)")
    plot.steps(rows["mean_sum_rate_bps"] / size, color=BLUE, linewidth=1.8)
    plot.y_from_zero(most_bps / size)
    return plot.finish(f"The total rate over time, up to {si(most_bps, 'bit/s')}.")


def traffic_over_time(timeline: pd.DataFrame) -> Figure | None:
    """Draw the rates at which messages were generated and delivered."""
    return _rates(timeline, "Messages", ("generated", "delivered"), ("generated", "delivered"), BLUE)


def preambles_over_time(timeline: pd.DataFrame) -> Figure | None:
    """Draw the rates at which random-access preambles were sent and collided."""
    columns = "preambles", "preambles_failed_collided"
    return _rates(timeline, "Preambles", columns, ("sent", "collided"), VERMILION)


def _rates(
    timeline: pd.DataFrame, what: str, columns: tuple[str, str], verbs: tuple[str, str], colour: str
) -> Figure | None:
    """Draw the counts in two columns, a whole in grey and a part of it in `colour`, labelled with `verbs`.

    They are drawn as rates, since a short last interval would make a count seem to fall.
    """
    rows = intervals(timeline, *columns)
    if rows is None or not rows[columns[0]].any():
        return None
    whole_hz, part_hz = (rows[name] / (rows["time_s"] - rows["start_s"]) for name in columns)
    per, per_s = next((unit for unit in _RATE_UNITS if whole_hz.max() * unit[1] >= 5), _RATE_UNITS[-1])
    plot = _TimePlot(rows, f"{what} per {per}")
    plot.steps(whole_hz * per_s, color=GREY, linewidth=3, label=verbs[0])
    plot.steps(part_hz * per_s, color=colour, linewidth=1.3, label=verbs[1])
    plot.y_from_zero(max(whole_hz.max(), part_hz.max()) * per_s)
    return plot.finish(
        f"{what} {' and '.join(verbs)} over time, up to {whole_hz.max() * per_s:,.1f} per {per}."
    )


def load_over_time(timeline: pd.DataFrame) -> Figure | None:
    """Draw the booked shares of the downlink and of the uplink."""
    rows = intervals(timeline, "downlink_load", "uplink_load")
    if rows is None:
        return None
    plot = _TimePlot(rows, "Booked (%)")
    down, up = rows["downlink_load"], rows["uplink_load"]
    plot.steps(100 * down, color=BLUE, linewidth=1.8, label="downlink")
    plot.steps(100 * up, color=VERMILION, linewidth=1.3, linestyle="--", label="uplink")
    plot.y_from_zero(100 * max(down.max(), up.max()))
    return plot.finish(f"Load over time, up to {percent(down.max())} down and {percent(up.max())} up.")


def latency_over_time(timeline: pd.DataFrame) -> Figure | None:
    """Draw the mean latency and its 95th percentile, on a logarithmic axis if they range widely."""
    rows = intervals(timeline, "latency_mean_s")
    if rows is None:
        return None
    latencies_s = rows.filter(["latency_mean_s", "latency_p95_s"])
    least_s, most_s = float(latencies_s.min().min()), float(latencies_s.max().max())
    name, size_s = time_unit(2 * most_s)
    logarithmic = least_s > 0 and most_s > 50 * least_s
    if logarithmic:
        name, size_s = "s, log scale", 1.0
    plot = _TimePlot(rows, f"Latency ({name})")
    if "latency_p95_s" in rows:
        tail = rows["latency_p95_s"] / size_s
        plot.steps(tail, color=VERMILION, linewidth=1.3, linestyle="--", label="95th percentile")
    mean_s = rows["latency_mean_s"]
    plot.steps(mean_s / size_s, color=BLUE, linewidth=2, label="mean")
    if logarithmic:
        plot.axes.set_yscale("log")
        plot.axes.yaxis.set_major_locator(LogLocator())
        plot.axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.12g}"))
        plot.axes.yaxis.set_minor_formatter(NullFormatter())
    else:
        plot.y_from_zero(most_s / size_s)
    span = f"{duration(mean_s.min())} and {duration(mean_s.max())}"
    return plot.finish(f"Latency over time. The mean lies between {span}.")


def recorded_over_time(timeline: pd.DataFrame, column: str) -> Figure | None:
    """Draw the mean of a user's own metric in each interval."""
    rows = intervals(timeline, column)
    if rows is None:
        return None
    name, means = column.removeprefix(RECORDED), rows[column]
    plot = _TimePlot(rows, axis_label(name))
    plot.steps(means, color=BLUE, linewidth=1.8)
    # A step between two gaps is too short to see.
    alone = rows[means.notna() & means.shift(1).isna() & means.shift(-1).isna()]
    middles = (alone["start_s"] + alone["time_s"]) / 2 / plot.unit_s
    plot.axes.plot(middles, alone[column], "o", color=BLUE, markersize=3, clip_on=False)
    return plot.finish(f"{name} over time, between {means.min():.4g} and {means.max():.4g}.")


def battery_over_time(timeline: pd.DataFrame) -> Figure | None:
    """Draw the mean and the lowest charge left in the devices' batteries."""
    rows = intervals(timeline, "battery_mean", "battery_min")
    if rows is None:
        return None
    mean, lowest = rows["battery_mean"], rows["battery_min"]
    plot = _charge_plot(rows, lowest)
    plot.levels(100 * mean, color=BLUE, label="mean")
    plot.levels(100 * lowest, color=VERMILION, linestyle="--", label="lowest")
    ends = f"{percent(mean.iloc[-1])} on average, and {percent(lowest.iloc[-1])} in the lowest"
    return plot.finish(f"Battery charge over time. It ends at {ends}.")


def access_point_battery_over_time(timeline: pd.DataFrame) -> Figure | None:
    """Draw the lowest charge left in any access point's battery, and the times at which some were off."""
    rows = intervals(timeline, "access_point_battery_min")
    if rows is None:
        return None
    lowest = rows["access_point_battery_min"]
    plot = _charge_plot(rows, lowest)
    plot.levels(100 * lowest, color=VERMILION, label="lowest")
    plot.shade_outages()
    reached = f"It falls to {percent(lowest.min())}, and ends at {percent(lowest.iloc[-1])}."
    return plot.finish(f"The lowest charge of any access point over time. {reached}")


def _charge_plot(rows: pd.DataFrame, lowest: "pd.Series[float]") -> _TimePlot:
    # A day takes a sliver of a ten-year battery, which a full axis would hide. The label owns up to the zoom.
    zoomed = 0.9 < lowest.min() < 1
    plot = _TimePlot(rows, "Charge left (%, zoomed in)" if zoomed else "Charge left (%)")
    span = 100 * (1 - lowest.min()) if zoomed else 100
    plot.axes.set_ylim(100 - 1.03 * span, 100 + 0.03 * span)
    return plot


def alive_over_time(timeline: pd.DataFrame, devices: int) -> Figure | None:
    """Draw how many of the `devices` are alive, or return None if all stayed alive."""
    rows = intervals(timeline, "alive")
    if rows is None or rows["alive"].min() >= devices:
        return None
    plot = _TimePlot(rows, "Devices alive")
    times = [0.0, *rows["time_s"] / plot.unit_s]
    plot.axes.plot(times, [devices, *rows["alive"]], color=BLUE, linewidth=1.8, drawstyle="steps-post")
    plot.y_from_zero(devices)
    plain_ticks(plot.axes.yaxis, whole=True)
    return plot.finish(f"Devices alive over time, from {devices:,} to {rows['alive'].iloc[-1]:,.0f}.")


def class_b_over_time(timeline: pd.DataFrame, devices: int) -> Figure | None:
    """Draw how many are in class B, of the `devices` that are meant to be."""
    rows = intervals(timeline, "devices_class_b")
    if rows is None:
        return None
    plot, counts = _TimePlot(rows, "Devices"), rows["devices_class_b"]
    plot.axes.axhline(devices, color=GREY, linewidth=1.2, linestyle="--", label="meant for class B")
    plot.levels(counts, color=BLUE, label="in class B")
    plot.shade_outages()
    plot.y_from_zero(devices)
    plain_ticks(plot.axes.yaxis, whole=True)
    ends = f"At most {counts.max():,.0f} of {devices:,}, and {counts.iloc[-1]:,.0f} at the end."
    return plot.finish(f"Devices in class B over time. {ends}", legend_columns=3)


def spreading_factors_over_time(timeline: pd.DataFrame) -> Figure | None:
    """Draw the living devices, stacked by spreading factor."""
    columns = [
        name for name in timeline if re.fullmatch(r"devices_sf\d+", str(name)) and timeline[name].any()
    ]
    factors = sorted(int(str(name).removeprefix("devices_sf")) for name in columns)
    rows = intervals(timeline, *map(str, columns))
    if rows is None or not factors:
        return None
    plot = _TimePlot(rows, "Living devices")
    edges = np.array([rows["start_s"].iloc[0], *rows["time_s"]]) / plot.unit_s
    below = np.zeros(len(rows))
    for factor in factors:
        above = below + rows[f"devices_sf{factor}"].to_numpy()
        colour, label = SF_COLOURS.get(factor, GREY), f"SF{factor}"
        plot.axes.stairs(above, edges, baseline=below, fill=True, color=colour, lw=0, label=label)
        below = above
    plot.axes.set_ylim(0, 1.03 * below.max())
    plain_ticks(plot.axes.yaxis, whole=True)
    ends = ", ".join(f"{rows[f'devices_sf{factor}'].iloc[-1]:,.0f} on SF{factor}" for factor in factors)
    return plot.finish(f"Spreading factors in use over time. At the end: {ends}.", legend_columns=6)


def intervals(timeline: pd.DataFrame, *columns: str) -> pd.DataFrame | None:
    """Return the timeline's rows that span some time, or None if one of the columns has no value in them."""
    if timeline.empty or any(name not in timeline for name in columns):
        return None
    rows = timeline[timeline["time_s"] > timeline["start_s"]]
    return rows if len(rows) and all(rows[name].notna().any() for name in columns) else None
