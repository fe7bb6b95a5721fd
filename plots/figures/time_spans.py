"""The axis of a figure that shows a part of a run."""

from matplotlib.axes import Axes

from netsim.plots.figures.style import INK, plain_ticks
from netsim.plots.text.wording import time_unit


def span_axis(axes: Axes, start_s: float, stop_s: float) -> float:
    """Let the x axis run from a start to a stop, and return the seconds in its unit."""
    name, unit_s = time_unit(stop_s - start_s)
    if unit_s < 1 <= start_s:
        name, unit_s = "s", 1.0
    axes.set_xlabel(f"Simulated time ({name})", color=INK)
    axes.set_xlim(start_s / unit_s, stop_s / unit_s)
    # Late in a run, the numbers are long.
    plain_ticks(axes.xaxis, most=6 if stop_s < 100 * (stop_s - start_s) else 4)
    return unit_s
