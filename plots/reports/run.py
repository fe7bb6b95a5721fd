"""The report of one run: what it holds, in which order, and what it says of each figure."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from netsim.plots.explorer.frame_lanes import frame_lanes
from netsim.plots.explorer.node_map import node_map
from netsim.plots.explorer.replay import replay
from netsim.plots.explorer.watched import watched_devices
from netsim.plots.figures import breakdowns, maps, timelines
from netsim.plots.reports import cellular, tables
from netsim.plots.reports.class_b import class_b_section
from netsim.plots.reports.page import Listing, Note, Page, Section, chart
from netsim.plots.reports.updates import update_section
from netsim.plots.text.backlog import backlog_warnings
from netsim.plots.text.run_wording import run_headlines
from netsim.plots.text.wording import (
    LARGE_BACKLOG,
    MOST_RECORDED,
    RECORDED,
    counted,
    duration,
    mostly_empty,
    pending_share,
    percent,
)
from netsim.plots.traces.excerpt import FrameExcerpt, WatchExcerpt

_MARGINS_OVER = {
    "lorawan": "the gateway's sensitivity at its slowest spreading factor, so a faster one has less",
    "nbiot": "a coupling loss of 164 dB",
}
_SLOTTED_MARGINS_OVER = "the SNR that the device's minimum rate needs, or on LoRa links the best sensitivity"


def run_report(
    summary: Mapping[str, Any],
    devices: pd.DataFrame,
    access_points: pd.DataFrame,
    timeline: pd.DataFrame,
    scenario_toml: str,
    *,
    links: pd.DataFrame | None = None,
    coverage: pd.DataFrame | None = None,
    frames: FrameExcerpt | None = None,
    watched: WatchExcerpt | None = None,
) -> str:
    """Return a run's report as self-contained HTML. It shows what the results hold, for any kind of network."""
    metric = "served_ratio" if summary.get("saturated") else "delivery_ratio"
    caption = _map_caption(summary, links is not None, frames is not None)
    sections: dict[str, Section] = {
        "Map": [node_map(devices, access_points, metric, links=links, coverage=coverage, caption=caption)],
        **_traced(summary, devices, access_points, frames),
        "Watched devices": [watched_devices(summary, watched) if watched and len(watched.rows) else None],
        "Coverage": _coverage(summary, devices, access_points),
        "Class B": class_b_section(devices, timeline, scenario_toml),
        "Firmware updates": update_section(summary, devices, access_points),
        "Losses": _losses(summary),
        "Random access": cellular.random_access(summary, timeline),
        "Over time": _over_time(summary, timeline),
        "Recorded metrics": _recorded(timeline),
        "Energy": _energy(summary, devices, timeline),
        "Downlinks": [tables.downlink_frames(summary), tables.downlink_messages(summary)],
        "Access points": _access_points(summary, access_points, timeline),
        "Scenario": [Listing("The scenario as it was run, saved as scenario.toml.", scenario_toml)],
    }
    facts = [
        f"{duration(summary['simulated_s'])} simulated",
        counted(len(devices), "device"),
        counted(len(access_points), "access point"),
        f"controller {summary['controller']}",
        f"seed {summary['seed']}",
    ]
    shortfall = "It stopped before any time had passed, so there are no results."
    if summary["simulated_s"]:
        shortfall = (
            f"It stopped after {duration(summary['simulated_s'])}. Every figure covers only that time."
        )
    figures = run_headlines(summary, devices, access_points, scenario_toml) if summary["simulated_s"] else []
    return Page(
        summary,
        noun="run",
        title=summary["name"],
        facts=facts,
        shortfall=shortfall,
        headlines=figures,
        notes=[*_notes(summary, devices), *summary.get("notes", [])],
        sections=sections,
        caveat="These are a model's results for one seed, not measurements: another seed gives other numbers.",
    ).render()


