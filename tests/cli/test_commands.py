"""The commands `list`, `init`, `check`, `run` and `report`: their output and exit statuses."""

import json
import signal
import subprocess
import sys

import pytest

import netsim
from netsim.scenarios.bundle import bundled
from support import assert_balances

SHORT = ("--set", "duration=2 h", "--no-report")


def test_help_cuts_off_no_description_and_says_where_the_manual_is(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    status, printed, _ = cli("-h")
    assert status == 0
    assert not [line for line in printed.splitlines()[1:] if line.endswith("...")]
    assert "the folder docs/ of the source" in " ".join(printed.split())


def test_help_imports_nothing_heavy():
    script = "import sys, netsim.cli; print({'numba', 'numpy', 'pandas', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"


@pytest.mark.slow
def test_list_init_check_run_report(cli, tmp_path):
    status, listing, _ = cli("list")
    assert status == 0
    assert all(name in listing for name in (*bundled(), "adr", "sx1262", "ideal"))

    assert cli("init", "town", "mine.toml")[0] == 0
    status, checked, _ = cli("check", "mine.toml")
    assert status == 0
    assert "1810.432" in checked

    for folder in "town", "town-2":
        status, summary, _ = cli("run", "mine.toml", *SHORT)
        assert status == 0
        assert f"{netsim.load_result(tmp_path / 'results' / folder).summary['delivered']:,} of" in summary
    assert cli("report", "results/town")[0] == 0
    assert "<html" in (tmp_path / "results/town/report.html").read_text()


def test_json_is_alone_on_standard_output_even_if_a_controller_prints(cli, tmp_path):
    (tmp_path / "my.py").write_text(
        "class Mine:\n    def decide(self, observation):\n        print('hello')\n"
    )
    changes = (
        "--set",
        "controller.name=my.py:Mine",
        "--set",
        "devices.meters.count=5",
        "--set",
        "devices.doors=",
    )
    status, output, errors = cli("run", "town", "--json", "--seed", 7, *changes, *SHORT)
    assert (status, json.loads(output)["seed"], json.loads(output)["devices"]) == (0, 7, 5)
    assert "hello" in errors


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("run", "twon"), 'Did you mean "town"?'),
        (("run", "town", "--set", "duration"), "KEY=VALUE"),
        (("run", "town", "--set", "devices.meters.cuont=5"), "town: devices.meters.cuont: unknown key"),
        (("run", "town", "--set", "duration.x=5"), "duration is not a table"),
        (("run", "town", "--seed", "-1"), "seed"),
        (("run", "town", "--out", "taken/below"), "cannot write there"),
        (("check", "town", "--set", "gateways.roofs={file='gone.csv'}"), "gone.csv does not exist"),
        (("run", "town", "--set", "devices.doors.placement.min_spacing=1 km"), "found room"),
        (("init", "town", "taken"), "exists already"),
        (("init", "twon"), "Did you mean"),
        (("report", "."), "holds no netsim results"),
    ],
)
def test_bad_input_exits_2_with_one_line_and_writes_nothing(cli, tmp_path, arguments, words):
    (tmp_path / "taken").write_text("mine")
    status, output, errors = cli(*arguments)
    assert (status, output, errors.count("Error")) == (2, "", 1)
    assert words in errors.splitlines()[-1]
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("taken", "mine")]


@pytest.mark.slow
def test_a_failing_controller_exits_1(cli, tmp_path):
    (tmp_path / "my.py").write_text(
        "class Mine:\n    def decide(self, observation):\n        raise KeyError(3)\n"
    )
    status, _, errors = cli("run", "town", "--set", "controller.name=my.py:Mine", "--out", "out")
    assert status == 1
    assert 'my.py:Mine", in frame 0 (0 s), raised KeyError: 3 (my.py, line 3)' in errors
    assert netsim.load_result("out").summary["complete"] is False
    assert (tmp_path / "out/report.html").exists()


@pytest.mark.slow
def test_ctrl_c_keeps_the_results_so_far(tmp_path):
    plugin = "class Mine:\n    def decide(self, seen):\n        if seen.frame == 3:\n            print(flush=True)\n"
    (tmp_path / "my.py").write_text(plugin)
    changes = ["--set", "duration=10 years", "--set", "controller.name=my.py:Mine"]
    with subprocess.Popen(
        [sys.executable, "-m", "netsim", "run", "town", *changes, "--out", "out", "--trace", "--no-report"],
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as child:
        child.stdout.readline()
        child.send_signal(signal.SIGINT)
        errors = child.communicate(timeout=300)[1]
    assert child.returncode == 130
    assert "Traceback" not in errors
    result = netsim.load_result(tmp_path / "out")
    summary = result.summary
    assert summary["complete"] is False
    assert 5400 <= summary["simulated_s"] < 3e8
    assert_balances(result)
    assert (result.packets.kind == "data").sum() == summary["transmissions"] > 0


def test_a_warning_that_the_run_gives_rise_to_is_printed_once(cli):
    changes = "--set", "duration=2 h", "--set", "warm_up=1 h", "--set", "devices.meters.count=5"
    error = cli("run", "town", *changes, "--out", "out", "--no-report")[2]
    warnings = netsim.load_result("out").summary["warnings"]
    assert any("warm-up included" in text for text in warnings)
    assert [error.count(text) for text in warnings] == [1] * len(warnings)
