"""A sweep resumes where it stopped, redoes nothing, and never mixes runs of different inputs."""

import os
import shutil
import signal
import sqlite3
import subprocess
import sys
from pathlib import Path

import pytest

import netsim
from netsim.experiments import fingerprints
from netsim.experiments.resume import journal
from support import device, every, lorawan

# Workers take all but the first run.
EAGER = """
from netsim.cli import main
from netsim.experiments.execution import runner
runner.workers_save_time = lambda spent_s, done, *_: done >= 1
main()
"""
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.slow
def test_the_same_call_redoes_nothing_and_a_larger_one_only_adds(project):
    first = project.sweep(2, out=project.out)
    project.forget()
    assert project.sweep(2, out=project.out).runs.equals(first.runs)
    assert project.started() == []
    larger = project.sweep(3, ["1 min", "30 s", "2 min"], out=project.out)
    assert sorted(seed for seed, _ in project.started()) == [1, 2, 3, 3, 3]
    project.assert_same(larger, project.sweep(3, ["1 min", "30 s", "2 min"]))
    with pytest.raises(netsim.InputError, match="values or controllers that are now left out"):
        project.sweep(3, out=project.out)
    with pytest.raises(netsim.InputError, match="other seeds, 1 to 3"):
        project.sweep(2, ["1 min", "30 s", "2 min"], out=project.out)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "old", "new", "told"),
    [
        ("study/town.toml", "20 min", "21 min", "duration"),
        ("data/meters.csv", "800,", "9900,", "../data/meters.csv"),
        ("study/my.py", "copies())", "copies() + 1)", "my.py"),
        ("study/habits.py", "return COPIES", "return 1 +  2", "habits.py"),
        ("study/counts/usual.py", "2", "3", "counts/usual.py"),
    ],
)
def test_a_change_is_noticed_and_never_mixed(project, name, old, new, told):
    first = project.sweep(out=project.out)
    stored = contents(project.out)
    project.edit(name, old, new)
    with pytest.raises(netsim.InputError, match=f"cannot be mixed with these: {told} changed since"):
        project.sweep(out=project.out)
    assert {**contents(project.out), project.out / journal.JOURNAL: 0} == {
        **stored,
        project.out / journal.JOURNAL: 0,
    }
    project.forget()
    afresh = project.sweep(out=project.out, overwrite=True)
    assert len(project.started()) == 8
    assert (afresh.runs.delivered != first.runs.delivered)[first.runs.controller != "static"].any()


def test_comments_unrelated_scripts_and_moving_the_project_change_nothing(project):
    project.sweep(out=project.out)
    project.forget()
    project.edit("study/town.toml", "[network]", "# A remark.\n[network]")
    project.write("study/analysis.py", "print('mine')")
    project.scenario = project.folder.rename(project.root / "moved") / "study/town.toml"
    assert project.sweep(out=project.out).summary["complete"]
    assert project.started() == []


def test_another_netsim_is_noticed(project, monkeypatch):
    project.sweep(1, out=project.out)
    monkeypatch.setattr(fingerprints, "netsim_digest", lambda: "other")
    with pytest.raises(netsim.InputError, match="netsim itself changed"):
        project.sweep(1, out=project.out)


@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("networks/slotted/network.py", True),
        ("models/energy/accounting.py", True),
        ("scenarios/loading.py", True),
        ("running.py", True),
        ("cli/run.py", False),
    ],
)
def test_netsims_digest_covers_the_code_that_runs_execute(monkeypatch, name, counts):
    digest, read_bytes, edited = (
        fingerprints.netsim_digest.__wrapped__,
        Path.read_bytes,
        Path(netsim.__file__).parent / name,
    )
    before = digest()
    monkeypatch.setattr(Path, "read_bytes", lambda path: read_bytes(path) + b"#" * path.samefile(edited))
    assert (digest() != before) == counts


def test_a_module_that_moves_to_another_folder_changes_its_packages_digest(project, monkeypatch):
    project.write("site/their_package/a/rules.py", "LIMIT = 1\n")
    monkeypatch.syspath_prepend(project.folder / "site")
    before = fingerprints.modules_digest(["their_package"])
    (project.folder / "site/their_package/a").rename(project.folder / "site/their_package/b")
    assert fingerprints.modules_digest(["their_package"]) != before


def test_an_object_is_known_by_its_state_code_and_globals(tmp_path):
    def compare(source, margin_db):
        # A class of its own each time, as in another process.
        exec(source, scope := {"__name__": "__main__"})
        scenario = lorawan("1 min", a=device(every("10 s")))
        return netsim.compare(scenario, [scope["Mine"](margin_db)], 2, out=tmp_path, report=False).runs

    source = "LIMIT = 1\nclass Mine:\n def __init__(self, x): self.x = x\n def decide(self, seen): LIMIT + 2"
    assert compare(source, 5).equals(compare(source, 5))
    for changed in (source, 6), (source.replace("+ 2", "+ 3"), 5), (source.replace("= 1", "= 0"), 5):
        with pytest.raises(netsim.InputError, match='the controller "Mine" changed'):
            compare(*changed)


def test_an_installed_plug_in_is_known_by_its_source(project, monkeypatch):
    project.write("site/their_package/__init__.py", "class Theirs:\n    def decide(self, seen): pass\n")
    monkeypatch.syspath_prepend(project.folder / "site")
    project.sweep(1, controllers=["their_package:Theirs"], out=project.out)
    project.write("site/their_package/more.py", "")
    with pytest.raises(netsim.InputError, match="the module their_package changed"):
        project.sweep(1, controllers=["their_package:Theirs"], out=project.out)


