"""Sweeps on a real Dask scheduler with two workers, all on loopback."""

import contextlib
import json
import os
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import netsim
from netsim.controllers.lorawan import Decision
from netsim.experiments import fingerprints
from netsim.experiments.execution import dask_client

distributed = pytest.importorskip("distributed")
dask = pytest.importorskip("dask")
pytestmark = [pytest.mark.slow, pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")]

LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"


class Dask(contextlib.ExitStack):
    """A scheduler and its workers as child processes, which are killed on exit."""

    def __init__(self, folder):
        super().__init__()
        self.folder, self.workers = folder, {}

    def start(self, *arguments):
        line = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
        process = self.enter_context(subprocess.Popen(line, cwd=self.folder, stderr=subprocess.DEVNULL))
        self.callback(process.kill)
        return process

    def open(self):
        self.scheduler = self.start("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
        deadline_s = time.monotonic() + 120
        while not hasattr(self, "address"):
            assert time.monotonic() < deadline_s
            time.sleep(0.1)
            with contextlib.suppress(OSError, ValueError):
                self.address = json.loads((self.folder / "scheduler.json").read_text())["address"]
        assert self.address.startswith("tcp://127.0.0.1:")

    def start_workers(self, count):
        """Bring the living workers up to a number."""
        self.workers = {pid: worker for pid, worker in self.workers.items() if worker.poll() is None}
        while len(self.workers) < count:
            line = "worker", self.address, "--nthreads", "1", "--no-nanny", "--local-directory", self.folder
            worker = self.start(*line, "--memory-limit", "0")
            self.workers[worker.pid] = worker
        with distributed.Client(self.address, set_as_default=False) as client:
            client.wait_for_workers(count, timeout=120)


@pytest.fixture(scope="module")
def dask_cluster(tmp_path_factory):
    with Dask(tmp_path_factory.mktemp("dask")) as started:
        started.open()
        started.start_workers(2)
        yield started


def test_what_workers_record_reaches_the_tables(project, dask_cluster):
    last = "        return Decision("
    project.edit("study/my.py", last, f'        seen.record("square", seen.seed**2)\n{last}')
    result = project.sweep(cluster=dask_cluster.address, jobs=None, metrics=["recorded_square"])
    assert {pid for _, pid in project.started()} <= set(dask_cluster.workers)
    assert result.means["mean"].fillna(-1).tolist() == [-1, 7.5] * 2


def test_two_workers_without_the_projects_files_give_the_local_table(project, dask_cluster, monkeypatch):
    expected, run_tasks = project.undisturbed(), dask_client.DaskCluster.run_tasks

    def with_the_files_gone(*arguments):
        hidden = project.folder.rename(project.root / "hidden")
        run_tasks(*arguments)
        hidden.rename(project.folder)

    monkeypatch.setattr(dask_client.DaskCluster, "run_tasks", with_the_files_gone)
    project.assert_same(project.sweep(cluster=dask_cluster.address, jobs=None), expected)
    assert len(project.started()) == 8
    assert {pid for _, pid in project.started()} <= set(dask_cluster.workers)

    # The workers have imported the old neighbour. The files now have whole paths, and some runs fail.
    project.edit("study/counts/usual.py", "2", "3")
    (project.notes / "fail-2").touch()
    options = {
        "controllers": [f"{project.folder}/study/my.py:Mine"],
        "overrides": {"devices.meters.file": project.folder / "data/meters.csv"},
    }
    results = []
    for address in dask_cluster.address, None:
        with pytest.raises(netsim.RunError, match="2 of 8 runs failed") as failure:
            project.sweep(cluster=address, **options)
        results.append(failure.value.result)
    project.assert_same(*results)


def test_a_comparison_of_objects(project, dask_cluster):
    class Repeat:
        def decide(self, seen):
            return Decision(nb_trans=3)

    there, here = (
        netsim.compare(project.scenario, ["adr", Repeat()], 2, cluster=one, jobs=1)
        for one in (dask_cluster.address, None)
    )
    project.assert_same(there, here)


def test_a_stored_copy_and_a_protocols_class_reach_the_workers(project, dask_cluster):
    class Twice:
        def run(self, radio):
            while True:
                message = yield radio.next_message()
                for _ in range(2):
                    yield radio.send(message, (yield radio.pick_channel(message)))

    vary = {"devices.meters.protocol": [None, Twice]}
    here = netsim.sweep(project.scenario, vary, 2, jobs=1, out=project.out, report=False)
    project.edit("study/counts/usual.py", "2", "3")
    there = netsim.sweep(project.out / "scenario.toml", vary, 2, cluster=dask_cluster.address)
    assert there.runs.transmissions.tolist() == here.runs.transmissions.tolist()


def test_workers_with_another_netsim_are_refused(project, dask_cluster, monkeypatch):
    monkeypatch.setattr(fingerprints, "netsim_digest", lambda: "other")
    with pytest.raises(netsim.InputError, match=r"The worker at \S+ has other code"):
        project.sweep(cluster=dask_cluster.address, out=project.out)
    assert not project.out.exists()


def test_an_address_where_no_scheduler_answers(project):
    with socket.socket() as closed, dask.config.set({"distributed.comm.timeouts.connect": "0.3s"}):
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(netsim.InputError, match="no scheduler answers"):
            project.sweep(cluster=f"127.0.0.1:{closed.getsockname()[1]}", out=project.out)
    assert not project.out.exists()


def test_killing_a_worker_the_sweep_and_the_scheduler_changes_no_number(project, dask_cluster):
    expected = project.undisturbed()
    for seed in 2, 3:
        (project.notes / f"hold-{seed}").touch()
    line = [
        sys.executable,
        "-m",
        "netsim",
        *project.line,
        "--cluster",
        dask_cluster.address,
        "--out",
        project.out,
    ]
    with subprocess.Popen(line, cwd=project.root) as child:
        try:
            first, second = project.held(2, count=2)
            assert {first, second} == set(dask_cluster.workers)
            dask_cluster.workers[first].send_signal(signal.SIGKILL)
            (project.notes / "hold-2").unlink()
            project.held(3, count=1)
        finally:
            child.kill()
    left = netsim.load_result(project.out).runs
    assert (7 <= len(left) <= 10, left.failed.any()) == (True, False)

    (project.notes / "hold-4").touch()
    (project.notes / "hold-3").unlink()
    with ThreadPoolExecutor(1) as threads, dask.config.set({"distributed.comm.timeouts.connect": "2s"}):
        resumed = threads.submit(project.sweep, cluster=dask_cluster.address, out=project.out)
        try:
            project.held(4, count=1)
        finally:
            dask_cluster.scheduler.kill()
        with pytest.raises(netsim.RunError, match="was lost") as failure:
            resumed.result(timeout=120)
    assert len(failure.value.result.runs) == 13

    project.forget()
    project.assert_same(project.sweep(out=project.out), expected)
    assert [seed for seed, _ in project.started()] == [4, 4]
