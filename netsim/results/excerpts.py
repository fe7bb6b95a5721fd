"""Cuts a run's traces down to what its report draws, reading them in pieces so that memory stays bounded."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from netsim.models.clock import NS_PER_S, to_ns
from netsim.plots.text.wording import duration
from netsim.plots.traces.excerpt import FrameExcerpt, WatchExcerpt
from netsim.results.traces import (
    ANY_WINDOW,
    DOWNLINK_MESSAGES,
    FRAME_TIMES,
    MESSAGES,
    PACKETS,
    WATCHED,
    Traces,
    Window,
    on_air,
)
from netsim.scenarios.errors import InputError

MOST_FRAMES = 5_000
MOST_STATES = 15_000
MOST_WATCHED, MOST_WATCHED_ROWS = 50, 40_000
_MOST_INTERVALS = 1_500
_ROWS_AN_INTERVAL = 5
_LEAD_IN = 0.1
"""The share of a window that lies before the first loss, where the report chooses the window."""


def frame_excerpt(traces: Traces, summary: Mapping[str, Any], asked: Window) -> FrameExcerpt:
    """The frames of the window that was asked for, or of as much of it as holds MOST_FRAMES.

    Where nothing was asked for, it is the trace's first window that has a loss. In a slotted network it is of whole
    frames. Raises InputError for a window outside the run, or a damaged trace.
    """
    start_ns, stop_ns, shortened = _window_ns(traces, summary, asked)
    frames = traces.select(PACKETS, FRAME_TIMES, on_air(start_ns, stop_ns))
    in_window = len(frames)
    if in_window > MOST_FRAMES:
        frames = frames.sample(MOST_FRAMES, random_state=0)
    drawn = frames.index
    if in_window:
        # A frame that reaches past the window may have been drowned by one that lies outside it.
        widened = on_air(min(frames["start_ns"].min(), start_ns), max(frames["end_ns"].max(), stop_ns))
        frames = traces.select(PACKETS, FRAME_TIMES, widened)
    frames = frames.assign(drawn=frames.index.isin(drawn)).sort_values("start_ns", kind="stable")
    if "message" in frames:
        frames["message_outcome"] = frames["message"].map(_message_outcomes(traces, frames["message"]))
    states, left_out = _states(traces, start_ns, stop_ns) if WATCHED in traces.names else (None, 0)
    window_s = start_ns / NS_PER_S, stop_ns / NS_PER_S
    return FrameExcerpt(frames, *window_s, in_window, traces.length(PACKETS), shortened, states, left_out)


def _window_ns(traces: Traces, summary: Mapping[str, Any], asked: Window) -> tuple[int, int, bool]:
    """The window's start and stop, and whether it had to stop before the end that was asked for."""
    run_ns, grain_ns = to_ns(summary["simulated_s"]), to_ns(summary.get("frame_s", 0)) or 1
    start_ns = to_ns(asked.start_s or 0) // grain_ns * grain_ns
    stop_ns = run_ns if asked.stop_s is None else min(-(-to_ns(asked.stop_s) // grain_ns) * grain_ns, run_ns)
    if asked.start_s is not None and start_ns >= run_ns:
        raise InputError(
            f"--from: the run ended after {duration(summary['simulated_s'])}. Give an earlier time."
        )
    if asked.start_s is None and asked.stop_s is not None:
        return -_stop_ns(traces, -stop_ns, 0, grain_ns, backwards=True), stop_ns, False
    full_ns = _stop_ns(traces, start_ns, stop_ns, grain_ns)
    if asked == ANY_WINDOW and full_ns < stop_ns and (loss_ns := _first_loss_ns(traces)) >= full_ns:
        start_ns = _rounded_down(loss_ns - int(_LEAD_IN * full_ns), full_ns, grain_ns)
        full_ns = _stop_ns(traces, start_ns, stop_ns, grain_ns)
        if full_ns <= loss_ns:
            # The loss is in a burst, which fills the window before it comes.
            start_ns = loss_ns // grain_ns * grain_ns
            full_ns = _stop_ns(traces, start_ns, stop_ns, grain_ns)
    return start_ns, full_ns, asked.stop_s is not None and full_ns < stop_ns


def _stop_ns(traces: Traces, start_ns: int, latest_ns: int, grain_ns: int, backwards: bool = False) -> int:
    """Where a window must stop to hold MOST_FRAMES, unless it would then be empty. `backwards` negates all times."""
    earliest_ns = np.zeros(0, np.int64)
    for piece in traces.pieces(PACKETS, FRAME_TIMES):
        times_ns = piece.to_numpy(np.int64)
        starts_ns, ends_ns = -times_ns.T[::-1] if backwards else times_ns.T
        within = (ends_ns > start_ns) & (starts_ns < latest_ns)
        earliest_ns = np.concatenate([earliest_ns, starts_ns[within]])
        if len(earliest_ns) > MOST_FRAMES:
            earliest_ns = np.partition(earliest_ns, MOST_FRAMES)[: MOST_FRAMES + 1]
    if len(earliest_ns) <= MOST_FRAMES:
        return latest_ns
    first_ns, full_ns = max(int(earliest_ns.min()), start_ns), int(earliest_ns.max())
    stop_ns = max(_rounded_down(full_ns, full_ns - first_ns, grain_ns), start_ns)
    return min(stop_ns + grain_ns * (stop_ns <= first_ns), latest_ns)


def _rounded_down(time_ns: int, span_ns: int, grain_ns: int) -> int:
    """The frame boundary before a time or, without frames, a round time within a hundredth of a span before it."""
    step_ns = grain_ns if grain_ns > 1 else 10 ** (len(str(max(span_ns // 100, 1))) - 1)
    return int(time_ns // step_ns * step_ns)


def _first_loss_ns(traces: Traces) -> int:
    """When the first frame that the trace lists as lost began, or -1 if there is none."""
    for piece in traces.pieces(PACKETS, ["start_ns", "outcome"]):
        if len(lost := piece[piece["outcome"] != "received"]):
            return int(lost["start_ns"].min())
    return -1


def _message_outcomes(traces: Traces, ids: "pd.Series[int]") -> dict[int, str]:
    outcomes: dict[int, str] = {}
    for name in {MESSAGES, DOWNLINK_MESSAGES}.intersection(traces.names):
        rows = traces.select(name, ["message"], lambda rows: rows["message"].isin(ids))
        outcomes |= zip(rows["message"], rows["outcome"], strict=True)
    return outcomes


def _states(traces: Traces, start_ns: int, stop_ns: int) -> tuple[pd.DataFrame, int]:
    """The watched devices' states other than sleep within a window, and how many devices were left out for room."""
    rows, left_out = pd.DataFrame(), set[str]()
    for piece in traces.pieces(WATCHED, ["device", "time_ns", "state"]):
        piece = piece[(piece["time_ns"] < stop_ns) & ~piece["device"].isin(left_out)]
        rows = pd.concat([rows, piece]) if len(rows) else piece
        by_device = rows.groupby("device", sort=False)
        superseded = by_device["time_ns"].shift(-1, fill_value=stop_ns) <= start_ns
        rows = rows[~superseded]
        rows = rows[rows["state"] != rows.groupby("device", sort=False)["state"].shift()]
        counts = rows["device"].value_counts().sort_values(kind="stable")
        left_out |= set(counts.index[counts.cumsum() > MOST_STATES])
        rows = rows[~rows["device"].isin(left_out)]
    ends_ns = rows.groupby("device", sort=False)["time_ns"].shift(-1, fill_value=stop_ns)
    spells = rows.assign(start_ns=rows["time_ns"].clip(lower=start_ns), end_ns=ends_ns).drop(
        columns="time_ns"
    )
    return spells[(spells["state"] != "sleep") & (spells["end_ns"] > spells["start_ns"])], len(left_out)


def watch_excerpt(traces: Traces, summary: Mapping[str, Any]) -> WatchExcerpt:
    """The rows of the first MOST_WATCHED watched devices. If they are too many, each interval keeps its extremes."""
    ids = list(
        {name: None for piece in traces.pieces(WATCHED, ["device"]) for name in piece["device"].unique()}
    )
    kept = ids[:MOST_WATCHED]
    intervals = min(MOST_WATCHED_ROWS // (_ROWS_AN_INTERVAL * max(len(kept), 1)), _MOST_INTERVALS)
    run_ns = to_ns(summary["simulated_s"])
    interval_ns = run_ns // intervals + 1
    rows, thinned, waited_ns = pd.DataFrame(), False, pd.Series(0.0, kept)
    for piece in traces.pieces(WATCHED, ["device", "time_ns", "stored_j", "queue_length"]):
        piece = piece[piece["device"].isin(kept)]
        rows = pd.concat([rows, piece]) if len(rows) else piece
        # Each change of a queue holds until the end of the run, or until a later one undoes it.
        change = rows["queue_length"] - rows.groupby("device")["queue_length"].shift(fill_value=0)
        added_ns = (change * (run_ns - rows["time_ns"]).astype(float)).loc[piece.index]
        waited_ns = waited_ns.add(added_ns.groupby(piece["device"]).sum(), fill_value=0)
        # A message that is sent at once passes through the queue in no time.
        rows = rows.drop_duplicates(["device", "time_ns"], keep="last")
        if thinned := thinned or len(rows) > MOST_WATCHED_ROWS:
            rows = _extremes(rows, interval_ns)
    mean_queues = {name: max(float(waited_ns[name]) / run_ns, 0.0) for name in kept}
    return WatchExcerpt(rows, mean_queues, interval_ns / NS_PER_S if thinned else None, len(ids) - len(kept))


def _extremes(rows: pd.DataFrame, interval_ns: int) -> pd.DataFrame:
    """For each device and interval, the rows of the least and most charge and queue, and the last."""
    grouped = (
        rows[["stored_j", "queue_length"]].fillna(0).groupby([rows["device"], rows["time_ns"] // interval_ns])
    )
    labels = [*grouped.idxmin().to_numpy().T, *grouped.idxmax().to_numpy().T, grouped.tail(1).index]
    return rows[rows.index.isin(np.concatenate(labels))]
