"""The compiled rules that the nodes of a slotted network call, without numba's costly dispatch on types."""

import numpy as np

from netsim.models.jit.records import entry_point
from netsim.models.slotted import device_mac, medium
from netsim.models.slotted.state import SlottedState


class SlottedRules:
    """The rules compiled for one network's state, whose handle `net` is the first argument of each."""

    def __init__(self, net: SlottedState) -> None:
        self.net, devices = net, np.zeros(1, np.int64)
        self.report = entry_point(device_mac.report, net, 0, 0)
        self.address_grants = entry_point(device_mac.address_grants, net, 0, devices)
        self.follow_grant = entry_point(device_mac.follow_grant, net, 0, 0)
        self.finish = entry_point(medium.finish, net, 0)
        self.open_downlinks = entry_point(medium.open_downlinks, net, devices)
        self.collect = entry_point(medium.collect, net, devices)
