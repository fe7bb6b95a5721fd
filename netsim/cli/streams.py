"""Standard output under --json, which holds the JSON and nothing else."""

import contextlib
import ctypes
import json
import os
import sys
from collections.abc import Callable, Iterator
from typing import Any


@contextlib.contextmanager
def stdout_reserved(as_json: bool) -> Iterator[None]:
    """If `as_json`, send all that the block prints to standard error, be it from Python, a C solver or a subprocess."""
    if not as_json:
        yield
        return
    _flush()
    original = os.dup(1)
    os.dup2(2, 1)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        _flush()
        os.dup2(original, 1)
        os.close(original)


def print_json(value: Any) -> None:
    """Print what --json asks for: indented, and without NaN, which is not JSON."""
    print(json.dumps(value, indent=2, allow_nan=False))


def print_result(result: Any, as_json: bool, print_text: Callable[[Any], None]) -> None:
    """Print a result's summary as JSON if `as_json`, and otherwise pass the result to `print_text`."""
    if as_json:
        print_json(result.summary)
    else:
        print_text(result)


def _flush() -> None:
    sys.stdout.flush()
    if os.name == "posix":
        # C has a buffer of its own, which would otherwise be written at exit, after the JSON.
        ctypes.CDLL(None).fflush(None)
