"""The devices, aggregators and base stations of a run as a networkx graph, for `network.graphml`."""

import io
import re
from typing import TYPE_CHECKING

import numpy as np

from netsim.models.arrays import Ints
from netsim.models.slotted.two_hop.end_to_end import EndToEndTables
from netsim.networks.two_hop.backhaul_links import BackhaulLinks
from netsim.scenarios.deployment.layout import Layout

if TYPE_CHECKING:
    from networkx import DiGraph

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def route_graph(
    layout: Layout, links: BackhaulLinks, service: EndToEndTables, backhaul_frames: Ints
) -> "DiGraph[str]":
    """Make the graph of the links that were usable, with the frames that each carried.

    Nodes are keyed by their row in the result tables, since users' ids may repeat.
    """
    import networkx as nx

    graph: DiGraph[str] = nx.DiGraph()
    access_point_roles = np.where(links.is_aggregator, "aggregator", "base_station").tolist()
    for prefix, nodes, roles in (
        ("d", layout.devices, ["device"] * len(layout.devices)),
        ("a", layout.access_points, access_point_roles),
    ):
        for row, (x_m, y_m) in enumerate(nodes.positions_m.tolist()):
            name = _NOT_IN_XML.sub("\N{REPLACEMENT CHARACTER}", nodes.ids[row])
            graph.add_node(f"{prefix}{row}", name=name, role=roles[row], x_m=x_m, y_m=y_m)
    for device, access_point in np.argwhere(service.usable).tolist():
        graph.add_edge(
            f"d{device}", f"a{access_point}", frames=int(service.frames_served[device, access_point])
        )
    attached = backhaul_frames > 0
    strongest = links.base_stations[links.mean_gain.argmax(axis=1)]
    attached[np.arange(len(attached)), strongest] |= ~links.spare[links.aggregators]
    for index, access_point in np.argwhere(attached).tolist():
        graph.add_edge(
            f"a{links.aggregators[index]}",
            f"a{access_point}",
            frames=int(backhaul_frames[index, access_point]),
        )
    return graph


def graphml(graph: "DiGraph[str]") -> str:
    """Write a graph as GraphML text."""
    import networkx as nx

    written = io.BytesIO()
    nx.write_graphml_xml(graph, written)
    return written.getvalue().decode()
