"""Ctrl-C and SIGTERM, which both ask netsim to stop and keep what it has. A program's own handlers are left alone.

`stoppable` makes SIGTERM act as Ctrl-C. Within it, `diverted` turns either signal into a call, and `held`
defers either until a KeyboardInterrupt would lose no finished work.
"""

import contextlib
import math
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

DUPLICATE_S = 1.0
"""A second SIGTERM this soon is the same request: `timeout` signals its child, and then the whole group."""
REPEAT_AFTER_S = 5.0
"""Nobody is there to press again, so a SIGTERM that has stopped nothing by then is repeated."""


class _SigtermHandler:
    """The handler of SIGTERM. It raises KeyboardInterrupt or, within `diverted`, calls the diversion."""

    def __init__(self) -> None:
        self.last_s = -math.inf
        self.diversion: Callable[[], None] | None = None
        self.repeat: threading.Timer | None = None

    def __call__(self, *_: object) -> None:
        if time.monotonic() < self.last_s + DUPLICATE_S:
            return
        self.last_s = time.monotonic()
        if self.diversion is None:
            raise KeyboardInterrupt
        self.cancel_repeat()
        self.repeat = threading.Timer(REPEAT_AFTER_S, os.kill, (os.getpid(), signal.SIGTERM))
        self.repeat.daemon = True
        self.repeat.start()
        self.diversion()

    def cancel_repeat(self) -> None:
        """Stop the timer that would send SIGTERM again."""
        if self.repeat is not None:
            self.repeat.cancel()


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


def _sigterm_handler() -> _SigtermHandler | None:
    """netsim's handler of SIGTERM, if it is installed and this is the main thread."""
    handler = signal.getsignal(signal.SIGTERM)
    return handler if isinstance(handler, _SigtermHandler) and _in_main_thread() else None


def terminated() -> bool:
    """Whether SIGTERM has come within the enclosing `stoppable` block."""
    return (handler := _sigterm_handler()) is not None and handler.last_s > -math.inf


@contextlib.contextmanager
def handled_by(number: signal.Signals, handler: Any) -> Iterator[None]:
    """Replace a signal's handler for the block. Outside the main thread, which alone can, this does nothing."""
    before = signal.getsignal(number)
    if before is None or not _in_main_thread():
        yield
        return
    signal.signal(number, handler)
    try:
        yield
    finally:
        # A user's controller may have installed its own meanwhile.
        if signal.getsignal(number) is handler:
            signal.signal(number, before)


@contextlib.contextmanager
def stoppable() -> Iterator[None]:
    """Make SIGTERM act as Ctrl-C, if it would otherwise kill the process."""
    if signal.getsignal(signal.SIGTERM) is not signal.SIG_DFL:
        yield
        return
    with handled_by(signal.SIGTERM, _SigtermHandler()):
        yield
        # It came too late to stop the work, but the program must still end.
        if terminated():
            raise KeyboardInterrupt


@contextlib.contextmanager
def diverted(stop: Callable[[], None]) -> Iterator[None]:
    """Call `stop` on Ctrl-C or SIGTERM, where they would have raised KeyboardInterrupt."""
    with contextlib.ExitStack() as stack:
        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            stack.enter_context(handled_by(signal.SIGINT, lambda *_: stop()))
        if (handler := _sigterm_handler()) is not None and handler.diversion is None:
            stack.callback(handler.cancel_repeat)
            stack.callback(setattr, handler, "diversion", None)
            handler.diversion = stop
        yield


class Interrupts:
    """The Ctrl-C or SIGTERM that a `held` block has deferred, if one has come."""

    def __init__(self) -> None:
        self.pending = self._allowed = False

    def receive(self) -> None:
        """Note a signal, and raise KeyboardInterrupt if it came within `allowed`."""
        self.pending = True
        if self._allowed:
            raise KeyboardInterrupt

    @contextlib.contextmanager
    def allowed(self) -> Iterator[None]:
        """Let a signal interrupt this part of the held block. After an earlier signal, the part does not start."""
        self.pending |= terminated()
        try:
            self._allowed = True
            if not self.pending:
                yield
        finally:
            self._allowed = False
            # Compiled code may turn the exception into another, and a controller may swallow it.
            if self.pending:
                raise KeyboardInterrupt


@contextlib.contextmanager
def held() -> Iterator[Interrupts]:
    """Defer the KeyboardInterrupt of Ctrl-C or SIGTERM to the end of the block, or to its next `allowed` part."""
    interrupts = Interrupts()
    with diverted(interrupts.receive):
        yield interrupts
    if interrupts.pending:
        raise KeyboardInterrupt


def _reset_in_child() -> None:
    """Give a forked child the default SIGTERM again, since a controller ends its pool of processes with it."""
    if isinstance(signal.getsignal(signal.SIGTERM), _SigtermHandler):
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_reset_in_child)
