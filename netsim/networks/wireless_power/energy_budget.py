"""A group's hardware, store and harvester, in the whole steps of energy in which its devices plan."""

import dataclasses
import functools
import math

import numpy as np

from netsim.controllers.wireless_power.power_problem import Mdp
from netsim.models.arrays import Floats
from netsim.models.clock import NS_PER_S
from netsim.models.decibels import watts
from netsim.models.energy import accounting, forecast, storage
from netsim.models.energy.harvesting import MARKOV, chain_at
from netsim.models.slotted.harvest_then_transmit import OUTPUT, all_drawn_w
from netsim.models.slotted.state import SlottedState
from netsim.networks.slotted.frame import FrameLayout
from netsim.networks.slotted.power.radios import transmit_draw_w
from netsim.networks.wireless_power.links import PlannedLink
from netsim.scenarios.errors import KeyProblem
from netsim.scenarios.kinds.wireless_power import WirelessPowerSettings

DEFAULT_LEVELS = 256
LEAST_ACTIONS = 8
OFFLINE_POWERS = 2048
MOST_ENTRIES = 4_000_000
MOST_TRIALS = 2_000_000_000
MOST_ACTIONS = np.iinfo(np.int16).max
_Rows = tuple[tuple[float, ...], ...]


@dataclasses.dataclass(frozen=True)
class PlanningModel:
    """All that a plan rests on, except for the link and a varying harvest. It is hashable, so plans can be shared."""

    slots: int
    step_j: float
    output_w: tuple[float, ...]
    """By action."""
    least: int
    top: int
    gain_levels: tuple[float, ...]
    gain_odds: _Rows
    harvest_steps: tuple[float, ...]
    harvest_odds: _Rows
    half_duplex: bool

    @functools.cached_property
    def levels_w(self) -> Floats:
        """[state of the link, action] the output, times that state's factor on the gain."""
        return np.outer(self.gain_levels, self.output_w)

    def mdp(self, link: PlannedLink, more_steps: float) -> Mdp:
        """Make the decision problem for one link.

        `more_steps` is what a slot yields from a harvester other than a Markov chain.
        """
        return Mdp(
            link.rates_bps_hz(self.levels_w),
            self.least,
            self.top,
            np.array(self.gain_odds),
            np.array(self.harvest_steps) + more_steps,
            np.array(self.harvest_odds),
            self.half_duplex,
            self.step_j,
            np.array(self.output_w),
        )


