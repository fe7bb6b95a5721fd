"""Runs on the workers of a Dask scheduler, one at a time on each."""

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
from netsim.experiments.cases import DIED, Outcome, Task
from netsim.experiments.execution import bundle, dask_worker
from netsim.experiments.execution.interrupts import Interrupts
from netsim.experiments.execution.runner import ClusterLost, Keep
from netsim.experiments.plan import ExperimentPlan
from netsim.experiments.resume import fingerprints
from netsim.scenarios.errors import InputError

_SURVEY_S = 2.0
"""How often to look for workers that have come or gone."""
_SAME_SOFTWARE = "Install the same netsim, plug-in packages and Python on the scheduler and every worker."


class Cluster(contextlib.ExitStack):
    """Entering it connects and checks the workers, or raises InputError."""

    def __init__(self, address: str, plan: ExperimentPlan, jobs: int | None, display: Display) -> None:
        super().__init__()
        self._address, self._plan, self._jobs, self._display = _checked(address), plan, jobs, display
        self._parcel = functools.lru_cache(maxsize=64)(functools.partial(bundle.pack, plan))
        self._workers: list[str] = []
        self._files: dict[str, Any] = {}
        self._said: set[str] = set()

    def __enter__(self) -> "Cluster":
        try:
            import distributed
        except ImportError:
            raise InputError(
                'cluster: this needs Dask. Install it: pip install "iot-netsim[cluster]"'
            ) from None
        for case in range(len(self._plan.grid.controllers)):
            self._parcel(case)
        with contextlib.ExitStack() as stack:
            stack.enter_context(_hushed())
            try:
                self._client = distributed.Client(self._address, set_as_default=False)
            except Exception as error:
                remedy = "Start one with `dask scheduler`, and give the address that it prints."
                raise InputError(
                    f"cluster: no scheduler answers at {self._address} ({error}). {remedy}"
                ) from None
            stack.callback(self._close)
            try:
                self._survey()
            except ClusterLost as error:
                raise InputError(f"cluster: {error}") from None
            self.push(stack.pop_all())
        return self

    def _close(self) -> None:
        with contextlib.suppress(Exception):
            self._client.close()

    def share_out(self, tasks: Sequence[Task], keep: Keep, interrupts: Interrupts) -> None:
        """Hand each outcome to `keep`. Raises ClusterLost if the cluster is lost or proves unfit."""
        waiting, surveyed_s = collections.deque(tasks), time.monotonic()
        busy: dict[Any, tuple[str, Task]] = {}
        ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        while waiting or busy:
            with interrupts.allowed(), self._reaching():
                if time.monotonic() > surveyed_s + _SURVEY_S:
                    self._survey()
                    surveyed_s = time.monotonic()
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
            keep(busy.pop(future)[1], outcome)
            future.release()

    def _submit(self, task: Task, worker: str) -> Any:
        parcel, contents = self._parcel(task.case)
        for digest in contents.keys() - self._files.keys():
            # As a task's result, a file crosses to each worker once, and survives the death of any.
            self._files[digest] = self._client.submit(bytes, contents[digest], pure=False)
        files = [self._files[digest] for digest in contents]
        # Left to itself, Dask would queue the runs behind each other on the worker that holds the files.
        return self._client.submit(
            dask_worker.work,
            parcel,
            task.seed,
            *files,
            pure=False,
            workers=[worker],
            allow_other_workers=True,
        )

    def _survey(self) -> None:
        with self._reaching():
            threads = self._client.nthreads()
            new = [worker for worker in threads if worker not in self._workers]
            packages = list(self._plan.packages)
            found = (
                self._client.run(dask_worker.software, packages, workers=new, on_error="return")
                if new
                else {}
            )
        for worker, software in found.items():
            if isinstance(software, OSError):
                del threads[worker]
            elif software != [fingerprints.netsim_code(), *self._plan.packages.values()]:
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

    def _say_once(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            self._display.say(text)

    @contextlib.contextmanager
    def _reaching(self) -> Iterator[None]:
        """Dask has many exceptions for a scheduler that has gone."""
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
        return Outcome(error=DIED, transient=True)
    except Exception as error:
        if future.status != "error":
            raise
        reason = f"{type(error).__name__}: {error}".rstrip(".")
        raise ClusterLost(f"The cluster could not start a run: {reason}. {_SAME_SOFTWARE}") from error
    return Outcome(*answer)


def _checked(address: Any) -> str:
    """Given no host, Dask would take one from its settings, or start a cluster of its own."""
    with contextlib.suppress(ValueError):
        if isinstance(address, str):
            parts = urllib.parse.urlsplit(address if "://" in address else f"tcp://{address}")
            if parts.hostname and parts.port:
                return address
    raise InputError(f"cluster: {address!r} is not an address. Give the scheduler's, as tcp://HOST:PORT.")


@contextlib.contextmanager
def _hushed() -> Iterator[None]:
    """Dask logs a traceback for each fault that is reported here in a sentence."""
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
