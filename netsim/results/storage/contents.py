"""`contents.json`: what a folder's tables held when they were written, so that a damaged one is never taken as whole.

A checksum of the bytes would also refuse a table that a spreadsheet has merely saved again. So each column has a
checksum that ignores how its cells are spelt, and that allows for numbers rounded to six digits.
"""

import hashlib
import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netsim.results.storage.csv_reader import CsvColumns, DamagedFile
from netsim.scenarios.readers.tabular.cells import unescape

CONTENTS = "contents.json"
_ROUNDING = 1e-5
"""How far rounding may move the logarithm of one number."""
_MOST_ROUNDING = 0.05
"""How far rounding may move the sum of a column's logarithms."""


def field_names(fields: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    """The names of a summary's fields, with nested ones joined by dots."""
    for name, value in fields.items():
        yield f"{prefix}{name}"
        if isinstance(value, dict):
            yield from field_names(value, f"{prefix}{name}.")


def describe(table: pd.DataFrame, path: Path) -> dict[str, Any]:
    """The entry in contents.json for the table at `path`: its rows, its digest and its columns' checksums."""
    with path.open("rb") as stream:
        digest = hashlib.file_digest(stream, "sha256").hexdigest()
    columns = {}
    for name in table.columns:
        column = table[name].infer_objects()
        kind = _kind(column)
        columns[name] = [kind, *_checksum(column, kind)]
    return {"rows": len(table), "sha256": digest, "columns": columns}


def _kind(column: "pd.Series[Any]") -> str:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf":
        return {"b": "bool", "f": "float"}.get(column.dtype.kind, "int")
    is_text = pd.api.types.infer_dtype(column) == "string" or (column.empty and column.dtype == object)
    return "text" if is_text else "any"


def _checksum(column: "pd.Series[Any]", kind: str) -> tuple[str, float]:
    """A column's checksum: a digest of what rounding cannot change, and a sum of logarithms weighted by their rows."""
    exact, total = b"", 0.0
    if kind == "text":
        exact = json.dumps(column.fillna("").tolist()).encode()
    elif kind in ("bool", "int"):
        exact = column.to_numpy("<i8").tobytes()
    elif kind == "float":
        values = column.to_numpy(float)
        exact = (
            np.where(np.isnan(values), 3, np.sign(values) * (1 + np.isinf(values))).astype(np.int8).tobytes()
        )
        rows = np.flatnonzero(np.isfinite(values) & (values != 0))
        # Multiples of the golden ratio never repeat, and neighbours differ widely.
        weights = 1 - (rows * 0.6180339887498949) % 1 / 2
        total = round(float(np.sum(weights * np.log(np.abs(values[rows])))), 8)
    return hashlib.sha256(exact).hexdigest()[:12], total


def read_described(data: bytes, entry: Mapping[str, Any]) -> pd.DataFrame:
    """Read a table, and check it against its entry in contents.json. Raises DamagedFile.

    Columns that a user has added follow netsim's.
    """
    kinds = {name: column[0] for name, column in entry["columns"].items()}
    table = read_columns(data, kinds, unescape, checked=True, rows=entry["rows"])
    if hashlib.sha256(data).hexdigest() == entry["sha256"]:
        return table
    allowed, changed = min(_ROUNDING * len(table), _MOST_ROUNDING), []
    for name, (kind, digest, total) in entry["columns"].items():
        now = _checksum(table[name], kind)
        if now[0] != digest or abs(now[1] - total) > allowed:
            changed.append(name)
    if changed:
        raise DamagedFile(
            f"no longer has what netsim wrote in the {listed('column', changed)}. Cells were edited, sorted, "
            "rounded to fewer than six digits, or converted by a spreadsheet, as 007 is to 7"
        )
    return table


def read_columns(
    data: bytes,
    kinds: Mapping[str, str],
    unescape: Callable[[str], str],
    *,
    checked: bool,
    rows: int | None,
    kind_of_other: Callable[[str], str] = lambda _: "any",
) -> pd.DataFrame:
    """Read a table that must have the columns in `kinds` and, if given, so many rows. Raises DamagedFile.

    See `CsvColumns.typed` for the kinds. A table is `checked` if `kinds` lists all that was written, with
    checksums.
    """
    columns = CsvColumns(data, kinds, unescape, checked)
    if missing := [name for name in kinds if name not in columns.names]:
        strange = [name for name in columns.names if name not in kinds] if checked else []
        instead = f", and has the {listed('column', strange)} instead" if strange else ""
        raise DamagedFile(f"lacks the {listed('column', missing)}{instead}")
    if rows is not None and columns.rows != rows:
        raise DamagedFile(f"has {columns.rows:,} rows, but netsim wrote {rows:,}")
    order = [*kinds, *columns.names] if checked else columns.names
    every = {name: kinds.get(name) or kind_of_other(name) for name in order}
    columns.detect_decimal_mark(
        [name for name, kind in every.items() if kind in ("float", "number", "unknown")]
    )
    return pd.DataFrame({name: columns.typed(name, kind) for name, kind in every.items()})


def listed(noun: str, names: Iterable[str]) -> str:
    """A noun with up to four quoted names, for a message: columns "a", "b"."""
    quoted = [f'"{name:.60}"' for name in names]
    return f"{noun}{'s' * (len(quoted) > 1)} {', '.join(quoted[:4])}{' and more' * (len(quoted) > 4)}"
