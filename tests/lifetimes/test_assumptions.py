"""Assumed figures that move a life, against sums by hand and against real reruns."""

import itertools

import pytest

import netsim
from netsim.lifetimes.what_if import assumptions
from netsim.models.energy.assumptions import OF_CELLS, OF_HARDWARE
from netsim.models.energy.battery_presets import CELLS
from netsim.models.energy.radio_profiles import PROFILES
from netsim.models.nbiot.modules import MODULES
from netsim.scenarios.loading import load
from support import BENCH_RADIO, device, every, lorawan
from support.lifetimes import lorawan_fleet, slotted_fleet, study
from support.nbiot import cell, meter


def meters(profile="sx1276", **battery):
    keys = {"hardware": {"profile": profile}, "battery": {"preset": "ER14505"} | battery}
    return lorawan(one=device(every("15 min", "20 B"), spreading_factor=12, **keys))


def moving(summary):
    return {(one["key"], one["tried"]): one for one in summary["assumptions"] if one["moves"]}


def assumed(summary):
    return [text for text in summary["warnings"] if "is an assumption" in text]


def test_the_assumed_resistance_is_named_without_a_rerun():
    summary = study(meters(), span="2 d").summary
    # 143.5 mW from 3.58 V take 60.6 mA behind 20 ohm, and 42.6 mA behind 5 ohm, where 3 points less are stranded.
    found = moving(summary)["battery.internal_resistance", "5 ohm"]
    assert found["tried_years"] / found["years"] == pytest.approx(60.6 / 42.6 * 1.03, rel=0.03)
    # 3.67 V behind 30 ohm give 112 mW at most.
    assert moving(summary)["battery.internal_resistance", "30 ohm"]["tried_years"] == 0
    (warning,) = assumed(summary)
    assert "devices.one: battery.internal_resistance, 20 ohm, is an assumption" in warning


def test_a_figure_that_the_user_gave_is_not_assumed():
    assert not assumed(study(meters(internal_resistance="20 ohm"), span="2 d").summary)


def test_a_stored_scenario_keeps_its_assumptions(tmp_path):
    first = study(
        meters(temperature="0 degC", internal_resistance="3 ohm"), span="2 d", out=tmp_path, report=False
    )
    again = study(tmp_path / "scenario.toml", span="2 d")
    assert {key for key, _ in moving(first.summary)} == {"battery.capacity_by_celsius"}
    assert again.summary["assumptions"] == first.summary["assumptions"]


def test_a_receiver_that_is_always_on_lives_by_its_assumed_current():
    keys = {"device_class": "C", "hardware": {"profile": "sx1276"}, "battery": {"capacity": "100 kJ"}}
    (found,) = moving(study(lorawan(one=device(every("1 h"), **keys)), span="2 d").summary).values()
    assert found["tried_years"] / found["years"] == pytest.approx(11.5 / 9.9, rel=1e-3)


def coin_cell():
    keys = {"hardware": {"profile": "sx1276"}, "battery": {"preset": "CR2032", "temperature": "0 degC"}}
    return lorawan(one=device(every("15 min"), tx_power="7 dBm", **keys))


def nbiot(profile, **keys):
    keys = {"hardware": {"profile": profile}, "battery": {"capacity": "30 kJ"}} | keys
    return cell(one=meter(150, traffic=every("2 h"), **keys))


def slotted():
    scenario = slotted_fleet("2xAA", "4 s", 0.25)
    scenario["devices"]["sensors"]["hardware"] = {"profile": "sx1262"}
    return scenario


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scenario", "options"),
    [
        (coin_cell(), {"span": "2 d"}),
        (lorawan_fleet("adr", "ER14505", 5, 60), {"method": "simulate"}),
        (nbiot("generic"), {"span": "1 d"}),
        (nbiot("m5311"), {"span": "1 d"}),
        (slotted(), {"span": "16 s"}),
    ],
    ids=["coin cell", "adr", "generic", "m5311", "slotted"],
)
def test_every_estimate_agrees_with_a_rerun(scenario, options):
    found = study(scenario, **options).summary["assumptions"]
    assert found
    for trial, one in zip(assumptions.trials(load(scenario)), found, strict=True):
        rerun = study(trial.scenario, **options).summary[one["milestone"]]["mean"]
        assert one["tried_years"] == pytest.approx(rerun, abs=0.02 * one["years"]), trial.label


