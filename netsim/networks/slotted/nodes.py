"""The SimPy processes of a scheduled network's devices and access points. All follow the frame's phases."""

import simpy

from netsim.engine.control import Process
from netsim.models.jit.records import entry_point
from netsim.models.slotted import device_mac, medium
from netsim.models.slotted.device_mac import BUSY, DEAD
from netsim.models.slotted.state import SlottedState


class Phase:
    """A moment that recurs in every frame. One event wakes all who wait for it, in the order they began to."""

    def __init__(self, env: simpy.Environment) -> None:
        self.next = env.event()

    def begin(self) -> simpy.Event:
        """Whoever yields the result goes on once all the others have acted."""
        event, self.next = self.next, self.next.env.event()
        return event.succeed()


class Nodes:
    def __init__(self, env: simpy.Environment, net: SlottedState, downlink: bool, over_the_air: bool) -> None:
        self._env, self._net, self._downlink, self._over_the_air = env, net, downlink, over_the_air
        self.reports, self.granted, self.data, self.slot_end = (Phase(env) for _ in range(4))
        self._report = entry_point(device_mac.report, net, 0, 0)
        self._follow_grant = entry_point(device_mac.follow_grant, net, 0, 0)
        self._finish = entry_point(medium.finish, net, 0)
        self._open_downlinks = entry_point(medium.open_downlinks, net, 0)
        self._collect = entry_point(medium.collect, net, 0)

    def device(self, index: int) -> Process:
        """Report, wait for a grant, and receive or send a data frame, until the battery is empty."""
        env, net = self._env, self._net
        while True:
            if self._over_the_air:
                yield self.reports.next
                self._report(net, index, int(env.now))
            yield self.data.next
            state = self._follow_grant(net, index, int(env.now))
            if state == DEAD:
                return
            if state == BUSY:
                yield self.slot_end.next
                while not self._finish(net, index):
                    yield self.slot_end.next

    def access_point(self, index: int) -> Process:
        """Send to the devices that it has granted, or take in what they send."""
        while True:
            if self._downlink:
                yield self.granted.next
                self._open_downlinks(self._net, index)
            else:
                yield self.slot_end.next
                self._collect(self._net, index)
