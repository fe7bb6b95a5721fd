"""The timeline of a trace's frames, with a lane for each node or for each channel."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from bokeh import models

from netsim.plots.explorer.canvas import canvas, pickable, source
from netsim.plots.explorer.embedding import Explorer, explorer, packed
from netsim.plots.figures.style import BLUE, GREEN, INK, VERMILION
from netsim.plots.text import lora_frames
from netsim.plots.text.wording import explain
from netsim.plots.traces.excerpt import FrameExcerpt
from netsim.plots.traces.lanes import RECEIVED, channel_names, frame_ends, lane_bars
from netsim.plots.traces.overlaps import Overlaps

MOST_LISTED = 12
"""How many of the frames that overlapped one are listed with it."""
_DETAILS = (
    *("spreading_factor", "rx_power_dbm", "sinr_db", "snr_db", "tx_power_dbm", "kind", "layer", "replica"),
    *("repetitions", "frame_bytes", "rate_bps", "receptions", "message_outcome"),
)
_COLOURS = {"uplink": BLUE, "downlink": GREEN, "lost": VERMILION}
_STATES = {
    "receive": "#f5dd6b",
    "transmit": "#cbb8e8",
    "standby": "#cfd5db",
    "process": "#d9b99b",
    "off": "#6b7480",
}
_PARTS = {
    **dict.fromkeys(("reports", "beacons"), "#e8e3f3"),
    **dict.fromkeys(("grants", "acknowledgements"), "#dff0ec"),
    "idle": "#eff1f3",
}
_BOX = "left", "right", "top", "bottom"


def frame_lanes(
    summary: Mapping[str, Any], devices: pd.DataFrame, access_points: pd.DataFrame, excerpt: FrameExcerpt
) -> Explorer:
    """Return the timeline of a window that holds at least one frame."""
    ids = devices["id"], access_points["id"]
    frames, overlaps = _with_overlaps(excerpt.frames)
    drawn = frames[frames["drawn"]]
    states = excerpt.states if excerpt.states is not None and len(excerpt.states) else None
    node_lanes, node_bars = lane_bars(
        drawn, "node", *ids, () if states is None else states["device"].unique()
    )
    marks = node_lanes["is_device"].map({True: "", False: "△ "})
    table = pd.concat(
        [
            pd.DataFrame({"row": frames.index, "channel": channel_names(frames)}),
            frame_ends(frames, *ids)[["sender", "receiver"]],
            frames[["direction", "outcome", *(name for name in _DETAILS if name in frames)]],
        ],
        axis=1,
    )
    if "rx_power_dbm" in frames:
        # A beacon or a fragment for which nobody listened is no loss, though the trace has it as not_listening.
        unheard = frames[["kind", "rx_power_dbm"]].apply(lora_frames.has_no_listener, axis=1)
        table.loc[unheard, ["receiver", "outcome"]] = "nobody", "no_listener"
    data = {
        "frames": packed(table.replace(-np.inf, np.nan), digits=6),
        "times": packed(_seconds(frames), digits=17),
        "drawn": len(drawn),
        "overlaps": overlaps,
        "layouts": {
            "node": _layout(node_lanes.assign(name=marks + node_lanes["name"]), node_bars),
            "channel": _layout(*lane_bars(drawn, "channel")),
        },
        "states": None if states is None else _state_bars(states, node_lanes),
        "meanings": {cause: explain(cause) for cause in drawn["outcome"].unique()},
        "colours": _COLOURS | _STATES | _PARTS,
        "window_s": [excerpt.start_s, excerpt.stop_s],
        "grid": _grid(summary, frames),
    }
    captions = [
        "A solid bar is a frame in its sender's lane, and a pale one is the same frame at its best receiver.",
        "The timeline counts every row of the trace, such as a downlink, a replica, or a signal on one of several "
        "channels. The headline counts only whole data frames.",
        "A triangle marks an access point.",
        "Reports, grants and other control frames have no rows in the trace." * ("frame_s" in summary),
        "Empty receive windows are shown only for the devices that the scenario lists under watch.",
    ]
    notices = excerpt.notices(summary["simulated_s"])
    if twins := sum(int(names.duplicated(keep=False).sum()) for names in ids):
        notices.insert(
            0, f"{twins:,} nodes share their ids, and so their lanes. A replay leaves out their links."
        )
    return explorer("frame_lanes", _figure(excerpt), data, captions, notices)


def _with_overlaps(frames: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, list[Any]]]:
    """Return the drawn frames followed by the others that overlap them, and each drawn frame's overlaps.

    The overlaps are their `counts`, and the longest of them, `listed` as places among the returned frames.
    """
    overlaps, drawn = Overlaps(frames), np.flatnonzero(frames["drawn"])
    counts, listed = [], []
    for place in drawn.tolist():
        others, overlap_s = overlaps.of(place)
        counts.append(len(others))
        listed.append(others[np.argsort(-overlap_s, kind="stable")[:MOST_LISTED]])
    kept = np.concatenate([drawn, np.setdiff1d(np.concatenate(listed), drawn)])
    places = np.zeros(len(frames), int)
    places[kept] = np.arange(len(kept))
    return frames.iloc[kept], {"counts": counts, "listed": [places[others].tolist() for others in listed]}


def _seconds(spans: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame({"start_s": spans["start_ns"] / 1e9, "end_s": spans["end_ns"] / 1e9})


def _layout(lanes: pd.DataFrame, bars: pd.DataFrame) -> dict[str, Any]:
    bars = bars.assign(pale=(bars["role"] == RECEIVED).astype(int)).drop(columns="role")
    return {"lanes": lanes["name"].tolist(), "bars": packed(bars, digits=4)}


def _state_bars(states: pd.DataFrame, lanes: pd.DataFrame) -> dict[str, Any]:
    devices = lanes[lanes["is_device"]]
    lane = states["device"].map(dict(zip(devices["name"], devices.index, strict=True)))
    return packed(_seconds(states).assign(lane=lane, state=states["state"]), digits=17)


def _grid(summary: Mapping[str, Any], frames: pd.DataFrame) -> dict[str, Any] | None:
    """The length of a frame, and its parts with their slots. Results of the first release do not give the parts."""
    if "frame_s" in summary:
        parts = [(part, slots) for part, slots in summary.get("frame_slots", {}).items() if slots]
        return {"frame_s": summary["frame_s"], "parts": parts}
    # NB-IoT's radio frame has ten subframes.
    return {"frame_s": 0.01, "parts": [("data", 10)]} if "subcarriers" in frames else None


def _figure(excerpt: FrameExcerpt) -> Any:
    ranges = {"x_range": (excerpt.start_s, excerpt.stop_s), "y_range": (1, 0)}
    figure = canvas("lanes", "Time (s)", "", "width", **ranges)
    # Lane n spans n - 0.5 to n + 0.5.
    figure.yaxis.ticker = models.BasicTicker(min_interval=1, desired_num_ticks=60, num_minor_ticks=0)
    names = source("names", "name")
    figure.yaxis.formatter = models.CustomJSTickFormatter(
        args={"names": names}, code="return names.data.name[tick] ?? ''"
    )
    figure.yaxis[0].update(
        major_label_text_font_size="11px", major_label_policy=models.NoOverlap(min_distance=0)
    )
    figure.xgrid.visible = False
    figure.vstrip(
        "left", "right", source=source("parts", "left", "right", "colour"), color="colour", level="image"
    )
    figure.vspan("x", source=source("slots", "x"), line_color="#dfe3e8", level="image")
    figure.quad(*_BOX, source=source("states", *_BOX, "colour"), color="colour")
    bars = source("bars", *_BOX, "colour", "alpha", "edge_alpha", "tip")
    marks = [figure.quad(*_BOX, source=bars, color="colour", fill_alpha="alpha", line_alpha="edge_alpha")]
    figure.vspan("x", source=source("boundaries", "x"), line_color=INK, line_alpha=0.45)
    losses = source("losses", "x", "y", "tip")
    marks.append(figure.scatter("x", "y", source=losses, marker="x", size=9, color="#7a2e00", line_width=1.8))
    pickable(figure, marks)
    outlines = source("outlines", *_BOX, "width")
    figure.quad(*_BOX, source=outlines, fill_color=None, line_color=INK, line_width="width")
    return figure
