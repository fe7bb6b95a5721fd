"""The long tables of a run, which stay in their Parquet files until they are asked for."""

import contextlib
import functools
import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterable, Iterator, Mapping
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
_GROUPS_AT_ONCE = 4
"""How many of a Parquet file's row groups make a piece."""


class Window(NamedTuple):
    """The span of a trace that a report is asked to show. An end that is None is left to the report."""

    start_s: float | None = None
    stop_s: float | None = None


ANY_WINDOW = Window()


FRAME_TIMES = ["start_ns", "end_ns"]


def on_air(start_ns: int, stop_ns: int) -> Callable[[pd.DataFrame], "pd.Series[bool]"]:
    """Return a test of which frames are on the air at some time in a span. It reads their columns FRAME_TIMES."""
    return lambda frames: (frames["end_ns"] > start_ns) & (frames["start_ns"] < stop_ns)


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
            with _reading(found):
                found = self._tables[name] = pd.read_parquet(found)
        return found

    def length(self, name: str) -> int:
        """The number of a trace's rows."""
        found = self._tables[name]
        if not isinstance(found, Path):
            return len(found)
        with _opened(found) as file:
            return int(file.metadata.num_rows)

    def pieces(self, name: str, columns: list[str]) -> Iterator[pd.DataFrame]:
        """Yield some columns of a trace in at least one piece of bounded size, each under its rows' own labels."""
        for read in self._readers(name):
            yield read(columns)

    def select(self, name: str, by: list[str], keep: Callable[[pd.DataFrame], Any]) -> pd.DataFrame:
        """The rows of a trace that `keep` marks, given their columns `by`. Other rows are not read whole."""
        found: list[pd.DataFrame] = []
        for read in self._readers(name):
            if (marks := keep(read(by))).any() or not found:
                found.append(read(None)[marks])
        return pd.concat([one for one in found if len(one)] or found)

    def _readers(self, name: str) -> Iterator[Callable[[list[str] | None], pd.DataFrame]]:
        """Yield, for each piece of a trace, a function that reads some of its columns, or all."""
        found = self._tables[name]
        if not isinstance(found, Path):
            yield lambda columns: found if columns is None else found[columns]
            return
        with _opened(found) as file:

            def read(groups: range, first: int, columns: list[str] | None) -> pd.DataFrame:
                with _reading(found):
                    rows: pd.DataFrame = file.read_row_groups(groups, columns).to_pandas()
                return rows.set_axis(pd.RangeIndex(first, first + len(rows)))

            first, count = 0, file.num_row_groups
            for start in range(0, max(count, 1), _GROUPS_AT_ONCE):
                groups = range(start, min(start + _GROUPS_AT_ONCE, count))
                yield functools.partial(read, groups, first)
                first += sum(file.metadata.row_group(group).num_rows for group in groups)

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


@contextlib.contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError) as error:
        remedy = "Restore it, or run its scenario again" + " with --trace" * (path.name != WATCHED)
        raise InputError(f"{path} is missing or damaged ({error}). {remedy}.") from None


def _opened(path: Path) -> Any:
    import pyarrow.parquet

    with _reading(path):
        return pyarrow.parquet.ParquetFile(path)
