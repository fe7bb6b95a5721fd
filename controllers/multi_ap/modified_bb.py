"""The modified branch and bound of Tung et al. (Algorithm 1), and its infeasibility check.

Algorithm 1 keeps every feasible association of the first n devices and stops at the first n that has none.
So it serves the longest feasible run of devices from the start, which is found here by bisection. Each step
asks whether one set of devices can be served, and uplink-downlink duality nearly always answers without a
tree. The printed search of the whole tree is an option.
"""

from typing import Literal

import numpy as np

from netsim.controllers.multi_ap.admission import balance_of, least_power, total_power_w
from netsim.controllers.multi_ap.links import Allocator, ApLinks, all_unserved, links_of, priorities
from netsim.controllers.multi_ap.options import one_of
from netsim.controllers.multi_ap.problem import BUDGET_TOLERANCE, UNSERVED, Decision, Observation
from netsim.controllers.multi_ap.search.breadth_first import grow_tree
from netsim.controllers.multi_ap.search.local_search import served_ceiling
from netsim.controllers.multi_ap.search.tree_search import heaviest_association
from netsim.models.arrays import Floats, Ints

MOST_REWEIGHTINGS = 30
MOST_POLICY_STEPS = 100
# Keeps rounding from swapping equally good access points for ever.
TIE = 1e-13


class ModifiedBB(Allocator):
    """Tung's modified branch and bound: serve devices in order, up to the first that cannot be added.

    Higher priorities come first. Equal ones are in the `order` of their `index`, in a `random` one, or by their
    best `gain`, which is the SNR at a whole budget.
    With `skip_misfits`, a device that cannot be added is passed over, which the paper does not do.
    With `printed`, the tree is searched level by level as in the listing, which serves the same devices.
    """

    def __init__(
        self,
        order: Literal["index", "random", "gain"] = "index",
        skip_misfits: bool = False,
        printed: bool = False,
    ) -> None:
        self.order = one_of("order", order, ("index", "random", "gain"))
        self.skip_misfits, self.printed = skip_misfits, printed

    def allocate(self, observation: Observation) -> Decision:
        links = links_of(observation)
        order = self._in_order(observation, links)
        access_point = all_unserved(len(order))
        if self.printed:
            access_point[order], nodes = grow_tree(links.only(order), self.skip_misfits)
            observation.record("tree_nodes", nodes)
        else:
            access_point[order] = (_all_that_fit if self.skip_misfits else _longest_run)(links.only(order))
        return least_power(links, access_point)

    def _in_order(self, observation: Observation, links: ApLinks) -> Ints:
        """Return the devices in the order in which they are taken."""
        merit = np.zeros(len(links.demand_w))
        if self.order == "random":
            merit = observation.rng.random(len(merit))
        elif self.order == "gain":
            merit = (links.snr_per_w * links.budget_w / links.noise).max(axis=1)
        return np.lexsort((-merit, -priorities(observation)))


def _longest_run(links: ApLinks) -> Ints:
    """Return an association of the longest feasible run of devices from the first."""
    access_point = all_unserved(len(links.demand_w))
    feasible, infeasible = 0, served_ceiling(links) + 1
    while infeasible - feasible > 1:
        devices = (feasible + infeasible) // 2
        found = serve_all(links.only(np.arange(devices)))
        if found is None:
            infeasible = devices
        else:
            feasible = devices
            access_point[:devices] = found
    return access_point


def _all_that_fit(links: ApLinks) -> Ints:
    """Return an association of each device that can be served together with those kept before it."""
    access_point = _longest_run(links)
    kept = np.flatnonzero(access_point != UNSERVED)
    for device in range(len(kept) + 1, len(access_point)):
        tried = np.append(kept, device)
        if (found := serve_all(links.only(tried))) is not None:
            kept, access_point[tried] = tried, found
    return access_point


def is_feasible(observation: Observation) -> bool:
    """Return whether all devices can get their rates at once, so that problem (8) has a solution."""
    if not observation.gain.size:
        return not observation.gain.shape[1]
    return serve_all(links_of(observation)) is not None


def serve_all(links: ApLinks, controller: str = "modified_bb") -> Ints | None:
    """Return a feasible association of every device, or None if there is none.

    For any weights, the association of least weighted power settles the question if it fits the budgets or
    costs more than the weighted budgets. Otherwise the overdrawn access points are made dearer.
    Duality does not hold if a device's noise depends on its access point, and the tree then decides alone.
    """
    devices = len(links.demand_w)
    if served_ceiling(links) < devices:
        return None
    weight = np.ones(len(links.budget_w))
    for _ in range(MOST_REWEIGHTINGS if (links.noise == 1).all() else 0):
        affordable_w = float(weight @ links.budget_w) * (1 + BUDGET_TOLERANCE)
        cheapest = cheapest_association(links, weight, 2 * affordable_w)
        if cheapest is None:
            break
        access_point, balance = cheapest
        if (access_point == UNSERVED).any() or weight @ balance[:, -1] > affordable_w:
            return None
        if total_power_w(links, balance) < np.inf:
            return access_point
        weight[balance[:, -1] > links.budget_w] *= 2
    return heaviest_association(links, np.ones(devices, dtype=np.int64), devices - 1, controller)


def cheapest_association(links: ApLinks, weight: Floats, penalty_w: float) -> tuple[Ints, Floats] | None:
    """Return the association of least weighted power and its balance, or None if rounding prevents an answer.

    The least weighted power is the sum of the dual uplink powers q_n = min_k demand_w[n, k] w_k, where
    w = weight + q . snr_per_w. Policy iteration solves this exactly. So that it starts from finite powers,
    q_n is capped at `penalty_w`; a device left there is unserved, which proves that serving all costs more.
    """
    devices = np.arange(len(links.demand_w))
    access_point = all_unserved(len(devices))
    for _ in range(MOST_POLICY_STEPS):
        balance = balance_of(links, access_point)
        if not np.isfinite(balance).all():
            break
        capped = access_point == UNSERVED
        received = (weight + penalty_w * links.snr_per_w[capped].sum(axis=0)) @ balance[:, :-1]
        uplink_w = links.demand_w * received
        now_w = np.where(capped, penalty_w, uplink_w[devices, access_point])
        least_w = uplink_w.min(axis=1)
        moves = (least_w < now_w * (1 - TIE)) | (capped & (least_w == 0))
        if not moves.any():
            return access_point, balance
        access_point[moves] = uplink_w[moves].argmin(axis=1)
    return None
