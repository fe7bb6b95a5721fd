"""The map and the table of a result's devices, to search, colour, sort and filter."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from netsim.plots.explorer.canvas import dot_size, draw_access_points, ground, pickable, source
from netsim.plots.explorer.embedding import Explorer, explorer, packed, thinned
from netsim.plots.explorer.scales import scale
from netsim.plots.figures.style import INK
from netsim.plots.text.wording import si

MOST_NODES = 15_000
"""How many devices a page holds, and how many access points."""
_POSITIONS = "id", "x_m", "y_m", "latitude", "longitude"
_BANDS = {
    "under 0 dB": "#f7dcd8",
    "0 to 10": "#fbf2d9",
    "10 to 20": "#f0f5e4",
    "20 to 40": "#e0eedf",
    "40 or more": "#cde3d6",
}
_BAND_EDGES_DB = -100, 0, 10, 20, 40, 100


def node_map(
    devices: pd.DataFrame,
    access_points: pd.DataFrame,
    metric: str,
    *,
    target: float | None = None,
    links: pd.DataFrame | None = None,
    coverage: pd.DataFrame | None = None,
    lower_bounds: Mapping[str, str] | None = None,
    caption: str = "",
) -> Explorer | None:
    """Return the map, first coloured by the column `metric`, and the table. It is None if there is no device.

    `target` is a value that the metric is to reach. `lower_bounds` names, for a column, the column that marks
    those of its values which are only lower bounds.
    """
    if devices.empty:
        return None
    shown, masts = (thinned(nodes, MOST_NODES) for nodes in (devices, access_points))
    figure = ground(shown, masts)
    if coverage is not None:
        _draw_coverage(figure, coverage)
    dots = source("devices", "x", "y", "colour", "alpha", "tip")
    look = {
        "fill_color": "colour",
        "fill_alpha": "alpha",
        "line_color": INK,
        "line_alpha": "alpha",
        "line_width": 0.3,
    }
    marks = figure.scatter("x", "y", source=dots, name="dots", size=dot_size(len(shown)), **look)
    figure.segment(
        "x0", "y0", "x1", "y1", source=source("links", "x0", "y0", "x1", "y1"), color=INK, line_width=1.5
    )
    pickable(figure, [marks, draw_access_points(figure, masts)])
    figure.scatter(
        "x", "y", source=source("chosen", "x", "y"), size=22, fill_color=None, color=INK, line_width=2.5
    )

    bounds = dict(lower_bounds or {})
    metrics = [name for name in shown if name not in _POSITIONS and shown[name].notna().any()]
    data = {
        "devices": packed(shown),
        "access_points": packed(masts),
        "links": None if links is None else packed(_links_of(shown, devices, links), digits=6),
        "scales": [
            [name, scale(shown[name], shown[bounds[name]] if name in bounds else None)] for name in metrics
        ],
        "metric": metric if metric in metrics else metrics[0],
        "target": target if metric in metrics else None,
        "lower_bounds": list(bounds.items()),
        "bands": None if coverage is None else list(_BANDS.items()),
    }
    notices = [
        f"This shows a random {len(some):,} of the {len(every):,} {noun}, and its counts are of those alone. "
        "The rest of the report, and the result's tables, cover them all."
        for noun, some, every in (("devices", shown, devices), ("access points", masts, access_points))
        if len(every) > MOST_NODES
    ]
    captions = ["Devices stand where they started.", caption, _coverage_caption(coverage)]
    return explorer("node_map", figure, data, captions, notices)


def _links_of(shown: pd.DataFrame, devices: pd.DataFrame, links: pd.DataFrame) -> pd.DataFrame:
    """The links of the devices on the page, each of which is given by its place there."""
    each = len(links) // len(devices)
    if len(links) and np.array_equal(links["device"], devices["id"].repeat(each)):
        # Order alone tells devices apart that share an id.
        rows = np.arange(len(devices)).repeat(each)
    else:
        ids = devices["id"].reset_index(drop=True).drop_duplicates(keep=False)
        rows = links["device"].map(dict(zip(ids, ids.index, strict=True))).fillna(-1).to_numpy(int)
    places = shown.index.get_indexer(pd.Index(rows))
    return links.assign(device=places)[places >= 0]


def _draw_coverage(figure: Any, coverage: pd.DataFrame) -> None:
    # Where the kind allows no link at all, there is no margin.
    margins_db = coverage["margin_db"].fillna(-np.inf).clip(_BAND_EDGES_DB[0] + 1, _BAND_EDGES_DB[-1] - 1)
    x_m, y_m = np.unique(coverage["x_m"]), np.unique(coverage["y_m"])
    grid_db = margins_db.to_numpy().reshape(len(y_m), len(x_m))
    bands = figure.contour(x_m, y_m, grid_db, levels=_BAND_EDGES_DB, fill_color=list(_BANDS.values()))
    bands.level = "image"
    bands.fill_renderer.name = "coverage"


def _coverage_caption(coverage: pd.DataFrame | None) -> str:
    if coverage is None:
        return ""
    step_m = np.diff(np.unique(coverage["x_m"]))[0]
    return (
        f"The predicted coverage is the best link margin of a device like {coverage['device'].iloc[0]}, under "
        "the median path loss. It leaves out shadowing, fading, interference, outages and measured links, so a "
        "device may do better or worse than the shading suggests. "
        f"Its grid has a point every {si(step_m, 'm')}, and white areas lie outside that grid."
    )
