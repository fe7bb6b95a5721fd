"""The columns of a sweep's varied keys in CSV, where "-3 dB" is no formula, "007" no number and "NA" not missing."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

Varied = Mapping[str, Sequence[Any]]
"""By key, its values as they stand in the tables."""


def _cells(varied: Varied) -> dict[str, dict[str, str]]:
    """For each key whose values are text, how each is written."""
    return {
        key: {label: "'" * label.lstrip("'").startswith(tuple("=+-@")) + label for label in labels}
        for key, labels in varied.items()
        if isinstance(labels[0], str)
    }


def escaped(table: pd.DataFrame, varied: Varied) -> pd.DataFrame:
    return table.assign(**{key: table[key].map(cells) for key, cells in _cells(varied).items()})


def restored(table: pd.DataFrame, path: Path, varied: Varied) -> pd.DataFrame:
    """`table`, which was read from `path` with its types guessed, with the values as they were."""
    for key, cells in _cells(varied).items():
        written = pd.read_csv(path, usecols=[key], dtype=str, keep_default_na=False)[key]
        table[key] = written.map({cell: label for label, cell in cells.items()})
    return table.astype({key: type(labels[0]) for key, labels in varied.items()})
