"""What a Dask worker is asked to do. The scheduler imports this too, so the simulator is imported late."""

import importlib
import shutil
import sys
import tempfile
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from netsim.experiments.resume import fingerprints

if TYPE_CHECKING:
    from netsim.experiments.cases import Case

_MOST_CASES = 64


class _Bench:
    """The files and the latest cases of one plan. A worker outlives many, and none may see another's modules."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        """Runs share the process's imports and its CPU clock, so they take turns."""
        self.root: Path | None = None
        self._plan = ""
        self._cases: dict[bytes, Case] = {}

    def case(self, plan: str, parcel: bytes, files: Sequence[bytes], scratch: str) -> "Case":
        from netsim.experiments.execution.bundle import unpack

        if plan != self._plan or self.root is None:
            self._clear()
            self._plan, self.root = plan, Path(tempfile.mkdtemp(prefix="netsim-", dir=scratch)).resolve()
        if parcel not in self._cases:
            if len(self._cases) == _MOST_CASES:
                self._cases.popitem()
            importlib.invalidate_caches()
            self._cases[parcel] = unpack(parcel, files, self.root)
        return self._cases[parcel]

    def _clear(self) -> None:
        from netsim.experiments.resume.input_files import loaded_files

        if self.root is not None:
            for name, file in loaded_files():
                if file.startswith(str(self.root)):
                    del sys.modules[name]
            shutil.rmtree(self.root, ignore_errors=True)
        self._cases.clear()


_bench = _Bench()


def software(packages: Sequence[str]) -> list[str]:
    return [fingerprints.netsim_code(), *(fingerprints.module_code([name]) for name in packages)]


def work(parcel: Sequence[Any], seed: int, *files: bytes) -> tuple[Any, ...]:
    """The fields of the run's outcome."""
    import distributed

    from netsim.experiments.cases import Abandoned, Outcome

    worker = distributed.get_worker()
    task = worker.state.tasks.get(worker.get_current_task())

    def watch(_: float) -> None:
        # Dask cannot stop a task, so the run of a sweep that has gone would hold the worker to its end.
        if getattr(task, "state", None) == "cancelled":
            raise Abandoned

    with _bench.lock:
        case = _bench.case(parcel[0], parcel[1], files, worker.local_directory)
        try:
            outcome = case.run(seed, watch)
        except Abandoned:
            outcome = Outcome(error="The run was cancelled.", transient=True)
        root = str(_bench.root)
    # Messages name files as the sender knows them.
    warnings = tuple(text.replace(root, "") for text in outcome.warnings)
    return tuple(outcome._replace(error=outcome.error.replace(root, ""), warnings=warnings))
