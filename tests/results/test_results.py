"""A run's folder opens whole, replaces nothing unasked, and keeps users' names as text."""

import csv
import errno
import importlib
import itertools
import json
import os
import shutil
import subprocess
import sys

import pandas as pd
import pytest

import netsim
from netsim.results.storage.contents import describe, read_described
from netsim.results.storage.folder import fresh_folder
from netsim.results.storage.tables import write_table
from support import at, device, every, lorawan

SCENARIO = lorawan(a=device(every("5 min"), battery={"capacity": "0.1 J"}))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_stored_result_opens_whole(tmp_path):
    result = netsim.run(SCENARIO, trace=True)
    result.save(tmp_path / "a", report=False)
    netsim.load_result(tmp_path / "a").save(tmp_path / "b", report=False)
    opened = netsim.load_result(tmp_path / "b")
    assert (opened.summary, opened.scenario_toml) == (result.summary, result.scenario_toml)
    for name in "devices", "access_points", "timeline", "packets":
        pd.testing.assert_frame_equal(getattr(opened, name), getattr(result, name), check_exact=True)


def test_a_result_folder_runs_again_wherever_it_is_moved_and_ids_stay_text(tmp_path):
    (tmp_path / "sites.csv").write_text("id,x,y\n007,0,0\n=1+1,10,0\nNA,20,0\n")
    scenario = SCENARIO | {"gateways": {"g": {"file": tmp_path / "sites.csv"}}}
    first = netsim.run(scenario, out=tmp_path / "a", seed=5, report=False)
    (tmp_path / "sites.csv").unlink()
    shutil.move(tmp_path / "a", tmp_path / "b")
    assert "\n'=1+1," in (tmp_path / "b/access_points.csv").read_text()
    assert list(netsim.load_result(tmp_path / "b").access_points.id) == ["007", "=1+1", "NA"]
    again = netsim.run(tmp_path / "b/scenario.toml", out=tmp_path / "b", overwrite=True, report=False)
    pd.testing.assert_frame_equal(first.access_points, again.access_points)
    assert again.summary["seed"] == 5


def test_earlier_results_are_replaced_only_on_request_and_then_wholly(tmp_path):
    netsim.run(SCENARIO, out=tmp_path, trace=True, report=False)
    (tmp_path / "notes.txt").write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(netsim.InputError, match=r"earlier results.*--overwrite"):
        netsim.run(SCENARIO, out=tmp_path, seed=2)
    assert contents(tmp_path) == before
    netsim.run(SCENARIO, out=tmp_path, seed=2, overwrite=True, report=False)
    assert set(before) - set(contents(tmp_path)) == {"packets.parquet", "messages.parquet"}
    assert netsim.load_result(tmp_path).summary["seed"] == 2


@pytest.mark.parametrize("name", ["summary.json", "devices.csv", "scenario.toml", "report.html"])
def test_files_that_are_not_ours_are_never_replaced(name, tmp_path):
    (tmp_path / name).write_text("{}")
    with pytest.raises(netsim.InputError, match="not netsim's"):
        netsim.run(SCENARIO, out=tmp_path, overwrite=True)
    assert contents(tmp_path) == {name: b"{}"}


def test_a_folder_taken_during_the_run_loses_neither_result(tmp_path):
    class Rival:
        decides_once = True

        def decide(self, observation):
            netsim.run(SCENARIO, out=tmp_path, seed=2, report=False)

    with pytest.raises(netsim.InputError, match="The new results are in"):
        netsim.run(SCENARIO, out=tmp_path, controller=Rival())
    (kept,) = tmp_path.glob("kept*")
    assert [netsim.load_result(folder).summary["seed"] for folder in (tmp_path, kept)] == [2, 1]


def test_a_full_disk_leaves_earlier_results_whole(tmp_path, monkeypatch):
    netsim.run(SCENARIO, out=tmp_path, report=False)
    before = contents(tmp_path)

    def full(table, path, **_):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(pd.DataFrame, "to_csv", full)
    with pytest.raises(OSError, match="No space"):
        netsim.run(SCENARIO, out=tmp_path, overwrite=True)
    assert contents(tmp_path) == before


def test_a_failure_at_any_move_puts_the_earlier_results_back(tmp_path, monkeypatch):
    netsim.run(SCENARIO, out=tmp_path, trace=True, report=False)
    before, later, replace = contents(tmp_path), netsim.run(SCENARIO, seed=2), os.replace
    for failing in itertools.count():
        calls = itertools.count()

        def fails_once(source, target, calls=calls, failing=failing):
            if next(calls) == failing:
                raise OSError(errno.ENOSPC, "No space left on device")
            replace(source, target)

        monkeypatch.setattr(os, "replace", fails_once)
        try:
            later.save(tmp_path, overwrite=True, report=False)
        except OSError:
            assert contents(tmp_path) == before
            assert all(path.is_file() for path in tmp_path.iterdir())
        else:
            break
    assert failing > 10
    assert netsim.load_result(tmp_path).summary["seed"] == 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("most_bytes", "options", "words", "seed"),
    [
        (500, [], "The earlier results there are unchanged", 1),
        (500, ["--trace"], "The earlier results there are unchanged", 1),
        (500_000, [], "The report was not written, but the tables in out are whole", 2),
    ],
)
def test_a_write_that_the_system_cuts_short_is_one_clear_error(
    cli, tmp_path, most_bytes, options, words, seed
):
    resource = pytest.importorskip("resource")
    netsim.run(SCENARIO, out="out", trace=True, report=False)
    # matplotlib may write its list of fonts on first use.
    importlib.import_module("netsim.plots.reports.run")
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, usual[1]))
    try:
        status, _, error = cli(
            "run", "out/scenario.toml", "--seed", 2, "--out", "out", "--overwrite", *options
        )
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert status == 1
    assert error.splitlines()[-1].startswith("Error: File too large.")
    assert words in error
    assert netsim.load_result("out").summary["seed"] == seed
    assert not list(tmp_path.glob("out/.*"))


