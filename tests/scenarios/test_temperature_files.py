"""A battery's temperature file in a scenario: found, noted, stored with results, and sent with a sweep."""

import os
import tomllib

import pytest
import tomli_w

import netsim
from netsim.console import Display
from netsim.experiments.api import sweep_grid
from netsim.experiments.execution import bundle
from netsim.experiments.plan import ExperimentPlan
from support import device, every, lorawan, slotted, station

KEY = "devices.pit.battery.temperature_file"


def day(header, value, date="2021-01-01", hours=24):
    return f"time,{header}\n" + "".join(f"{date} {hour}:00,{value}\n" for hour in range(hours))


def celsius(scenario, where=("devices", "pit")):
    return scenario.temperature_series[where].values[0]


@pytest.fixture
def path(tmp_path):
    (tmp_path / "site").mkdir()
    (tmp_path / "site/pit.csv").write_text(day("temp (C)", -5))
    battery = {"preset": "ER14505", "temperature_file": "pit.csv"}
    (tmp_path / "site/a.toml").write_text(
        tomli_w.dumps(lorawan(pit=device(every("10 min"), battery=battery)))
    )
    return tmp_path / "site/a.toml"


def test_it_is_noted_and_resolved(path):
    scenario = netsim.load(path)
    assert 'temperature from "temp (C)", in degC; -5.0 to -5.0 degC' in scenario.notes[0]
    assert any("less than a year" in warning for warning in scenario.warnings)
    assert celsius(netsim.load(tomllib.loads(scenario.to_toml()))) == -5


def test_a_result_keeps_its_copy(path, tmp_path):
    netsim.run(path, out=tmp_path / "out")
    (path.parent / "pit.csv").unlink()
    stored = netsim.load(tmp_path / "out/scenario.toml")
    assert stored.temperature_series["devices", "pit"].path == (tmp_path / "out/inputs/pit.csv").resolve()
    assert celsius(stored) == -5


def test_overrides(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "here.csv").write_text(day("temp (C)", 7))
    assert celsius(netsim.load(path, {KEY: "here.csv"})) == 7
    assert celsius(netsim.load(path, {f"{KEY}.file": "here.csv"})) == 7
    assert celsius(netsim.load(path, {f"{KEY}.unit": "degF"})) == pytest.approx(-20.556, abs=1e-3)
    with pytest.raises(netsim.InputError, match=f"{KEY}: .*does not exist"):
        netsim.load(path, {KEY: "nowhere.csv"})


def test_an_unchanged_file_is_read_once_and_an_edited_one_again(path):
    first, second = netsim.load(path), netsim.load(path)
    assert first.temperature_series["devices", "pit"] is second.temperature_series["devices", "pit"]
    assert (first.warnings, first.notes) == (second.warnings, second.notes)
    file = path.parent / "pit.csv"
    before = file.stat()
    file.write_text(day("temp (C)", -6))
    os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert celsius(netsim.load(path)) == -6


def test_a_sweep_knows_the_file_and_sends_it_along(path, tmp_path):
    def plan():
        scenario = netsim.load(path)
        return ExperimentPlan(
            "sweep", scenario, sweep_grid(scenario, {"duration": ["1 h"]}, None, 1), Display(False)
        )

    first = plan()
    (_, pickled), contents = bundle.pack(first, 0)
    (path.parent / "pit.csv").write_text(day("temp (C)", 3))
    assert plan().resume_obstacle(first.record()) == "pit.csv changed since"
    assert celsius(bundle.unpack(pickled, list(contents.values()), tmp_path / "worker").scenario) == -5


def test_an_access_point_has_its_own(path):
    battery = {"preset": "Li-ion", "temperature_file": str(path.parent / "pit.csv")}
    scenario = netsim.load(slotted(access_point={"battery": battery}, mast=station()))
    assert list(scenario.temperature_series) == [("access_points", "mast")]
    assert list(scenario.portable()[1]) == ["inputs/pit.csv"]


@pytest.mark.parametrize(
    ("date", "hours", "expected"),
    [
        ("2019-01-01", 24, []),
        ("2021-07-01", 24, ["begin on 1 January and 1 July"]),
        ("2021-01-01", 12, ["repeat after 24 h and 12 h"]),
    ],
)
def test_a_harvest_out_of_step_draws_a_warning(path, date, hours, expected):
    (path.parent / "sun.csv").write_text(day("power (mW)", 1, date, hours))
    scenario = netsim.load(path, {"devices.pit.harvester": {"model": "trace", "file": "sun.csv"}})
    both = [warning for warning in scenario.warnings if "pit.csv and sun.csv" in warning]
    assert [warning.removeprefix("pit.csv and sun.csv ").split(",")[0] for warning in both] == expected


def test_too_many_steps_are_refused(path):
    (path.parent / "pit.csv").write_text("time (ms),temp (C)\n0,1\n1,2\n")
    with pytest.raises(netsim.InputError, match=f"{KEY}: this makes"):
        netsim.load(path, {"duration": "1 year"})
