"""CSV tables that keep users' names as text, in pandas and in a spreadsheet."""

from pathlib import Path

import pandas as pd
import pyarrow as pa
from pyarrow import csv

_TEXT_COLUMNS = ("id", "group", "controller", "baseline", "metric", "error")
_FORMULA = r"[=+\-@\t\r]"


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    texts = [name for name in _TEXT_COLUMNS if name in table]
    escaped = {name: table[name].str.replace(f"^({_FORMULA})", r"'\1", regex=True) for name in texts}
    table.assign(**escaped).to_csv(path, index=False, lineterminator="\n")


def read_table(path: Path) -> pd.DataFrame:
    # Arrow reads floats exactly, and does not take an id such as NA for a missing value.
    as_text = csv.ConvertOptions(column_types=dict.fromkeys(_TEXT_COLUMNS, pa.string()))
    read = csv.read_csv(
        path, parse_options=csv.ParseOptions(newlines_in_values=True), convert_options=as_text
    )
    empty = [field.name for field in read.schema if pa.types.is_null(field.type)]
    table: pd.DataFrame = read.to_pandas().astype(dict.fromkeys(empty, float))
    texts = [name for name in _TEXT_COLUMNS if name in table]
    return table.assign(
        **{name: table[name].str.replace(f"^'({_FORMULA})", r"\1", regex=True) for name in texts}
    )
