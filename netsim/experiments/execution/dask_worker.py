"""The functions that a Dask worker calls. The scheduler imports them too, so they import the simulator late."""

import importlib
import shutil
import sys
import tempfile
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from netsim.experiments import fingerprints

if TYPE_CHECKING:
    from netsim.experiments.cases import Case

_MOST_CASES = 64


class _CaseCache:
    """A worker's unpacked files and latest cases, for one plan at a time.

    A worker outlives many plans, and none may see another's modules.
    """

    def __init__(self) -> None:
        self.lock = threading.Lock()
        """Runs share the process's imports and its CPU clock, so they take turns."""
        self.root: Path | None = None
        self._plan = ""
        self._cases: dict[bytes, Case] = {}

    def case(self, plan: str, packed: bytes, files: Sequence[bytes], scratch: str) -> "Case":
        """The case in a bundle, unpacked below `scratch` on first use. A new plan clears the last one's."""
        from netsim.experiments.execution.bundle import unpack

        if plan != self._plan or self.root is None:
            self._clear()
            self._plan, self.root = plan, Path(tempfile.mkdtemp(prefix="netsim-", dir=scratch)).resolve()
        if packed not in self._cases:
            if len(self._cases) == _MOST_CASES:
                self._cases.popitem()
            importlib.invalidate_caches()
            self._cases[packed] = unpack(packed, files, self.root)
        return self._cases[packed]

    def _clear(self) -> None:
        from netsim.scenarios.plugins.importing import loaded_files

        if self.root is not None:
            for name, file in loaded_files():
                if file.startswith(str(self.root)):
                    del sys.modules[name]
            shutil.rmtree(self.root, ignore_errors=True)
        self._cases.clear()


_cache = _CaseCache()


def code_digests(packages: Sequence[str]) -> list[str]:
    """The digests of this worker's netsim and of these packages, for the client to compare with its own."""
    return [fingerprints.netsim_digest(), *(fingerprints.modules_digest([name]) for name in packages)]


def run_bundle(packed: Sequence[Any], seed: int, *files: bytes) -> tuple[Any, ...]:
    """Run a packed case on one seed, and return the fields of its outcome as a plain tuple."""
    import distributed

    from netsim.experiments.cases import Outcome, RunCancelled

    worker = distributed.get_worker()
    task = worker.state.tasks.get(worker.get_current_task())

    def watch(_: float) -> None:
        # Dask cannot stop a task, so the run of a sweep that has gone would hold the worker to its end.
        if getattr(task, "state", None) == "cancelled":
            raise RunCancelled

    with _cache.lock:
        case = _cache.case(packed[0], packed[1], files, worker.local_directory)
        try:
            outcome = case.run(seed, watch)
        except RunCancelled:
            outcome = Outcome(error="The run was cancelled.", transient=True)
        root = str(_cache.root)
    # Messages name files as the sender knows them.
    warnings = tuple(text.replace(root, "") for text in outcome.warnings)
    return tuple(outcome._replace(error=outcome.error.replace(root, ""), warnings=warnings))
