"""What a user is told of the time that a study will take. The clock is one that only the controller moves."""

import types

import pytest
import tomli_w

from netsim.engine import stopwatch
from netsim.engine.control import Control
from netsim.lifetimes.runs.lifetime_run import LifetimeCase
from support import lorawan, slotted, station
from support.lifetimes import sensor


@pytest.fixture
def told(cli, monkeypatch, tmp_path):
    """Standard error of a study that is stopped as its first run begins, if each decision takes 10 ms."""
    clock, decide = types.SimpleNamespace(now_s=0.0), Control.decide

    def slowly(*arguments, **options):
        clock.now_s += 0.01
        return decide(*arguments, **options)

    def stop(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(stopwatch, "time", types.SimpleNamespace(process_time=lambda: clock.now_s))
    monkeypatch.setattr(Control, "decide", slowly)
    monkeypatch.setattr(LifetimeCase, "measure", stop)

    def call(scenario, *options):
        (tmp_path / "one.toml").write_text(tomli_w.dumps(scenario))
        return cli("lifetime", "one.toml", "--no-report", "--jobs", "1", *options)[2]

    return call


def test_days_of_slotted_frames_are_announced_in_days(told):
    sun = {"model": "day_night", "area": "10 cm2", "efficiency": 0.1, "peak_irradiance": "500 W/m2"}
    scenario = slotted(one=station(battery={"capacity": "1 Wh"}, harvester=sun))
    # Frames last 10 ms, as long as a decision.
    assert "up to 2 d on 3 seeds will take about 6 d of CPU time" in told(scenario)


def test_a_simulation_is_reckoned_to_the_last_death_and_not_to_the_horizon(told):
    # 300 J last a year, which holds 52,600 frames of 10 min.
    scenario = lorawan(one=sensor("300 J")) | {"controller": {"name": "adr"}}
    text = told(scenario, "--method", "simulate", "--seeds", "1")
    assert 7 <= int(text.partition("will take about ")[2].partition(" min")[0]) <= 10


def test_a_short_study_is_not_announced(told):
    assert "will take" not in told(lorawan(one=sensor()) | {"controller": {"name": "adr"}}, "--span", "4 d")
