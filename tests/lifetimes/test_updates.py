"""Firmware updates in a lifetime study, against sums by hand and against runs to the last death."""

import json
import tomllib

import numpy as np
import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st

import netsim
from netsim.engine.network import Update
from netsim.lifetimes import updates
from netsim.lifetimes.runs.drain import USE_COLUMNS
from netsim.lifetimes.what_if import assumptions
from netsim.lifetimes.workload import workload
from support import BENCH_RADIO, device, every, lorawan
from support.lifetimes import (
    YEAR_S,
    changed,
    errors,
    lorawan_fleet,
    seasonal_fleet,
    slotted_fleet,
    study,
    updated,
)

pytestmark = pytest.mark.slow
SUN = {"model": "day_night", "area": "10 cm2", "efficiency": 0.1, "peak_irradiance": "100 W/m2"}
KIBAM = {"model": "kibam", "capacity": "600 J", "available_fraction": 0.3, "recovery_time": "2 h"}
CAPACITOR = {"model": "supercapacitor", "capacitance": "200 F", "leakage": "20 uA"}
CAPACITOR |= {"voltage": "3.6 V", "on_voltage": "3 V", "off_voltage": "2 V"}


def meters(capacity_j=600, cell="ER14505", controller="static"):
    return lorawan_fleet(controller, cell, 6, capacity_j)


def about_updates(summary):
    return [text for text in summary["warnings"] if text.startswith("firmware_updates.v2")]


def one_meter(**keys):
    radio = BENCH_RADIO | {"voltage": "3 V", "rx_current": "10 mA", "sleep_current": "10 uA"}
    meter = device(every("1 h"), spreading_factor=7, hardware=radio, battery={"capacity": "10000 J"})
    return updated(lorawan(meters=meter), **{"start": "30 d", "session_timeout": "4096 s"} | keys)


@pytest.mark.parametrize(("per_year", "rounds"), [(4, 26), (None, 1)])
def test_one_device_by_hand(per_year, rounds):
    steady_w = 10_000 / (study(one_meter(), updates_per_year=0).devices.years[0] * YEAR_S)
    found = study(one_meter(per_year=per_year), method="project")
    # 4,096 s at 10 mA in place of 10 uA, at 3 V. The four answers and their requests add under 0.1 J.
    round_j = 4096 * 3 * (10e-3 - 10e-6)
    (meter,), (update,) = found.devices.itertuples(), found.summary["updates"]
    assert meter.years * YEAR_S == pytest.approx((10_000 - rounds * round_j) / steady_w, rel=1e-3)
    assert rounds == (1 + int((meter.years - 30 / 365.25) * per_year) if per_year else 1)
    assert (meter.updates, meter.update_completed, update["completed_share"]) == (rounds, 1, 1)
    assert update["round_j"] == pytest.approx(round_j, abs=0.1)
    assert update["energy_share"] == pytest.approx(rounds * round_j / 10_000, rel=1e-3)


@pytest.mark.parametrize(
    "scenario",
    [
        updated(meters()),
        updated(meters(controller="adr"), start="2 h"),
        updated(meters(300), per_year=None, start="20 d"),
        updated(meters(150), device_class="B"),
        updated(meters(200), start="1 d", per_year=200),
        updated(meters(6000, "ideal"), per_year=365, size="2000 B", spreading_factor=11, start="1 d"),
        updated(changed(meters(), battery=KIBAM)),
        updated(changed(meters(), battery=CAPACITOR)),
        updated(seasonal_fleet({"preset": "ER14505-detailed", "capacity": "200 mAh"}, 3, tx_power="10 dBm")),
    ],
    ids=["class C", "adr", "once", "class B", "dead in the run", "daily", "kibam", "capacitor", "seasons"],
)
def test_projected_lives_and_their_books_agree_with_simulated_ones(scenario):
    short, whole = (
        study(scenario, **options).devices.set_index("id").sort_index()
        for options in ({"method": "project", "span": "8 d"}, {"method": "simulate"})
    )
    assert short.projected.all()
    assert not whole.at_least.any()
    assert short.years.to_numpy() == pytest.approx(whole.years.to_numpy(), rel=0.01)
    assert (short.updates - whole.updates).abs().max() <= 1
    # A cell that gives out in a session goes on below the floor of an uplink, so the last round may differ.
    assert (
        (short.update_energy_j - whole.update_energy_j).abs() < whole.update_energy_j / whole.updates
    ).all()
    books_j = [one[[*USE_COLUMNS, "stranded_j", "remaining_j"]].sum(axis=1) for one in (short, whole)]
    assert books_j[0].to_numpy() == pytest.approx(books_j[1].to_numpy(), rel=1e-6)


