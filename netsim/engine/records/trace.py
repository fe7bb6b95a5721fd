"""The traces of a run, such as `packets.parquet`: rows wait in a buffer of fixed size, and stream to disk."""

import abc
import contextlib
import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from netsim.models.arrays import Ints
from netsim.models.jit.callbacks import Callbacks, RowBuffer
from netsim.models.jit.records import Table, table
from netsim.models.traffic.causes import CAUSES
from netsim.results.traces import PACKETS

TRACE_ROWS = 32_768
"""The size of a trace's buffer."""


def labels(names: Sequence[str]) -> Any:
    """Make an array of names, from which `take` picks a text column by index."""
    return pa.array(names, pa.string())


def outcome_column(outcomes: Ints) -> Any:
    """Turn RECEIVED and the numbers of causes into their names."""
    return labels(["received", *CAUSES]).take(outcomes + 1)


class Trace(abc.ABC):
    """A buffer of records, and the files in `folder` that they go to. A subclass names their columns."""

    def __init__(self, folder: Path, rows: Any, names: Sequence[str] = (PACKETS,)) -> None:
        self._rows, self._filled = rows, table(RowBuffer, 1)["filled"]
        self._files = {name: _ParquetFile(folder / name) for name in names}

    @abc.abstractmethod
    def columns(self, rows: Any) -> dict[str, Any]:
        """Turn some records into the columns of a file."""

    def rows_for(self, name: str, rows: Any) -> Any:
        """Pick the records that belong in one of the files."""
        return rows

    @property
    def paths(self) -> dict[str, Path]:
        """The files, by name."""
        return {name: file.path for name, file in self._files.items()}

    def let_kernels_fill(self, buffer: Table[RowBuffer], callbacks: Callbacks) -> None:
        """Share the count of filled rows with compiled rules, which have a full buffer written out."""
        self._filled, buffer["flush"] = buffer["filled"], callbacks.address(lambda _: self._flush())

    def append(self, row: tuple[Any, ...]) -> None:
        """Add one record, given as its fields in order."""
        if self._filled[0] == len(self._rows):
            self._flush()
        self._rows[self._filled[0]] = row
        self._filled[0] += 1

    def extend(self, rows: Any) -> None:
        """Add an array of records."""
        while len(rows):
            if self._filled[0] == len(self._rows):
                self._flush()
            room = self._rows[self._filled[0] :][: len(rows)]
            room[:], rows = rows[: len(room)], rows[len(room) :]
            self._filled[0] += len(room)

    def conclude(self, now_ns: int) -> None:  # noqa: B027
        """Add the records of what is still open as the run ends."""

    def close(self) -> None:
        """Write out what is left, and finish the files."""
        self._flush()
        for file in self._files.values():
            file.close()

    @contextlib.contextmanager
    def branched(self, folder: Path) -> Iterator[None]:
        """Within the block, the trace goes on in copies of its files in another folder. Its own stay as they are."""
        self._flush()
        own, self._files = self._files, {name: file.copy(folder / name) for name, file in self._files.items()}
        try:
            yield
        finally:
            self._files, self._filled[0] = own, 0

    def _flush(self) -> None:
        rows, self._filled[0] = self._rows[: self._filled[0]], 0
        for name, file in self._files.items():
            file.write(self.columns(self.rows_for(name, rows)))


class _ParquetFile:
    """A Parquet file that is written in batches. After a write has failed, every later call raises that failure."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._writer: Any = None
        self._failure: OSError | None = None

    def write(self, columns: dict[str, Any]) -> None:
        """Add rows. A masked column holds whole numbers with gaps, and pandas reads it as such."""
        arrays = {name: c.copy() if isinstance(c, np.ndarray) else c for name, c in columns.items()}
        rows = pa.table(arrays)
        if self._writer is None and (gaps := [name for name, c in arrays.items() if np.ma.isMaskedArray(c)]):
            typed = pa.Schema.from_pandas(pd.DataFrame(columns=gaps, dtype="Int64"), preserve_index=False)
            rows = rows.replace_schema_metadata(typed.metadata)
        self._add(rows)

    def _add(self, rows: Any) -> None:
        with self._writing():
            if self._writer is None:
                self._writer = pq.ParquetWriter(self.path, rows.schema)
            if len(rows):
                self._writer.write_table(rows)

    def copy(self, path: Path) -> "_ParquetFile":
        """Start another file with the rows so far. An open file cannot be read, so this one is written anew."""
        self.close()
        self._writer, twin, earlier = None, _ParquetFile(path), self.path.rename(path.with_suffix(".earlier"))
        with pq.ParquetFile(earlier) as file:
            batches = map(file.read_row_group, range(file.num_row_groups))
            for rows in itertools.chain([file.schema_arrow.empty_table()], batches):
                self._add(rows)
                twin._add(rows)
        earlier.unlink()
        return twin

    def close(self) -> None:
        with self._writing():
            if self._writer is not None:
                self._writer.close()

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        if self._failure is None:
            try:
                yield
                return
            except OSError as error:
                self._failure = error
            if self._writer is not None:
                with contextlib.suppress(OSError, pa.ArrowException):
                    self._writer.close()
                # Or it would try again when it is collected, and print a traceback.
                self._writer.is_open = False
        raise self._failure
