"""The figures of a lifetime study."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from netsim.plots.figures.breakdowns import labelled_bars
from netsim.plots.figures.maps import MapClass, access_point_map, class_map
from netsim.plots.figures.style import BLUE, GREEN, GREY, INK, VERMILION, canvas, legend
from netsim.plots.text.lifetime_wording import Summary, life_text
from netsim.plots.text.wording import YEAR_S, percent, time_unit

_ON_TARGET = "#9ccbe8"
# The least share of the target in each class. The shorter the life, the darker the dot.
_SHORTFALLS = ((0.75, "#eeb02f"), (0.5, "#e55c30"), (0.25, "#932667"), (0.0, "#1b0c41"))
_MOST_CURVES = 20


def survival(nodes: pd.DataFrame, target_years: float, noun: str) -> Figure:
    """Draw the share of devices or access points alive over time, with a curve for each seed.

    A curve stops at the first node that was not followed to its death, since nothing is known beyond.
    """
    lives = nodes[nodes["years"].notna()]
    unit, size_s = time_unit(float(lives["years"].max()) * YEAR_S)
    scale = YEAR_S / size_s
    figure, axes = canvas(f"Time ({unit})", f"{noun.capitalize()}s alive (%)", height_in=3.4)
    keys = [Line2D([], [], color=BLUE, label="a seed")]
    right = 0.0
    for _, one in list(lives.groupby("seed"))[:_MOST_CURVES]:
        seen_until = one.loc[one["at_least"], "years"].min() if one["at_least"].any() else np.inf
        deaths = np.sort(one.loc[~one["at_least"] & (one["years"] <= seen_until), "years"].to_numpy())
        alive = 100 * (1 - np.arange(len(deaths) + 1) / len(one))
        end = seen_until if np.isfinite(seen_until) else deaths[-1]
        times = scale * np.concatenate([[0], deaths, [end]])
        axes.step(times, [*alive, alive[-1]], where="post", color=BLUE, linewidth=1.2, alpha=0.75)
        if np.isfinite(seen_until):
            axes.plot(times[-1], alive[-1], marker=">", color=BLUE, markersize=6)
        right = max(right, times[-1])
    if lives["at_least"].any():
        keys.append(Line2D([], [], marker=">", linestyle="", color=BLUE, label="not followed further"))
    if target_years * scale <= 2 * right:
        keys.append(axes.axvline(target_years * scale, color=VERMILION, linestyle="--", label="target"))
        right = max(right, target_years * scale)
    axes.set(xlim=(0, 1.04 * right or 1), ylim=(-2, 103))
    legend(figure, 3, keys)
    figure.set_label(f"Survival curve: the share of {noun}s alive over time, for each seed.")
    return figure


def life_map(devices: pd.DataFrame, access_points: pd.DataFrame, target_years: float) -> Figure:
    """Draw a map of one seed's devices, coloured by how near their lives come to the target."""
    classes = _target_classes(devices, target_years)
    return class_map(devices.assign(died_at_s=np.nan), access_points, classes, "battery life")


def access_point_life_map(devices: pd.DataFrame, access_points: pd.DataFrame, target_years: float) -> Figure:
    """Draw a map of one seed's access points among their devices, coloured as in `life_map`."""
    return access_point_map(
        devices, access_points, _target_classes(access_points, target_years), "battery life"
    )


def _target_classes(nodes: pd.DataFrame, target_years: float) -> list[MapClass]:
    """Return the nodes that reach the target, those that miss it by more and more, and those not followed to it."""
    years, alive = nodes["years"], nodes["at_least"]
    reached = years >= target_years * (1 - 1e-12)
    classes, ceiling = [MapClass(f"reach {life_text(target_years)}", _ON_TARGET, reached)], target_years
    for share, shade in _SHORTFALLS:
        floor = share * target_years
        members = ~alive & ~reached & (years >= floor) & (years < ceiling)
        classes.append(MapClass(f"under {life_text(ceiling)}", shade, members))
        ceiling = floor
    if (unknown := alive & ~reached).any():
        classes.append(MapClass(life_text(float(years[unknown].min()), True), GREEN, unknown))
    return [*classes, MapClass("no battery", GREY, years.isna())]


def life_after_changes(made: Sequence[Summary]) -> Figure | None:
    """Draw the time to 10% dead as given and after each change tried, or return None if there is nothing to compare."""
    if len(made) < 2:
        return None
    estimates = [one["p10_years"] for one in made]
    bounded = [one["at_least"] is not None for one in estimates]
    years = [one["mean"] if one["at_least"] is None else one["at_least"] for one in estimates]
    unit, size_s = time_unit(max(years) * YEAR_S)
    lengths = {one["change"]: value * YEAR_S / size_s for one, value in zip(made, years, strict=True)}
    if all(bounded) or not any(lengths.values()):
        return None
    labels = [life_text(value, bound) for value, bound in zip(years, bounded, strict=True)]
    # A longer life may come of messages that no longer arrive.
    shares = [one.get("delivered_share", one["delivery_ratio"]) or 0 for one in made]
    labels = [
        label + f", {percent(share)} delivered" * (share < shares[0] - 0.01)
        for label, share in zip(labels, shares, strict=True)
    ]
    figure = labelled_bars(lengths, labels, f"Time to 10% dead ({unit})", BLUE, whole=False)
    bars = figure.axes[0].patches
    bars[0].set_facecolor(INK)
    for bar, bound in zip(bars, bounded, strict=True):
        bar.set_alpha(0.4 if bound else 1.0)
    return figure
