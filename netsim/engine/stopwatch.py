"""CPU time, apart from what numba spends on compiling or loading rules."""

import time
from collections.abc import Callable
from typing import Any

from numba.core import event


class _CompilerTime(event.Listener):  # type: ignore[misc]
    def __init__(self) -> None:
        self.cpu_s = 0.0
        self._depth = 0
        self._since_s = 0.0

    def on_start(self, _: Any) -> None:
        if self._depth == 0:
            self._since_s = time.process_time()
        self._depth += 1

    def on_end(self, _: Any) -> None:
        self._depth -= 1
        if self._depth == 0:
            self.cpu_s += time.process_time() - self._since_s


_compiler = _CompilerTime()
event.register("numba:compiler_lock", _compiler)


class Stopwatch:
    """Adds up the time spent inside `with`."""

    def __init__(self) -> None:
        self.cpu_s = 0.0
        self.running = False
        self._since_s = 0.0

    def __enter__(self) -> None:
        self._since_s = time.process_time() - _compiler.cpu_s
        self.running = True

    def __exit__(self, *_: object) -> None:
        self.running = False
        self.cpu_s += time.process_time() - _compiler.cpu_s - self._since_s


class _FirstCompile(event.Listener):  # type: ignore[misc]
    def __init__(self, notify: Callable[[], None]) -> None:
        self._waiting = [notify]

    def on_start(self, _: Any) -> None:
        if self._waiting:
            self._waiting.pop()()

    def on_end(self, _: Any) -> None:
        pass


def on_first_compile(notify: Callable[[], None]) -> Any:
    """A context in which `notify` is called once, if a rule has to be compiled and not merely loaded."""
    return event.install_listener("numba:compile", _FirstCompile(notify))