class EnergyBudget:
    """A group's store, harvest and cost of sending, in whole steps of energy.

    Raises KeyProblem if the group could never send, or if its table would be too large to plan.
    """

    def __init__(
        self,
        settings: WirelessPowerSettings,
        name: str,
        net: SlottedState,
        member: int,
        frames: FrameLayout,
        follows_table: bool,
    ) -> None:
        self._group = group = settings.devices[name]
        self._account, self._device = net.accounts[member], net.devices[member]
        self._slot_s = frames.slot_ns / NS_PER_S
        if self._account.model == MARKOV and self._account.step_ns != frames.slot_ns:
            remedy = f"Give it a step of network.slot, which is {self._slot_s:.15g} s."
            raise KeyProblem(
                f"devices.{name}.harvester", f"devices plan on one move of its chain a slot. {remedy}"
            )
        least_j, full_j = self._cost_j(np.array([watts(group.min_tx_power_dbm), watts(group.tx_power_dbm)]))
        self.reserve_j = self._reserve_j(net.energy_tables, frames)
        usable_j = self._account.available_share * self._account.capacity_j - self.reserve_j
        if usable_j < least_j * (1 - 1e-9):
            raise KeyProblem(
                f"devices.{name}.battery",
                f"it can spare {max(usable_j, 0):.3g} J, but one slot at min_tx_power takes {least_j:.3g} J. "
                "Use a larger one, a shorter slot or less power.",
            )
        # No frame could spend more than this, so a fuller store is all the same to a plan.
        span_j = min(usable_j, frames.data_slots * full_j)
        if group.battery is None:
            self.step_j = span_j = full_j
        elif settings.controller.power_step_w:
            self.step_j = settings.controller.power_step_w * self._slot_s
        else:
            dearest_j = min(full_j, span_j)
            self.step_j = dearest_j / max(math.ceil(DEFAULT_LEVELS * dearest_j / span_j), LEAST_ACTIONS)
        least, most = (max(math.ceil(cost_j / self.step_j - 1e-9), 1) for cost_j in (least_j, full_j))
        enough = most * frames.data_slots if group.battery else 1
        top = int(min(usable_j / self.step_j + 1e-9, enough))
        if top < least:
            problem = f"the battery of devices.{name} holds too few such steps to send. Make it smaller."
            raise KeyProblem("controller.power_step", problem)
        most = min(most, top)

        chain = settings.network.gain_chain
        gain_levels, gain_odds = (chain.levels, chain.transitions) if chain else ([1.0], [[1.0]])
        harvest_steps, harvest_odds = self._harvest_chain(net.energy_tables)
        entries = frames.data_slots * len(harvest_steps) * len(gain_levels) * (top + 1)
        if entries > MOST_ENTRIES or entries * (most - least + 1) > MOST_TRIALS or most > MOST_ACTIONS:
            raise KeyProblem(
                "controller.power_step",
                f"devices.{name} would plan a table of {entries:,} states with {most:,} powers, which is too "
                "large. Set a larger step, or fewer network.data_slots.",
            )
        self.choices = on_grid = self._choices(self.step_j * np.arange(most + 1))
        if not follows_table:
            # Such a policy needs no grid, and one that raised its threshold would flatter the MDP.
            self.choices = self._choices(np.append(0, np.geomspace(least_j, full_j, OFFLINE_POWERS)))
        self.model = PlanningModel(
            frames.data_slots,
            float(self.step_j),
            tuple(on_grid[OUTPUT].tolist()),
            least,
            top,
            tuple(gain_levels),
            tuple(map(tuple, gain_odds)),
            tuple(harvest_steps),
            tuple(map(tuple, harvest_odds.tolist())),
            group.battery is not None and (group.harvester is None or group.harvester.half_duplex),
        )

    def steps_gained(self, harvest_w: float) -> float:
        """The steps that a slot asleep adds to the store, at some harvest."""
        surplus_w = max(harvest_w - self._device.sleep_w - self._account.background_w, 0.0)
        return float(self._account.charge_efficiency * surplus_w * self._slot_s / self.step_j)

    def _harvest_chain(self, energy_tables: Floats) -> tuple[list[float], Floats]:
        """A chain gets a last state, which nothing leads to, for the unknown harvest before time zero."""
        if self._account.model != MARKOV:
            # The mains put back at once the one step that a slot takes.
            return [float(self._group.battery is None)], np.ones((1, 1))
        levels_w, odds = chain_at(energy_tables, self._account.table)
        return [*map(self.steps_gained, levels_w.tolist()), 0.0], np.pad(odds, ((0, 0), (0, 1)))

    def _waking_j(self) -> float:
        device = self._device
        return max(device.standby_w - device.sleep_w, 0.0) * device.wake_ns / NS_PER_S

    def _drawn_w(self, load_w: float) -> float:
        """What a load takes from the store, which also feeds the background loads and its own resistance."""
        return storage.drawn_w(self._account, load_w + self._account.background_w)

    def _cost_j(self, output_w: Floats) -> Floats:
        """The cost of a slot at each output, with a wake-up before it."""
        drawn_w = transmit_draw_w(self._group, output_w) + self._account.background_w
        drawn_w = all_drawn_w(self._account, drawn_w)
        return np.asarray(drawn_w * self._slot_s + self._waking_j())

    def _choices(self, energy_j: Floats) -> Floats:
        """The greatest output that each amount pays for, by bisection, with its draw and its cost."""
        low_w, high_w = np.zeros(len(energy_j)), np.full(len(energy_j), watts(self._group.tx_power_dbm))
        low_w = np.where(self._cost_j(high_w) <= energy_j * (1 + 1e-12), high_w, low_w)
        for _ in range(60):
            middle_w = (low_w + high_w) / 2
            paid = self._cost_j(middle_w) <= energy_j * (1 + 1e-12)
            low_w, high_w = np.where(paid, middle_w, low_w), np.where(paid, high_w, middle_w)
        return np.array([low_w, transmit_draw_w(self._group, low_w), energy_j / self.step_j])

    def _reserve_j(self, energy_tables: Floats, frames: FrameLayout) -> float:
        """What the store cannot give at full power, and what a frame without data or harvest would take."""
        account, device = self._account, self._device
        if self._group.battery is None:
            return 0.0
        resting_w = self._drawn_w(device.sleep_w) + account.leak_w + account.leak_rate * account.capacity_j
        reserve_j = forecast.floor_j(account, energy_tables, accounting.RECEIVE, device.report_w, 0.0)
        reserve_j += resting_w * frames.frame_ns / NS_PER_S
        if frames.over_the_air:
            reserve_j += self._drawn_w(device.report_w) * frames.report_frame_ns / NS_PER_S
            reserve_j += self._drawn_w(device.receive_w) * frames.grant_slots * self._slot_s
            # With a little to spare, so that rounding cannot empty the store.
            reserve_j = (reserve_j + 2 * self._waking_j()) * (1 + 1e-6)
        return float(reserve_j)