def _map_caption(summary: Mapping[str, Any], has_margins: bool, traced: bool) -> str:
    limit = _MARGINS_OVER.get(summary.get("kind", ""), _SLOTTED_MARGINS_OVER)
    pending = "delivery_ratio leaves out pending messages, which the headline's worst device counts."
    sentences = [
        pending * bool(summary["pending"]),
        f"A margin is at full power, and over {limit}." * has_margins,
        "Run with --trace to get a timeline of the frames too." * (not traced),
    ]
    return " ".join(filter(None, sentences))


def _traced(
    summary: Mapping[str, Any],
    devices: pd.DataFrame,
    access_points: pd.DataFrame,
    frames: FrameExcerpt | None,
) -> dict[str, Section]:
    if frames is None:
        return {}
    if not frames.in_window:
        return {"Frames": [Note(" ".join(frames.notices(summary["simulated_s"])))]}
    sources = summary, devices, access_points, frames
    return {"Frames": [frame_lanes(*sources)], "Replay": [replay(*sources) if "frame_s" in summary else None]}


def _notes(summary: Mapping[str, Any], devices: pd.DataFrame) -> list[str]:
    """Return a note on each way in which this run's delivery ratio could flatter it."""
    if not summary["simulated_s"]:
        return []
    notes, everyone = [], counted(len(devices), "device")
    if not summary["generated"]:
        notes.append("No device generated a message during the run.")
    if summary["deaths"]:
        notes.append(
            f"{summary['deaths']:,} of {everyone} ran out of battery. A dead device generates no messages, "
            "so its silence does not lower the share delivered."
        )
    if summary.get("saturated"):
        notes.append(
            f"{summary['saturated']:,} of {everyone} always have data, and make a message only as it is sent. "
            "Judge the run by the devices served and the rate, not by delivery or latency."
        )
    # Results of the first release hold no such warning.
    notes += [text for text in backlog_warnings(summary) if text not in summary.get("warnings", [])]
    if unheard := int(((devices["generated"] > 0) & (devices["delivered"] == 0)).sum()):
        notes.append(f"{unheard:,} of {everyone} had messages to send and got none through.")
    if unjoined := len(devices) - summary.get("joined", len(devices)):
        notes.append(f"{unjoined:,} of {everyone} never joined the network.")
    return notes


def _pending_caption(summary: Mapping[str, Any]) -> str:
    """Return the sentence that ends the caption of delivery ratios if many messages were pending, or else ""."""
    share = pending_share(summary)
    return f" {percent(share)} of all messages were still pending at the end." * (share > LARGE_BACKLOG)


def _coverage(summary: Mapping[str, Any], devices: pd.DataFrame, access_points: pd.DataFrame) -> Section:
    delivery = (
        "The share of each device's messages that arrived, pending ones aside. The key counts all devices."
    )
    if "delivery_ratio" in devices and devices["delivery_ratio"].isna().any():
        delivery += " No outcome: none was delivered or dropped."
    saturated = summary.get("saturated")
    delivery_map = None if saturated else maps.delivery_map(devices, access_points)
    blocks = [
        chart(
            maps.served_map(devices, access_points),
            "Service by device",
            "The share of the frames in which it had data that gave it its rate. Devices stand where they started.",
        ),
        chart(
            maps.route_map(devices, access_points),
            "Routes",
            "The last route that served each device; they need not have been in use at the same time. "
            "A dashed line is the backhaul on which an aggregator last sent.",
        ),
        chart(delivery_map, "Delivery by device", delivery + _pending_caption(summary)),
        chart(
            maps.spreading_factor_map(devices, access_points),
            "Spreading factor by device",
            "Each device's last setting. A higher factor reaches farther, and takes more airtime and energy.",
        ),
        cellular.level_map(devices, access_points),
    ]
    if summary["simulated_s"] and summary["generated"] and not saturated:
        return [*blocks, tables.delivery_by_group(devices), tables.worst_delivery(devices)]
    return blocks


