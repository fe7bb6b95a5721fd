"""The plan of powers that each wireless-powered device follows through a frame, and what it expects of it."""

import functools
from typing import NamedTuple, cast

import numpy as np

from netsim.controllers.wireless_power import mdp
from netsim.engine.network import RunContext
from netsim.models.arrays import Floats, Ints
from netsim.models.channel.markov_fading import ChainedFading
from netsim.models.clock import NS_PER_S
from netsim.models.jit.handles import handle
from netsim.models.jit.records import entry_point, table
from netsim.models.slotted import harvest_then_transmit as rules
from netsim.models.slotted.harvest_then_transmit import FOLLOWS_TABLE, Actions, Sender
from netsim.models.slotted.state import SlottedState
from netsim.networks.slotted.frame import FrameLayout
from netsim.networks.slotted.links.channel import SlottedChannel
from netsim.networks.wireless_power.energy_budget import EnergyBudget, PlanningModel
from netsim.networks.wireless_power.links import IdealLinks, PlannedLink
from netsim.networks.wireless_power.power_policy import CheckedPolicy, PolicyFault
from netsim.scenarios.kinds.wireless_power import WirelessPowerSettings
from netsim.scenarios.nodes import Nodes


class PowerPlan(NamedTuple):
    """One device's plan for a frame: its table of actions, its link's states, and each action's power and cost."""

    table: Actions
    gains: Ints
    """The state of the link's chain in each slot."""
    choices: Floats


@functools.lru_cache(256)
def _table(model: PlanningModel, policy: CheckedPolicy, link: PlannedLink, more_steps: float) -> Actions:
    return policy.table(model.mdp(link, more_steps), model.slots)


@functools.lru_cache(256)
def _table_and_values(
    model: PlanningModel, policy: CheckedPolicy, link: PlannedLink, more_steps: float
) -> tuple[Actions, Floats]:
    """A link's table of actions, which like links share, and the rates that this very link can expect of them."""
    actions = _table(model, policy, link.rounded(), float(f"{more_steps:.2g}"))
    return actions, mdp.expected_total(model.mdp(link, more_steps), actions, model.slots)


class PowerPlanner:
    """Makes each device's plan under the scenario's power policy. Devices with like links share a table."""

    def __init__(
        self,
        run: RunContext,
        devices: Nodes,
        net: SlottedState,
        frames: FrameLayout,
        channel: SlottedChannel,
        links: IdealLinks,
    ) -> None:
        self._net, self._handle, self._channel, self._links = net, handle(net), channel, links
        settings, self._control = cast(WirelessPowerSettings, run.scenario.settings), run.control
        self.policy, self._ids = CheckedPolicy.of(run.scenario), devices.ids
        self.senders = table(Sender, len(devices))
        self._budgets: list[EnergyBudget] = []
        for name, rows in devices.spans.items():
            budget = EnergyBudget(settings, name, net, rows.start, frames, self.policy.follows_table)
            members = self.senders[rows]
            members["step_j"], members["reserve_j"] = budget.step_j, budget.reserve_j
            members["harvest_slots"] = FOLLOWS_TABLE
            self._budgets += [budget] * len(members)
        self._no_chain = np.zeros(frames.data_slots, np.int64)
        self._readings = entry_point(rules.readings, self._handle, self.senders, 0)
        self.planned_bps_hz = np.zeros(len(devices))
        """What each device expected of its last frame, as the sum of its slots' rates."""

    def for_frame(self, device: int, now_ns: int) -> PowerPlan:
        """Make the plan of a device that has just taken up its grant."""
        budget, stream = self._budgets[device], self._net.streams[:][self.senders["stream"][device]]
        link, gains, model = (device, stream["access_point"], stream["channel"]), self._no_chain, budget.model
        if isinstance(self._channel.fading, ChainedFading):
            number = int(np.ravel_multi_index(link, self._channel.shape))
            gains = self._channel.fading.path(number, now_ns, model.slots)
        gain = self._channel.gain(now_ns)[link] / model.gain_levels[gains[0]]
        planned = self._links.planned(stream, gain, model.levels_w)
        stored, last_harvest, harvest_w = self._readings(self._handle, self.senders, device)
        more_steps = budget.steps_gained(harvest_w)
        try:
            actions, values = _table_and_values(model, self.policy, planned, more_steps)
        except PolicyFault as fault:
            where = f"on device {self._ids[device]} at {now_ns / NS_PER_S:.10g} s"
            message = f'Power policy "{self.policy.name}", {where}, {fault}'
            raise self._control.fail(message) from fault.__cause__
        self.planned_bps_hz[device] = values[last_harvest, gains[0], min(stored, model.top)]
        if not self.policy.follows_table:
            harvest_steps = np.array(model.harvest_steps) + more_steps
            self.senders[device].harvest_slots = rules.slots_harvested(
                self._handle, self.senders, device, actions, gains, harvest_steps
            )
        return PowerPlan(actions, gains, budget.choices)
