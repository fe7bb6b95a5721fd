"""Lives against sums by hand, and projections against running to the end."""

import math

import numpy as np
import pandas as pd
import pytest

import netsim
from netsim.lifetimes import milestones
from support import BENCH_RADIO, every, lorawan
from support.lifetimes import SLEEP_W, YEAR_S, errors, lorawan_fleet, sensor, slotted_fleet, study

MESSAGE_J = 16.639e-3
"""19 B at SF7 for 71.9 ms at 28 mA, and windows of 8 symbols at SF7 and SF12 at 11.2 mA, all at 3.3 V."""
HOURLY_W = SLEEP_W + MESSAGE_J / 3600


@pytest.mark.parametrize(
    ("options", "method"),
    [({"method": "simulate"}, "simulated"), ({}, "simulated"), ({"span": "4 d"}, "projected")],
)
def test_a_battery_lasts_its_capacity_over_the_mean_drain(options, method):
    result = study(lorawan(one=sensor("20 J")), **options)
    assert result.summary["method"] == method
    assert result.summary["p50_years"]["mean"] * YEAR_S == pytest.approx(20 / HOURLY_W, abs=3600)
    assert result.summary["joules"]["sleep"] == pytest.approx(20 * SLEEP_W / HOURLY_W, rel=3e-3)
    assert sum(result.summary["joules"].values()) == pytest.approx(20)
    assert not result.summary["warnings"]


def test_a_projection_counts_self_discharge_and_stranded_charge():
    # The voltage falls evenly from 4 V to 2 V, so a cut-off at 3 V strands 2.5 / 6 of the energy.
    cell = {"capacity": "6000 J", "curve_v": [[0, 4], [1, 2]], "cutoff_voltage": "3 V"}
    result = study(lorawan(one=sensor(battery=cell | {"self_discharge_per_year": 0.02})), span="4 d")
    years = 3500 / (HOURLY_W * YEAR_S + 120)
    assert result.devices.years[0] == pytest.approx(years, rel=2e-3)
    assert result.devices.stranded_j[0] == pytest.approx(2500, rel=2e-3)
    assert result.devices.leaked_j[0] == pytest.approx(120 * years, rel=2e-3)
    # Without either loss it would reach ten years.
    assert result.summary["reach_target"]["mean"] == 0


def test_a_capacitor_leaks_less_as_it_empties():
    volts = {"voltage": "5 V", "off_voltage": "2 V", "on_voltage": "3 V"}
    store = {"model": "supercapacitor", "capacitance": "20 F", "leakage": "20 uA"} | volts
    result = study(lorawan(one=sensor(battery=store)), span="4 d")
    rate = 2 / (5 / 20e-6 * 20)
    life_s = math.log((250 + HOURLY_W / rate) / (40 + HOURLY_W / rate)) / rate
    assert result.devices.years[0] * YEAR_S == pytest.approx(life_s, rel=2e-3)
    assert sum(result.summary["joules"].values()) == pytest.approx(250)


