"""Controllers for the greatest total rate: problem (8), in which every device must get its rate, and problem (9).

The paper states both and solves neither, so the method is ours. With the access points' totals fixed, the total rate
is convex in how each shares its own out. So at the optimum all but one device of each access point sit at their
minimum rate, which in (9) is zero. What is left to find is the association and one surplus for each access point.
"""

import numpy as np

from netsim.controllers.contract import TooLargeError
from netsim.controllers.multi_ap.links import Allocator, ApLinks, all_unserved, links_of
from netsim.controllers.multi_ap.modified_bb import serve_all
from netsim.controllers.multi_ap.problem import UNSERVED, Decision, Observation
from netsim.controllers.multi_ap.search.sum_rate import most_rate

MOST_PAIRS = 1000


class MaxSumRate(Allocator):
    """Problem (9): the greatest total rate that a local search finds, whatever the devices' minimum rates."""

    heeds_priority = False

    def allocate(self, observation: Observation) -> Decision:
        links = _links_within_limit(observation, 0.0, "max_sum_rate")
        decision = most_rate(links, (links.snr_per_w * links.budget_w / links.noise).argmax(axis=1))
        return Decision(np.where(decision.power_w > 0, decision.access_point, UNSERVED), decision.power_w)


class MaxSumRateQos(Allocator):
    """Problem (8): the greatest total rate found with every device at its rate, or silence if there is no solution."""

    heeds_priority = False

    def allocate(self, observation: Observation) -> Decision:
        links = _links_within_limit(observation, 1.0, "max_sum_rate_qos")
        start = serve_all(links, "max_sum_rate_qos")
        if start is None:
            devices = len(links.demand_w)
            return Decision(all_unserved(devices), np.zeros(devices))
        return most_rate(links, start)


def _links_within_limit(observation: Observation, rate_factor: float, controller: str) -> ApLinks:
    aps, devices = observation.gain.shape
    if aps * devices > MOST_PAIRS:
        raise TooLargeError(
            f"{controller} takes at most {MOST_PAIRS} pairs of access point and device, not {aps} x {devices}; "
            "use max_served with device_worth_bps_hz"
        )
    return links_of(observation, rate_factor)
