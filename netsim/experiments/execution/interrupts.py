"""Ctrl-C and SIGTERM, let through only where nothing finished can be lost."""

import contextlib
from collections.abc import Iterator
from typing import Self

from netsim import signals


class Interrupts(contextlib.ExitStack):
    """Holds Ctrl-C and SIGTERM back until the next `allowed` block. A program's own handler is left alone."""

    def __init__(self) -> None:
        super().__init__()
        self._pressed = self._allowed = False

    def __enter__(self) -> Self:
        self.enter_context(signals.diverted(self._press))
        self._pressed |= signals.terminated()
        return self

    def _press(self) -> None:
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
