"""A disk that fills, and a process that dies, cost no earlier results and leave nothing for good."""

import contextlib
import itertools
import os
import shutil
import subprocess
import sys

import pytest
import tomli_w

import netsim
from netsim.experiments.resume import journal
from netsim.results.comparison import draw
from netsim.results.storage.folder import OutputFolder, fresh_folder
from support import ROOT, device, every, lorawan, slotted, station

resource = pytest.importorskip("resource")

SCENARIO = lorawan(a=device(every("5 min"), battery={"capacity": "1 J"}))
QUIET = "--out", "out", "--jobs", 1, "--no-report"
COMPARE = "compare", "a.toml", "--controllers", "static,adr", *QUIET
SWEEP = "sweep", "a.toml", "--vary", "duration=1 h,2 h", *QUIET


@pytest.fixture(autouse=True)
def scenario_file(tmp_path):
    (tmp_path / "a.toml").write_text(tomli_w.dumps(SCENARIO))


@contextlib.contextmanager
def files_of_at_most(size_bytes):
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size_bytes, usual[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)


def contents(folder, but="nothing"):
    return {
        path.name: path.read_bytes() for path in folder.rglob("*") if path.is_file() and but not in path.name
    }


def hidden(folder):
    return list(folder.rglob(".*"))


@pytest.mark.slow
@pytest.mark.parametrize("command", [COMPARE, SWEEP], ids=["compare", "sweep"])
def test_overwriting_keeps_the_earlier_results_and_their_journal_until_it_ends(cli, tmp_path, command):
    assert cli(*command, "--seeds", 1)[0] == 0
    before, other = contents(tmp_path / "out"), (*command, "--seeds", 12, "--set", "seed=5")
    with files_of_at_most(2000):
        assert cli(*other, "--overwrite")[0] == 1
    assert contents(tmp_path / "out") == before
    with files_of_at_most(100_000):
        status, _, error = cli(*other, "--overwrite")
    assert (status, "unchanged" in error, "without --overwrite resumes" in error) == (1, True, True)
    assert contents(tmp_path / "out", but="journal-next") == before
    assert "already holds 2 of the 2 runs" in cli(*command, "--seeds", 1)[2]

    status, _, error = cli(*other)
    assert (status, "already holds" in error) == (0, True)
    assert sorted(set(netsim.load_result("out").runs.seed)) == list(range(5, 17))
    assert contents(tmp_path / "out").keys() == before.keys()
    assert "already holds 24 of the 24 runs" in cli(*other)[2]


def test_leave_to_overwrite_does_not_pass_to_later_results(cli):
    cli("run", "a.toml", "--out", "out", "--no-report")
    with files_of_at_most(100_000):
        assert cli(*COMPARE, "--seeds", 12, "--overwrite")[0] == 1
    cli("run", "a.toml", "--out", "out", "--no-report", "--overwrite", "--seed", 9)
    assert cli(*COMPARE, "--seeds", 12)[0] == 2
    assert netsim.load_result("out").summary["seed"] == 9


@pytest.mark.slow
@pytest.mark.parametrize("command", [COMPARE, SWEEP], ids=["compare", "sweep"])
def test_adding_seeds_keeps_the_earlier_tables_until_it_ends(cli, tmp_path, command):
    cli(*command, "--seeds", 1)
    before = contents(tmp_path / "out", but="journal")
    with files_of_at_most(100_000):
        assert cli(*command, "--seeds", 12)[0] == 1
    assert contents(tmp_path / "out", but="journal") == before
    assert len(netsim.load_result("out").runs) == 2
    assert (cli(*command, "--seeds", 12)[0], len(netsim.load_result("out").runs)) == (0, 24)


def test_runs_that_were_made_since_an_interrupt_are_opened_too(cli, monkeypatch):
    save = journal.Journal.save
    for seed, error in (2, KeyboardInterrupt()), (4, OSError(28, "full")):

        def stopping(self, task, outcome, seed=seed, error=error):
            if task.seed == seed:
                raise error
            save(self, task, outcome)

        monkeypatch.setattr(journal.Journal, "save", stopping)
        cli(*COMPARE, "--seeds", 5)
        assert netsim.load_result("out").runs.seed.max() == seed - 1


