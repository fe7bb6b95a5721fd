"""Makes runs on the workers of a Dask scheduler, one at a time on each."""

import collections
import contextlib
import functools
import logging
import queue
import time
import urllib.parse
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

from netsim.console import Display
from netsim.experiments import fingerprints
from netsim.experiments.cases import WORKER_DIED, Outcome, Task
from netsim.experiments.execution import bundle, dask_worker
from netsim.experiments.execution.runner import ClusterLost, SaveOutcome
from netsim.experiments.plan import ExperimentPlan
from netsim.scenarios.errors import InputError
from netsim.signals import Interrupts

_WORKER_CHECK_S = 2.0
"""How often to look for workers that have come or gone."""
_SAME_SOFTWARE = "Install the same netsim, plug-in packages and Python on the scheduler and every worker."


class DaskCluster(contextlib.ExitStack):
    """A connection to a Dask scheduler. Entering it connects and checks the workers' code, or raises InputError."""

    def __init__(self, address: str, plan: ExperimentPlan, jobs: int | None, display: Display) -> None:
        super().__init__()
        self._address, self._plan, self._jobs = _checked_address(address), plan, jobs
        self._packed = functools.lru_cache(maxsize=64)(functools.partial(bundle.pack, plan))
        self._workers: list[str] = []
        self._files: dict[str, Any] = {}
        self._say_once = functools.cache(display.say)

    def __enter__(self) -> "DaskCluster":
        try:
            import distributed
        except ImportError:
            raise InputError(
                'cluster: this needs Dask. Install it: pip install "iot-netsim[cluster]"'
            ) from None
        for case in range(len(self._plan.grid.controllers)):
            self._packed(case)
        with contextlib.ExitStack() as stack:
            stack.enter_context(_quiet_logs())
            try:
                self._client = distributed.Client(self._address, set_as_default=False)
            except Exception as error:
                remedy = "Start one with `dask scheduler`, and give the address that it prints."
                raise InputError(
                    f"cluster: no scheduler answers at {self._address} ({error}). {remedy}"
                ) from None
            stack.callback(self._close)
            try:
                self._check_workers()
            except ClusterLost as error:
                raise InputError(f"cluster: {error}") from None
            self.push(stack.pop_all())
        return self

    def _close(self) -> None:
        with contextlib.suppress(Exception):
            self._client.close()

    def run_tasks(self, tasks: Sequence[Task], save: SaveOutcome, interrupts: Interrupts) -> None:
        """Make the runs, and hand each outcome to `save`. Raises ClusterLost if the cluster cannot go on."""
        waiting, checked_s = collections.deque(tasks), time.monotonic()
        busy: dict[Any, tuple[str, Task]] = {}
        ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        while waiting or busy:
            with interrupts.allowed(), self._connection_errors():
                if time.monotonic() > checked_s + _WORKER_CHECK_S:
                    self._check_workers()
                    checked_s = time.monotonic()
                taken = {worker for worker, _ in busy.values()}
                for worker in (one for one in self._workers if one not in taken):
                    if waiting and len(busy) < (self._jobs or len(self._workers)):
                        future = self._submit(waiting[0], worker)
                        busy[future] = worker, waiting.popleft()
                        future.add_done_callback(ended.put)
                try:
                    future = ended.get(timeout=0.5)
                except queue.Empty:
                    continue
                outcome = _outcome(future)
            save(busy.pop(future)[1], outcome)
            future.release()

    def _submit(self, task: Task, worker: str) -> Any:
        packed, contents = self._packed(task.case)
        for digest in contents.keys() - self._files.keys():
            # As a task's result, a file crosses to each worker once, and survives the death of any.
            self._files[digest] = self._client.submit(bytes, contents[digest], pure=False)
        files = [self._files[digest] for digest in contents]
        # Left to itself, Dask would queue the runs behind each other on the worker that holds the files.
        return self._client.submit(
            dask_worker.run_bundle,
            packed,
            task.seed,
            *files,
            pure=False,
            workers=[worker],
            allow_other_workers=True,
        )

    def _check_workers(self) -> None:
        """Bring the list of workers up to date. Raises ClusterLost if a new one has other code than this process."""
        with self._connection_errors():
            threads = self._client.nthreads()
            new = [worker for worker in threads if worker not in self._workers]
            packages = list(self._plan.packages)
            found = (
                self._client.run(dask_worker.code_digests, packages, workers=new, on_error="return")
                if new
                else {}
            )
        for worker, software in found.items():
            if isinstance(software, OSError):
                del threads[worker]
            elif software != [fingerprints.netsim_digest(), *self._plan.packages.values()]:
                why = (
                    f"cannot load netsim ({software})"
                    if isinstance(software, Exception)
                    else "has other code"
                )
                raise ClusterLost(f"The worker at {worker} {why}. {_SAME_SOFTWARE}")
        self._workers = list(threads)
        if not threads:
            self._say_once(f"Waiting for workers. Start some with: dask worker {self._address} --nthreads 1")
        elif max(threads.values()) > 1:
            self._say_once(
                "A worker makes one run at a time. To use N cores: dask worker --nworkers N --nthreads 1"
            )

    @contextlib.contextmanager
    def _connection_errors(self) -> Iterator[None]:
        """Turn any of Dask's many exceptions for a scheduler that has gone into ClusterLost."""
        try:
            yield
        except ClusterLost:
            raise
        except Exception as error:
            reason = f"{type(error).__name__}: {error}".splitlines()[0]
            raise ClusterLost(f"The cluster at {self._address} was lost ({reason}).") from error


def _outcome(future: Any) -> Outcome:
    import distributed

    try:
        answer = future.result()
    except distributed.KilledWorker:
        return Outcome(error=WORKER_DIED, transient=True)
    except Exception as error:
        if future.status != "error":
            raise
        reason = f"{type(error).__name__}: {error}".rstrip(".")
        raise ClusterLost(f"The cluster could not start a run: {reason}. {_SAME_SOFTWARE}") from error
    return Outcome(*answer)


def _checked_address(address: Any) -> str:
    """Return the address if it has a host and a port, and otherwise raise InputError.

    Given none, Dask would take one from its settings or start a cluster.
    """
    with contextlib.suppress(ValueError):
        if isinstance(address, str):
            parts = urllib.parse.urlsplit(address if "://" in address else f"tcp://{address}")
            if parts.hostname and parts.port:
                return address
    raise InputError(f"cluster: {address!r} is not an address. Give the scheduler's, as tcp://HOST:PORT.")


@contextlib.contextmanager
def _quiet_logs() -> Iterator[None]:
    """Silence Dask, which logs a traceback for each fault that is reported here in a sentence."""
    logger = logging.getLogger("distributed")
    levels = {one: one.level for one in (logger, logger.getChild("client"))}
    try:
        for one in levels:
            one.setLevel(logging.CRITICAL + 1)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            yield
    finally:
        for one, level in levels.items():
            one.setLevel(level)
