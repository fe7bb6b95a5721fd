"""A controller that keeps queues stable and starves nobody, by serving those that have waited longest."""

import numpy as np

from netsim.controllers.multi_ap.links import Allocator, links_of, priorities
from netsim.controllers.multi_ap.options import search_effort
from netsim.controllers.multi_ap.problem import Decision, Observation
from netsim.controllers.multi_ap.search.local_search import SEARCH_ROUNDS, admit_heaviest
from netsim.controllers.multi_ap.search.lone_device import serve_lone_device
from netsim.controllers.multi_ap.search.surplus import spend_surplus
from netsim.models.arrays import Ints


class MaxWeight(Allocator):
    """Serve the set of devices whose oldest messages have together waited longest, then spend leftover power.

    A wait counts as often as the device's priority says.
    `search_rounds` is how often a few devices are removed and the gap refilled; 0 is greedy alone.
    """

    def __init__(self, search_rounds: int = SEARCH_ROUNDS) -> None:
        self.search_rounds = search_effort("search_rounds", search_rounds)

    def allocate(self, observation: Observation) -> Decision:
        if decision := serve_lone_device(observation):
            return decision
        links = links_of(observation)
        weight = priorities(observation) * _frames_waited(observation)
        return spend_surplus(links, admit_heaviest(links, weight, self.search_rounds, observation.rng))


def _frames_waited(observation: Observation) -> Ints:
    """Return the frames that each device's oldest message has waited, with this one; outside a run, one each."""
    # Not the backlog: a saturated queue's is always full, so it would outweigh others and never show neglect.
    if observation.head_age_s is None or observation.frame_s is None:
        return np.ones(observation.gain.shape[1], dtype=np.int64)
    return 1 + np.rint(np.divide(observation.head_age_s, observation.frame_s)).astype(np.int64)
