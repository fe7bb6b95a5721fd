"""Temperatures over the year, tables of resistance and the converter, against sums by hand."""

import numpy as np
import pandas as pd
import pytest

import netsim
from support import BENCH_RADIO, at, device, every, lorawan, reference
from support.stores import (
    DAY_S,
    WINTERS,
    YEAR_S,
    assert_books_close,
    lone,
    steady,
    temperature_file,
    year_of_hours,
)

FLAT = {"model": "cell", "capacity": "1 Ah", "voltage": "3 V"}
"""It holds 10,800 J."""
IDLE = steady("0 A")
COLD_OHMS = [[-20, "60 ohm"], [20, "10 ohm"], [40, "10 ohm"]]


def load(battery, **keys):
    return netsim.load(lorawan(a=device([], battery=battery, **keys)))


def test_a_years_self_discharge_follows_the_mean_rate(tmp_path):
    celsius = year_of_hours(10, 15, 6).round(2)
    battery = FLAT | {
        "self_discharge_per_year": 0.02,
        "temperature_file": temperature_file(tmp_path, celsius),
    }
    rate = np.mean(2 ** ((celsius - 20) / 10))
    # At the mean temperature it would be a half.
    assert rate > 1.3 * 0.5
    leaked_j = lone("365 d", battery=battery, hardware=IDLE).leaked_j
    assert leaked_j == pytest.approx(10_800 * 0.02 * rate * 365 / 365.25, rel=1e-4)


@pytest.mark.parametrize(
    ("file", "rate"),
    [
        ("tmy3_greensboro_723170TYA.CSV", 0.8394),
        ("pvgis_tmy_45N_8E.csv", 0.7449),
        ("pvgis_tmy_45N_8E.epw", 0.7449),
    ],
)
def test_real_weather_gives_its_published_mean_rate(file, rate):
    battery = FLAT | {"self_discharge_per_year": 0.01, "temperature_file": reference(f"data/harvest/{file}")}
    row = lone("365 d", battery=battery, hardware=IDLE)
    assert row.leaked_j / (108 * 365 / 365.25) == pytest.approx(rate, abs=1e-4)


def test_a_supercapacitor_leaks_by_the_mean_rate_too():
    battery = {"model": "supercapacitor", "capacitance": "100 F", "voltage": "2 V", "leakage": "2 uA"}
    battery |= {"off_voltage": "0.1 V", "on_voltage": "1 V", "temperature_by_month": [40] + [10] * 11}
    # The voltage falls with a time constant of 1e8 s at 20 C.
    left = np.exp(-2 * (31 * 4 + 334.25 / 2) * DAY_S / 1e8)
    assert lone("1 year", battery=battery, hardware=IDLE).remaining_j == pytest.approx(200 * left, rel=1e-6)


@pytest.mark.parametrize("preset", ["ER14505", "ER14505-detailed", "CR2032-detailed", "ER14505+HPC1520"])
def test_a_series_that_never_changes_is_a_constant_temperature(preset):
    keys = {"traffic": [every("10 min")], "hardware": BENCH_RADIO | {"tx_current": "15 mA"}}
    constant, series = (
        lone("1 year", battery={"preset": preset, "capacity": "10 mAh"} | warmth, **keys)
        for warmth in ({"temperature": "-10 degC"}, {"temperature_by_month": [-10] * 12})
    )
    for name in "died_at_s", "leaked_j", "capacity_j", "stranded_j":
        assert series[name] == pytest.approx(constant[name], rel=1e-6, abs=1e-6), name


def test_the_cold_withholds_charge_and_the_warmth_gives_it_back():
    battery = FLAT | {"capacity_by_celsius": [[-20, 0.5], [20, 1]], "temperature_by_month": [-20] + [20] * 11}

    def dies_on_day(days_to_empty):
        hardware = steady(f"{10_800 / (days_to_empty * DAY_S):.15f} A")
        return lone("3 years", battery=battery, hardware=hardware).died_at_s / DAY_S

    # Half of it lasts through the first January or does not, and the second January finds over half gone.
    assert [dies_on_day(days) for days in (40, 300, 500)] == pytest.approx([20, 300, 365.25], rel=1e-6)


def test_the_first_pulse_that_meets_the_cold_ends_the_life(tmp_path):
    # 28 mA drop 1 V at 35.7 ohm, which the cell has at -0.6 C.
    celsius = [20] * 30 + [0] * 10 + [-1] * 2 + [20] * 6
    battery = FLAT | {"cutoff_voltage": "2 V", "resistance_by_celsius": COLD_OHMS}
    battery |= {"temperature_file": temperature_file(tmp_path, celsius)}
    hardware = BENCH_RADIO | {"voltage": "2 V", "regulator": "linear"}
    row = lone("9 d", [every("1 h", phase="10 min")], battery=battery, hardware=hardware)
    assert (row.died_at_s, row.delivered) == (pytest.approx(40 * 3600 + 600), 40)
    # One that sends at another hour never meets it.
    assert np.isnan(lone("9 d", [every("1 d")], battery=battery, hardware=hardware).died_at_s)


