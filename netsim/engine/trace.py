"""A trace that streams to a Parquet file."""

import contextlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq


def labels(names: Sequence[str]) -> Any:
    """Names from which `take` picks a text column by index."""
    return pa.array(names, pa.string())


class TraceWriter:
    """After a write has failed, every later call raises that failure again."""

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