@pytest.mark.slow
def test_what_cannot_be_estimated_is_rerun_or_named(cli):
    scenario = nbiot("m5311", psm=False, edrx="81.92 s")
    assert not assumed(study(scenario, span="1 d", out="out").summary)
    with open("out/report.html", encoding="utf-8") as page:
        assert "assumed figures matter: hardware.standby_current, hardware.edrx_mean_current" in page.read()
    (warning,) = assumed(study(scenario, span="1 d", reruns=True).summary)
    assert "hardware.edrx_mean_current" in warning


def test_a_cell_that_fails_at_once_is_said_to_do_so_by_an_assumption():
    # 295 mW are beyond 3.67 V behind 20 ohm, which give 168 mW at most.
    summary = study(meters("sx1262"), span="2 d").summary
    assert "With 5 ohm, the first death comes later" in assumed(summary)[0]
    assert any("failed under a pulse" in text for text in summary["warnings"])
    (found,) = moving(study(meters("sx1262"), span="2 d", reruns=True).summary).values()
    assert found["tried_years"] > 0.5


def test_only_the_figure_that_ends_a_life_at_time_zero_is_named():
    scenario = meters()
    scenario["devices"]["one"]["hardware"]["loads"] = [
        {"current": "90 mA", "duration": "1 ms", "period": "1 h"}
    ]
    summary = study(scenario).summary
    assert summary["first_death_years"]["mean"] == 0
    assert list(moving(summary)) == [("battery.internal_resistance", "5 ohm")]


@pytest.mark.slow
def test_a_harvesting_device_is_rerun_with_another_charge_efficiency(tmp_path):
    # Each day's 12 h of light bring 15 J beyond the load, and its night takes 14.26 J: even at 95.0%.
    (tmp_path / "power.csv").write_text("time_s,power_w\n0,0.000677\n43200,0")
    keys = {
        "hardware": BENCH_RADIO | {"sleep_current": "100 uA"},
        "battery": {
            "preset": "Li-ion",
            "capacity": "100 J",
            "initial_charge": 0.1,
            "self_discharge_per_year": 0,
        },
        "harvester": {"model": "trace", "file": str(tmp_path / "power.csv")},
    }
    summary = netsim.lifetime(lorawan(one=device([], **keys)), 1, horizon="40 d", jobs=1).summary
    (found,) = moving(summary).values()
    # At 90% a day loses 0.765 J of the first 10 J.
    assert (found["tried"], found["tried_years"] * 365.25) == ("0.9", pytest.approx(14, abs=0.1))


def test_every_source_that_admits_an_assumption_has_other_values_for_it():
    sources = {name: one.source for name, one in (CELLS | PROFILES | MODULES).items()}
    assert {name for name, text in sources.items() if "assum" in text} <= {*OF_CELLS, *OF_HARDWARE}


@pytest.mark.parametrize(("preset", "profile"), [*zip(OF_CELLS, itertools.cycle(OF_HARDWARE))])
def test_every_other_value_is_valid(preset, profile):
    keys = {"hardware": {"profile": profile}, "battery": {"preset": preset}}
    scenario = cell(one=meter(**keys)) if profile in MODULES else lorawan(one=device([], **keys))
    listed = sum(map(len, (*OF_CELLS[preset].values(), *OF_HARDWARE[profile].values())))
    assert len(list(assumptions.trials(load(scenario)))) == listed
