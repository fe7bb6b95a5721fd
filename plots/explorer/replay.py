"""The replay of a slotted network: who sent to whom in each frame, and at what power."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from bokeh import models, palettes
from bokeh.models.annotations.legends import ColorBar

from netsim.plots.explorer.canvas import dot_size, draw_access_points, ground, hover, source
from netsim.plots.explorer.embedding import Explorer, explorer, packed, thinned
from netsim.plots.explorer.node_map import MOST_NODES
from netsim.plots.figures.style import INK, VERMILION
from netsim.plots.traces.associations import associations
from netsim.plots.traces.excerpt import FrameExcerpt

_MOST_LINKS = 5_000
_ENDS = "x0", "y0", "x1", "y1"
_SHADES = palettes.Viridis256[225::-1]


def replay(
    summary: Mapping[str, Any], devices: pd.DataFrame, access_points: pd.DataFrame, excerpt: FrameExcerpt
) -> Explorer | None:
    """Return the replay of a window of a slotted run's trace, or None if it has no link to show."""
    frames = excerpt.frames
    # Of all signals and not only those on the timeline, since a link's power is a sum of them.
    within = (frames["start_ns"] / 2e9 + frames["end_ns"] / 2e9).between(excerpt.start_s, excerpt.stop_s)
    every = associations(frames[within], summary["frame_s"], devices, access_points)
    links = thinned(every, _MOST_LINKS)
    if links.empty:
        return None
    dots, masts = thinned(devices, MOST_NODES), thinned(access_points, MOST_NODES)
    figure = ground(dots, masts)
    size = dot_size(len(dots))
    figure.scatter(dots["x_m"].to_numpy("f4"), dots["y_m"].to_numpy("f4"), size=0.7 * size, color="#c3c9d0")

    low_dbm, high_dbm = links["power_dbm"].agg(["min", "max"]).fillna(0)
    shades = models.LinearColorMapper(palette=_SHADES, low=low_dbm - 0.5, high=high_dbm + 0.5)
    colour = {"field": "power_dbm", "transform": shades}
    active = source("links", *_ENDS, "power_dbm", "dash", "tip")
    lines = figure.segment(
        *_ENDS, source=active, line_color=colour, line_width=2, line_dash={"field": "dash"}
    )
    marks = figure.scatter(
        "x0", "y0", source=active, size=size, fill_color=colour, line_color=INK, line_width=0.4
    )
    hover(figure, [marks, draw_access_points(figure, masts)])
    hover(figure, [lines], line_policy="interp")
    figure.scatter(
        "x", "y", source=source("losses", "x", "y"), marker="x", size=13, color=VERMILION, line_width=2
    )
    look: dict[str, Any] = {
        "title": "Transmit power (dBm)",
        "title_text_font_style": "normal",
        "height": 10,
        "padding": 4,
    }
    figure.add_layout(ColorBar(color_mapper=shades, **look), "below")

    captions = [
        "The replay covers the same window as the timeline, and passes over frames without data.",
        "A link's power is summed over its channels, and averaged over the slots in which it sent.",
        "A dashed line with a cross lost data. Devices stand where they started.",
    ]
    some = f"This frame has {len(every):,} links, of which a random {len(links):,} are shown and counted."
    data = {"links": packed(links, digits=7), "frame_s": summary["frame_s"]}
    return explorer("replay", figure, data, captions, [some * (len(every) > len(links))])