def test_a_group_that_dies_before_adr_has_settled_pays_for_its_rounds():
    scenario = updated(meters(12, controller="adr"), start="1 d", device_class="B", size="2000 B")
    short, whole = (study(scenario, method=method).summary for method in ("project", "simulate"))
    assert short["method"] == "projected"
    assert short["updates"][0]["round_j"] > 1
    plain = study(scenario, updates_per_year=0).summary
    lives = [one["p50_years"]["mean"] for one in (short, whole, plain)]
    assert abs(lives[0] - lives[1]) < (lives[2] - lives[1]) / 2


def test_two_updates_add_up_and_spare_other_groups():
    scenario = updated(meters())
    scenario["devices"]["others"] = meters(150)["devices"]["meters"]
    scenario["firmware_updates"]["v3"] = scenario["firmware_updates"]["v2"] | {
        "start": "12 d",
        "size": "3000 B",
    }
    _, each, summary = errors(scenario, "8 d")
    assert abs(each).max() < 0.01
    assert [(one["update"], one["count"]) for one in summary["updates"]] == [("v2", 6), ("v3", 6)]


def test_updates_that_meet_beyond_the_scenarios_duration_are_refused():
    scenario = updated(meters(), per_year=None)
    scenario["firmware_updates"]["v3"] = scenario["firmware_updates"]["v2"] | {"start": "370.25 d"}
    with pytest.raises(netsim.InputError, match="still busy with v2"):
        study(scenario, updates_per_year=1)


def test_an_update_after_the_last_death_changes_nothing():
    plain, late = (study(one, span="8 d") for one in (meters(), updated(meters(), start="5 years")))
    assert late.devices.years.to_numpy() == pytest.approx(plain.devices.years.to_numpy(), rel=1e-9)
    assert late.summary["updates"][0]["rounds"] == late.summary["updates"][0]["energy_share"] == 0


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.floats(0.01, 1000), st.floats(0, 1e8), st.floats(1, 2e4), st.floats(0, 3e9))
def test_the_rounds_paid_are_within_one_of_those_begun(per_year, start_s, session_s, time_s):
    update = Update("v2", (), start_s, per_year, session_s + 200, 100, session_s, 0)
    begun = len(np.arange(start_s + 100, time_s, YEAR_S / per_year))
    assert abs(np.interp(time_s, *updates.rounds_paid(update, 3e9)) - begun) <= 1


def test_the_steady_run_is_planned_as_without_updates_and_auto_counts_their_work():
    plain, busy = (workload(netsim.load(one)) for one in (meters(), updated(meters())))
    assert busy.work_per_s == plain.work_per_s < busy.whole.work_per_s / 10
    assert study(updated(meters())).summary["method"] == "simulated"
    # Without the update these lives are cheap to simulate, on the fleet path.
    assert study(meters(8000)).summary["method"] == "simulated"
    assert study(updated(meters(8000), per_year=None)).summary["method"] == "projected"


def test_devices_that_the_round_left_out_are_warned_of():
    scenario = updated(changed(meters(), traffic=every("1 d")), setup_time="2 h")
    summary = study(scenario, method="project").summary
    assert summary["updates"][0]["completed_share"] < 0.5
    assert any("did not complete the round that was measured" in text for text in about_updates(summary))
    assert not about_updates(study(updated(meters()), span="8 d").summary)


def test_estimates_of_assumed_figures_agree_with_reruns():
    scenario = updated(changed(meters(), battery={"preset": "ER14505"}, count=2), per_year=52)
    found = study(scenario, span="4 d").summary["assumptions"]
    assert any(one["key"] == "hardware.rx_current" and one["moves"] for one in found)
    for trial, one in zip(assumptions.trials(netsim.load(scenario)), found, strict=True):
        rerun = study(trial.scenario, span="4 d").summary[one["milestone"]]["mean"]
        assert one["tried_years"] == pytest.approx(rerun, abs=0.02 * one["years"]), trial.label


