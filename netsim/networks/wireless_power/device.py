"""A wireless-powered device."""

import numpy as np

from netsim.engine.clock import Process
from netsim.models.jit.records import Table, entry_point
from netsim.models.slotted import harvest_then_transmit
from netsim.models.slotted.harvest_then_transmit import Sender
from netsim.models.slotted.state import SlottedState
from netsim.networks.slotted.coordinator import Coordinator
from netsim.networks.slotted.device import SlottedDevice
from netsim.networks.wireless_power.links import IdealLinks
from netsim.networks.wireless_power.power_plans import PowerPlan, PowerPlanner


class HarvestingRules:
    """The rules of harvest-then-transmit, compiled once for all the devices of a network."""

    def __init__(self, handle: SlottedState, senders: Table[Sender]) -> None:
        any_plan = PowerPlan(np.zeros((1, 1, 1, 1), np.int16), np.zeros(1, np.int64), np.zeros((2, 2)))
        self.take_grant = entry_point(harvest_then_transmit.take_grant, handle, senders, 0, 0)
        self.begin_slot = entry_point(harvest_then_transmit.begin_slot, handle, senders, 0, 0, *any_plan)
        self.end_slot = entry_point(harvest_then_transmit.end_slot, handle, senders, 0)


class HarvestingDevice(SlottedDevice):
    """A device that is granted a channel, and then chooses in each slot whether to harvest or to send."""

    def __init__(
        self,
        index: int,
        coordinator: Coordinator,
        planner: PowerPlanner,
        harvesting_rules: HarvestingRules,
        links: IdealLinks,
    ) -> None:
        super().__init__(index, coordinator)
        self._planner, self._harvesting_rules, self._links = planner, harvesting_rules, links

    def take_grant(self, now_ns: int) -> bool:
        return self._harvesting_rules.take_grant(
            self._rules.handle, self._planner.senders, self.index, now_ns
        )

    def use_grant(self, now_ns: int) -> Process:
        """Plan the frame, and then harvest or send in each slot as the plan says."""
        rules, handle, senders, index = (
            self._harvesting_rules,
            self._rules.handle,
            self._planner.senders,
            self.index,
        )
        table, gains, choices = self._planner.for_frame(index, now_ns)
        stream = int(senders["stream"][index])
        for slot in range(len(gains)):
            yield self._phases.slot_start.next
            if rules.begin_slot(handle, senders, index, slot, table, gains, choices):
                self._links.begin_sending(index, stream)
                yield self._arrivals.next
                rules.end_slot(handle, senders, index)
                self._links.end_sending(index, stream)
