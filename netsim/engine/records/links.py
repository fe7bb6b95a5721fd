"""Each device's best links where it starts: `links.csv`, and what `devices.csv` says of them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from netsim.models.arrays import Floats
from netsim.scenarios.deployment.layout import Layout
from netsim.scenarios.deployment.measured_links import NO_LINK_DB

BEST_LINKS = 3


class LinkSurvey(NamedTuple):
    """The table of the best few links of each device, and the columns about them for the table of devices."""

    links: pd.DataFrame
    device_columns: dict[str, Any]


def survey_links(layout: Layout, link_margins_db: Callable[[slice, Floats], Floats]) -> LinkSurvey:
    """Rank each device's links by their margin. One that the kind never lets it use comes last, and has no margin."""
    by_id, parts = layout.access_points.draw_order, []
    for first, gain_db in layout.gain_blocks_db(slice(0, len(layout.devices))):
        margins_db = link_margins_db(slice(first, first + len(gain_db)), gain_db)
        if layout.measured_links:
            margins_db = np.where(gain_db == NO_LINK_DB, np.nan, margins_db)
        heard_by = (margins_db >= 0).sum(axis=1)
        # An unusable link ranks by its gain, below every usable one.
        ranks = np.where(np.isnan(margins_db), gain_db - 1e6, margins_db)[:, by_id]
        best = []
        for _ in range(min(BEST_LINKS, len(by_id))):
            best.append(ranks.argmax(axis=1))
            ranks[np.arange(len(ranks)), best[-1]] = -np.inf
        order = by_id[np.column_stack(best)]
        parts.append((heard_by, order, *(np.take_along_axis(one, order, 1) for one in (gain_db, margins_db))))
    heard_by, order, gain_db, margins_db = map(np.concatenate, zip(*parts, strict=True))
    device_ids, access_point_ids = (
        np.array(nodes.ids, object) for nodes in (layout.devices, layout.access_points)
    )
    links = {
        "device": device_ids.repeat(order.shape[1]).tolist(),
        "access_point": access_point_ids[order.ravel()].tolist(),
        "loss_db": -gain_db.ravel(),
        "margin_db": margins_db.ravel(),
    }
    columns = {
        "best_access_point": access_point_ids[order[:, 0]].tolist(),
        "heard_by": heard_by,
        "best_margin_db": margins_db[:, 0],
        "second_margin_db": margins_db[:, 1] if order.shape[1] > 1 else np.full(len(order), np.nan),
    }
    table = pd.DataFrame(links)
    if layout.measured_links:
        columns["best_access_point"] = np.where(
            gain_db[:, 0] == NO_LINK_DB, "", columns["best_access_point"]
        ).tolist()
        table = table[gain_db.ravel() != NO_LINK_DB].reset_index(drop=True)
    return LinkSurvey(table, columns)
