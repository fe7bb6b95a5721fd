"""The figures of a plan and of a risk study."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from netsim.plots.figures.maps import MapClass, class_map, share_classes
from netsim.plots.figures.style import BLUE, GREEN, GREY, INK, VERMILION, canvas, legend, plain_ticks
from netsim.plots.text.wording import counted, percent

# The highest risk of each class. The higher the risk, the darker the dot, as on the map of delivery.
_RISK_CLASSES = (
    (0.0, "never missed", "#9ccbe8"),
    (0.1, "up to 10%", "#eeb02f"),
    (0.5, ">10 to 50%", "#e55c30"),
    (0.9, ">50 to 90%", "#932667"),
    (1.0, "over 90%", "#1b0c41"),
)


def coverage_curve(summary: Mapping[str, Any], curve: pd.DataFrame) -> Figure | None:
    """Draw the share covered against the number of new sites, or return None if no site adds anything."""
    if len(curve) < 2:
        return None
    figure, axes = canvas("New sites", "Covered, of those that can be (%)", height_in=3.9)
    shares, size_pt = 100 * curve["covered_share"], float(np.clip(200 / len(curve), 2, 5.5))
    axes.plot(curve["sites"], shares, color=BLUE, linewidth=0.9)
    for members, label, fill in (
        (curve["optimal"], "proven optimal", BLUE),
        (~curve["optimal"], "greedy", "white"),
    ):
        if members.any():
            style: dict[str, Any] = {"color": BLUE, "mfc": fill, "markersize": size_pt, "clip_on": False}
            axes.plot(curve["sites"][members], shares[members], "o", label=label, **style)
    wanted = f"{100 * summary['share']:g}% wanted"
    axes.axhline(100 * summary["share"], color=GREY, linestyle="--", linewidth=1, label=wanted, zorder=1)
    planned = len(summary["sites"]), 100 * summary["covered_share"]
    axes.plot(
        *planned, "s", color=VERMILION, mfc="none", mew=1.6, markersize=10, label="the plan", clip_on=False
    )
    axes.set(xlim=(0, None), ylim=(0, 104))
    plain_ticks(axes.xaxis, whole=True)
    legend(figure, 2)
    figure.set_label(
        f"Coverage against the number of sites. The plan covers {percent(summary['covered_share'])} with "
        f"{counted(planned[0], 'site')}, and {counted(int(curve['sites'].max()), 'site')} cover all that can be."
    )
    return figure


def site_map(
    devices: pd.DataFrame,
    sites: pd.DataFrame,
    classes: list[MapClass],
    subject: str,
    unused: bool = False,
    **options: Any,
) -> Figure:
    """Draw a plan's devices as `class_map` does, with the sites that are built and, if asked, the `unused` ones."""
    built = sites[sites["status"] != "unused"]
    kinds = [
        MapClass(f"{name} site", fill, built["status"] == name)
        for name, fill in (("chosen", GREEN), ("standing", "white"))
    ]
    spare = sites[sites["status"] == "unused"] if unused else None
    return class_map(devices, built.assign(role="site"), classes, subject, (), kinds, spare, **options)


def coverage_map(sites: pd.DataFrame, devices: pd.DataFrame) -> Figure:
    """Draw all sites, and the devices by whether they are covered or could be."""
    covered, coverable = devices["covered"], devices["coverable"]
    classes = [
        MapClass("covered", "#9ccbe8", covered),
        MapClass("left out", VERMILION, coverable & ~covered),
        MapClass("beyond any plan", "#1b0c41", ~coverable),
    ]
    return site_map(devices, sites, classes, "coverage", unused=True)


def planned_delivery_map(sites: pd.DataFrame, devices: pd.DataFrame) -> Figure | None:
    """Draw the devices by their delivery in the check, or return None if none had a message."""
    if devices["delivery"].isna().all():
        return None
    return site_map(devices, sites, share_classes(devices["delivery"]), "share of messages delivered")


def risk_map(devices: pd.DataFrame, access_points: pd.DataFrame) -> Figure:
    """Draw the devices by their chance of missing the target."""
    return class_map(devices, access_points, risk_classes(devices["risk"]), "risk")


def risk_classes(risk: "pd.Series[float]") -> list[MapClass]:
    """Return the classes of the chance of missing a target, from the least up."""
    classes, floor = [], -1.0
    for ceiling, label, colour in _RISK_CLASSES:
        classes.append(MapClass(label, colour, (risk > floor) & (risk <= ceiling)))
        floor = ceiling
    return [*classes, MapClass("no message", GREY, risk.isna())]


def ranked_risks(devices: pd.DataFrame) -> Figure | None:
    """Draw each device's risk and its interval, the highest first, or return None if none is above 0."""
    known = devices.dropna(subset="risk").sort_values(["risk", "risk_high"], ascending=False)
    if not known["risk"].any():
        return None
    figure, axes = canvas(
        "Devices, the highest risk first", "Chance of missing the target (%)", height_in=3.9
    )
    # One step for each run of equal devices, however many they are.
    shown = 100 * known[["risk", "risk_low", "risk_high"]].to_numpy()
    starts = np.flatnonzero(np.diff(shown, axis=0, prepend=-1).any(axis=1))
    edges, (risk, low, high) = np.append(starts, len(shown)), shown[starts].T
    axes.stairs(high, edges, baseline=low, fill=True, color="#c6dff0", label="95% interval")
    axes.stairs(risk, edges, baseline=None, color=INK, linewidth=1.5, label="risk", clip_on=False)
    axes.set(xlim=(0, len(shown)), ylim=(0, 100))
    plain_ticks(axes.xaxis, whole=True)
    legend(figure, 2)
    at_risk, likely = ((known["risk"] > floor).sum() for floor in (0, 0.5))
    figure.set_label(
        f"Risk by device. Of {len(known):,}, {at_risk:,} have any, and {likely:,} one of over 50%."
    )
    return figure
