"""The predicted coverage on a grid around the devices: `coverage.csv`."""

import math
from collections.abc import Callable

import numpy as np
import pandas as pd

from netsim.models.arrays import Floats
from netsim.models.channel.link_gain import Antennas, ground_distance_m, link_gain_db
from netsim.scenarios.deployment.layout import Layout
from netsim.scenarios.deployment.outliers import in_main_cluster
from netsim.scenarios.errors import InputError

_MOST_SIDE, _LEAST_SIDE = 80, 16
"""Points along each side of the grid."""
_MOST_PAIRS, _MOST_PAIRS_OF_PLUGIN = 1_000_000, 4_000
"""The work that the grid may take, in pairs of point and access point. A user's model may be slow."""
_PAIRS_AT_ONCE = 250_000
_SPAN = 1.4
"""The grid's side, over that of the square which holds the nodes."""

MarginsAt = Callable[[int, Floats, Floats], Floats]
"""The margins of a device's links if it stood elsewhere, from its row, and their gains and ground distances."""


def predict_coverage(
    layout: Layout, margins_at: MarginsAt, links: pd.DataFrame, plugin: bool
) -> pd.DataFrame | None:
    """The best margin that a typical device would have at each point of a square grid, under the median path loss.

    That device has the median gain, walls included, of the largest group. Shadowing, fading, interference, outages
    and measured links are left out. Returns None if the path-loss model, a user's `plugin`, refuses a point.
    """
    devices, masts = layout.devices, layout.access_points.antennas()
    group = max(devices.spans.values(), key=lambda rows: rows.stop - rows.start)
    row = group.start + int(
        np.argsort(devices.gains_db[group], kind="stable")[(group.stop - group.start) // 2]
    )
    pairs = _MOST_PAIRS_OF_PLUGIN if plugin else _MOST_PAIRS
    side = min(max(math.isqrt(pairs // len(masts.heights_m)), _LEAST_SIDE), _MOST_SIDE)
    points_m = _grid_m(layout, links, side)
    block, margins_db = max(_PAIRS_AT_ONCE // len(masts.heights_m), 1), []
    for first in range(0, len(points_m), block):
        at_m = points_m[first : first + block]
        probes = Antennas(
            at_m, *(np.full(len(at_m), one[row]) for one in (devices.heights_m, devices.gains_db))
        )
        ground_m = ground_distance_m(probes, masts)
        try:
            gain_db = link_gain_db(layout.path_loss_db, probes, masts, ground_m=ground_m)
        except InputError:
            # A model of terrain need only know the ground on which nodes stand.
            return None
        margins_db.append(np.fmax.reduce(margins_at(row, gain_db, ground_m), axis=1))
    columns = {"x_m": points_m[:, 0], "y_m": points_m[:, 1], "margin_db": np.concatenate(margins_db).round(2)}
    return pd.DataFrame(columns | {"device": devices.ids[row]})


def _grid_m(layout: Layout, links: pd.DataFrame, side: int) -> Floats:
    """Points row by row from the south-west, around the devices and the access points that serve any of them best."""
    serving = pd.Index(layout.access_points.ids).isin(links.drop_duplicates("device")["access_point"])
    nodes_m = np.vstack([layout.devices.positions_m, layout.access_points.positions_m[serving]])
    nodes_m = nodes_m[in_main_cluster(nodes_m)]
    low_m, high_m = nodes_m.min(axis=0), nodes_m.max(axis=0)
    offsets_m = np.linspace(-0.5, 0.5, side) * _SPAN * max(float((high_m - low_m).max()), 10.0)
    grid_m = np.stack(np.meshgrid(offsets_m, offsets_m), axis=-1).reshape(-1, 2)
    return np.asarray((grid_m + (low_m + high_m) / 2).round(2))
