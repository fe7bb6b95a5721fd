"""Runs in other processes. loky's do not import the user's script, so it needs no `__main__` guard."""

import collections
import contextlib
import functools
import os
import pickle
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Sequence
from concurrent import futures
from typing import Any

import cloudpickle
from joblib.externals import loky

from netsim.experiments.cases import DIED, Case, Outcome, Task
from netsim.experiments.execution.interrupts import Interrupts
from netsim.signals import handled_by


def share_out(
    cases: Sequence[Case],
    tasks: Sequence[Task],
    jobs: int,
    keep: Callable[[Task, Outcome], None],
    interrupts: Interrupts,
) -> list[Task]:
    """Hand each outcome to `keep`. Returns the tasks that no worker could take."""
    # loky replaces a worker that has grown by 300 MB, as after a large run. No run is lost by that.
    warnings.filterwarnings("ignore", "A worker stopped while", UserWarning, r"joblib\.externals\.loky")
    parcel = functools.lru_cache(maxsize=16)(lambda case: _pack(cases[case]))
    unfit = {case for case in {task.case for task in tasks} if not parcel(case)}
    waiting = collections.deque(task for task in tasks if task.case not in unfit)
    refused = [task for task in tasks if task.case in unfit]
    retried: set[Task] = set()
    # Each worker is a pool of one with one task, so a crash is known to be that run's and costs no other.
    pools: list[Any] = []
    busy: dict[futures.Future[Any], tuple[Any, Task | None]] = {}

    def hire() -> None:
        # The worker inherits this, so Ctrl-C cannot make it print a traceback even as it starts.
        with handled_by(signal.SIGINT, signal.SIG_IGN):
            pools.append(loky.ProcessPoolExecutor(1, initializer=_settle_in, initargs=(os.getpid(),)))
            busy[pools[-1].submit(os.getpid)] = pools[-1], None

    try:
        for _ in range(min(jobs, len(waiting))):
            hire()
        while (waiting and busy) or any(task for _, task in busy.values()):
            with interrupts.allowed():
                done = futures.wait(busy, timeout=1.0, return_when=futures.FIRST_COMPLETED).done
            for future in done:
                pool, task = busy.pop(future)
                if future.exception() is not None:
                    # One that could not even start is not replaced.
                    if task in retried:
                        keep(task, Outcome(error=DIED, transient=True))
                    elif task is not None:
                        # The worker may have been killed from outside.
                        retried.add(task)
                        waiting.appendleft(task)
                    if task is not None and waiting:
                        hire()
                    continue
                if task is not None and future.result() is None:
                    refused.append(task)
                elif task is not None:
                    keep(task, future.result())
                if waiting:
                    task = waiting.popleft()
                    try:
                        busy[pool.submit(_work, parcel(task.case), task.seed)] = pool, task
                    except loky.BrokenProcessPool:
                        waiting.appendleft(task)
                        hire()
    finally:
        unfinished = [pool for pool, _ in busy.values()]
        with futures.ThreadPoolExecutor(max(len(pools), 1)) as threads:
            for pool in pools:
                threads.submit(pool.shutdown, kill_workers=pool in unfinished)
    return [*refused, *waiting]


def _pack(case: Case) -> bytes | None:
    with contextlib.suppress(Exception):
        return bytes(cloudpickle.dumps(case))
    return None


@functools.lru_cache(maxsize=16)
def _unpack(parcel: bytes) -> Case | None:
    """None if, say, the controller's module cannot be imported here."""
    with contextlib.suppress(Exception):
        case: Case = pickle.loads(parcel)
        return case
    return None


def _work(parcel: bytes, seed: int) -> Outcome | None:
    case = _unpack(parcel)
    return None if case is None else case.run(seed)


def _settle_in(parent: int) -> None:
    # SIGTERM to the whole group ends a worker at once and in silence. Its run is not recorded as failed.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Standard output is the parent's, and may be promised to JSON.
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    threading.Thread(target=_leave_with, args=(parent,), daemon=True).start()


def _leave_with(parent: int) -> None:
    """A parent that is killed cannot dismiss its workers."""
    if os.name == "posix":
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)
