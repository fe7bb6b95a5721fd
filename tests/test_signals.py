"""SIGTERM stops netsim as Ctrl-C does."""

import multiprocessing
import os
import signal
import time

import pytest
import tomli_w

import netsim
from netsim import signals
from netsim.results.storage.folder import OutputFolder
from support import device, every, lorawan

pytestmark = pytest.mark.skipif(os.name != "posix", reason="Windows sends no SIGTERM")

SCENARIO = lorawan(a=device(every("5 min"), battery={"capacity": "1 J"}))
PLUGIN = """
import signal
class Mine:
    def decide(self, seen):
        if seen.seed == 2 and seen.frame == 3:
            assert signal.getsignal(signal.SIGTERM) is not signal.SIG_DFL
            signal.raise_signal(signal.SIGTERM)
"""


def terminate():
    # The default would end the tests.
    assert signal.getsignal(signal.SIGTERM) is not signal.SIG_DFL
    signal.raise_signal(signal.SIGTERM)


class InFrame3:
    """A controller that calls `action` in frame 3, and decides nothing."""

    def __init__(self, action):
        self.action = action

    def decide(self, seen):
        if seen.frame == 3:
            self.action()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "field", "kept"),
    [
        (["run", "--seed", 2, "--trace"], "simulated_s", 1800),
        (["lifetime", "--method", "simulate", "--jobs", 1], "seeds", [1]),
        (["compare", "--controllers", "my.py:Mine", "--seeds", 3, "--jobs", 1], "runs_completed", 1),
        (["sweep", "--vary", "duration=1 h,2 h", "--seeds", 3, "--jobs", 1], "runs_completed", 2),
    ],
    ids=["run", "lifetime", "compare", "sweep"],
)
def test_every_command_keeps_its_results_and_exits_143(cli, tmp_path, line, field, kept):
    (tmp_path / "my.py").write_text(PLUGIN)
    (tmp_path / "a.toml").write_text(tomli_w.dumps(SCENARIO | {"controller": {"name": "my.py:Mine"}}))
    status, _, error = cli(*line, "a.toml", "--out", "out", "--no-report")
    summary = netsim.load_result("out").summary
    assert (status, "Interrupted." in error, summary["complete"], summary[field]) == (143, True, False, kept)
    assert not list(tmp_path.glob("out/.*"))
    assert signal.getsignal(signal.SIGTERM) is signal.SIG_DFL


def test_a_call_raises_interrupted_and_a_signal_sent_twice_does_not_cut_the_writing(tmp_path, monkeypatch):
    commit = OutputFolder.commit
    monkeypatch.setattr(signals, "DUPLICATE_S", 1e9)
    monkeypatch.setattr(OutputFolder, "commit", lambda *arguments: (terminate(), commit(*arguments)))
    with pytest.raises(netsim.Interrupted):
        netsim.run(SCENARIO, controller=InFrame3(terminate), out=tmp_path, report=False)
    assert netsim.load_result(tmp_path).summary["simulated_s"] == 1800


def test_a_signal_during_the_writing_waits_for_it(tmp_path, monkeypatch):
    commit = OutputFolder.commit
    monkeypatch.setattr(OutputFolder, "commit", lambda *arguments: (terminate(), commit(*arguments)))
    with pytest.raises(KeyboardInterrupt):
        netsim.run(SCENARIO, out=tmp_path, report=False)
    assert netsim.load_result(tmp_path).summary["complete"]


def test_a_held_signal_skips_the_next_allowed_part_or_else_ends_the_block():
    reached = []

    def work(parts):
        with signals.held() as interrupts:
            signal.raise_signal(signal.SIGINT)
            reached.append("held")
            for _ in range(parts):
                with interrupts.allowed():
                    reached.append("allowed")

    for parts in 0, 1:
        with pytest.raises(KeyboardInterrupt):
            work(parts)
    assert reached == ["held", "held"]


def test_a_programs_own_handler_is_left_alone():
    heard = []
    with signals.handled_by(signal.SIGTERM, own := lambda *_: heard.append(1)):
        assert netsim.run(SCENARIO, controller=InFrame3(terminate)).summary["complete"]
        assert netsim.compare(SCENARIO, [InFrame3(terminate)], 1, jobs=1).summary["complete"]
        assert (signal.getsignal(signal.SIGTERM), heard) == (own, [1, 1])


def test_a_signal_that_is_swallowed_comes_again(monkeypatch):
    def stubborn():
        try:
            terminate()
        except KeyboardInterrupt:
            time.sleep(60)
            raise AssertionError from None

    monkeypatch.setattr(signals, "DUPLICATE_S", 0.05)
    monkeypatch.setattr(signals, "REPEAT_AFTER_S", 0.5)
    with pytest.raises(netsim.Interrupted):
        netsim.run(SCENARIO, controller=InFrame3(stubborn))


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_controller_can_end_a_process_that_it_forked():
    codes = []

    def forking():
        child = multiprocessing.get_context("fork").Process(
            target=signal.raise_signal, args=(signal.SIGTERM,)
        )
        child.start()
        child.join()
        codes.append(child.exitcode)

    assert netsim.run(SCENARIO, controller=InFrame3(forking)).summary["complete"]
    assert codes == [-signal.SIGTERM]
