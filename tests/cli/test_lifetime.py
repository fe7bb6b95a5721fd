"""The command, its folder, and the ways in which it can end."""

import json
import signal
from pathlib import Path

import pandas as pd
import pytest
import tomli_w

import netsim
from netsim.lifetimes.runs.lifetime_run import LifetimeCase
from netsim.results.storage.folder import FORMAT_VERSION
from support import lorawan
from support.lifetimes import sensor

QUICK = "lifetime", "one.toml", "--span", "4 d", "--out", "out", "--jobs", "1"


@pytest.fixture(autouse=True)
def scenario_file(tmp_path):
    (tmp_path / "one.toml").write_text(tomli_w.dumps(lorawan(one=sensor())))


@pytest.mark.slow
def test_results_are_stored_reopened_and_never_overwritten(cli):
    status, printed, _ = cli(*QUICK, "--json", "--no-report", "--no-reruns")
    stored = netsim.load_result("out")
    assert status == 0
    assert json.loads(printed) == stored.summary
    assert (stored.summary["format_version"], stored.summary["method"]) == (FORMAT_VERSION, "projected")
    again = netsim.lifetime("out/scenario.toml", span="4 d", reruns=False)
    pd.testing.assert_frame_equal(stored.devices, again.devices, check_dtype=False)
    status, _, complaint = cli(*QUICK)
    assert status == 2
    assert "--overwrite" in complaint
    status, printed, _ = cli(*QUICK, "--overwrite", "--no-report", "--seeds", "1")
    assert status == 0
    assert "Projected" in printed
    assert "neighbours die" in printed
    assert "SF12" in printed
    assert cli("report", "out")[0] == 0
    html = Path("out/report.html").read_text()
    assert html.count("<img") == 5
    assert "Projected: 4 d were simulated" in html


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--set", "devices.one.battery="], "no device has a battery"),
        (["--target", "10"], "target: "),
        (["--method", "guess"], "method: "),
        (["--method", "simulate"], "use horizon"),
        (["--seeds", "0"], "seeds: "),
    ],
)
def test_bad_input_gets_one_message(cli, options, words):
    status, _, complaint = cli(*QUICK, *options)
    assert status == 2
    assert words in complaint
    assert not Path("out").exists()


@pytest.mark.parametrize(("finished", "seeds"), [(0, []), (2, [1, 2]), (4, [1, 2, 3])])
def test_ctrl_c_keeps_the_finished_runs(cli, monkeypatch, finished, seeds):
    measure, started = LifetimeCase.measure, []

    def pressing(*arguments):
        started.append(1)
        if len(started) > finished:
            signal.raise_signal(signal.SIGINT)
        return measure(*arguments)

    monkeypatch.setattr(LifetimeCase, "measure", pressing)
    assert cli(*QUICK, *["--no-report"] * bool(finished))[0] == 130
    stored = netsim.load_result("out")
    assert not stored.summary["complete"]
    assert stored.summary["seeds"] == stored.devices.seed.tolist() == seeds


def test_a_failing_controller_gives_no_number(cli):
    Path("bad.py").write_text(
        "class Bad:\n    def decide(self, observation):\n        raise ValueError('no')\n"
    )
    status, printed, complaint = cli(*QUICK, "--set", "controller.name=bad.py:Bad", "--json", "--no-report")
    assert status == 1
    assert "ValueError" in complaint
    assert json.loads(printed)["p50_years"] == {"mean": None, "ci95": None, "at_least": None}
