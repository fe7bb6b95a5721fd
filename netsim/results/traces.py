"""The long tables of a run, which stay in their Parquet files until they are asked for."""

import shutil
import tempfile
import weakref
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from netsim.scenarios.errors import InputError

PACKETS, MESSAGES, DOWNLINK_MESSAGES, WATCHED = TRACE_FILES = (
    "packets.parquet",
    "messages.parquet",
    "downlink_messages.parquet",
    "watched.parquet",
)


class Window(NamedTuple):
    """The span of a trace that a report is asked to show. An end that is None is left to the report."""

    start_s: float | None = None
    stop_s: float | None = None


class Scratch:
    """A temporary folder that lasts for as long as anything refers to it."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="netsim-"))
        weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)


class Traces:
    """A run's traces by file name. `scratch` holds the files, unless they are in a result folder."""

    def __init__(self, paths: Mapping[str, Path] | None = None, scratch: Scratch | None = None) -> None:
        self._tables: dict[str, pd.DataFrame | Path] = dict(paths or {})
        self.scratch = scratch

    @property
    def names(self) -> list[str]:
        """The names of the files."""
        return list(self._tables)

    def get(self, name: str) -> pd.DataFrame | None:
        """A trace, read on first use; None if the run has no such one."""
        found = self._tables.get(name)
        if isinstance(found, Path):
            try:
                found = self._tables[name] = pd.read_parquet(found)
            except (OSError, ValueError) as error:
                remedy = "Restore it, or run its scenario again" + " with --trace" * (name != WATCHED)
                raise InputError(f"{found} is missing or damaged ({error}). {remedy}.") from None
        return found

    def keep_only(self, names: Iterable[str]) -> None:
        """Forget all other traces."""
        self._tables = {name: self._tables[name] for name in names}

    def read_all(self) -> None:
        """Read every trace into memory, so that the files may go."""
        for name in self._tables:
            self.get(name)
        self.scratch = None

    def write(self, folder: Path) -> None:
        """Put each trace into a folder, unless it is there."""
        for name, found in self._tables.items():
            if not isinstance(found, Path):
                found.to_parquet(folder / name, index=False)
            elif found != folder / name:
                shutil.copyfile(found, folder / name)

    def __getstate__(self) -> dict[str, Any]:
        # A copy may outlive a temporary folder.
        if self.scratch is not None:
            self.read_all()
        return vars(self)
