"""Ageing, against the libraries BLAST-Lite and simses, and against the laws' own closed forms."""

import math

import numpy as np
import pandas as pd
import pytest

import netsim
from netsim.models.energy import accounting
from support import device, lorawan, reference
from support.stores import DAY_S, account_of, assert_books_close, lone, steady, temperature_file

IDLE = steady("0 A")
CELL = {"model": "cell", "capacity": "1000 J", "voltage": "3.6 V", "charge_efficiency": 1}


def cycled(ageing, years, celsius, mean_charge, depth):
    """The account of a cell whose state of charge rises for 12 h and falls for 12 h, day after day."""
    battery = CELL | {
        "ageing": ageing,
        "temperature": f"{celsius} degC",
        "initial_charge": mean_charge - depth / 2,
    }
    account, tables = account_of(f"{years + 1} years", battery=battery, hardware=IDLE)
    half_day_ns = DAY_S * 10**9 // 2
    for half in range(int(years * 365 * 2)):
        power_w = (-1) ** (half + 1) * depth * account.capacity_j / (DAY_S / 2)
        accounting.plan(account, half * half_day_ns, accounting.SLEEP, power_w)
        accounting.settle(account, tables, (half + 1) * half_day_ns)
    return account


@pytest.mark.parametrize("case", range(6))
def test_both_chemistries_match_the_reference_table(case):
    row = pd.read_csv(reference("data/battery/ageing_reference.csv")).iloc[case]
    stress = row.years, row.celsius, row.mean_soc, row.daily_depth
    nmc, lfp = cycled("nmc", *stress), cycled("lfp", *stress)
    assert nmc.capacity_left == pytest.approx(row.nmc_blast_capacity, abs=0.002)
    assert nmc.resistance_growth == pytest.approx(row.nmc_blast_resistance, abs=0.006)
    assert lfp.capacity_left == pytest.approx(row.lfp_simses_capacity, abs=0.003)


def nmc_rate(volts, celsius):
    return (7.543 * volts - 23.75) * 1e6 * math.exp(-6976 / (celsius + 273.15))


def test_a_run_reports_what_the_calendar_has_left():
    row = lone(
        "3650 d",
        battery=CELL | {"ageing": "nmc", "temperature": "25 degC", "initial_charge": 0.5},
        hardware=IDLE,
    )
    assert row.capacity_left == pytest.approx(1 - nmc_rate(3.697, 25) * 3650**0.75, abs=1e-6)
    assert (row.capacity_j, row.remaining_j) == pytest.approx(
        (1000 * row.capacity_left, 500 * row.capacity_left)
    )
    assert row.leaked_j == pytest.approx(500 - row.remaining_j)


def test_a_store_that_does_not_age_keeps_all_its_capacity():
    assert lone("1 year", battery=CELL, hardware=IDLE).capacity_left == 1
    assert np.isnan(lone("1 h").capacity_left)


@pytest.mark.parametrize("celsius", [[45] * 12 + [5] * 12, [5] * 2400 + [45] * 2400])
def test_hot_hours_age_a_cell_alike_in_any_order(celsius, tmp_path):
    battery = CELL | {"ageing": "nmc", "temperature_file": temperature_file(tmp_path, celsius)}
    lost = sum(500 * nmc_rate(4.162, degrees) ** (4 / 3) for degrees in (5, 45)) ** 0.75
    assert lost > 2 * nmc_rate(4.162, 25) * 1000**0.75
    assert lone("1000 d", battery=battery, hardware=IDLE).capacity_left == pytest.approx(1 - lost, abs=1e-6)


def test_a_harvester_cycles_its_cell(tmp_path):
    # Each day 100 J go in and out of an LFP cell, about half charge.
    (tmp_path / "day.csv").write_text(f"time_s,power_w\n0,{200 / 43_200}\n43200,0")
    keys = {"harvester": {"model": "trace", "file": str(tmp_path / "day.csv")}}
    keys["hardware"] = steady(f"{100 / 43_200:.15f} A")
    battery = CELL | {"ageing": "lfp", "temperature": "25 degC", "initial_charge": 0.45}
    calendar = 1.2571e-5 * 0.60225 * math.sqrt(365 * DAY_S)
    cycle = 0.01 * (0.063 * 0.1 / 12 + 0.0971) * (4.0253 * (0.1 - 0.6) ** 3 + 1.0923) * math.sqrt(36.5)
    result = netsim.run(lorawan("365 d", a=device([], battery=battery, **keys)))
    assert result.devices.capacity_left[0] == pytest.approx(1 - calendar - cycle, abs=1e-4)
    assert cycle > 3e-3
    assert_books_close(result.devices)