def test_a_folder_that_cannot_be_made_is_refused_before_the_run(tmp_path):
    class Unreached:
        def decide(self, observation):
            raise AssertionError

    (tmp_path / "file").write_text("mine")
    with pytest.raises(netsim.InputError, match=r"cannot write there.*--out"):
        netsim.run(SCENARIO, out=tmp_path / "file/out", controller=Unreached())


def test_no_cell_or_header_is_a_formula_and_all_come_back(tmp_path):
    names = ["=1+1", "+41", "-3", "'=q", "''-q", "'q", "@a", "\tb", "007", "a\nb", 'say "a"', "水"]
    table = pd.DataFrame({"id": names, "=key": ["-3 dBm", *names[3:], "=A1", "x"], "gain_db": -3.5})
    write_table(table, tmp_path / "a.csv")
    with (tmp_path / "a.csv").open(encoding="utf-8", newline="") as stream:
        rows = list(csv.reader(stream))
    assert [cell for row in rows for cell in row if cell[0] in "=+-@\t"] == ["-3.5"] * len(names)
    read = read_described((tmp_path / "a.csv").read_bytes(), describe(table, tmp_path / "a.csv"))
    pd.testing.assert_frame_equal(read, table)


def test_a_table_of_results_serves_as_a_position_list(tmp_path):
    (tmp_path / "sites.csv").write_text("id,x,y\n007,0,0\n=1+1,10,0\n")
    netsim.run(SCENARIO | {"gateways": {"g": {"file": tmp_path / "sites.csv"}}}, out=tmp_path, report=False)
    again = netsim.load(SCENARIO | {"gateways": {"g": {"file": tmp_path / "access_points.csv"}}})
    assert again.layout.access_points.ids == ["007", "=1+1"]


@pytest.mark.parametrize(
    ("name", "folder"),
    [
        ("../../etc/passwd", "etc_passwd"),
        ("C:\\a|b?*", "C_a_b"),
        ("..", "run"),
        ("NUL", "NUL_"),
        ("con.1", "con_.1"),
        ("Zu\u0308rich 水", "Zürich_水"),
        ("x" * 200, "x" * 60),
    ],
)
def test_a_name_gives_one_harmless_folder(name, folder, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert fresh_folder(name).parts == ("results", folder)


def test_names_reach_the_terminal_as_text(cli, tmp_path):
    (tmp_path / "sites.csv").write_text("id,x,y\na,0,0\n\x1b[2J[red]:smile:,9e6,0\n")
    name = "[bold]a[/red]:smile:"
    scenario = SCENARIO | {"name": name, "gateways": {"g": {"file": "sites.csv"}}}
    (tmp_path / "a.toml").write_text(netsim.load(scenario).to_toml())
    status, output, error = cli("run", "a.toml", "--no-report")
    assert (status, name in output, "(\\x1b[2J[red]:smile:)" in error) == (0, True, True)
    assert "\x1b" not in output + error + cli("check", "\x1b[2J")[2]


@pytest.mark.slow
def test_a_name_that_the_terminal_cannot_show_does_not_fail_the_run(tmp_path):
    (tmp_path / "a.toml").write_text(netsim.load(SCENARIO | {"name": "水 a"}).to_toml(), encoding="utf-8")
    plain = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    line = [sys.executable, "-m", "netsim", "run", "a.toml", "--no-report"]
    process = subprocess.run(line, cwd=tmp_path, env=plain, capture_output=True)
    assert (process.returncode, process.stdout[:9]) == (0, b"\\u6c34 a:"), process.stderr


def test_results_of_a_later_format_ask_for_an_upgrade(tmp_path):
    summary = netsim.run(SCENARIO, out=tmp_path, report=False).summary
    (tmp_path / "summary.json").write_text(json.dumps(summary | {"format_version": 99}))
    with pytest.raises(netsim.InputError, match="Upgrade"):
        netsim.load_result(tmp_path)


def test_latency_percentiles_and_the_timeline():
    # Ten messages at once leave 5.6576 s apart.
    result = netsim.run(lorawan("1 min", a=device(at(*[0] * 10))) | {"timeline_step": "25 s"})
    assert result.summary["latency_mean_s"] == pytest.approx(4.5 * 5.6576 + 0.056576)
    assert result.summary["latency_p50_s"] == pytest.approx(4 * 5.6576 + 0.056576, rel=0.01)
    assert result.summary["latency_p95_s"] == pytest.approx(9 * 5.6576 + 0.056576, rel=0.01)
    rows = result.timeline[["time_s", "generated", "delivered", "pending"]]
    assert rows.to_numpy().tolist() == [[25, 10, 5, 5], [50, 0, 4, 1], [60, 0, 1, 0]]


def test_no_messages_give_no_ratio():
    assert netsim.run(lorawan(a=device([]))).summary["delivery_ratio"] is None
