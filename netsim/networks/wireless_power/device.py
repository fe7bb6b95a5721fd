"""Data slots in which each device decides for itself whether to send: its process, and the MAC's part."""

from typing import cast

import numpy as np
import simpy

from netsim.engine.control import Process
from netsim.models.jit.records import entry_point
from netsim.models.slotted import harvest_then_transmit as rules
from netsim.models.slotted.device_mac import BUSY, DEAD
from netsim.models.slotted.state import SlottedState, Streams
from netsim.networks.slotted.coordinator import Coordinator
from netsim.networks.slotted.nodes import Nodes, Phase
from netsim.networks.wireless_power.power_plans import PowerPlan, PowerPlanner


class HarvestingNodes(Nodes):
    def __init__(
        self, env: simpy.Environment, net: SlottedState, over_the_air: bool, plans: PowerPlanner
    ) -> None:
        super().__init__(env, net, False, over_the_air)
        self._plans, senders = plans, plans.senders
        self.slot_start = Phase(env)
        self.has_grant = np.zeros(len(senders), bool)
        """Who holds a grant in this frame."""
        any_plan = PowerPlan(np.zeros((1, 1, 1, 1), np.int16), np.zeros(1, np.int64), np.zeros((2, 2)))
        self._attend = entry_point(rules.attend, net, senders, 0, 0)
        self._begin_slot = entry_point(rules.begin_slot, net, senders, 0, 0, *any_plan)
        self._end_slot = entry_point(rules.end_slot, net, senders, 0)

    def device(self, index: int) -> Process:
        """Report, wait for a channel, and then harvest or send in each slot, until the battery is empty for good."""
        env, net, senders = self._env, self._net, self._plans.senders
        while True:
            if self._over_the_air:
                yield self.reports.next
                self._report(net, index, int(env.now))
            yield self.data.next
            state = self._attend(net, senders, index, int(env.now))
            self.has_grant[index] = state == BUSY
            if state == DEAD:
                return
            if state == BUSY:
                plan = self._plans.for_frame(index, int(env.now))
                for slot in range(len(plan.gains)):
                    yield self.slot_start.next
                    if self._begin_slot(net, senders, index, slot, *plan):
                        yield self.slot_end.next
                        self._end_slot(net, senders, index)


class SlotBySlotMac(Coordinator):
    def _data_slots(self, env: simpy.Environment, nodes: Nodes, streams: Streams) -> Process:
        """Each slot is a data frame of its own, judged in its last nanosecond."""
        frames, from_ns = self._frames, int(env.now)
        for slot in range(frames.data_slots):
            start_ns = from_ns + slot * frames.slot_ns
            end_ns = start_ns + frames.slot_ns
            yield env.timeout(start_ns - env.now)
            self._net.frame["data_from_ns"] = start_ns
            yield cast(HarvestingNodes, nodes).slot_start.begin()
            yield env.timeout(end_ns - 1 - env.now)
            power_w, gain = self._powers_on_air(self.handle), self._world.gain(start_ns)
            if self._carry(self.handle, self._hooks.rates_bps(streams, power_w, gain), end_ns, True):
                self._hooks.frames_ended(streams, end_ns)
                yield nodes.slot_end.begin()
