"""A map of the devices, coloured by any column of their table."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize, to_hex
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from netsim.plots.figures.column_classes import column_classes
from netsim.plots.figures.maps import MapClass, class_map
from netsim.plots.figures.style import GREY, INK, axis_label, drawable_names, plain_ticks
from netsim.plots.text.columns import column_heading

DrawMap = Callable[..., Figure]
"""Takes the arguments of `class_map`."""

_SCALE_IN = 0.95
_WIDE_RANGE = 100
"""Positive values that span more than this factor get a logarithmic scale."""


def column_map(
    devices: pd.DataFrame, access_points: pd.DataFrame, column: str, draw: DrawMap = class_map
) -> Figure:
    """Draw the devices by a column that has some value: text and a few whole numbers in classes, others on a scale."""
    values, heading = devices[column], axis_label(column_heading(column))
    if not (classes := column_classes(values)):
        return _scale_map(devices, access_points, values.astype(float), heading, draw)
    if not pd.api.types.is_numeric_dtype(values):
        names = drawable_names([one.label for one in classes], "Value")
        classes = [one._replace(label=names[one.label]) for one in classes]
    return draw(devices, access_points, classes, heading, title=heading)


def _scale_map(
    devices: pd.DataFrame,
    access_points: pd.DataFrame,
    values: "pd.Series[float]",
    heading: str,
    draw: DrawMap,
) -> Figure:
    known = values[np.isfinite(values)]
    least, most = float(known.min()), float(known.max())
    logarithmic = least > 0 and most > _WIDE_RANGE * least
    scale = ScalarMappable((LogNorm if logarithmic else Normalize)(least, most), "viridis")
    colours = [to_hex(one) for one in scale.to_rgba(values.clip(least, most).to_numpy())]
    figure = draw(
        devices, access_points, [MapClass("no value", GREY, values.isna())], heading, colours=colours
    )
    _widen(figure, _SCALE_IN)
    box = figure.axes[0].get_position()
    bar = figure.colorbar(scale, figure.add_axes((box.x1 + 0.02, box.y0, 0.025, box.height)))
    bar.set_label(heading, color=INK, parse_math=False)
    bar.ax.tick_params(which="both", color=GREY, labelcolor=INK, labelsize=9.5)
    bar.ax.spines["outline"].set_visible(False)
    if logarithmic:
        bar.ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.12g}"))
        bar.ax.yaxis.set_minor_formatter(NullFormatter())
    else:
        plain_ticks(bar.ax.yaxis, whole=bool((known == known.round()).all()))
    # Long numbers on the scale need more room.
    _widen(figure, max(figure.get_tightbbox().x1 + 0.05 - figure.get_figwidth(), 0))
    figure.set_label(f"Map of devices by {heading}, from {least:.4g} to {most:.4g}.")
    return figure


def _widen(figure: Figure, by_in: float) -> None:
    """Add room at the right of a map, whose axes keep their size."""
    shrink = figure.get_figwidth() / (figure.get_figwidth() + by_in)
    figure.set_figwidth(figure.get_figwidth() + by_in)
    for axes in figure.axes:
        box = axes.get_position(original=True)
        axes.set_position((box.x0 * shrink, box.y0, box.width * shrink, box.height))
