"""The modified branch and bound of Tung et al. (Algorithm 1), and its infeasibility check.

Algorithm 1 keeps every feasible association of the first n devices and stops at the first n that has none.
So it serves the longest feasible run of devices from the start, which is found here by bisection. Each step
asks whether one set of devices can be served, and uplink-downlink duality nearly always answers without a
tree.
"""

import numpy as np

from netsim.controllers.multi_ap.admission import balance_of, least_power, total_power_w
from netsim.controllers.multi_ap.links import Allocator, ApLinks, all_unserved, links_of
from netsim.controllers.multi_ap.problem import BUDGET_TOLERANCE, UNSERVED, Decision, Observation
from netsim.controllers.multi_ap.search.local_search import served_ceiling
from netsim.controllers.multi_ap.search.tree_search import largest_association
from netsim.models.arrays import Floats, Ints

MOST_REWEIGHTINGS = 30
MOST_POLICY_STEPS = 100
# Keeps rounding from swapping equally good access points for ever.
TIE = 1e-13


class ModifiedBB(Allocator):
    """Tung's modified branch and bound: serve devices in order, up to the first that cannot be added."""

    def allocate(self, observation: Observation) -> Decision:
        links = links_of(observation)
        access_point = all_unserved(len(links.demand_w))
        feasible, infeasible = 0, served_ceiling(links) + 1
        while infeasible - feasible > 1:
            devices = (feasible + infeasible) // 2
            found = serve_all(links.first(devices))
            if found is None:
                infeasible = devices
            else:
                feasible = devices
                access_point[:devices] = found
        return least_power(links, access_point)


def is_feasible(observation: Observation) -> bool:
    """Return whether all devices can get their rates at once, so that problem (8) has a solution."""
    if not observation.gain.size:
        return not observation.gain.shape[1]
    return serve_all(links_of(observation)) is not None


def serve_all(links: ApLinks) -> Ints | None:
    """Return a feasible association of every device, or None if there is none.

    For any weights, the association of least weighted power settles the question if it fits the budgets or
    costs more than the weighted budgets. Otherwise the overdrawn access points are made dearer.
    """
    devices = len(links.demand_w)
    if served_ceiling(links) < devices:
        return None
    weight = np.ones(len(links.budget_w))
    for _ in range(MOST_REWEIGHTINGS):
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
    return largest_association(links, devices - 1, "modified_bb")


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
