"""A device of a slotted network."""

from netsim.engine.clock import Process
from netsim.models.slotted.device_mac import BUSY, DEAD
from netsim.networks.slotted.coordinator import Coordinator
from netsim.networks.slotted.rules import SlottedRules


class SlottedDevice:
    """A device that reports its channel in each frame, and sends or receives data when it has been granted."""

    def __init__(self, index: int, coordinator: Coordinator, rules: SlottedRules) -> None:
        self.index, self._rules, self._phases = index, rules, coordinator.phases
        self._over_the_air, self._arrivals = coordinator.frames.over_the_air, coordinator.medium.arrivals

    def run(self) -> Process:
        """Report, wait for a grant, and send or receive a data frame, until the battery is empty for good."""
        phases, arrivals = self._phases, self._arrivals
        rules, handle, index = self._rules, self._rules.handle, self.index
        while True:
            if self._over_the_air:
                now_ns = yield phases.reports.next
                rules.report(handle, index, now_ns)
            now_ns = yield phases.data.next
            status = rules.follow_grant(handle, index, now_ns)
            if status == DEAD:
                return
            if status == BUSY:
                yield arrivals.next
                while not rules.finish(handle, index):
                    yield arrivals.next
