"""A device of a slotted network."""

from netsim.engine.clock import Process
from netsim.models.slotted.device_mac import BUSY, DEAD
from netsim.networks.slotted.coordinator import Coordinator
from netsim.networks.slotted.rules import SlottedRules


class SlottedDevice:
    """A device that reports its channel in each frame, and sends or receives data when it has been granted."""

    def __init__(self, index: int, coordinator: Coordinator, rules: SlottedRules) -> None:
        self.index, self._rules = index, rules
        self._env, self._phases = coordinator.env, coordinator.phases
        self._over_the_air, self._arrivals = coordinator.frames.over_the_air, coordinator.medium.arrivals

    def run(self) -> Process:
        """Report, listen for a grant and follow it, in frame after frame until the battery is empty for good."""
        env, phases, rules, index = self._env, self._phases, self._rules, self.index
        while True:
            if self._over_the_air:
                yield phases.reports.next
                rules.report(rules.net, index, int(env.now))
            yield phases.data.next
            status = self.follow_grant(int(env.now))
            if status == DEAD:
                return
            if status == BUSY:
                yield from self.use_data_slots()

    def follow_grant(self, now_ns: int) -> int:
        """Start to send or to receive, if a grant has been heard. Returns DEAD, IDLE or BUSY."""
        return self._rules.follow_grant(self._rules.net, self.index, now_ns)

    def use_data_slots(self) -> Process:
        """Stay on until the data frame is over, then take in what it carried and rest."""
        yield self._arrivals.next
        while not self._rules.finish(self._rules.net, self.index):
            yield self._arrivals.next