def test_the_offset_shifts_every_temperature():
    battery = FLAT | {"self_discharge_per_year": 0.01, "temperature_by_month": WINTERS}
    shifted = battery | {"temperature_offset": "10 degC"}
    before, after = (lone("1 year", battery=one, hardware=IDLE).leaked_j for one in (battery, shifted))
    assert after == pytest.approx(2 * before, rel=1e-9)


def test_a_resistance_that_rises_with_use_ends_the_life_where_the_drop_meets_the_cut_off():
    # 20 mA drop 1 V at 50 ohm, which lies 80% of the way.
    ohms = [[0, "10 ohm"], [0.6, "10 ohm"], [1, "90 ohm"]]
    battery = FLAT | {"cutoff_voltage": "2 V", "resistance_by_used": ohms}
    row = lone("3 d", battery=battery, hardware=steady("20 mA", "2 V", regulator="linear"))
    assert row.died_at_s == pytest.approx(0.8 / 0.02 * 3600, rel=1e-6)
    assert row.stranded_j == pytest.approx(0.2 * 10_800, rel=1e-6)


def test_the_loss_in_a_rising_resistance_follows_the_true_circuit():
    used = np.linspace(0, 1, 100_001)
    ohms = 5 + 95 * used
    current_a = (3 - np.sqrt(9 - 4 * ohms * 0.003)) / (2 * ohms)
    battery = FLAT | {"resistance_by_used": [[0, "5 ohm"], [1, "100 ohm"]]}
    row = lone("60 d", battery=battery, hardware=steady("3 mA"))
    assert row.died_at_s == pytest.approx(np.trapezoid(3600 / current_a, used), rel=1e-4)


def test_loads_lose_what_the_resistance_of_each_month_takes():
    hardware = steady("0 A", loads=[{"current": "20 mA", "duration": "1 s", "period": "1 h"}])
    cell = FLAT | {"resistance_by_celsius": COLD_OHMS}
    cold, warm = (
        lone("1 d", battery=cell | {"temperature": f"{degrees} degC"}, hardware=hardware).leaked_j
        for degrees in (-20, 20)
    )
    row = lone("365 d", battery=cell | {"temperature_by_month": [-20] + [20] * 11}, hardware=hardware)
    assert cold > 6 * warm
    assert row.leaked_j == pytest.approx(31 * cold + 334 * warm, rel=1e-4)


def test_passivation_is_a_resistance_in_series():
    keys = {"traffic": [every("1 min")], "hardware": BENCH_RADIO}
    cell = {"preset": "ER14505", "capacity": "5 J"}
    film, plain = (
        lone("9 d", battery=cell | ohms, **keys)
        for ohms in ({"internal_resistance": "5 ohm", "passivation": "15 ohm"}, {})
    )
    assert (film.died_at_s, film.leaked_j) == pytest.approx((plain.died_at_s, plain.leaked_j), rel=1e-9)
    result = netsim.run(lorawan(a=device(at(1), battery=cell | {"passivation": "100 ohm"})))
    assert result.summary["deaths"] == 1
    assert any("No law of its growth" in text for text in result.summary["warnings"])


def test_a_full_cell_that_the_cold_has_stopped_starts_again_in_the_warmth(tmp_path):
    battery = FLAT | {"cutoff_voltage": "2 V", "resistance_by_celsius": COLD_OHMS, "charge_efficiency": 1}
    battery |= {"temperature_file": temperature_file(tmp_path, [20] * 12 + [-20] * 12)}
    keys = {"battery": battery, "harvester": {"model": "constant", "power": "1 mW"}}
    row = lone("10 d", [every("1 h", phase="10 min")], **keys)
    assert (row.delivered, row.outages) == (120, 120)


@pytest.mark.parametrize("battery", [None, FLAT])
def test_a_converter_takes_its_share_and_its_idle_current(battery):
    keys = {"traffic": [every("10 min")], "battery": battery}
    plain = lone("1 d", hardware=BENCH_RADIO, **keys)
    row = lone(
        "1 d", hardware=BENCH_RADIO | {"regulator_efficiency": 0.8, "regulator_current": "2 uA"}, **keys
    )
    idle_j = 2e-6 * (3 if battery else 3.3) * DAY_S
    assert row.energy_j == pytest.approx(plain.energy_j / 0.8 + idle_j, rel=1e-9)
    assert row.energy_sleep_j == pytest.approx(plain.energy_sleep_j / 0.8 + idle_j, rel=1e-9)
    if battery:
        assert_books_close(pd.DataFrame([row]).infer_objects())


def test_a_converters_loss_also_sags_the_cell():
    # 3 V behind 20 ohm give 100 mW at 2 V, and the radio takes 92.4 mW.
    battery = FLAT | {"cutoff_voltage": "2 V", "internal_resistance": "20 ohm"}
    rows = [
        lone("1 h", at(9), battery=battery, hardware=BENCH_RADIO | {"regulator_efficiency": one})
        for one in (0.93, 0.92)
    ]
    assert [row.delivered for row in rows] == [1, 0]