SUPERCAPACITOR = {"model": "supercapacitor", "capacitance": "1 F", "off_voltage": "1 V", "on_voltage": "2 V"}
SUPERCAPACITOR |= {"rated_life": "1000 h", "rated_temperature": "85 degC", "temperature": "25 degC"}


@pytest.mark.parametrize(
    ("volts", "rated_v", "life_h"), [(2.7, 2.7, 64_000), (2.5, 2.7, 64_000 * 1.69), (5.0, 5.4, 64_000 * 1.69)]
)
def test_a_supercapacitor_has_four_fifths_left_after_its_life(volts, rated_v, life_h):
    battery = SUPERCAPACITOR | {"voltage": f"{volts} V", "rated_voltage": f"{rated_v} V"}
    row = lone(f"{life_h} h", battery=battery, hardware=IDLE)
    assert row.capacity_left == pytest.approx(0.8, abs=1e-4)
    assert row.stranded_j == pytest.approx(0.5 * row.capacity_left)


OWN = """
import numpy as np
from netsim.scenarios.extend import Ageing, Buffer, CalendarLaw, CycleLaw, Reservoir, StorageWithSeasons

class Mine(StorageWithSeasons):
    def reservoir(self):
        return Reservoir(1000.0, {})
"""


def own(tmp_path, terms, **keys):
    (tmp_path / "mine.py").write_text(OWN.format(terms))
    return {"model": f"{tmp_path / 'mine.py'}:Mine"} | keys


def test_a_users_store_depends_on_temperature_and_age(tmp_path):
    months = {"temperature_by_month": [40] + [0] * 11}
    leaky = own(tmp_path, "leak_w=1e-6, leak_by_celsius=lambda c: 1 + np.maximum(c, 0)", **months)
    assert lone("365 d", battery=leaky, hardware=IDLE).leaked_j == pytest.approx(
        1e-6 * DAY_S * (31 * 41 + 334)
    )
    law = "ageing=Ageing(calendar=CalendarLaw(lambda c: 1e-4 * np.maximum(c, 0)))"
    assert lone("365 d", battery=own(tmp_path, law, **months), hardware=IDLE).capacity_left == pytest.approx(
        0.876
    )
    warm = own(tmp_path, f"temperature_c=10, {law}")
    assert lone("365 d", battery=warm, hardware=IDLE).capacity_left == pytest.approx(0.635)


def test_seasons_are_refused_for_a_store_that_ignores_them(tmp_path):
    with pytest.raises(netsim.InputError, match="temperature_by_month: nothing in this store depends"):
        netsim.load(lorawan(a=device([], battery=own(tmp_path, "", temperature_by_month=[0] * 12))))


def test_a_plain_store_keeps_options_of_its_own_with_the_same_names(tmp_path):
    (tmp_path / "old.py").write_text(
        "from netsim.scenarios.extend import Reservoir, StorageModel\n"
        "class Old(StorageModel):\n"
        "    temperature_file: str\n"
        "    temperature_offset: float\n"
        "    def reservoir(self): return Reservoir(len(self.temperature_file) + self.temperature_offset)\n"
    )
    battery = {"model": f"{tmp_path / 'old.py'}:Old", "temperature_file": "mine", "temperature_offset": 3.0}
    assert lone("1 s", battery=battery).capacity_j == 7


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ("leak_by_celsius=lambda c: c", r"leak_by_celsius\[0\] is -100. .* or clip it"),
        ("capacity_by_celsius=[[20, 1], [0, 0.5]]", "by rising argument"),
        ("capacity_by_celsius=[[0, 0], [20, 1]]", "a factor of 0"),
        ("capacity_by_celsius=[[0, 0.5], [10, 1]]", "covers 0 to 10 C, and the store meets 20 C"),
        ("ageing='nmc'", r"Make it with Ageing\("),
        ("ageing=Ageing(cycle=CalendarLaw(np.ones_like))", "Give a CycleLaw"),
        ("ageing=Ageing(cycle=CycleLaw(lambda depth, charge: depth, 0))", "cycle.exponent is 0"),
        ("ageing=Ageing(calendar=CalendarLaw(lambda c: [1, 2]))", "gave shape"),
        ("buffer=Buffer(1.0)", "a buffer needs a voltage"),
    ],
)
def test_a_faulty_term_of_a_users_store_is_named(tmp_path, terms, words):
    with pytest.raises(netsim.InputError, match=words):
        netsim.load(lorawan(a=device([], battery=own(tmp_path, terms))))
