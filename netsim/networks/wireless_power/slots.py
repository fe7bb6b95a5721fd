"""Data slots in which each device decides for itself whether to send: its process, and the MAC's part."""

from typing import cast

import numpy as np
import simpy

from netsim.engine.control import Process
from netsim.models import harvest_then_transmit as rules
from netsim.models.records import entry_point
from netsim.models.slotted.state import Cell, Streams
from netsim.models.slotted.stations import BUSY, DEAD
from netsim.networks.scheduled.mac import Mac
from netsim.networks.scheduled.nodes import Nodes, Phase
from netsim.networks.wireless_power.plans import Plan, Plans


class HarvestingNodes(Nodes):
    def __init__(self, env: simpy.Environment, cell: Cell, over_the_air: bool, plans: Plans) -> None:
        super().__init__(env, cell, False, over_the_air)
        self._plans, senders = plans, plans.senders
        self.slot_start = Phase(env)
        self.attending = np.zeros(len(senders), bool)
        """Who holds a grant in this frame."""
        any_plan = Plan(np.zeros((1, 1, 1, 1), np.int16), np.zeros(1, np.int64), np.zeros((2, 2)))
        self._attend = entry_point(rules.attend, cell, senders, 0, 0)
        self._begin_slot = entry_point(rules.begin_slot, cell, senders, 0, 0, *any_plan)
        self._end_slot = entry_point(rules.end_slot, cell, senders, 0)

    def device(self, index: int) -> Process:
        """Report, wait for a channel, and then harvest or send in each slot, until the battery is empty for good."""
        env, cell, senders = self._env, self._cell, self._plans.senders
        while True:
            if self._over_the_air:
                yield self.reports.next
                self._report(cell, index, int(env.now))
            yield self.data.next
            state = self._attend(cell, senders, index, int(env.now))
            self.attending[index] = state == BUSY
            if state == DEAD:
                return
            if state == BUSY:
                plan = self._plans.for_frame(index, int(env.now))
                for slot in range(len(plan.gains)):
                    yield self.slot_start.next
                    if self._begin_slot(cell, senders, index, slot, *plan):
                        yield self.slot_end.next
                        self._end_slot(cell, senders, index)


class SlotBySlotMac(Mac):
    def _data_slots(self, env: simpy.Environment, nodes: Nodes, streams: Streams) -> Process:
        """Each slot is a data frame of its own, judged in its last nanosecond."""
        frames, from_ns = self._frames, int(env.now)
        for slot in range(frames.data_slots):
            start_ns = from_ns + slot * frames.slot_ns
            end_ns = start_ns + frames.slot_ns
            yield env.timeout(start_ns - env.now)
            self._cell.frame["data_from_ns"] = start_ns
            yield cast(HarvestingNodes, nodes).slot_start.begin()
            yield env.timeout(end_ns - 1 - env.now)
            power_w, gain = self._powers_on_air(self.handle), self._world.gain(start_ns)
            if self._carry(self.handle, self._hooks.rates_bps(streams, power_w, gain), end_ns, True):
                self._hooks.frames_ended(streams, end_ns)
                yield nodes.slot_end.begin()
