"""Controllers that serve as many devices as they can, then spend the leftover power on rate."""

import numbers

import numpy as np

from netsim.controllers.contract import TooLargeError
from netsim.controllers.multi_ap.links import Allocator, links_of
from netsim.controllers.multi_ap.options import is_number, search_effort
from netsim.controllers.multi_ap.problem import UNSERVED, Decision, Observation
from netsim.controllers.multi_ap.search.local_search import SEARCH_ROUNDS, admit_most, served_ceiling
from netsim.controllers.multi_ap.search.lone_device import serve_lone_device
from netsim.controllers.multi_ap.search.surplus import spend_surplus, trade_for_rate
from netsim.controllers.multi_ap.search.tree_search import largest_association

MOST_EXACT_PAIRS = 200


class MaxServed(Allocator):
    """Serve the most devices by greedy admission and local search, then spend leftover power on rate.

    `search_rounds` is how often a few devices are removed and the gap refilled; 0 is greedy alone.
    With `device_worth_bps_hz`, a device is given up whenever that raises the total rate by more.
    """

    def __init__(self, search_rounds: int = SEARCH_ROUNDS, device_worth_bps_hz: float | None = None) -> None:
        self.search_rounds = search_effort("search_rounds", search_rounds)
        if device_worth_bps_hz is not None and not (
            is_number(device_worth_bps_hz, numbers.Real) and device_worth_bps_hz >= 0
        ):
            raise ValueError(
                f"device_worth_bps_hz is {device_worth_bps_hz!r}; "
                "give a number from 0 up, or leave it out to keep every device"
            )
        self.device_worth_bps_hz = device_worth_bps_hz

    def allocate(self, observation: Observation) -> Decision:
        if decision := serve_lone_device(observation):
            return decision
        links = links_of(observation)
        access_point = admit_most(links, self.search_rounds, observation.rng)
        if self.device_worth_bps_hz is not None:
            rate_bps_hz = observation.min_rate_bps_hz
            access_point = trade_for_rate(links, access_point, rate_bps_hz, self.device_worth_bps_hz)
        return spend_surplus(links, access_point)


class MaxServedExact(Allocator):
    """Serve the proven maximum of devices, then spend leftover power on rate. For small networks."""

    def allocate(self, observation: Observation) -> Decision:
        aps, devices = observation.gain.shape
        if aps * devices > MOST_EXACT_PAIRS:
            raise TooLargeError(
                f"max_served_exact takes at most {MOST_EXACT_PAIRS} pairs of access point and device, "
                f"not {aps} x {devices}; use max_served"
            )
        links = links_of(observation)
        access_point = admit_most(links, SEARCH_ROUNDS, observation.rng)
        count = int(np.count_nonzero(access_point != UNSERVED))
        larger = (
            largest_association(links, count, "max_served_exact") if count < served_ceiling(links) else None
        )
        return spend_surplus(links, access_point if larger is None else larger)
