"""Ctrl-C, let through only where nothing finished can be lost."""

import contextlib
import signal
import threading
from collections.abc import Iterator
from typing import Any, Self


@contextlib.contextmanager
def handled_by(handler: Any) -> Iterator[None]:
    """Replace the handler of Ctrl-C for a while. Only the main thread can."""
    before = signal.getsignal(signal.SIGINT)
    if before is None or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


class Interrupts(contextlib.ExitStack):
    """Holds Ctrl-C back until the next `allowed` block. A program's own handler is left alone."""

    def __init__(self) -> None:
        super().__init__()
        self._pressed = self._allowed = False

    def __enter__(self) -> Self:
        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            self.enter_context(handled_by(self._press))
        return self

    def _press(self, *_: object) -> None:
        self._pressed = True
        if self._allowed:
            raise KeyboardInterrupt

    @contextlib.contextmanager
    def allowed(self) -> Iterator[None]:
        try:
            self._allowed = True
            if not self._pressed:
                yield
        finally:
            self._allowed = False
            # Compiled code may turn the exception into another, and a controller may swallow it.
            if self._pressed:
                raise KeyboardInterrupt
