"""The figures of a lifetime study that concern what to buy: the inputs that matter, the charge, and the sizes."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from netsim.plots.figures.style import BLUE, GREY, INK, VERMILION, canvas, legend
from netsim.plots.text.lifetime_findings import input_name
from netsim.plots.text.lifetime_wording import MONTHS, Summary
from netsim.plots.text.wording import YEAR_S, percent, time_unit

_DAY_S = 86_400
_MONTH_STARTS = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


def input_ranges(ranked: Sequence[Summary], given_years: float, target_years: float) -> Figure | None:
    """Draw the range of the time to 10% dead that each input spans, or return None if there is none."""
    if not ranked:
        return None
    longest = max(one["longest"]["years"] for one in ranked)
    unit, size_s = time_unit(longest * YEAR_S)
    scale = YEAR_S / size_s
    figure, axes = canvas(f"Time to 10% dead ({unit})", "", height_in=1.3 + 0.27 * len(ranked))
    for place, one in enumerate(ranked):
        left, right = (scale * one[end]["years"] for end in ("shortest", "longest"))
        axes.barh(place, right - left, 0.65, left, color=VERMILION if one["assumed_by"] else BLUE)
    axes.set_yticks(range(len(ranked)), [input_name(one) for one in ranked], parse_math=False)
    axes.tick_params(axis="y", length=0)
    axes.grid(False, axis="y")
    axes.use_sticky_edges = False
    axes.set_ylim(len(ranked) - 0.4, -0.6)
    keys: list[Patch | Line2D] = [
        Patch(color=colour, label=label)
        for colour, label, assumed in ((VERMILION, "assumed", True), (BLUE, "given", False))
        if any(bool(one["assumed_by"]) == assumed for one in ranked)
    ]
    keys.append(axes.axvline(scale * given_years, color=INK, linewidth=1, label="this run"))
    if target_years <= 2 * longest:
        keys.append(
            axes.axvline(scale * target_years, color=INK, linewidth=1, linestyle="--", label="target")
        )
    axes.set_xlim(left=max(axes.get_xlim()[0], 0))
    legend(figure, 4, keys)
    figure.set_label("Bars: the range of the time to 10% dead that each input spans.")
    return figure


def charge_over_time(charge: Summary, noun: str) -> Figure | None:
    """Draw a harvesting group's lowest charge: over the year if it has seasons, or else over the run."""
    times_s, lowest = np.array(charge["time_s"]), 100 * np.array(charge["lowest"])
    if len(times_s) < 2:
        return None
    middles_s = times_s - times_s[0] / 2
    y_label = "Lowest charge (% of the new store)"
    if charge["first_day"] is None or times_s[-1] < 180 * _DAY_S:
        unit, size_s = time_unit(float(times_s[-1]))
        figure, axes = canvas(f"Time ({unit})", y_label, height_in=3.4)
        keys = axes.plot(middles_s / size_s, charge["mean"] * np.array(100), color=GREY, label=f"mean {noun}")
        keys += axes.plot(middles_s / size_s, lowest, color=BLUE, linewidth=1.2, label=f"lowest {noun}")
        axes.set_xlim(0, times_s[-1] / size_s)
    else:
        figure, axes = canvas("", y_label, height_in=3.4)
        year_days = charge["period_s"] / _DAY_S / round(charge["period_s"] / YEAR_S)
        years, days = np.divmod(middles_s / _DAY_S + charge["first_day"] - 1, year_days)
        drawn = [year for year in np.unique(years).tolist() if (years == year).sum() > 1]
        keys = []
        for year in [*drawn[1:-1], *dict.fromkeys((drawn[0], drawn[-1]))]:
            colour, width = (
                (BLUE, 1.4) if year == drawn[0] else (VERMILION, 1.4) if year == drawn[-1] else (GREY, 0.5)
            )
            line = axes.plot(days[years == year], lowest[years == year], color=colour, linewidth=width)[0]
            line.set_label("years between" if colour == GREY else f"year {year + 1:.0f}")
            keys += [line] * (colour != GREY or year == drawn[1])
        axes.set_xticks(_MONTH_STARTS, [])
        axes.set_xticks(_MONTH_STARTS[:-1] + 15, [month[0] for month in MONTHS], minor=True)
        axes.tick_params(axis="x", which="minor", length=0)
        axes.set_xlim(0, 365)
    axes.set_ylim(0, 103)
    legend(figure, 3, keys)
    figure.set_label(f"The lowest charge of a group's {noun}s over time.")
    return figure


def harvester_against_store(curve: Summary) -> Figure | None:
    """Draw the smallest store for each size of harvester, with and without the margin, and the sizes as given."""
    points = curve["points"]
    if not points:
        return None
    x_label, y_label = (
        curve[f"{part}_key"] + f" ({curve[f'{part}_unit']})".replace("^2", "²") * bool(curve[f"{part}_unit"])
        for part in ("harvester", "store")
    )
    figure, axes = canvas(x_label, y_label, height_in=3.6)
    for prefix, label, colour, dashes in (
        ("least_", "just enough", GREY, "--"),
        ("", f"{percent(curve['margin'])} margin", BLUE, "-"),
    ):
        sizes = [[point[prefix + part] for point in points] for part in ("harvester", "store")]
        axes.plot(*sizes, color=colour, linestyle=dashes, marker="o", markersize=3.5, label=label)
    axes.plot(curve["harvester_given"], curve["store_given"], "D", color=VERMILION, label="as given")
    axes.set(xscale="log", yscale="log")
    for axis in axes.xaxis, axes.yaxis:
        low, high = axis.get_view_interval()
        steps = (1,) if high > 300 * low else (1, 2, 5) if high > 5 * low else range(1, 10)
        axis.set_major_locator(LogLocator(subs=steps))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.6g}"))
        axis.set_minor_formatter(NullFormatter())
    legend(figure, 3)
    figure.set_label("The smallest store for each size of harvester.")
    return figure
