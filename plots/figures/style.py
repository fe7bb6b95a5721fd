"""The colours, axes and legends that all figures share. Nothing here touches matplotlib's global settings."""

import collections
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.legend import Legend
from matplotlib.ticker import FuncFormatter, MaxNLocator

from netsim.plots.figures.standalone import StandaloneFigure

INK, GREY, GRID = "#1c2530", "#8a939e", "#e3e7eb"
# From Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, VERMILION, GREEN = "#0072b2", "#d55e00", "#009e73"
COLOURS = (BLUE, VERMILION, GREEN, "#cc79a7", "#e69f00", "#5b6470", "#56b4e9")
"""For things that have no order."""
# Ordered classes also fall in lightness, so they survive a grey printer.
SF_COLOURS = {7: "#e6d72a", 8: "#7ad151", 9: "#22a884", 10: "#2a788e", 11: "#414487", 12: "#2d0038"}

DASHES = ("-", "--", "-.", ":")
MOST_MARKERS = 25
"""A curve with more points than this is drawn without markers."""

WIDTH_IN = 4.8
"""Narrow enough that 10-point text can be read when the figure fills a phone's width."""
_LONGEST_LABEL = 18
_AXIS_LETTERS = 32


def canvas(x_label: str, y_label: str, height_in: float = 3.0) -> tuple[Figure, Axes]:
    """Return a new figure with one pair of labelled axes, in the common style."""
    figure, (axes,) = stacked_canvas(x_label, [y_label], height_in)
    return figure, axes


def stacked_canvas(
    x_label: str, y_labels: Sequence[str], height_in: float, shares: Sequence[float] | None = None
) -> tuple[Figure, list[Axes]]:
    """Return a new figure with panels one above another, which share the x axis. `shares` are their heights."""
    figure = StandaloneFigure(figsize=(WIDTH_IN, height_in), layout="constrained", facecolor="white")
    look = {"facecolor": "white", "axisbelow": True}
    grid = figure.subplots(len(y_labels), sharex=True, squeeze=False, height_ratios=shares, subplot_kw=look)
    panels: list[Axes] = list(grid[:, 0])
    panels[-1].set_xlabel(x_label, color=INK, parse_math=False)
    for axes, y_label in zip(panels, y_labels, strict=True):
        _style(axes, y_label)
    figure.align_ylabels()
    return figure, panels


def _style(axes: Axes, y_label: str) -> None:
    axes.set_ylabel(y_label, color=INK, parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(GREY)
    axes.tick_params(which="both", color=GREY, labelcolor=INK, labelsize=9.5)
    axes.grid(color=GRID, linewidth=0.7)
    plain_ticks(axes.xaxis)
    plain_ticks(axes.yaxis)


def plain_ticks(axis: Axis, *, whole: bool = False, most: int = 6) -> None:
    """Write an axis's ticks in full, since an offset or a power of ten in the corner is easily missed."""
    axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10], integer=whole))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{round(value, 12) + 0.0:,.12g}"))


def category_ticks(axes: Axes, places: Iterable[int], names: Sequence[str], slanted: bool) -> None:
    """Put names at these places on the x axis, without tick marks or grid lines."""
    slant: dict[str, Any] = {"rotation": 30, "ha": "right", "rotation_mode": "anchor"} if slanted else {}
    axes.set_xticks(list(places), names, parse_math=False, **slant)
    axes.tick_params(axis="x", length=0)
    axes.grid(False, axis="x")


def legend(figure: Figure, columns: int, handles: Sequence[Artist] | None = None, title: str = "") -> Legend:
    """Add a legend below the axes, where it can hide no data."""
    handles = handles or figure.axes[0].get_legend_handles_labels()[0]
    drawn = figure.legend(
        handles,
        ["label"] * len(handles),
        loc="outside lower center",
        ncols=columns,
        frameon=False,
        fontsize=9.5,
        labelcolor=INK,
        columnspacing=1.2,
        handlelength=1.5,
        handletextpad=0.4,
    )
    # Set afterwards, since matplotlib hides a label that starts with an underscore.
    for text, handle in zip(drawn.get_texts(), handles, strict=True):
        text.set(text=handle.get_label(), parse_math=False)
    drawn.set_title(title)
    drawn.get_title().set(parse_math=False, fontsize=9.5, color=INK)
    return drawn


def axis_label(text: str, letters: int | None = None) -> str:
    """Return a label broken into lines that fit along a figure's shorter side, with ? for what the font lacks."""
    text = "".join(letter if letter.isspace() or _can_draw(letter) else "?" for letter in text)
    return textwrap.fill(text, letters or _AXIS_LETTERS, max_lines=3, placeholder="…")


def short_label(name: str) -> str | None:
    """Return a user's name cut to fit a figure, or None if the font cannot draw it. Draw it with parse_math off."""
    if len(name) > _LONGEST_LABEL:
        # Numbered ids differ at their end.
        name = f"{name[: _LONGEST_LABEL - 7]}…{name[-6:]}"
    return name if _can_draw(name) else None


def _can_draw(text: str) -> bool:
    font = get_font(findfont(FontProperties()))
    return all(font.get_char_index(ord(letter)) for letter in text)


def drawable_names(labels: Sequence[str], noun: str) -> dict[str, str]:
    """Return a short name that a figure can show for each label.

    A label that cannot be drawn, or told from another once cut, becomes `noun` and its place in the tables.
    """
    short = [short_label(label) for label in labels]
    counts = collections.Counter(short)
    return {
        label: name if name and counts[name] == 1 else f"{noun} {place}"
        for place, (label, name) in enumerate(zip(labels, short, strict=True), start=1)
    }
