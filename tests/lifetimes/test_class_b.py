"""Projections of class B devices, of confirmed sources and among other networks, against runs to the last death."""

import pytest

import netsim
from netsim.lifetimes.what_if import assumptions
from support.lifetimes import among_others, confirmed_daily, errors, lorawan_fleet, study, valves

pytestmark = pytest.mark.slow


def meters(capacity_j, controller="static"):
    return lorawan_fleet(controller, "ER14505", 6, capacity_j)


@pytest.mark.parametrize(
    ("scenario", "most"),
    [
        (valves(meters(300)), 0.005),
        (valves(meters(300, "adr")), 0.005),
        (valves(meters(300), traffic=[]), 0.005),
        (confirmed_daily(meters(150)), 0.005),
        (among_others(meters(150)), 0.04),
    ],
    ids=["valves", "adr", "no uplinks", "daily confirmed", "other network"],
)
def test_projected_lives_agree_with_simulated_ones(scenario, most):
    assert abs(errors(scenario, "8 d")[1]).max() < most


@pytest.mark.parametrize("search", ["device_time", "blind"])
def test_a_short_span_waits_for_the_start_up_and_holds_whole_beacon_periods(search):
    scenario = valves(meters(300), traffic=[], downlink=[], beacon_search=search)
    assert abs(errors(scenario, "20 min")[1]).max() < 0.005


def test_estimates_of_assumed_figures_agree_with_reruns():
    scenario = valves(meters(1), battery={"preset": "ER14505"}, count=2)
    found = study(scenario, span="2 d").summary["assumptions"]
    assert any(one["key"] == "hardware.rx_current" and one["moves"] for one in found)
    for trial, one in zip(assumptions.trials(netsim.load(scenario)), found, strict=True):
        rerun = study(trial.scenario, span="2 d").summary[one["milestone"]]["mean"]
        assert one["tried_years"] == pytest.approx(rerun, abs=0.02 * one["years"]), trial.label
