"""The columns that say which node a row is about, and where it stands."""

from typing import Any

import pandas as pd

from netsim.engine.recorder import with_attributes
from netsim.scenarios.nodes import Nodes
from netsim.scenarios.scenario import Scenario


def node_table(scenario: Scenario, nodes: Nodes, columns: dict[str, Any]) -> pd.DataFrame:
    """A table of nodes as in a run's results: their ids and positions, `columns`, and their lists' other columns."""
    layout, (x_m, y_m) = scenario.layout, nodes.positions_m.T
    places: dict[str, Any] = {"id": nodes.ids, "group": nodes.groups.tolist(), "x_m": x_m, "y_m": y_m}
    if layout.origin is not None:
        longitude, latitude = layout.project(nodes.positions_m, inverse=True).round(7).T
        places |= {"latitude": latitude, "longitude": longitude}
    return with_attributes(pd.DataFrame(places | columns), nodes)
