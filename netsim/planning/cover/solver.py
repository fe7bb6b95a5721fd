"""Calls HiGHS, through `scipy.optimize.milp`, so that Ctrl-C and the time limit both hold.

HiGHS heeds no signal, and looks at its clock only now and then. So it gets a few seconds in this process, and any
longer search runs in a process that can be ended. That process runs this file, which imports nothing of netsim.
"""

import contextlib
import ctypes
import math
import os
import pickle
import subprocess
import sys
import time
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import milp

_IN_PROCESS_S = 4.0
_IN_PROCESS_ENTRIES = 100_000
_GRACE_S = 5.0
_OPTIMAL = 0


class Answer(NamedTuple):
    """The best solution found, if any; a proven bound on the objective; and whether the two meet."""

    x: NDArray[np.float64] | None = None
    bound: float = -math.inf
    optimal: bool = False


def solve(program: dict[str, Any], deadline_s: float, brief: bool = False) -> Answer:
    """Minimise a program, given as the arguments of `milp`, until `time.monotonic` reaches the deadline.

    A `brief` search is one that the caller can do without, and gets only the first few seconds.
    """
    answer = Answer()
    small = sum(one.A.size for one in program["constraints"]) <= _IN_PROCESS_ENTRIES
    if small and (left_s := deadline_s - time.monotonic()) > 0:
        answer = Answer(*_minimise(program, min(left_s, _IN_PROCESS_S)))
    if answer.optimal or brief or (left_s := deadline_s - time.monotonic()) <= _IN_PROCESS_S * small:
        return answer
    later = _in_own_process(program, left_s)
    return later if later.x is not None else answer


def _minimise(program: dict[str, Any], limit_s: float) -> tuple[Any, float, bool]:
    with _silenced():
        found = milp(**program, options={"time_limit": limit_s, "mip_rel_gap": 0.0})
    bound = -math.inf if found.x is None or found.mip_dual_bound is None else float(found.mip_dual_bound)
    return found.x, bound, found.status == _OPTIMAL


def _in_own_process(program: dict[str, Any], limit_s: float) -> Answer:
    """The answer of another process, or an empty one if that overruns or dies, as for want of memory."""
    try:
        ended = subprocess.run(
            [sys.executable, "-P", __file__],
            input=pickle.dumps((program, limit_s)),
            capture_output=True,
            timeout=1.1 * limit_s + _GRACE_S,
            check=True,
        )
    except (OSError, subprocess.SubprocessError):
        return Answer()
    return Answer(*pickle.loads(ended.stdout))


@contextlib.contextmanager
def _silenced() -> Iterator[None]:
    """Discard what C code prints in the block, since HiGHS prints some remarks whatever it is told."""
    flush = ctypes.CDLL(None if os.name == "posix" else "ucrtbase").fflush
    with open(os.devnull, "wb") as nowhere:
        flush(None)
        original = os.dup(1)
        try:
            os.dup2(nowhere.fileno(), 1)
            yield
        finally:
            flush(None)
            os.dup2(original, 1)
            os.close(original)


if __name__ == "__main__":
    pickle.dump(_minimise(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
