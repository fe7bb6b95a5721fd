"""What a run's report shows of class B."""

import pandas as pd

from netsim.plots.figures import timelines
from netsim.plots.reports import tables
from netsim.plots.reports.page import Section, chart
from netsim.plots.reports.tables import ColumnFormat, count
from netsim.plots.text.class_b_wording import class_b_devices
from netsim.plots.text.wording import TextTable, duration, percent


def class_b_section(devices: pd.DataFrame, timeline: pd.DataFrame, scenario_toml: str) -> Section:
    """Return the report's section on the devices of class B, which is empty if there are none."""
    own = class_b_devices(devices, scenario_toml)
    if own.empty:
        return []
    caption = (
        "Counted at the end of each interval. A device outside it takes downlinks only after its own uplinks."
    )
    return [
        chart(timelines.class_b_over_time(timeline, len(own)), "Devices in class B", caption),
        _by_group(own),
    ]


def _by_group(devices: pd.DataFrame) -> TextTable | None:
    groups = devices.groupby("group", sort=False)
    rows = groups[["class_b", "beacons_received", "beacons_missed", "fallbacks"]].sum()
    rows = rows.assign(
        devices=groups.size(),
        never=groups.size() - groups["first_beacon_s"].count(),
        first_s=groups["first_beacon_s"].median(),
        missed=rows["beacons_missed"] / (rows["beacons_missed"] + rows["beacons_received"]),
    )
    columns: list[ColumnFormat] = [
        ("class_b", "In class B at the end", count),
        ("never", "Never found a beacon", count),
        ("first_s", "First beacon after", duration),
        ("missed", "Beacons missed", percent),
        ("fallbacks", "Fallbacks", count),
    ]
    caption = (
        "The time of the first beacon is the median of the devices that found one. Missed beacons are a share of "
        "those that devices waited for. A device falls back to class A after two hours without one."
    )
    return tables.group_table("Class B by device group", caption, rows, columns)
