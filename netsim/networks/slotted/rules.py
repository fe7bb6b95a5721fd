"""The compiled rules that the nodes of a slotted network call, without numba's costly dispatch on types."""

import numpy as np

from netsim.models.jit.records import entry_point
from netsim.models.slotted import device_mac, medium
from netsim.models.slotted.state import SlottedState


class SlottedRules:
    """The rules compiled for one network's tables. Each takes their `handle` as its first argument."""

    def __init__(self, handle: SlottedState) -> None:
        self.handle, devices = handle, np.zeros(1, np.int64)
        self.report = entry_point(device_mac.report, handle, 0, 0)
        self.address_grants = entry_point(device_mac.address_grants, handle, 0, devices)
        self.follow_grant = entry_point(device_mac.follow_grant, handle, 0, 0)
        self.finish = entry_point(medium.finish, handle, 0)
        self.open_downlinks = entry_point(medium.open_downlinks, handle, devices)
        self.collect = entry_point(medium.collect, handle, devices)
