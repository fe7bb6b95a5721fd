"""The devices' energy accounts at time zero, from their batteries and harvesters."""

import math
from typing import Any

import numpy as np

from netsim.models import cells, harvesting
from netsim.models.arrays import Floats
from netsim.models.clock import NEVER, to_ns
from netsim.models.decibels import linear, watts
from netsim.models.energy import Account
from netsim.models.fading import NO_FADING
from netsim.models.records import Table, table
from netsim.scenarios import harvesters
from netsim.scenarios.loading import Scenario
from netsim.scenarios.power import PoweredDevices
from netsim.scenarios.storage import Cell

_FADES = 2000


class _Tables(list[Floats]):
    def add(self, numbers: Floats) -> int:
        """Where they start."""
        self.append(numbers)
        return sum(map(len, self[:-1]))


def mains_accounts(count: int) -> Table[Account]:
    """Accounts that never run down."""
    accounts = table(Account, count)
    accounts["capacity_j"] = accounts["initial_j"] = accounts["stored_j"] = math.inf
    accounts["charge_efficiency"] = accounts["available_share"] = 1.0
    accounts["died_ns"] = accounts["first_outage_ns"] = NEVER
    accounts["curve"] = accounts["spell"] = -1
    return accounts


def open_accounts(scenario: Scenario) -> tuple[Table[Account], Floats]:
    """An account for each device, and the array of curves and harvest tables that they point into."""
    devices, tables = scenario.layout.devices, _Tables([np.zeros(1)])
    accounts = mains_accounts(len(devices))
    accounts["horizon_ns"] = to_ns(scenario.duration_s)
    accounts["key"] = devices.keys("harvest")
    for name, group in scenario.settings.device_groups.items():
        members, battery = accounts[devices.spans[name]], group.battery
        fields: dict[str, Any] = battery.store() if battery else {}
        fields["constant_current"] = group.hardware.regulator == "linear"
        if isinstance(battery, Cell):
            fields["curve"] = tables.add(cells.voltages_by_level(battery.curve, fields["constant_current"]))
        if group.harvester is not None:
            fields |= _harvester(scenario, name, group, tables) | {"half_duplex": group.harvester.half_duplex}
        for field, value in fields.items():
            members[field] = value
        members["background_w"] = group.supply_voltage_v * group.hardware.background_a
        initial_j = fields["capacity_j"] * battery.initial_charge if battery else math.inf
        members["initial_j"] = members["stored_j"] = members["lowest_j"] = initial_j
    return accounts, np.concatenate(tables)


def _harvester(scenario: Scenario, name: str, group: PoweredDevices, tables: _Tables) -> dict[str, Any]:
    match group.harvester:
        case harvesters.Constant() as one:
            return {"scale": one.power_w}
        case harvesters.Rf() as one:
            return {"scale": _rectified_w(scenario, scenario.layout.devices.spans[name], one)}
        case harvesters.Markov() as one:
            numbers = harvesting.chain_numbers(np.array(one.levels_w), np.array(one.transitions))
            return {
                "model": harvesting.MARKOV,
                "scale": 1,
                "step_ns": to_ns(one.step_s),
                "table": tables.add(numbers),
            }
        case harvesters.DayNight() as one:
            spells = harvesting.day_and_night(one.daylight_s)
            scale = one.peak_irradiance_w_m2 * one.area_m2 * one.efficiency
        case harvesters.Solar() | harvesters.PowerTrace() as one:
            spells = scenario.traces[name].edges_s, scenario.traces[name].values
            scale = one.efficiency * (one.area_m2 if isinstance(one, harvesters.Solar) else 1.0)
    return {"model": harvesting.TABLE, "scale": scale, "table": tables.add(harvesting.table_numbers(*spells))}


def _rectified_w(scenario: Scenario, rows: slice, rf: harvesters.Rf) -> Floats:
    """The beacons' powers add, without shadowing. The output is a mean over the fading of their sum."""
    settings, devices = scenario.settings, scenario.layout.devices
    input_w = np.zeros(rows.stop - rows.start)
    for beacon_m in rf.beacons_m:
        ground_m = np.linalg.norm(devices.positions_m[rows] - beacon_m, axis=1)
        heights_m = np.array(rf.beacon_height_m), devices.heights_m[rows]
        loss_db = settings.propagation.loss_db(ground_m, *heights_m, settings.frequency_hz)
        input_w += watts(rf.beacon_eirp_dbm) * linear(devices.gains_db[rows] - loss_db)
    fades, k_factor = np.ones(1), settings.propagation.k_factor
    if k_factor != NO_FADING:
        from scipy import stats

        fades = stats.ncx2.ppf((np.arange(_FADES) + 0.5) / _FADES, 2, 2 * k_factor) / (2 * k_factor + 2)
    output_w = np.zeros(len(input_w))
    for fade in fades:
        output_w += rf.rectified_w(fade * input_w) * (fade * input_w >= watts(rf.sensitivity_dbm))
    return output_w / len(fades)