def test_two_plug_ins_whose_neighbours_share_a_name_are_refused(project):
    shutil.copytree(project.folder / "study", project.folder / "other")
    project.edit("other/counts/usual.py", "2", "3")
    with pytest.raises(netsim.InputError, match='each import their own "counts"'):
        project.sweep(controllers=["my.py:Mine", "../other/my.py:Mine"])


@pytest.mark.slow
def test_the_default_folder_is_where_the_same_command_left_off(project, cli, tmp_path):
    assert cli(*project.line, "--jobs", 1)[0] == 0
    project.edit("study/counts/usual.py", "2", "3")
    _, output, errors = cli(*project.line, "--jobs", 1)
    assert "counts/usual.py changed since" in errors
    assert "town-sweep-2" in output
    project.edit("study/counts/usual.py", "3", "2")
    project.forget()
    assert "town-sweep already holds 16 of the 16 runs" in cli(*project.line)[2]
    assert project.started() == []
    assert "town-sweep already holds 16 of the 20 runs" in cli(*project.line, "--seeds", 5, "--jobs", 1)[2]
    assert len(list((tmp_path / "results").iterdir())) == 2


@pytest.mark.slow
def test_failures_stay_on_record_until_asked_to_retry(project, cli):
    expected, line = project.undisturbed(), (*project.line, "--out", project.out, "--jobs", 1)
    (project.notes / "fail-2").touch()
    status, _, errors = cli(*line)
    runs = netsim.load_result(project.out).runs
    assert (status, len(runs), runs[runs.failed].seed.tolist()) == (1, 16, [2, 2])
    assert "KeyError: 'told to' (my.py, line 17)" in errors
    project.forget()
    assert (cli(*line)[0], project.started()) == (1, [])
    assert (cli(*line, "--retry-failed")[0], len(project.started())) == (0, 2)
    project.assert_same(netsim.load_result(project.out), expected)


@pytest.mark.slow
def test_runs_that_met_an_edited_plug_in_are_made_again_once_it_is_restored(project, monkeypatch):
    expected, save = project.undisturbed(), journal.Journal.save

    def editing(self, task, outcome):
        if task == (3, 2):
            project.edit("study/counts/usual.py", "2", "3")
        save(self, task, outcome)

    with monkeypatch.context() as patch:
        patch.setattr(journal.Journal, "save", editing)
        with pytest.raises(netsim.RunError, match=r"4 of 16 runs failed.*usual\.py was edited"):
            project.sweep(out=project.out)
    project.edit("study/counts/usual.py", "3", "2")
    project.assert_same(project.sweep(out=project.out), expected)
    assert len(project.started()) == 8


@pytest.mark.slow
def test_a_full_disk_is_told_plainly_and_loses_nothing(project, cli, monkeypatch):
    expected, save = project.undisturbed(), journal.Journal.save

    def filling(self, task, outcome):
        if task.seed == 3:
            self._db.execute("PRAGMA max_page_count = 1")
        save(self, task, outcome)

    with monkeypatch.context() as patch:
        patch.setattr(journal.Journal, "save", filling)
        status, _, errors = cli(*project.line, "--out", project.out, "--jobs", 1)
    assert (status, "No space left" in errors, "the same command resumes" in errors) == (1, True, True)
    assert 8 <= len(netsim.load_result(project.out).runs) < 16
    project.forget()
    project.assert_same(project.sweep(out=project.out), expected)
    assert min(project.started())[0] == 3


@pytest.mark.parametrize("is_database", [False, True])
def test_a_file_in_the_journals_place_is_left_alone(project, is_database):
    project.out.mkdir()
    if is_database:
        base = sqlite3.connect(project.out / journal.JOURNAL)
        base.execute("CREATE TABLE mine (x)")
        base.close()
    else:
        (project.out / journal.JOURNAL).write_text("mine" * 100)
    before = contents(project.out)
    with pytest.raises(netsim.InputError, match="not netsim's"):
        project.sweep(out=project.out, overwrite=True)
    assert contents(project.out) == before


@pytest.mark.slow
@posix_only
def test_two_workers_a_killed_worker_and_a_killed_sweep_give_the_table_of_one(project):
    expected = project.undisturbed()
    (project.notes / "hold-2").touch()
    (project.notes / "hold-3").touch()
    line = [sys.executable, "-c", EAGER, *project.line, "--jobs", "2", "--out", project.out]
    with subprocess.Popen(line, stderr=subprocess.PIPE, cwd=project.root) as child:
        try:
            workers = project.held(2, count=2)
            assert len({child.pid, *workers}) == 3
            os.kill(workers[0], signal.SIGKILL)
            (project.notes / "hold-2").unlink()
            project.held(3, count=2)
            with pytest.raises(netsim.InputError, match="in use by another netsim"):
                project.sweep(out=project.out)
        finally:
            child.kill()
        # The pipe closes only once every worker has gone.
        child.communicate(timeout=120)
    left = netsim.load_result(project.out)
    assert (len(left.runs), left.runs.failed.any(), left.summary["complete"]) == (10, False, False)

    # A run that crashes its process could be what killed the sweep, so none is now made in this one.
    project.forget()
    (project.notes / "crash-4").touch()
    project.assert_same(project.sweep(out=project.out), expected)
    assert sorted(seed for seed, _ in project.started()) == [3, 3, 4, 4, 4]
