"""`netsim compare`, and comparisons in processes of their own."""

import json
import os
import signal
import subprocess
import sys

import pytest

import netsim

SMALL = ("town", "--set", "duration=2 h", "--set", "devices.meters.count=20", "--set", "devices.doors=")
# No `__main__` guard, and workers take all but the first run.
SCRIPT = """
from netsim.cli import main
from netsim.experiments.execution import runner
runner.workers_save_time = lambda spent_s, done, *_: done >= 1
main()
"""
NOISY_THEN_STUCK = """
import ctypes, os, time
print("imported")
class Mine:
    def decide(self, seen):
        print("from Python", flush=True)
        ctypes.CDLL(None).puts(b"from C")
        if seen.seed > 3:
            os.write(2, b"stuck\\n")
            time.sleep(3600)
"""
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals and libc")


def two_workers_busy(folder):
    (folder / "script.py").write_text(SCRIPT)
    (folder / "my.py").write_text(NOISY_THEN_STUCK)
    fixed = "--controllers", "my.py:Mine", "--seeds", "6", "--jobs", "2", "--out", "out", "--no-report"
    child = subprocess.Popen(
        [sys.executable, "script.py", "compare", *SMALL, *fixed, "--json"],
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    stuck = (line for line in child.stderr if "stuck" in line)
    next(stuck), next(stuck)
    return child


@pytest.mark.slow
def test_table_report_and_overwriting(cli, tmp_path):
    line = "compare", *SMALL, "--controllers", "static, adr", "--seeds", 2, "--no-report"
    status, output, _ = cli(*line)
    assert (status, "Paired differences from static" in output) == (0, True)
    folder = tmp_path / "results/town-compare"
    assert not (folder / "report.html").exists()
    assert cli("report", folder)[0] == 0
    assert "Paired differences" in (folder / "report.html").read_text()
    assert cli(*line, "--out", folder, "--set", "duration=3 h")[0] == 2
    assert "already holds 4 of the 4 runs" in cli(*line)[2]
    assert cli("run", *SMALL, "--out", folder, "--overwrite", "--no-report")[0] == 0
    assert not (folder / "runs.csv").exists()
    assert cli(*line, "--out", folder)[0] == 2


@pytest.mark.slow
def test_one_seed_has_no_interval_and_a_failure_exits_1(cli, tmp_path):
    (tmp_path / "my.py").write_text("class Mine:\n    def decide(self, seen):\n        raise KeyError(3)\n")
    status, output, errors = cli("compare", *SMALL, "--controllers", "my.py:Mine,adr", "--seeds", 1, "--json")
    means = json.loads(output)
    assert (status, list(means)) == (1, ["my.py:Mine", "adr"])
    assert means["adr"]["devices"] == {"mean": 20, "ci95": None}
    assert means["my.py:Mine"]["devices"] == {"mean": None, "ci95": None}
    assert "KeyError: 3 (my.py, line 3)" in errors


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("my.py:Mine,adrr", "--seeds", 2), 'Did you mean "adr"?'),
        ((",", "--seeds", 2), "at least one"),
        (("my.py:Mine", "--seeds", 0), "seeds"),
        (("my.py:Mine", "--seeds", 2, "--jobs", 0), "jobs"),
    ],
)
def test_bad_input_exits_2_before_anything_runs(cli, tmp_path, arguments, words):
    (tmp_path / "my.py").write_text("class Mine:\n    def decide(self, seen):\n        print('ran')\n")
    status, output, errors = cli("compare", *SMALL, "--out", "out", "--controllers", *arguments)
    assert (status, output) == (2, "")
    assert words in errors
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
@posix_only
@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_a_signal_keeps_the_finished_runs_and_json_is_alone_whoever_prints(tmp_path, number, status):
    with two_workers_busy(tmp_path) as child:
        os.killpg(child.pid, number)
        output, errors = child.communicate(timeout=120)
    assert child.returncode == status
    assert "Traceback" not in errors
    assert json.loads(output)["my.py:Mine"]["devices"] == {"mean": 20, "ci95": 0}
    result = netsim.load_result(tmp_path / "out")
    assert (result.runs.seed.tolist(), result.summary["complete"]) == ([1, 2, 3], False)


@pytest.mark.slow
@posix_only
def test_no_worker_outlives_a_killed_parent(tmp_path):
    with two_workers_busy(tmp_path) as child:
        child.kill()
        # The pipes close only once every worker has gone.
        child.communicate(timeout=120)