def _losses(summary: Mapping[str, Any]) -> Section:
    settled = summary["generated"] - summary["pending"]
    frames = chart(
        breakdowns.frames_lost(summary),
        "Frames lost, by cause",
        f"Shares are of the {counted(summary['transmissions'], 'data frame')} sent, repeats included.",
    )
    messages = chart(
        breakdowns.messages_dropped(summary),
        "Messages dropped, by cause",
        f"Shares are of the {counted(settled, 'message')} delivered or dropped. "
        "A lost frame drops no message if a repeat gets through.",
    )
    no_losses = [
        *["No frame was lost."] * bool(summary["transmissions"] and frames is None),
        *["No message was dropped."] * bool(settled and messages is None),
    ]
    note = Note(" ".join(no_losses)) if no_losses else None
    return [note, frames, messages, tables.hops(summary), tables.causes(summary)]


def _over_time(summary: Mapping[str, Any], timeline: pd.DataFrame) -> Section:
    step = duration((timeline["time_s"] - timeline["start_s"]).max()) if len(timeline) else ""
    return [
        chart(
            None if mostly_empty(summary) else timelines.served_over_time(timeline),
            "Devices served",
            f"Per frame, as a mean over each interval of {step}. A device is served if it got its minimum rate.",
        ),
        chart(
            None if mostly_empty(summary) else timelines.rate_over_time(timeline),
            "Total rate",
            "Of all devices together, during the data slots.",
        ),
        chart(
            None if summary.get("saturated") else timelines.delivery_over_time(timeline),
            "Delivery",
            f"Of the messages delivered or dropped in each interval of {step}. Blank where there were none."
            + _pending_caption(summary),
        ),
        chart(timelines.traffic_over_time(timeline), "Traffic", "The mean rate in each interval."),
        chart(
            timelines.latency_over_time(timeline),
            "Latency",
            "From a message's creation to its delivery. Only delivered messages count. Percentiles are rounded.",
        ),
        chart(
            timelines.spreading_factors_over_time(timeline),
            "Spreading factors in use",
            "The setting of each living device at the end of each interval.",
        ),
    ]


def _recorded(timeline: pd.DataFrame) -> Section:
    columns = [name for name in timeline.columns if name.startswith(RECORDED)]
    caption = "The mean of the values recorded in each interval. Blank where there were none."
    cut = f"These are the first {MOST_RECORDED} of {len(columns):,}. timeline.csv has them all."
    return [
        Note(cut) if len(columns) > MOST_RECORDED else None,
        *(
            chart(timelines.recorded_over_time(timeline, name), name.removeprefix(RECORDED), caption)
            for name in columns[:MOST_RECORDED]
        ),
    ]


def _access_points(
    summary: Mapping[str, Any], access_points: pd.DataFrame, timeline: pd.DataFrame
) -> Section:
    return [
        tables.busiest_access_points(access_points, summary["simulated_s"]),
        chart(
            timelines.access_point_battery_over_time(timeline),
            "Access points' battery charge",
            "Of capacity, in the emptiest battery at the end of each interval. Shaded where an access point was off.",
        ),
        tables.access_point_batteries(access_points),
    ]


def _energy(summary: Mapping[str, Any], devices: pd.DataFrame, timeline: pd.DataFrame) -> Section:
    return [
        chart(
            timelines.battery_over_time(timeline),
            "Battery charge",
            "Of capacity, over all devices that have a battery, empty ones included. "
            "It covers this run only, and is not a forecast of battery life.",
        ),
        chart(
            timelines.alive_over_time(timeline, len(devices)),
            "Devices alive",
            "Counted at the end of each interval. A device switches off when its battery is empty.",
        ),
        chart(
            breakdowns.energy_by_state(summary),
            "Energy by state",
            f"What the devices' loads used in {duration(summary['simulated_s'])}, as a mean over all groups.",
        ),
        tables.energy_by_group(devices),
        tables.worst_energy(devices),
    ]
