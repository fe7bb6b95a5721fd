"""A trace that streams to a Parquet file."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq


def labels(names: Sequence[str]) -> Any:
    """Names from which `take` picks a text column by index."""
    return pa.array(names, pa.string())


class TraceWriter:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._writer: Any = None

    def write(self, columns: dict[str, Any]) -> None:
        rows = pa.table(
            {name: np.array(c) if isinstance(c, np.ndarray) else c for name, c in columns.items()}
        )
        if self._writer is None:
            self._writer = pq.ParquetWriter(self._path, rows.schema)
        self._writer.write_table(rows)

    def close(self) -> None:
        if self._writer is not None:
            self._writer.close()
