"""Interrupting a device's process from outside: to make it start over, or to show it a new message."""

from collections.abc import Generator
from typing import Any

import simpy


class Interruptible:
    """A node whose process catches `simpy.Interrupt`, calls `interrupted`, and starts over.

    The process sets `process` as it begins.
    """

    __slots__ = "_idle", "_pending", "process"

    def __init__(self) -> None:
        self.process: simpy.Process | None = None
        self._idle = self._pending = False

    def start_over(self) -> None:
        """Make the process give up whatever it waits for. One that has not begun needs no telling."""
        self._idle = False
        self._interrupt()

    def wake(self) -> None:
        """End the process's wait, if it is in `wait_idle`."""
        if self._idle:
            self._interrupt()

    def _interrupt(self) -> None:
        # A second interrupt would break into whatever the first makes the process begin.
        if self.process is not None and not self._pending:
            self.process.interrupt()
            self._pending = True

    def interrupted(self) -> None:
        """Take note that the process has caught its interrupt."""
        self._pending = False

    def wait_idle(self, event: simpy.Event) -> Generator[simpy.Event, Any, bool]:
        """Wait for an event while there is nothing to send. Returns False if `wake` came first."""
        self._idle = True
        try:
            yield event
        except simpy.Interrupt:
            if not self._idle:
                raise
            self.interrupted()
            return False
        finally:
            self._idle = False
        return True