@pytest.mark.parametrize(
    ("sort", "options"),
    [("compare", ["--controllers", "static,adr"]), ("sweep", ["--vary", "devices.meters.count=2,4"])],
)
def test_runs_of_the_first_release_are_never_added_to(cli, tmp_path, sort, options):
    before = contents(shutil.copytree(ROOT / "tests/stored/format-1" / sort, tmp_path / "out"))
    status, _, error = cli(sort, "out/scenario.toml", *options, "--seeds", 3, *QUIET)
    assert (status, "cannot be mixed with these: netsim itself" in error) == (2, True)
    assert contents(tmp_path / "out") == before


def test_a_lifetime_study_keeps_the_earlier_results(cli, tmp_path):
    line = "lifetime", "a.toml", "--seeds", 1, "--no-reruns", *QUIET
    assert cli(*line)[0] == 0
    before = contents(tmp_path / "out")
    with files_of_at_most(300):
        status, _, error = cli(*line, "--overwrite")
    assert (status, "unchanged" in error, contents(tmp_path / "out")) == (1, True, before)


@pytest.mark.slow
def test_figures_that_cannot_be_drawn_again_stay_whole(cli, tmp_path):
    cli(*COMPARE, "--seeds", 2, "--figures", "svg")
    before = contents(tmp_path / "out")
    with files_of_at_most(3000):
        assert cli("report", "out", "--figures", "svg")[0] == 1
        with pytest.raises(OSError, match="too large"):
            draw(netsim.load_result("out"), False, "svg")
    assert contents(tmp_path / "out") == before


@pytest.mark.slow
@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize(
    ("scenario", "options"),
    [
        (lorawan("6 d", a=device(every("7 s"))), ["--trace"]),
        (lorawan("6 d", a=device(every("7 s"))), ["--trace", "--engine", "process"]),
        (lorawan("6 d", a=device(every("7 s"))), ["--pcap", "a.pcap"]),
        (slotted("2 s", a=station()), ["--trace"]),
    ],
    ids=["fleet", "process", "pcap", "slotted"],
)
def test_a_trace_that_fills_the_disk_is_one_line(cli, tmp_path, scenario, options):
    (tmp_path / "a.toml").write_text(tomli_w.dumps(scenario))
    cli("run", "a.toml", "--set", "duration=1 s", "--out", "warm", "--no-report", *options[:-2])
    with files_of_at_most(2000):
        status, _, error = cli("run", "a.toml", "--out", "out", *options)
    assert (status, "Traceback" in error) == (1, False)
    assert error.splitlines()[-1].startswith("Error: File too large. No results were written to out.")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.toml", "warm"]


def test_init_leaves_no_half_file(cli, tmp_path):
    with files_of_at_most(100):
        assert cli("init", "town")[0] == 2
    assert not (tmp_path / "town.toml").exists()


def test_a_dead_runs_files_are_cleared_and_a_live_ones_are_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    script = "from netsim.results.storage.staging import *; s = Staging(Path('results/a')); print(flush=True); input()"
    (folder := tmp_path / "results/a").mkdir(parents=True)
    with subprocess.Popen(
        [sys.executable, "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as child:
        child.stdout.readline()
        (theirs,) = folder.iterdir()
        (theirs / "packets.parquet").write_text("so far")
        with OutputFolder(folder, [], overwrite=False):
            assert fresh_folder("a").name == "a-2"
        assert (theirs / "packets.parquet").exists()
        child.kill()
    assert (fresh_folder("a").name, hidden(folder)) == ("a", [])
    (folder / ".unfinished-unlocked").mkdir()
    netsim.run(SCENARIO, out=folder, report=False)
    assert hidden(folder) == []


def test_death_at_any_move_leaves_one_whole_set_of_results(tmp_path, monkeypatch):
    netsim.run(SCENARIO, out=tmp_path / "out", trace=True, report=False)
    later, replace, moves = netsim.run(SCENARIO, seed=2), os.replace, itertools.count()

    def photographing(source, target):
        # A copy holds no lock, so it is what a process that died now would leave.
        shutil.copytree(tmp_path / "out", tmp_path / f"died-{next(moves):02}")
        replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", photographing)
        later.save(tmp_path / "out", overwrite=True, report=False)
    first, *others = sorted(tmp_path.glob("died-*"))
    assert len(others) > 10
    for folder in first, *others:
        with pytest.raises(netsim.InputError, match="holds earlier results"):
            netsim.run(SCENARIO, out=folder)
        assert hidden(folder) == []
    assert netsim.load_result(first).summary["seed"] == 1
    assert all(contents(folder) == contents(tmp_path / "out") for folder in others)
