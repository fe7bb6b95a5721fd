"""The columns that say which node a row of results is about, where it stands, and what its list says of it."""

import re
from typing import Any

import pandas as pd

from netsim.scenarios.deployment.layout import Layout
from netsim.scenarios.nodes import Nodes

_OPTIONAL_COLUMNS = re.compile(
    r"spreading_factor|coverage_level|(served|delivery)_ratio|next_hop|role|cause|years|died_at_s|latency_mean_s|.+_j"
)
"""Results that only some runs have, and that figures and reports draw wherever they find them."""


def place_table(layout: Layout, nodes: Nodes, columns: dict[str, Any]) -> pd.DataFrame:
    """The nodes' ids, groups and positions, and then `columns`."""
    x_m, y_m = nodes.positions_m.T
    places: dict[str, Any] = {"id": nodes.ids, "group": nodes.groups.tolist(), "x_m": x_m, "y_m": y_m}
    if layout.origin is not None:
        longitude, latitude = layout.project(nodes.positions_m, inverse=True).round(7).T
        places |= {"latitude": latitude, "longitude": longitude}
    return pd.DataFrame(places | columns)


def with_attributes(table: pd.DataFrame, nodes: Nodes) -> pd.DataFrame:
    """A table of nodes, followed by the other columns of their lists. One with a result's name gets `listed_` first."""
    added: dict[str, list[str]] = {}
    for name, texts in nodes.attributes.items():
        while name in table or name in added or (_OPTIONAL_COLUMNS.fullmatch(name) and name[:7] != "listed_"):
            name = f"listed_{name}"
        added[name] = texts
    return pd.concat([table, pd.DataFrame(added, table.index)], axis=1) if added else table


def node_table(layout: Layout, nodes: Nodes, columns: dict[str, Any]) -> pd.DataFrame:
    """A whole table of nodes: their places, `columns`, and their lists' other columns."""
    return with_attributes(place_table(layout, nodes, columns), nodes)
