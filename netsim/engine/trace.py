"""The trace of a run, `packets.parquet`: rows wait in a buffer of fixed size, and stream to disk when it is full."""

import abc
import contextlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from netsim.models.arrays import Ints
from netsim.models.traffic.causes import CAUSES

TRACE_ROWS = 32_768
"""The size of a trace's buffer."""


def labels(names: Sequence[str]) -> Any:
    """Make an array of names, from which `take` picks a text column by index."""
    return pa.array(names, pa.string())


def outcome_column(outcomes: Ints) -> Any:
    """Turn RECEIVED and the numbers of causes into their names."""
    return labels(["received", *CAUSES]).take(outcomes + 1)


class Trace(abc.ABC):
    """A buffer of records, one for each transmission. A network kind subclasses it to name their columns.

    Compiled rules may fill `rows` themselves, counting in the one-element array `filled`.
    """

    def __init__(self, path: Path, rows: Any, filled: Ints | None = None) -> None:
        self._rows, self._filled = rows, np.zeros(1, np.int64) if filled is None else filled
        self._writer = _ParquetFile(path)

    @abc.abstractmethod
    def columns(self, rows: Any) -> dict[str, Any]:
        """Turn some records into the columns of `packets.parquet`."""

    def append(self, row: tuple[Any, ...]) -> None:
        """Add one record, given as its fields in order."""
        self._rows[self._filled[0]] = row
        self._filled[0] += 1
        self.flush_if_full()

    def extend(self, rows: Any) -> None:
        """Add an array of records."""
        while len(rows):
            room = self._rows[self._filled[0] :][: len(rows)]
            room[:], rows = rows[: len(room)], rows[len(room) :]
            self._filled[0] += len(room)
            self.flush_if_full()

    def flush_if_full(self) -> None:
        """Write the buffer out if it has no room for another record."""
        if self._filled[0] == len(self._rows):
            self._flush()

    def close(self) -> None:
        """Write out what is left, and finish the file."""
        self._flush()
        self._writer.close()

    def _flush(self) -> None:
        self._writer.write(self.columns(self._rows[: self._filled[0]]))
        self._filled[0] = 0


class _ParquetFile:
    """A Parquet file that is written in batches. After a write has failed, every later call raises that failure."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._writer: Any = None
        self._failure: OSError | None = None

    def write(self, columns: dict[str, Any]) -> None:
        rows = pa.table(
            {name: np.array(c) if isinstance(c, np.ndarray) else c for name, c in columns.items()}
        )
        with self._writing():
            if self._writer is None:
                self._writer = pq.ParquetWriter(self._path, rows.schema)
            self._writer.write_table(rows)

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
