"""The devices' energy accounts at time zero, from their batteries and harvesters."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from netsim.models.arrays import Floats
from netsim.models.clock import NEVER, to_ns
from netsim.models.energy import accounting, battery_presets, harvesting, loads
from netsim.models.energy.accounting import SLEEP, TRANSMIT, Account
from netsim.models.jit.records import Table, table
from netsim.scenarios.loading import Scenario
from netsim.scenarios.plugins.harvester import Chain, Harvest, HarvestingGroup, Steady
from netsim.scenarios.plugins.storage import Reservoir


class PowerLost(Exception):
    """A device's store gives out during a wait."""


class _Tables:
    def __init__(self) -> None:
        self.parts, self._length = [np.zeros(1)], 1

    def add(self, numbers: Floats) -> int:
        """Where they start."""
        self.parts.append(numbers)
        self._length += len(numbers)
        return self._length - len(numbers)


def sag_warning(
    account: Account, energy_tables: Floats, transmit_w: float, work_w: Mapping[str, float] | None = None
) -> str | None:
    """A cell that cannot carry a pulse fails with its charge unused, which would pass for a short life.

    `work_w` is the heaviest step of each list of work, by its key in `hardware`.
    """

    def sags(state: int, power_w: float) -> bool:
        return accounting.floor_j(account, energy_tables, state, power_w, 0.0) >= account.capacity_j / 2

    def warning(when: str, load: str) -> str:
        return (
            f"{when}the cell sags below its cut-off under {load} while over half full. Real devices add a "
            "capacitor: set battery.internal_resistance to that of the two together."
        )

    if account.curve < 0:
        return None
    loads_w = account.background_w + account.pulse_w[SLEEP]
    if loads_w and sags(SLEEP, 0.0):
        return warning("", f"the {1e3 * loads_w:.0f} mW of hardware.loads")
    if sags(TRANSMIT, transmit_w):
        beside = " and hardware.loads" if loads_w else ""
        return warning("at full power, ", f"the transmitter's {1e3 * transmit_w:.0f} mW{beside}")
    for key, power_w in (work_w or {}).items():
        if sags(accounting.PROCESS, power_w):
            return warning("", f"the {1e3 * power_w:.0f} mW of hardware.{key}")
    if sags(SLEEP, transmit_w):
        return (
            "the cell would sag below its cut-off while over half full if a pulse of hardware.loads met a "
            "transmission. They are taken never to meet. If yours can, add the pulse's current to tx_current."
        )
    return None


def mains_accounts(count: int) -> Table[Account]:
    """Accounts that never run down."""
    accounts = table(Account, count)
    accounts["capacity_j"] = accounts["initial_j"] = accounts["stored_j"] = math.inf
    accounts["charge_efficiency"] = accounts["available_share"] = 1.0
    accounts["died_ns"] = accounts["first_outage_ns"] = NEVER
    accounts["curve"] = accounts["interval"] = -1
    return accounts


def open_accounts(scenario: Scenario) -> tuple[Table[Account], Floats]:
    """An account for each device, and the array of curves and harvest tables that they point into."""
    devices, energy_tables = scenario.layout.devices, _Tables()
    accounts = mains_accounts(len(devices))
    accounts["horizon_ns"] = to_ns(scenario.duration_s)
    accounts["key"] = devices.keys("harvest")
    for name, group in scenario.settings.device_groups.items():
        members, linear = accounts[devices.spans[name]], group.hardware.regulator == "linear"
        members["constant_current"] = linear
        members["background_w"] = mean_w = group.supply_voltage_v * group.hardware.background_a
        if group.battery and group.reservoir:
            _fill(members, _store(group.reservoir, linear, energy_tables))
            members["initial_j"] = group.reservoir.capacity_j * group.battery.initial_charge
            _fill(members, loads.account_fields(members[0], mean_w, group.pulses))
        members["stored_j"] = members["lowest_j"] = members["initial_j"]
        if group.harvester is not None:
            members["half_duplex"] = group.harvester.half_duplex
            for rows, harvest in group.harvester.checked_harvest(HarvestingGroup(scenario, name)):
                _fill(members[rows], _harvester(harvest, energy_tables))
    return accounts, np.concatenate(energy_tables.parts)


def _fill(members: Any, fields: dict[str, Any]) -> None:
    for field, value in fields.items():
        members[field] = value


def _store(reservoir: Reservoir, linear: bool, energy_tables: _Tables) -> dict[str, Any]:
    same = "capacity_j", "reserve_j", "restart_j", "charge_efficiency", "leak_w", "resistance_ohm", "cutoff_v"
    curve = reservoir.curve
    return {name: getattr(reservoir, name) for name in same} | {
        "leak_rate": reservoir.leak_per_s,
        "voltage_v": reservoir.voltage_v or 0.0,
        "curve": -1 if curve is None else energy_tables.add(battery_presets.voltages_by_level(curve, linear)),
        "available_share": reservoir.available_fraction,
        "recovery_rate": 1 / (reservoir.recovery_time_s or math.inf),
    }


def _harvester(harvest: Harvest, energy_tables: _Tables) -> dict[str, Any]:
    if isinstance(harvest, Steady):
        return {"scale": harvest.power_w}
    if isinstance(harvest, Chain):
        numbers = harvesting.chain_numbers(np.asarray(harvest.levels_w), np.asarray(harvest.transitions))
        return {
            "model": harvesting.MARKOV,
            "scale": 1,
            "step_ns": to_ns(harvest.step_s),
            "table": energy_tables.add(numbers),
        }
    numbers = harvesting.table_numbers(np.asarray(harvest.edges_s), np.asarray(harvest.power_w))
    return {"model": harvesting.TABLE, "scale": harvest.scale, "table": energy_tables.add(numbers)}
