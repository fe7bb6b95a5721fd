"""Keeping standard output for JSON."""

import contextlib
import ctypes
import os
import sys
from collections.abc import Iterator


@contextlib.contextmanager
def output_kept_clear(wanted: bool) -> Iterator[None]:
    """Send to standard error whatever a user's controller prints, from Python, a C solver or a subprocess."""
    if not wanted:
        yield
        return
    _flush()
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        _flush()
        os.dup2(kept, 1)
        os.close(kept)


def _flush() -> None:
    sys.stdout.flush()
    if os.name == "posix":
        # C has a buffer of its own, which would otherwise be written at exit, after the JSON.
        ctypes.CDLL(None).fflush(None)
