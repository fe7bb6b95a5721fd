"""An access point of a slotted network."""

from netsim.engine.clock import Process
from netsim.models.arrays import Bools, Ints
from netsim.networks.slotted.coordinator import Coordinator
from netsim.networks.slotted.rules import SlottedRules


class AccessPoint:
    """An access point, base station or gateway: the radio between the devices and the coordinator."""

    def __init__(self, index: int, coordinator: Coordinator, rules: SlottedRules) -> None:
        self.index, self._coordinator, self._rules = index, coordinator, rules
        self.grants_sent = 0
        """The grants that it has sent over the air, which are none under ideal signalling."""

    @property
    def working(self) -> bool:
        """Whether it is free of an outage in this frame."""
        return bool(self._coordinator.working[self.index])

    def run(self) -> Process:
        """Receive reports, send grants, and then send or receive data, in frame after frame."""
        coordinator, phases = self._coordinator, self._coordinator.phases
        while True:
            if coordinator.frames.over_the_air:
                decodable = yield phases.reports_end.next
                self.receive_reports(decodable[self.index])
            grants = yield phases.grants.next
            if not len(devices := grants[self.index]):
                continue
            self.send_grants(devices)
            if coordinator.downlink:
                yield phases.grants_end.next
                self.send_data(devices)
            else:
                last_slot = False
                while not last_slot:
                    last_slot = yield coordinator.medium.arrivals.next
                    self.receive_data(devices)

    def receive_reports(self, decodable: Bools) -> None:
        """Forward to the coordinator the reports that reached this access point, marked by device."""
        if self.working:
            self._coordinator.forward_reports(decodable)

    def send_grants(self, devices: Ints) -> None:
        """Tell some devices to use this frame's data slots. Over the air, a device may miss its grant."""
        coordinator = self._coordinator
        self._rules.address_grants(self._rules.handle, self.index, devices)
        if coordinator.frames.over_the_air:
            coordinator.control_channel.carry_grants(self.index, devices, int(coordinator.env.now))
            self.grants_sent += len(devices)

    def send_data(self, devices: Ints) -> None:
        """Start a data frame to each granted device, not knowing whether it heard its grant."""
        self._rules.open_downlinks(self._rules.handle, devices)

    def receive_data(self, devices: Ints) -> None:
        """Deliver the messages in the uplinks that have just arrived from the granted devices."""
        self._rules.collect(self._rules.handle, devices)
