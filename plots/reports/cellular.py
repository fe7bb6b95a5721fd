"""What the report shows of a cellular network: coverage levels, random access and the carrier's load."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from netsim.plots.figures import breakdowns, maps, timelines
from netsim.plots.figures.style import SF_COLOURS
from netsim.plots.reports.page import Chart, Section, chart
from netsim.plots.text.wording import TextTable, counted, percent

_LEVEL_COLOURS = SF_COLOURS[8], SF_COLOURS[10], SF_COLOURS[12]
_EVENTS = {
    "accesses": ("Accesses", "Random access ran to its end, with one preamble or more."),
    "first_attempt_successes": ("At the first attempt", "One preamble was enough."),
    "access_failures": ("Failed", "The attempts ran out."),
    "escalations": ("Escalations", "A device moved to the next coverage level."),
    "barred": ("Barred", "A device found its access class barred, and waited."),
    "connections": ("Connections", "A connection was set up."),
    "early_data": ("Early data", "A message arrived in Msg3."),
    "pages": ("Pages", "An idle device heard that a downlink waits."),
    "tracking_updates": ("Tracking updates", "T3412 ran out, and the device reported in."),
    "acknowledged": ("Replies", "A device got the application's reply."),
}
_OF_ACCESSES = ("first_attempt_successes", "access_failures")


def level_map(devices: pd.DataFrame, access_points: pd.DataFrame) -> Chart | None:
    """Return the map of devices by coverage level, or None if they have no such column."""
    if "coverage_level" not in devices:
        return None
    classes = [
        maps.MapClass(f"level {level}", colour, devices["coverage_level"] == level)
        for level, colour in enumerate(_LEVEL_COLOURS)
    ]
    return chart(
        maps.class_map(devices, access_points, classes, "coverage level"),
        "Coverage level by device",
        "From the coupling loss to the best cell. A higher level repeats more, and takes more time and energy.",
    )


def random_access(summary: Mapping[str, Any], timeline: pd.DataFrame) -> Section:
    """Return the report's section on random access, which is empty if no preamble was sent."""
    if not summary.get("preambles"):
        return []
    rows = [
        [
            *words,
            f"{summary[name]:,}",
            percent(summary[name] / summary["accesses"]) if name in _OF_ACCESSES else "",
        ]
        for name, words in _EVENTS.items()
        if summary[name]
    ]
    headers = ["Event", "Meaning", "Count", "Share"]
    return [
        chart(
            timelines.preambles_over_time(timeline),
            "Preambles",
            "The mean rate in each interval. Devices that pick the same preamble collide at Msg3.",
        ),
        chart(
            timelines.load_over_time(timeline),
            "Carrier load",
            "Of the usable downlink subframes and of the uplink's subcarriers, over all cells, without NPRACH. "
            "One level's NPDCCH or preambles can run out long before either is full.",
        ),
        chart(
            breakdowns.preambles_failed(summary),
            "Failed attempts, by cause",
            f"Shares are of the {counted(summary['preambles'], 'preamble')} sent. "
            "Unanswered: the base station had no room for Msg2 or Msg4 in time.",
        ),
        TextTable("Procedures", "Shares are of the accesses.", headers, rows, 2) if rows else None,
    ]
