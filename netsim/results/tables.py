"""CSV tables that keep users' names as text, in pandas and in a spreadsheet."""

from pathlib import Path

import pandas as pd

_TEXT_COLUMNS = ("id", "group", "controller")
_FORMULA = r"[=+\-@\t\r]"


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    texts = [name for name in _TEXT_COLUMNS if name in table]
    escaped = {name: table[name].str.replace(f"^({_FORMULA})", r"'\1", regex=True) for name in texts}
    table.assign(**escaped).to_csv(path, index=False, lineterminator="\n")


def read_table(path: Path) -> pd.DataFrame:
    table = pd.read_csv(path, converters=dict.fromkeys(_TEXT_COLUMNS, str), float_precision="round_trip")
    texts = [name for name in _TEXT_COLUMNS if name in table]
    return table.assign(
        **{name: table[name].str.replace(f"^'({_FORMULA})", r"\1", regex=True) for name in texts}
    )
