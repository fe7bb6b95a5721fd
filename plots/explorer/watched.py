"""The charge and the queue of watched devices over time."""

from collections.abc import Mapping
from typing import Any

from bokeh import layouts, models

from netsim.plots.explorer.canvas import canvas, source
from netsim.plots.explorer.embedding import Explorer, explorer, packed
from netsim.plots.figures.style import BLUE, GREEN
from netsim.plots.text.wording import counted, duration, time_unit
from netsim.plots.traces.excerpt import WatchExcerpt


def watched_devices(summary: Mapping[str, Any], excerpt: WatchExcerpt) -> Explorer:
    """Return two figures on one axis of time, for one device at a time. The first needs a battery."""
    unit, unit_s = time_unit(summary["simulated_s"])
    span = models.Range1d(start=0, end=summary["simulated_s"] / unit_s)
    rows = source("rows", "time", "stored_j", "queue_length")
    charge = canvas("charge", "", "Stored energy (J)", "width", x_range=span, y_range=(0, 1))
    charge.line("time", "stored_j", source=rows, color=GREEN, line_width=1.6)
    queue = canvas("queue", f"Time ({unit})", "Messages waiting", "width", x_range=span, y_range=(0, 1))
    queue.step("time", "queue_length", source=rows, mode="after", color=BLUE, line_width=1, line_alpha=0.6)
    queue.yaxis.ticker = models.BasicTicker(min_interval=1, num_minor_ticks=0)

    series = [
        [
            name,
            packed(own[["stored_j", "queue_length"]].assign(time=own["time_ns"] / 1e9 / unit_s), digits=12),
        ]
        for name, own in excerpt.rows.groupby("device", sort=False)
    ]
    notices = []
    if excerpt.left_out:
        notices.append(
            f"This shows {counted(len(series), 'watched device')}, and leaves out {excerpt.left_out:,}."
        )
    if excerpt.thinned_to_s:
        kept = "only the least, the most and the last value"
        notices.append(f"The curves are thinned: each {duration(excerpt.thinned_to_s)} keeps {kept}.")
    captions = [
        "The queue does not count a message that is being sent.",
        "Brief spikes merge into a block until you zoom in, so read the mean too.",
    ]
    figure = layouts.column(charge, queue, sizing_mode="stretch_both")
    data = {"series": series, "mean_queues": list(excerpt.mean_queues.items())}
    return explorer("watched", figure, data, captions, notices)