def test_the_flag_sets_the_rate_and_the_changes_leave_the_updates_out(cli, tmp_path):
    (tmp_path / "one.toml").write_text(tomli_w.dumps(one_meter()))
    options = "lifetime", "one.toml", "--seeds", "1", "--jobs", "1", "--span", "4 d"
    status, out, _ = cli(*options, "--updates-per-year", "4", "--out", "four")
    assert status == 0
    assert "Firmware updates" in out
    assert "Firmware updates" in (tmp_path / "four" / "report.html").read_text(encoding="utf-8")
    four, none = netsim.load_result("four"), json.loads(cli(*options, "--updates-per-year", "0", "--json")[1])
    assert (four.summary["updates"][0]["per_year"], none["updates"]) == (4, [])
    assert "per_year = 4" in four.scenario_toml
    (row,) = (one for one in four.summary["changes"] if one["change"] == "no updates")
    assert row["p50_years"] == none["p50_years"] != four.summary["p50_years"]


def test_the_table_that_the_error_shows_will_do():
    with pytest.raises(netsim.InputError, match="has no update to repeat") as error:
        study(meters(), updates_per_year=4)
    table = tomllib.loads(str(error.value).partition("\n\n")[2])
    assert study(meters() | table, updates_per_year=4, span="4 d").summary["updates"][0]["rounds"] >= 1


@pytest.mark.parametrize("rate", [-1, float("nan"), True, "4"])
def test_a_bad_rate_is_refused(rate):
    with pytest.raises(netsim.InputError, match="updates_per_year"):
        study(updated(meters()), updates_per_year=rate)


def test_a_kind_without_updates_says_so():
    with pytest.raises(netsim.InputError, match="has no firmware updates"):
        study(slotted_fleet("ideal", "4 s", 1), updates_per_year=1)


def harvesters(capacity_j, **keys):
    return updated(changed(meters(capacity_j, "ideal"), count=2, harvester=SUN), **keys)


def test_a_harvesting_store_is_sized_for_an_update_that_a_usual_run_would_miss():
    scenario = harvesters(200, start="30 d", per_year=12, setup_time="4 h")
    summary = study(scenario, reruns=True, target="1 year").summary
    # The session's 2,048 s at 11.5 mA and 3.3 V take 77.7 J, at night. Without it, 1.1 J will do.
    assert {one["key"]: one["smallest"] for one in summary["sizes"]}["battery.capacity"] == "79 J"
    assert summary["size_curves"][0]["points"][-1]["least_store"] == pytest.approx(79, abs=3)
    assert not about_updates(summary)


def test_an_update_that_empties_a_store_leaves_no_curve():
    summary = study(harvesters(30, start="30 d"), target="1 year").summary
    assert summary["first_death_years"]["mean"] * 365.25 == pytest.approx(30.2, abs=0.1)
    assert not summary["size_curves"][0]["points"]


def test_harvesters_that_met_no_update_are_said_to():
    summary = study(harvesters(30, start="9 years"), horizon="30 d").summary
    assert any("met no whole round" in text for text in about_updates(summary))
    assert "leaves out the update v2" in summary["size_curves"][0]["remark"]


def test_batteries_beside_harvesters_pay_once_for_each_round():
    scenario = harvesters(200, devices=["meters", "plain"])
    scenario["devices"]["plain"] = meters()["devices"]["meters"]
    short, whole = (
        study(scenario, **options).devices.set_index("id").sort_index()
        for options in ({"span": "24 d"}, {"method": "simulate", "horizon": "120 d"})
    )
    plain = short.group == "plain"
    assert short.projected[plain].all()
    assert short.years[plain].to_numpy() == pytest.approx(whole.years[plain].to_numpy(), rel=0.01)
    assert short.update_energy_j[~plain].to_numpy() == pytest.approx(2 * 77.8, rel=0.01)


def test_harvesters_that_were_not_set_up_are_said_to():
    scenario = changed(harvesters(200, setup_time="1 h"), traffic=every("1 d"))
    assert any(
        "did not complete its first round" in text
        for text in about_updates(study(scenario, horizon="9 d").summary)
    )