def cold_warnings(battery):
    return [text for text in load(battery).warnings if "resistance_by_celsius" in text]


def test_a_cold_cell_without_its_cold_resistance_draws_a_warning():
    for cold in {"temperature": "-20 degC"}, {"temperature_by_month": WINTERS}:
        (warning,) = cold_warnings({"preset": "ER14505"} | cold)
        assert "devices.a.battery: at -20 C the cell keeps its 20 ohm" in warning
        assert not cold_warnings({"preset": "ER14505-detailed"} | cold)
    assert not cold_warnings({"preset": "ER14505"})


def test_the_warning_of_a_sag_looks_at_the_coldest_month():
    def sags(preset, coldest_c):
        battery = {"preset": preset, "temperature_by_month": [20] * 11 + [coldest_c]}
        result = netsim.run(lorawan("1 s", a=device([], battery=battery, hardware={"profile": "sx1276"})))
        return [text for text in result.summary["warnings"] if "sags below" in text]

    assert "in its worst hour. Real devices add a capacitor" in sags("ER14505-detailed", -35)[0]
    assert not sags("ER14505-detailed", -10)
    assert not sags("ER14505+HPC1520", -35)
    # These give under a quarter of their charge at -18 C, but do not sag.
    assert not sags("2xAA-detailed", -18)


def test_a_table_gives_the_resistance_unless_that_is_given_too():
    def cell(**keys):
        return load({"preset": "ER14505", "temperature": "-20 degC"} | keys).settings.devices["a"]

    assert cell(resistance_by_celsius=COLD_OHMS).reservoir.resistance_ohm == 60
    scaled = cell(resistance_by_celsius=COLD_OHMS, internal_resistance="5 ohm")
    assert scaled.reservoir.resistance_ohm == 30
    assert "is multiplied by 0.5" in " ".join(scaled.supply_warnings())


def test_a_stored_scenario_takes_seasons_and_reloads_alike(tmp_path):
    (tmp_path / "a.toml").write_text(load({"preset": "ER14505+HPC1520"}).to_toml())
    changes = {
        "devices.a.battery.temperature_by_month": WINTERS,
        "devices.a.battery.capacitor.leakage": "1 uA",
    }
    stored = netsim.load(tmp_path / "a.toml", changes)
    direct = load(
        {"preset": "ER14505+HPC1520", "temperature_by_month": WINTERS, "capacitor": {"leakage": "1 uA"}}
    )
    assert stored.resolved()["devices"] == direct.resolved()["devices"]


@pytest.mark.parametrize(
    ("battery", "words"),
    [
        (FLAT | {"model": "ideal", "temperature_by_month": WINTERS}, "temperature_by_month: unknown key"),
        (FLAT | {"temperature": "5 degC", "temperature_by_month": WINTERS}, "temperature: .* Keep one"),
        (FLAT | {"temperature_by_month": WINTERS[1:]}, "temperature_by_month: .* at least 12"),
        (FLAT | {"temperature_offset": "5 degC"}, "temperature_offset: there are no temperatures"),
        (
            {"preset": "2xAA", "temperature_by_month": WINTERS},
            "capacity_by_celsius: it covers -18 .* -20 to 22",
        ),
        (
            FLAT | {"resistance_by_celsius": COLD_OHMS, "temperature": "-30 degC"},
            "resistance is known from -20",
        ),
        (FLAT | {"resistance_by_celsius": [[0, 3], [20, 1]]}, "resistance_by_celsius: 3 needs a unit"),
        (FLAT | {"resistance_by_celsius": COLD_OHMS[::-1]}, "by rising degrees"),
        (FLAT | {"resistance_by_used": [[0, "2 ohm"], [1, "1 ohm"]]}, "must never fall"),
        (FLAT | {"resistance_by_used": [[0, "1 ohm"], [100, "2 ohm"]]}, "runs from 0 to 1"),
        (FLAT | {"capacitor": {"leakage": "1 uA"}}, "capacitor.capacitance: this key is missing"),
        (FLAT | {"end_of_life": 0.7}, "end_of_life: this cell does not age"),
        (FLAT | {"ageing": "nca"}, "ageing: .* is not known"),
    ],
)
def test_bad_keys_are_refused(battery, words):
    with pytest.raises(netsim.InputError, match=words):
        load(battery)


def test_a_linear_regulator_has_no_efficiency_of_its_own():
    with pytest.raises(netsim.InputError, match="regulator_efficiency: that of a linear regulator"):
        load(FLAT, hardware=steady("1 mA", regulator="linear", regulator_efficiency=0.9))


def test_the_cold_shortens_the_life_of_the_detailed_cell():
    keys = {"traffic": [every("30 min")], "spreading_factor": 10, "hardware": {"profile": "sx1276"}}
    lives_s = [
        lone(
            "30 years", battery={"preset": "ER14505-detailed", "temperature": f"{degrees} degC"}, **keys
        ).died_at_s
        for degrees in (20, 0, -20, -30)
    ]
    assert lives_s == sorted(lives_s, reverse=True)
    assert lives_s[-1] < 1 < 10 * YEAR_S < lives_s[0]
