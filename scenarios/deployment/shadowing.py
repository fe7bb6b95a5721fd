"""The shadowing on the links to a scenario's access points, of which those on one site share theirs."""

import numpy as np

from netsim.models.arrays import Floats, Ints
from netsim.models.channel.fading import shadowing_db
from netsim.models.channel.shadow_field import ShadowField
from netsim.models.randomness import stream_key
from netsim.scenarios.nodes import Nodes
from netsim.scenarios.plugins.path_loss import PathLossModel


class Shadowing:
    """The shadowing between any nodes and some access points. `purpose` keys the draws that are made link by link."""

    def __init__(
        self, model: PathLossModel, access_points: Nodes, purpose: str, rows: slice | Ints = slice(None)
    ) -> None:
        # An excluded access point still lends its draws to its site, so that leaving it out changes no other.
        whole, kept = access_points.before_exclusion or (access_points, np.arange(len(access_points)))
        sites = _sites(whole, model.site_radius_m)[kept][rows]
        self._model, self._keys = model, whole.keys(purpose)[sites]
        self._field = None
        if model.shadowing_db and model.shadowing_distance_m:
            strength = model.shadowing_db, model.shadowing_correlation, model.shadowing_distance_m
            self._field = ShadowField(
                stream_key(whole.seed, "shadow field"), whole.positions_m[sites], *strength
            )

    def of(self, keys: Ints, positions_m: Floats) -> Floats | float:
        """The shadowing in dB by node and access point, given the nodes' random keys and where they are now."""
        if self._field:
            return self._field.at(positions_m)
        if not self._model.shadowing_db:
            return 0.0
        return shadowing_db(keys, self._keys, self._model.shadowing_db, self._model.shadowing_correlation)


def _sites(nodes: Nodes, radius_m: float | None) -> Ints:
    """For each node, the row of the one whose shadowing it takes.

    Group by group, a node that is on no site yet founds one, which takes in the free nodes within the radius.
    """
    if radius_m is None:
        return np.arange(len(nodes))
    from scipy.spatial import KDTree

    tree, sites = KDTree(nodes.positions_m), np.full(len(nodes), -1)
    for row in nodes.draw_order.tolist():
        if sites[row] < 0:
            near = np.array(tree.query_ball_point(nodes.positions_m[row], radius_m))
            sites[near[sites[near] < 0]] = row
    return sites
