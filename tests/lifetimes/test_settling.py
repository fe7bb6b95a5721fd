"""Projections under ADR's back-off, which takes a device that nobody hears from SF7 to SF12 in 256 frames."""

import pytest

from netsim.lifetimes import planning, runner
from netsim.lifetimes.runs import caveats
from netsim.lifetimes.runs.caveats import Caveat
from support import every, lorawan
from support.lifetimes import SLEEP_W, YEAR_S, sensor, study

SF12_J = 3.3 * (28e-3 * 1.8104 + 11.2e-3 * 2 * 8 * 32.768e-3)
"""19 B at SF12, and two windows of 8 symbols."""


def fleet(**groups):
    return lorawan(**groups) | {"controller": {"name": "adr", "frame": "6 h"}}


def remote(period="1 h", **keys):
    """It arrives at -138 dBm, which only SF12 reaches."""
    return sensor("30000 J", every(period, "19 B"), x_m=5400, **keys)


def sf12_years(period_s):
    return 30_000 / (SLEEP_W + SF12_J / period_s) / YEAR_S


@pytest.fixture
def as_in_a_large_fleet(monkeypatch):
    """Runs cost so much that each device gets the fewest messages."""
    monkeypatch.setattr(planning, "RUN_WORK", 1)


def test_the_default_span_outlasts_the_back_off_of_the_slowest_group(as_in_a_large_fleet):
    scenario = fleet(near=sensor("30000 J", every("1 h", "19 B", "30 min")), far=remote("3 h"))
    result = study(scenario, method="project")
    # The back-off saves 20 days, and the answers that come every 64 frames cost a little.
    assert result.devices.set_index("group").years["far"] == pytest.approx(sf12_years(3 * 3600), rel=0.02)
    assert result.summary["steady_from_s"] >= 256 * 3 * 3600


def test_a_static_network_waits_for_no_back_off(as_in_a_large_fleet):
    assert study(lorawan(far=remote()), method="project").summary["simulated_s"] == 96 * 3600


@pytest.mark.slow
def test_a_back_off_that_the_duty_cycle_draws_out_is_waited_for():
    # 4,000 messages take 67 min, in which the duty cycle lets out under 200 frames.
    scenario = fleet(far=remote("1 s"))
    ours, whole = (study(scenario, method=method).devices for method in ("project", "simulate"))
    assert ours.years[0] == pytest.approx(whole.years[0], rel=0.02)


def test_a_back_off_that_has_not_begun_is_warned_of():
    # Nothing changes in the first 96 frames, so the drain looks steady.
    text = " ".join(study(fleet(far=remote()), span="3 d").summary["warnings"])
    assert "back-off has not settled" in text
    assert "too long" in text


def test_no_two_warnings_disagree():
    text = " ".join(study(fleet(far=remote()), span="7.5 d").summary["warnings"])
    assert "it rose" in text
    assert text.count("too long") == 1
    assert "too early" not in text
    assert "too short" not in text


def test_seeds_that_drift_both_ways_give_no_direction():
    (conclusion,) = caveats.conclusion([Caveat("", "rising"), Caveat("", "falling"), Caveat("", "wandering")])
    assert "either way" in conclusion


def changes(**options):
    found = study(fleet(far=remote(spreading_factor=12)), span="3 d", **options).summary["changes"]
    return {one["change"]: one for one in found}


@pytest.mark.slow
def test_a_change_that_the_back_off_undoes_is_run_until_it_has():
    found = changes(reruns=None)
    assert found["SF7"]["simulated_s"] == found["as given"]["simulated_s"] > 288 * 3600
    assert found["SF7"]["p50_years"]["mean"] == pytest.approx(sf12_years(3600), rel=0.02)


def test_or_else_it_is_not_offered(monkeypatch):
    # Enough for the short runs, and not for longer ones.
    monkeypatch.setattr(runner, "_MOST_RERUN_WORK", 1000)
    found = changes(reruns=None)
    assert "had not settled" in found["SF7"]["skipped"]
    assert "p50_years" not in found["SF7"]
    assert not found["payload halved"]["skipped"]


@pytest.mark.slow
def test_a_store_is_sized_for_the_rate_at_which_the_back_off_ends(as_in_a_large_fleet):
    group = remote(harvester={"model": "constant", "power": "100 uW"}, battery={"capacity": "100 J"})
    size = study(fleet(far=group), reruns=True).summary["sizes"][0]
    assert float(size["smallest"].removesuffix(" uW")) == pytest.approx(
        1e6 * (SLEEP_W + SF12_J / 3600), rel=0.05
    )
