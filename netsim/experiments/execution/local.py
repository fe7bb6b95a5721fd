"""Makes runs in worker processes on this machine.

The workers are loky's, which do not import the user's script, so that it needs no `__main__` guard.
"""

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

from netsim.experiments.cases import WORKER_DIED, Case, Outcome, Task
from netsim.signals import Interrupts, handled_by


def run_in_workers(
    cases: Sequence[Case],
    tasks: Sequence[Task],
    jobs: int,
    save: Callable[[Task, Outcome], None],
    interrupts: Interrupts,
) -> list[Task]:
    """Make the runs in up to `jobs` workers, hand each outcome to `save`, and return the tasks that none could take.

    A run whose worker dies is tried once more, and then recorded as failed.
    """
    # loky replaces a worker that has grown by 300 MB, as after a large run. No run is lost by that.
    warnings.filterwarnings("ignore", "A worker stopped while", UserWarning, r"joblib\.externals\.loky")
    packed = functools.lru_cache(maxsize=16)(lambda case: _pickled(cases[case]))
    unpicklable = {case for case in {task.case for task in tasks} if not packed(case)}
    waiting = collections.deque(task for task in tasks if task.case not in unpicklable)
    refused = [task for task in tasks if task.case in unpicklable]
    retried: set[Task] = set()
    # Each worker is a pool of one with one task, so a crash is known to be that run's and costs no other.
    pools: list[Any] = []
    busy: dict[futures.Future[Any], tuple[Any, Task | None]] = {}

    def start_worker() -> None:
        # The worker inherits this, so Ctrl-C cannot make it print a traceback even as it starts.
        with handled_by(signal.SIGINT, signal.SIG_IGN):
            pools.append(loky.ProcessPoolExecutor(1, initializer=_init_worker, initargs=(os.getpid(),)))
            busy[pools[-1].submit(os.getpid)] = pools[-1], None

    try:
        for _ in range(min(jobs, len(waiting))):
            start_worker()
        while (waiting and busy) or any(task for _, task in busy.values()):
            with interrupts.allowed():
                done = futures.wait(busy, timeout=1.0, return_when=futures.FIRST_COMPLETED).done
            for future in done:
                pool, task = busy.pop(future)
                if future.exception() is not None:
                    # One that could not even start is not replaced.
                    if task in retried:
                        save(task, Outcome(error=WORKER_DIED, transient=True))
                    elif task is not None:
                        # The worker may have been killed from outside.
                        retried.add(task)
                        waiting.appendleft(task)
                    if task is not None and waiting:
                        start_worker()
                    continue
                if task is not None and future.result() is None:
                    refused.append(task)
                elif task is not None:
                    save(task, future.result())
                if waiting:
                    task = waiting.popleft()
                    try:
                        busy[pool.submit(_run_pickled, packed(task.case), task.seed)] = pool, task
                    except loky.BrokenProcessPool:
                        waiting.appendleft(task)
                        start_worker()
    finally:
        unfinished = [pool for pool, _ in busy.values()]
        with futures.ThreadPoolExecutor(max(len(pools), 1)) as threads:
            for pool in pools:
                threads.submit(pool.shutdown, kill_workers=pool in unfinished)
    return [*refused, *waiting]


def _pickled(case: Case) -> bytes | None:
    with contextlib.suppress(Exception):
        return bytes(cloudpickle.dumps(case))
    return None


@functools.lru_cache(maxsize=16)
def _unpickled(packed: bytes) -> Case | None:
    """The case, or None if it cannot be loaded here, as when its controller's module cannot be imported."""
    with contextlib.suppress(Exception):
        case: Case = pickle.loads(packed)
        return case
    return None


def _run_pickled(packed: bytes, seed: int) -> Outcome | None:
    case = _unpickled(packed)
    return None if case is None else case.run(seed)


def _init_worker(parent: int) -> None:
    # SIGTERM to the whole group ends a worker at once and in silence. Its run is not recorded as failed.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Standard output is the parent's, and may be promised to JSON.
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    threading.Thread(target=_exit_with_parent, args=(parent,), daemon=True).start()


def _exit_with_parent(parent: int) -> None:
    """End this worker once its parent has gone, since a parent that is killed cannot shut its workers down."""
    if os.name == "posix":
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)
