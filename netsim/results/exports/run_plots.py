"""The `plot_*` calls of a run's result. docs/guides/running/export.md describes them."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from netsim.results.exports.choices import Time, check_choice, check_column, drawn, span_s
from netsim.results.traces import FRAME_TIMES, PACKETS, WATCHED, Traces, on_air
from netsim.scenarios.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_FRAMES = 20_000


class RunPlots:
    """The figures of a run. Each call returns a new matplotlib Figure, or raises InputError if it has none."""

    summary: dict[str, Any]
    devices: pd.DataFrame
    access_points: pd.DataFrame
    timeline: pd.DataFrame
    _traces: Traces

    def plot_map(self, column: str = "delivery_ratio") -> "Figure":
        """Draw a map of the access points and the devices, which are coloured by a column of `devices`."""
        from netsim.plots.figures import column_maps, maps

        check_column("plot_map", self.devices, "devices", column)
        routes = maps.route_map(self.devices, self.access_points) if column == "next_hop" else None
        return routes or column_maps.column_map(self.devices, self.access_points, column)

    def plot_timeline(self, columns: str | Sequence[str] = "delivery_ratio") -> "Figure":
        """Draw one or more columns of `timeline` over time. Columns of different units get panels of their own."""
        from netsim.plots.figures import column_timelines, timelines

        is_list = pd.api.types.is_list_like(columns)
        names: list[Any] = list(columns) if is_list else [columns]
        if not names:
            raise InputError('plot_timeline: there are no columns. Name at least one, like "delivery_ratio".')
        if (rows := timelines.intervals(self.timeline)) is None:
            raise InputError("plot_timeline: no time was simulated. Run for longer.")
        for name in names:
            check_column("plot_timeline", rows.drop(columns=["start_s", "time_s"]), "timeline", name)
        return column_timelines.columns_over_time(rows, list(dict.fromkeys(names)))

    def plot_losses(self, of: Literal["frames", "messages"] = "frames") -> "Figure":
        """Draw the frames that were lost, or the messages that were dropped, by cause."""
        from netsim.plots.figures import breakdowns

        check_choice("plot_losses", "count of lost", of, ("frames", "messages"))
        frames, messages = breakdowns.frames_lost, breakdowns.messages_dropped
        figure, other = (
            (frames(self.summary), "dropped") if of == "frames" else (messages(self.summary), "lost")
        )
        problem, otherwise = (
            ("no frame was lost", 'Pass "messages" for the messages that were dropped.')
            if of == "frames"
            else ("no message was dropped", 'Pass "frames" for the frames that were lost.')
        )
        remedy = (
            otherwise
            if any(self.summary[other].values())
            else "Leave the figure out, or load the network more."
        )
        return drawn(figure, f"plot_losses: {problem}. {remedy}")

    def plot_energy(self) -> "Figure":
        """Draw the mean energy that a device used in each state."""
        from netsim.plots.figures.breakdowns import energy_by_state

        remedy = "Give them hardware that draws a current, or run for longer."
        return drawn(energy_by_state(self.summary), f"plot_energy: the devices used no energy. {remedy}")

    def plot_frames(
        self, start: Time | None = None, stop: Time | None = None, lanes: Literal["node", "channel"] = "node"
    ) -> "Figure":
        """Draw the frames of a traced run as bars over time, with a lane for each node or for each channel.

        `start` and `stop` are seconds, or text such as "10 min".
        """
        from netsim.plots.figures.frames import frame_lanes

        check_choice("plot_frames", "lane for a", lanes, ("node", "channel"))
        if PACKETS not in self._traces.names:
            raise InputError("plot_frames: the run kept no frames. Run it again with trace=True, or --trace.")
        span = span_s("plot_frames", start, stop, self.summary["simulated_s"])
        frames = _frames_within(self._traces, *span)
        return frame_lanes(frames, lanes, span, self.devices["id"], self.access_points["id"])

    def plot_watched(self, device: str, start: Time | None = None, stop: Time | None = None) -> "Figure":
        """Draw the state, the energy and the queue of a device under `watch`, over the run or a part of it.

        `start` and `stop` are seconds, or text such as "10 min".
        """
        from netsim.plots.figures.watched import watched_device

        check_choice("plot_watched", "device", device, self.devices["id"])
        rows = pd.DataFrame()
        if WATCHED in self._traces.names:
            rows = self._traces.select(WATCHED, ["device"], lambda piece: piece["device"] == device)
        if rows.empty:
            raise InputError(
                f'plot_watched: "{device}" was not watched. Add it to the scenario\'s key watch, and run again.'
            )
        return watched_device(rows, *span_s("plot_watched", start, stop, self.summary["simulated_s"]))


def _frames_within(traces: Traces, start_s: float, stop_s: float) -> pd.DataFrame:
    """The frames that are on the air at some time in a span. Raises InputError if there are none, or too many."""
    in_span = on_air(round(start_s * 1e9), round(stop_s * 1e9))
    # Counted first, since a long trace may not fit in memory.
    count = sum(int(in_span(piece).sum()) for piece in traces.pieces(PACKETS, FRAME_TIMES))
    if not count:
        raise InputError(
            f"plot_frames: no frame was on the air from {start_s:.9g} to {stop_s:.9g} s. "
            "Take a span from start_ns in packets."
        )
    if count > _MOST_FRAMES:
        raise InputError(
            f"plot_frames: the span holds {count:,} frames, and a figure shows at most {_MOST_FRAMES:,}. "
            "Give a start and a stop that are closer together."
        )
    return traces.select(PACKETS, FRAME_TIMES, in_span)
