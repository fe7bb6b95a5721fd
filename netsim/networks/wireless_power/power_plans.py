"""The table that each device follows through a frame, and what it expects of it."""

import functools
import math
from typing import NamedTuple

import numpy as np

from netsim.controllers.wireless_power import mdp
from netsim.models.arrays import Floats, Ints
from netsim.models.channel.markov_fading import ChainedFading
from netsim.models.jit.handles import handle
from netsim.models.jit.records import entry_point, table
from netsim.models.slotted import harvest_then_transmit as rules
from netsim.models.slotted.harvest_then_transmit import FOLLOWS_TABLE, Actions, Sender
from netsim.models.slotted.state import SlottedState
from netsim.networks.slotted.build import FrameLayout
from netsim.networks.slotted.channel import SlottedChannel
from netsim.networks.wireless_power.energy_budget import EnergyBudget, PlanningModel
from netsim.scenarios.deployment.layout import Nodes
from netsim.scenarios.kinds.wireless_power import WirelessPowerSettings


class PowerPlan(NamedTuple):
    table: Actions
    gains: Ints
    """The state of the link's chain in each slot."""
    choices: Floats


@functools.lru_cache(256)
def _table(
    outlook: PlanningModel,
    stationary: bool,
    snr_per_w: float,
    decodable_from: tuple[int, ...],
    more_steps: float,
) -> Actions:
    problem = outlook.mdp(snr_per_w, decodable_from, more_steps)
    return mdp.stationary(problem) if stationary else mdp.finite_horizon(problem, outlook.slots)


@functools.lru_cache(256)
def _table_and_values(
    outlook: PlanningModel, stationary: bool, snr_per_w: float, more_steps: float
) -> tuple[Actions, Floats]:
    """Links within a decibel share a table, since planning is dear. Its values are for the link itself."""
    rounded = 10 ** (round(10 * math.log10(snr_per_w)) / 10) if snr_per_w else 0.0
    decodable_from = outlook.decodable_from(snr_per_w)
    actions = _table(outlook, stationary, rounded, decodable_from, float(f"{more_steps:.2g}"))
    exact = outlook.mdp(snr_per_w, decodable_from, more_steps)
    return actions, mdp.expected_total(exact, actions, outlook.slots)


class PowerPlanner:
    def __init__(
        self,
        settings: WirelessPowerSettings,
        devices: Nodes,
        net: SlottedState,
        frames: FrameLayout,
        world: SlottedChannel,
        noise_w: Floats,
    ) -> None:
        self._net, self._handle, self._world, self._noise_w = net, handle(net), world, noise_w
        self._scheme = settings.controller.power
        self.senders = table(Sender, len(devices))
        self._budgets: list[EnergyBudget] = []
        for name, rows in devices.spans.items():
            budget, members = EnergyBudget(settings, name, net, rows.start, frames), self.senders[rows]
            members["step_j"], members["reserve_j"] = budget.step_j, budget.reserve_j
            members["harvest_slots"] = FOLLOWS_TABLE
            self._budgets += [budget] * len(members)
        self._no_chain = np.zeros(frames.data_slots, np.int64)
        self._readings = entry_point(rules.readings, self._handle, self.senders, 0)
        self.planned_bps_hz = np.zeros(len(devices))
        """What each device expected of its last frame, as the sum of its slots' rates."""

    def for_frame(self, device: int, now_ns: int) -> PowerPlan:
        """The plan of a device that has just taken up its grant."""
        budget, stream = self._budgets[device], self._net.streams[self.senders[device].stream]
        link, gains, outlook = (device, stream.access_point, stream.channel), self._no_chain, budget.outlook
        if isinstance(self._world.fading, ChainedFading):
            number = int(np.ravel_multi_index(link, self._world.shape))
            gains = self._world.fading.path(number, now_ns, outlook.slots)
        gain = self._world.gain(now_ns)[link] / outlook.gain_levels[gains[0]]
        # Twelve digits hide the dust of that division from the cache.
        snr_per_w = float(f"{gain / self._noise_w[stream.channel]:.12g}")
        stored, last_harvest, harvest_w = self._readings(self._handle, self.senders, device)
        more_steps = budget.steps_gained(harvest_w)
        actions, values = _table_and_values(outlook, self._scheme == "stationary", snr_per_w, more_steps)
        self.planned_bps_hz[device] = values[last_harvest, gains[0], min(stored, outlook.top)]
        if self._scheme == "offline":
            harvest_steps = np.array(outlook.harvest_steps) + more_steps
            self.senders[device].harvest_slots = rules.slots_harvested(
                self._handle, self.senders, device, actions, gains, harvest_steps
            )
        return PowerPlan(actions, gains, budget.choices)