def test_the_luck_of_random_traffic_is_not_projected():
    traffic = {"model": "poisson", "period": "1 h", "payload": "19 B"}
    group = sensor("3000 J", traffic, positions_m=[[100, y] for y in range(10)])
    result = study(lorawan(many=group), span="4 d")
    # The 48 messages of a device vary by 14%.
    np.testing.assert_allclose(result.devices.years * YEAR_S, 3000 / HOURLY_W, rtol=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("cell", ["ideal", "ER14505"])
@pytest.mark.parametrize("controller", ["static", "adr"])
def test_a_projection_is_within_two_percent_of_running_to_the_end(controller, cell):
    fleet, each, _ = errors(lorawan_fleet(controller, cell, 10, 100), "8 d")
    assert np.abs(fleet).max() < 0.02
    assert np.abs(each).max() < 0.02


@pytest.mark.slow
def test_so_is_that_of_a_slotted_network():
    # Frames of 992 ms beat against the period of 4 s, so the drain repeats only after 124 s.
    fleet, each, summary = errors(slotted_fleet("ER14505", "4 s", 0.25), "300 s")
    assert np.abs(fleet).max() < 0.02
    assert np.abs(each).max() < 0.02
    assert not any("drain" in text for text in summary["warnings"])


def test_a_run_too_short_for_adr_to_settle_is_flagged():
    scenario = lorawan_fleet("adr", "ideal", 10, 1000)
    text = " ".join(study(scenario, span="8 h").summary["warnings"])
    assert "has not settled: it fell" in text
    assert "too few messages" in text
    assert "changed their radio settings" in text


@pytest.mark.parametrize("options", [{"method": "simulate"}, {"span": "4 d"}])
def test_the_living_are_at_least_and_mains_devices_have_no_life(options):
    scenario = lorawan(
        weak=sensor("10 J"), mains=sensor(battery=None), strong=sensor(positions_m=[[9, 0], [0, 9]])
    )
    result = study(scenario, 2, horizon="20 d", **options)
    by_group = result.devices.groupby("group")
    assert by_group.at_least.sum().to_dict() == {"weak": 0, "strong": 4, "mains": 0}
    assert by_group.years.count().to_dict() == {"weak": 2, "strong": 4, "mains": 0}
    assert result.summary["first_death_years"]["mean"] * YEAR_S == pytest.approx(10 / HOURLY_W, rel=5e-3)
    assert result.summary["p50_years"] == {"mean": None, "ci95": None, "at_least": pytest.approx(20 / 365.25)}
    assert result.summary["reach_target"] == {"mean": None, "ci95": None, "at_least": 0}


def fleet(years, alive=()):
    return pd.DataFrame({"years": years, "at_least": [place in alive for place in range(len(years))]})


def test_milestones_count_deaths_and_have_students_interval():
    found = milestones.fleet_milestones([fleet(np.arange(1.0, 31) + shift) for shift in (0, 1, 2)], 10)
    assert [found[name]["mean"] for name in milestones.PERCENT_DEAD] == [2, 4, 16]
    assert found["p10_years"]["ci95"] == pytest.approx(4.3027 / math.sqrt(3), rel=1e-4)
    assert found["reach_target"]["mean"] == pytest.approx(22 / 30)


def test_a_bound_is_never_averaged():
    found = milestones.fleet_milestones([fleet([1.0, 4, 9]), fleet([2.0, 6, 7], alive=[0])], 5)
    assert found["p50_years"] == {"mean": None, "ci95": None, "at_least": 4}


def test_changes_are_real_reruns_and_illegal_ones_are_skipped():
    result = study(
        lorawan(one=sensor("3000 J", every("1 h", "19 B") | {"jitter": "40 min"})), span="4 d", reruns=True
    )
    found = {one["change"]: one for one in result.summary["changes"]}
    slower_s = 3000 / (SLEEP_W + MESSAGE_J / 7200)
    assert found["period doubled"]["p50_years"]["mean"] * YEAR_S == pytest.approx(slower_s, rel=2e-3)
    assert "jitter" in found["period halved"]["skipped"]
    assert "SF7" not in found
    lives = [found[label]["p50_years"]["mean"] for label in ("SF12", "SF9", "payload doubled", "as given")]
    assert lives == sorted(set(lives))


def test_a_late_change_of_load_is_waited_for_or_refused():
    late = every("1 h", "19 B") | {"start": "3 d"}
    result = study(lorawan(one=sensor("3000 J", late)), span="4 d")
    assert result.devices.years[0] * YEAR_S == pytest.approx(3000 / HOURLY_W, rel=2e-3)
    with pytest.raises(netsim.InputError, match=r"traffic\.stop.*--method simulate"):
        study(lorawan(one=sensor("3000 J", every("1 s") | {"stop": "5 years"})))


def test_a_cell_that_cannot_carry_the_pulse_dies_at_once_and_is_flagged():
    # 3.6 V behind 100 ohm give at most 32 mW, and sending takes 92 mW.
    cell = {"preset": "ER14505", "internal_resistance": "100 ohm"}
    result = study(lorawan(weak=sensor(battery=cell), sound=sensor()), span="4 d")
    assert result.summary["first_death_years"]["mean"] * YEAR_S < 1
    assert any("under a pulse" in text for text in result.summary["warnings"])


def test_what_a_dead_cell_leaks_is_no_part_of_its_life():
    # A cut-off at 3 V strands 2.5 / 6 of the energy, which then leaks away while the other device lives on.
    cell = {
        "capacity": "12 J",
        "curve_v": [[0, 4], [1, 2]],
        "cutoff_voltage": "3 V",
        "self_discharge_per_year": 2,
    }
    devices = study(lorawan(weak=sensor(battery=cell), strong=sensor()), method="simulate").devices
    assert devices.stranded_j[0] == pytest.approx(5, rel=5e-3)
    assert devices.leaked_j[0] == pytest.approx(24 * devices.years[0])


def pulsed(**hardware):
    """The voltage falls evenly from 4 V to 2 V, and a linear regulator passes each current on to 10 ohm."""
    cell = {"capacity": "6000 J", "curve_v": [[0, 4], [1, 2]], "cutoff_voltage": "2 V"}
    radio = BENCH_RADIO | {"voltage": "2 V", "regulator": "linear"} | hardware
    return lorawan(one=sensor(battery=cell | {"internal_resistance": "10 ohm"}, hardware=radio))


@pytest.mark.parametrize(
    "hardware",
    [
        # This one may meet the receiver's 11.2 mA.
        {"loads": [{"current": "88.8 mA", "duration": "1 ms", "period": "30 d"}]},
        {"before_send": [{"current": "100 mA", "duration": "1 ms"}, {"current": "1 mA", "duration": "1 s"}]},
    ],
    ids=["loads", "before_send"],
)
def test_a_projection_strands_what_the_heaviest_pulse_cannot_draw(hardware):
    # 100 mA need 3 V, which leaves half the charge. The transmitter alone would leave 14%.
    devices = study(pulsed(**hardware), span="4 d").devices
    assert devices.projected[0]
    assert devices.stranded_j[0] == pytest.approx(3000, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("key", ["loads", "before_send"])
def test_a_pulse_that_no_charge_carries_is_named_though_nothing_is_projected(key, cli):
    step = {"current": "250 mA", "duration": "1 ms"} | ({"period": "1 h"} if key == "loads" else {})
    summary = study(pulsed(**{key: [step]}), out="out").summary
    assert summary["first_death_years"]["mean"] * YEAR_S < 1
    assert f"of hardware.{key}" in summary["warnings"][0]
    assert "failed under a pulse" in summary["warnings"][1]
