"""The columns that say which node a row is about, and where it stands."""

from typing import Any

import pandas as pd

from netsim.scenarios.nodes import Nodes
from netsim.scenarios.scenario import Scenario


def node_table(scenario: Scenario, nodes: Nodes, columns: dict[str, Any]) -> pd.DataFrame:
    """A table of nodes with their ids and positions, as in a run's results, and then `columns`."""
    layout, (x_m, y_m) = scenario.layout, nodes.positions_m.T
    places: dict[str, Any] = {"id": nodes.ids, "group": nodes.groups.tolist(), "x_m": x_m, "y_m": y_m}
    if layout.origin is not None:
        longitude, latitude = layout.project(nodes.positions_m, inverse=True).round(7).T
        places |= {"latitude": latitude, "longitude": longitude}
    return pd.DataFrame(places | columns)
