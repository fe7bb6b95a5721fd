"""CSV tables that keep users' names as text, in pandas and in a spreadsheet."""

import re
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
from pyarrow import csv

_TEXT_COLUMNS = ("id", "group", "controller", "baseline", "metric", "error")
_FORMULA = tuple("=+-@\t\r")
_NUMBER = re.compile(r"[-+]?\d+(\.\d*)?([eE][-+]?\d+)?")


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe, in any column or header."""
    escaped = table.copy(deep=False)
    for name in _texts(table):
        cells = [_escape(cell, name in _TEXT_COLUMNS) for cell in table[name].tolist()]
        escaped[name] = pd.Series(cells, table.index, object)
    escaped.rename(columns=_escape).to_csv(path, index=False, lineterminator="\n")


def _texts(table: pd.DataFrame) -> list[str]:
    return [name for name in table.columns if not pd.api.types.is_numeric_dtype(table[name])]


def _escape(cell: Any, is_name: bool = True) -> Any:
    risky = isinstance(cell, str) and cell.startswith(_FORMULA) and (is_name or not _NUMBER.fullmatch(cell))
    return f"'{cell}" if risky else cell


def _unescape(cell: Any) -> Any:
    return cell[1:] if isinstance(cell, str) and cell[:1] == "'" and cell.startswith(_FORMULA, 1) else cell


def read_table(path: Path) -> pd.DataFrame:
    # Arrow reads floats exactly, and does not take an id such as NA for a missing value.
    as_text = csv.ConvertOptions(column_types=dict.fromkeys(_TEXT_COLUMNS, pa.string()))
    read = csv.read_csv(
        path, parse_options=csv.ParseOptions(newlines_in_values=True), convert_options=as_text
    )
    empty = [field.name for field in read.schema if pa.types.is_null(field.type)]
    table: pd.DataFrame = read.to_pandas().astype(dict.fromkeys(empty, float))
    for name in _texts(table):
        table[name] = table[name].map(_unescape).astype(table[name].dtype)
    return table.rename(columns=_unescape)
