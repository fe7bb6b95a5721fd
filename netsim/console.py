"""What a waiting user sees on standard error: warnings, a word on compiling, and a progress bar."""

import contextlib
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

from netsim.engine.stopwatch import on_first_compile
from netsim.models.jit import cache
from netsim.scenarios.errors import printable

_QUIET_S = 1.0
_LOG_EVERY_S = 30.0


class Display(contextlib.ExitStack):
    def __init__(self, shown: bool) -> None:
        super().__init__()
        self._console = Console(stderr=True, quiet=not shown, markup=False, highlight=False, emoji=False)

    def __enter__(self) -> Self:
        notice = "Compiling the simulator. This takes a minute or two, and later runs reuse it."
        self.enter_context(on_first_compile(lambda: self.say(notice)))
        self.callback(self._tell_of_the_cache)
        return self

    def _tell_of_the_cache(self) -> None:
        while cache.unsaved and not self._console.quiet:
            folder, error = cache.unsaved.popitem()
            problem = f"Compiled code could not be kept in {folder} ({error.strerror})"
            self.note(
                [f"{problem}, so the next run compiles it again. NETSIM_CACHE_DIR names another folder."]
            )

    def say(self, text: str) -> None:
        self._console.print(printable(text), soft_wrap=True)

    def note(self, notes: Iterable[str]) -> None:
        for note in notes:
            self.say(f"Note: {note}")

    def warn(self, warnings: Iterable[str]) -> None:
        for warning in warnings:
            self._console.print(f"Warning: {printable(warning)}", style="yellow", soft_wrap=True)

    @contextlib.contextmanager
    def bar(self, label: str, done: Callable[[], float]) -> Iterator[None]:
        """Follow `done`, from 0 to 1, on a thread of its own. A short run shows nothing."""
        if self._console.quiet:
            yield
            return
        finished = threading.Event()
        watcher = threading.Thread(target=self._watch, args=(label, done, finished), daemon=True)
        watcher.start()
        try:
            yield
        finally:
            finished.set()
            watcher.join()

    def _watch(self, label: str, done: Callable[[], float], finished: threading.Event) -> None:
        started_s = time.monotonic()
        if not self._console.is_terminal:
            while not finished.wait(_LOG_EVERY_S):
                self.say(f"{label}: {done():.0%} after {time.monotonic() - started_s:.0f} s")
        elif not finished.wait(_QUIET_S):
            columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
            with Progress(
                *columns,
                TimeRemainingColumn(),
                console=self._console,
                transient=True,
                auto_refresh=False,
                redirect_stdout=False,
            ) as progress:
                task = progress.add_task(printable(label), total=1.0)
                while not finished.wait(0.2):
                    progress.update(task, completed=done(), refresh=True)
