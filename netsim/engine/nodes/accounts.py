"""The nodes' energy accounts at time zero, from their batteries and harvesters."""

import math
from typing import Any

import numpy as np

from netsim.engine.nodes.stores import store_fields, varying_fields
from netsim.models.arrays import Floats
from netsim.models.clock import NEVER, to_ns
from netsim.models.energy import accounting, harvesting, loads, varying
from netsim.models.energy.accounting import SLEEP, Account
from netsim.models.jit.records import Table, table
from netsim.scenarios.plugins.harvester import Chain, Harvest, Steady
from netsim.scenarios.scenario import Scenario
from netsim.scenarios.schema.powered import PoweredNodes
from netsim.scenarios.temperatures import temperatures


class _EnergyTables:
    """Collects discharge curves and harvest tables, for the one array that compiled rules read them from."""

    def __init__(self) -> None:
        self.parts, self._length = [np.zeros(1)], 1

    def add(self, numbers: Floats) -> int:
        """Append some numbers, and return the index at which they start."""
        self.parts.append(numbers)
        self._length += len(numbers)
        return self._length - len(numbers)


def allow_for_pulse(accounts: Any, group: PoweredNodes, pulse: loads.Pulse) -> Floats:
    """Make a group's stores carry a further pulse, whose mean the caller draws. Returns what it loses in each."""
    fields = loads.account_fields(accounts[0], 0.0, [*group.pulses, pulse])
    accounts["pulse_w"][:, SLEEP] = fields["pulse_w"][SLEEP]
    for name in "pulse_bound_j", "loads_mean_w", "loads_pulse_w", "loads_pulse_s":
        accounts[name] = fields[name]
    return np.asarray(fields["pulse_loss_w"] - accounts["pulse_loss_w"])


def mains_accounts(count: int) -> Table[Account]:
    """Open accounts for nodes on mains power, which never run down."""
    accounts = table(Account, count)
    accounts["capacity_j"] = accounts["initial_j"] = accounts["stored_j"] = math.inf
    accounts["charge_efficiency"] = accounts["available_share"] = accounts["capacity_left"] = 1.0
    accounts["died_ns"] = accounts["first_outage_ns"] = accounts["worn_out_ns"] = NEVER
    accounts["curve"] = accounts["depth_curve"] = accounts["interval"] = accounts["laws"] = -1
    return accounts


def open_accounts(
    scenario: Scenario, access_points: bool = False, by_day: bool = False
) -> tuple[Table[Account], Floats]:
    """Open an account for each device, or for each access point.

    Returns them, and the energy tables that they point into. `by_day` takes temperatures a day at a time.
    """
    nodes = scenario.layout.access_points if access_points else scenario.layout.devices
    accounts, energy_tables = mains_accounts(len(nodes)), _EnergyTables()
    accounts["horizon_ns"] = to_ns(scenario.duration_s)
    accounts["key"] = nodes.keys("harvest")
    for (node_table, name), group in scenario.settings.powered_groups.items():
        if node_table != nodes.table:
            continue
        members, linear = accounts[nodes.spans[name]], group.electronics.regulator == "linear"
        members["constant_current"] = linear
        members["background_w"] = mean_w = group.supply_voltage_v * group.electronics.background_a
        if group.battery and (store := group.reservoir):
            _fill(members, store_fields(store, linear, energy_tables.add))
            if store.varies:
                met = temperatures(scenario, (node_table, name))
                _fill(members, varying_fields(store, met, linear, energy_tables.add, by_day))
            members["initial_j"] = members["capacity_j"] * group.battery.initial_charge
            _fill(members, loads.account_fields(members[0], mean_w, group.pulses))
        if group.converter_idle_w:
            accounting.set_background(members[0], SLEEP, group.converter_idle_w)
            for field in "mixed_background", "background_by_state_w", "background_w":
                members[field] = members[field][0]
        members["stored_j"] = members["lowest_j"] = members["initial_j"]
        if group.harvester is not None:
            members["half_duplex"] = group.harvester.half_duplex
            members["fed"] = group.harvests_access_points
            for rows, harvest in group.harvester.checked_harvest(scenario.harvesting_group(name, node_table)):
                _fill(members[rows], _harvester(harvest, energy_tables))
    numbers = np.concatenate(energy_tables.parts)
    if accounts["varies"].any():
        _fill(accounts, varying.rule_addresses(accounts[0], numbers))
        varying.enter_first_spells(accounts, numbers)
    return accounts, numbers


def _fill(members: Any, fields: dict[str, Any]) -> None:
    for field, value in fields.items():
        members[field] = value


def _harvester(harvest: Harvest, energy_tables: _EnergyTables) -> dict[str, Any]:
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
