"""Writes CSV tables that keep users' names as text, in pandas and in a spreadsheet."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

from netsim.scenarios.readers.tabular.cells import FORMULA

NAME_COLUMNS = (
    "id",
    "group",
    "controller",
    "baseline",
    "metric",
    "error",
    "device",
    "access_point",
    "gateway",
    "best_access_point",
)
_NUMBER = re.compile(r"[-+]?\d+(\.\d*)?([eE][-+]?\d+)?")


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Write a table as CSV. Text that a spreadsheet would run as a formula is escaped, in any column or header."""
    _escaped(table).to_csv(path, index=False, lineterminator="\n")


def table_bytes(table: pd.DataFrame) -> bytes:
    """The contents of the file that `write_table` would write."""
    return _escaped(table).to_csv(index=False, lineterminator="\n").encode()


def _escaped(table: pd.DataFrame) -> pd.DataFrame:
    escaped = table.copy(deep=False)
    for name in table.columns:
        if not pd.api.types.is_numeric_dtype(table[name]):
            cells = [escape(cell, name in NAME_COLUMNS) for cell in table[name].tolist()]
            escaped[name] = pd.Series(cells, table.index, object)
    return escaped.rename(columns=escape)


def escape(cell: Any, is_name: bool = True) -> Any:
    """A cell with a leading apostrophe if it looks like a formula. A signed number gets one only if it is a name."""
    risky = isinstance(cell, str) and FORMULA.match(cell) and (is_name or not _NUMBER.fullmatch(cell))
    return f"'{cell}" if risky else cell
