"""Controllers that serve as many devices as they can, then spend the leftover power on rate."""

import numbers

import numpy as np

from netsim.controllers.contract import TooLargeError
from netsim.controllers.multi_ap.links import Allocator, links_of, priorities
from netsim.controllers.multi_ap.options import is_number, search_effort
from netsim.controllers.multi_ap.problem import UNSERVED, Decision, Observation
from netsim.controllers.multi_ap.search.local_search import SEARCH_ROUNDS, admit_by_priority, served_ceiling
from netsim.controllers.multi_ap.search.lone_device import serve_lone_device
from netsim.controllers.multi_ap.search.surplus import spend_surplus, trade_for_rate
from netsim.controllers.multi_ap.search.tree_search import heaviest_association

MOST_EXACT_PAIRS = 200


class MaxServed(Allocator):
    """Serve the most devices by greedy admission and local search, then spend leftover power on rate.

    `search_rounds` is how often a few devices are removed and the gap refilled; 0 is greedy alone.
    With `device_worth_bps_hz`, a device is given up whenever that raises the total rate by more.
    A device counts as often as its priority says.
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
        links, priority = links_of(observation), priorities(observation)
        access_point = admit_by_priority(links, priority, self.search_rounds, observation.rng)
        if self.device_worth_bps_hz is not None:
            worth_bps_hz = priority.astype(np.float64) * self.device_worth_bps_hz
            access_point = trade_for_rate(links, access_point, observation.min_rate_bps_hz, worth_bps_hz)
        return spend_surplus(links, access_point)


class MaxServedExact(Allocator):
    """In a small network, serve the proven maximum of devices, counted by priority, and spend the rest on rate."""

    def allocate(self, observation: Observation) -> Decision:
        aps, devices = observation.gain.shape
        if aps * devices > MOST_EXACT_PAIRS:
            raise TooLargeError(
                f"max_served_exact takes at most {MOST_EXACT_PAIRS} pairs of access point and device, "
                f"not {aps} x {devices}; use max_served"
            )
        links, priority = links_of(observation), priorities(observation)
        access_point = admit_by_priority(links, priority, SEARCH_ROUNDS, observation.rng)
        weight = int(priority[access_point != UNSERVED].sum())
        heavier = None
        if weight < np.sort(priority)[::-1][: served_ceiling(links)].sum():
            heavier = heaviest_association(links, priority, weight, "max_served_exact")
        return spend_surplus(links, access_point if heavier is None else heavier)
