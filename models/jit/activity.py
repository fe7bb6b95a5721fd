"""What numba's compiler is doing: whether it is at work, and how much CPU time it has taken."""

import contextlib
import time
from collections.abc import Callable
from typing import Any

from numba.core import event

_GAP_S = 0.5
"""Kernels compile one after another, and a pause shorter than this between two does not end the compiling."""


class _Activity(event.Listener):  # type: ignore[misc]
    """Follows one kind of numba's events, which nest, and times the outermost."""

    def __init__(self, kind: str) -> None:
        self.depth = 0
        self.cpu_s = 0.0
        self.ended_s = -float("inf")
        self._since_s = 0.0
        event.register(kind, self)

    def on_start(self, _: Any) -> None:
        if self.depth == 0:
            self._since_s = time.process_time()
        self.depth += 1

    def on_end(self, _: Any) -> None:
        self.depth -= 1
        if self.depth == 0:
            self.cpu_s += time.process_time() - self._since_s
            self.ended_s = time.monotonic()


class _FirstStart(event.Listener):  # type: ignore[misc]
    """Calls a function at the start of the first event, and at no later one."""

    def __init__(self, notify: Callable[[], None]) -> None:
        self._waiting = [notify]

    def on_start(self, _: Any) -> None:
        if self._waiting:
            self._waiting.pop()()

    def on_end(self, _: Any) -> None:
        pass


_compiling = _Activity("numba:compile")
_compiling_or_loading = _Activity("numba:compiler_lock")


def compiler_cpu_s() -> float:
    """The CPU time that this process has spent on compiling kernels or loading them from the cache."""
    return _compiling_or_loading.cpu_s


def is_compiling() -> bool:
    """Whether this process is compiling kernels, and not merely loading them. Any thread may ask."""
    return _compiling.depth > 0 or time.monotonic() - _compiling.ended_s < _GAP_S


def on_first_compile(notify: Callable[[], None]) -> contextlib.AbstractContextManager[None]:
    """A context in which `notify` is called once, if a kernel has to be compiled and not merely loaded."""
    return event.install_listener("numba:compile", _FirstStart(notify))  # type: ignore[no-any-return]
