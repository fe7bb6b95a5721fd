"""Running counts of an NB-IoT network."""

import collections

import numpy as np

from netsim.models.traffic.causes import CAUSES

PREAMBLE_FAILURES = ("collided", "undetected", "unanswered", "block_error")
EVENTS = (
    "accesses",
    "first_attempt_successes",
    "access_failures",
    "escalations",
    "barred",
    "connections",
    "early_data",
    "pages",
    "tracking_updates",
    "reselections",
    "acknowledged",
)


class NbIotCounters:
    """The blocks, preambles and procedures of all devices, counted from time zero."""

    def __init__(self, devices: int, cells: int) -> None:
        self.transmissions, self.received, self.preambles = ([0] * devices for _ in range(3))
        self.received_by_cell = [0] * cells
        self.lost = np.zeros(len(CAUSES), np.int64)
        self.preambles_failed = collections.Counter(dict.fromkeys(PREAMBLE_FAILURES, 0))
        self.events = collections.Counter(dict.fromkeys(EVENTS, 0))
