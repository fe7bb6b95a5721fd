"""Warnings about messages still pending at the end, which the delivery ratio and the latency leave out."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from netsim.plots.text.wording import LARGE_BACKLOG, counted, pending_share, percent

_FIELDS = "generated", "pending", "saturated", "worst_device_share"


def backlog_warnings(summary: Mapping[str, Any]) -> list[str]:
    """Return a warning for each direction in which a large share of a run's messages was pending at the end."""
    found = []
    for noun, flow in ("messages", summary), ("downlink messages", summary.get("downlink_messages")):
        if flow and (share := pending_share(flow)) > LARGE_BACKLOG:
            arrived = percent(flow["delivered"] / flow["generated"])
            text = (
                f"{percent(share)} of the {noun} were still pending at the end, and the share delivered and the "
                f"latency leave them out. Of all that were generated, {arrived} arrived"
            )
            if (worst := flow.get("worst_device_share")) is not None:
                text += f", and of the worst device's {percent(worst)}"
            found.append(f"{text}.")
    return found


def backlogs_by_controller(summary: Mapping[str, Any], runs: pd.DataFrame) -> list[str]:
    """Return a warning for each controller and direction with a large share pending in some of these runs.

    In a sweep the warning is about the worst point of the grid, and names a controller only if there are several.
    """
    found, varied = [], list(summary.get("varied", ()))
    keys = varied + ["controller"] * (len(summary["controllers"]) > 1)
    for label, own in runs[~runs["failed"]].groupby("controller", sort=False):
        points = own[keys].astype(str).apply(_point, axis=1) if varied else pd.Series(label, own.index)
        for noun, prefix in ("messages", ""), ("downlink messages", "downlink_messages_"):
            if f"{prefix}pending" not in own:
                continue
            flows = pd.DataFrame({name: own[prefix + name] for name in _FIELDS if prefix + name in own})
            shares = pd.Series([pending_share(flow) for flow in flows.to_dict("records")], flows.index)
            if (large := shares > LARGE_BACKLOG).any():
                worst = points.iloc[int(shares.argmax())]
                behind = flows[large & (points == worst)]
                text = (
                    f"{worst} left up to {percent(shares.max())} of the {noun} still pending, in {len(behind):,} of "
                    f"its {(points == worst).sum():,} runs. The share delivered and the latency leave them out"
                )
                if "worst_device_share" in behind:
                    text += f". Its worst device delivered {percent(behind['worst_device_share'].min())}"
                if others := points[large].nunique() - 1:
                    text += (
                        f". Over {LARGE_BACKLOG:.0%} were also pending at {counted(others, 'other point')}"
                    )
                found.append(f"{text}.")
    return found


def unwarned_backlogs(summary: Mapping[str, Any], runs: pd.DataFrame) -> list[str]:
    """Return the warnings on backlogs, unless the summary has them in any release's words. The first had none."""
    warned = any(" still pending, in " in text for text in summary["warnings"])
    return [] if warned else backlogs_by_controller(summary, runs)


def _point(labels: "pd.Series[str]") -> str:
    return "The point " + ", ".join(f"{key}={value}" for key, value in labels.items())
