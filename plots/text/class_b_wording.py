"""A run's class B as text, for the report and the terminal alike."""

import tomllib
from collections.abc import Mapping
from typing import Any

import pandas as pd

from netsim.plots.text.wording import Headline, counted, duration, percent


def class_b_devices(devices: pd.DataFrame, scenario_toml: str) -> pd.DataFrame:
    """Return the devices that the scenario puts in class B. The tables show only those that got there."""
    if "class_b" not in devices:
        return devices[:0]
    groups = tomllib.loads(scenario_toml).get("devices", {})
    return devices[
        devices["group"].isin([name for name in groups if groups[name].get("device_class") == "B"])
    ]


def class_b_headlines(
    summary: Mapping[str, Any], devices: pd.DataFrame, scenario_toml: str
) -> list[Headline]:
    """Return how many devices are in class B, how their beacons fared and how long downlinks took; or nothing."""
    if "class_b" not in summary:
        return []
    counts, own, lines = summary["class_b"], class_b_devices(devices, scenario_toml), []
    if len(own):
        detail = f"at the end; {counted(counts['fallbacks'], 'fallback')} to class A"
        if never := int(own["first_beacon_s"].isna().sum()):
            detail += f"; {never:,} never found a beacon"
        lines.append(Headline("Class B", f"{counts['devices']:,} of {counted(len(own), 'device')}", detail))
    missed, sent = counts["beacons_missed"], f"{counts['beacons_sent']:,} sent"
    if awaited := missed + counts["beacons_received"]:
        detail = f"{missed:,} of the {awaited:,} times that a device waited for one; {sent}"
        lines.append(Headline("Beacons", f"{percent(missed / awaited)} missed", detail))
    else:
        lines.append(Headline("Beacons", sent, "and no device waited for one"))
    if len(own) and (flow := summary["downlink_messages"])["latency_p50_s"] is not None:
        detail = f"95% within {duration(flow['latency_p95_s'])}; mean {duration(flow['latency_mean_s'])}"
        if devices["downlinks_delivered"].drop(own.index).any():
            detail += "; over all classes"
        lines.append(Headline("Downlink latency", f"{duration(flow['latency_p50_s'])} median", detail))
    return lines
