"""The result of reproducing a paper."""

import dataclasses
import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from netsim import signals
from netsim.results.base import REPORT, add_report
from netsim.results.storage.folder import OutputFolder
from netsim.results.storage.stored import StoredFolder

EXPERIMENT = "reproduce"
TABLE, CLAIMS, RUNS, FIGURES = "table.csv", "claims.csv", "runs.csv", "figures.json"
COLUMNS: dict[str, Any] = {
    "source": str,
    "quantity": str,
    "controller": str,
    "published": float,
    "measured": float,
    "ci95": float,
    "seeds": "int64",
    "verdict": str,
    "remark": str,
    "stated_as": str,
    "basis": str,
    "spread": float,
}
CLAIM_COLUMNS: dict[str, Any] = {
    "source": str,
    "claim": str,
    "verdict": str,
    "remark": str,
    "check": str,
    "condition": str,
    "measured": float,
    "ci95": float,
    "seeds": "int64",
    "check_verdict": str,
}
_ABSENT_FROM_OLDER_TABLES: dict[str, Any] = {"stated_as": "mean", "basis": "", "spread": math.nan}


def typed_table(records: Sequence[Sequence[Any]], columns: Mapping[str, Any]) -> pd.DataFrame:
    """Return rows as a table with these columns and their types, even if there is no row."""
    return pd.DataFrame(records, columns=list(columns)).astype(columns)


def file_names(report: bool) -> list[str]:
    """The files that a reproduction will write besides its summary."""
    return [TABLE, CLAIMS, RUNS, FIGURES, *[REPORT] * report]


@dataclasses.dataclass(frozen=True, eq=False)
class Reproduction:
    """A paper's published numbers beside the measured ones, and the runs behind them.

    See docs/validation/reproduction.md.
    """

    summary: dict[str, Any] = dataclasses.field(repr=False)
    table: pd.DataFrame = dataclasses.field(repr=False)
    claims: pd.DataFrame = dataclasses.field(repr=False)
    runs: pd.DataFrame = dataclasses.field(repr=False)
    figures: list[dict[str, Any]] = dataclasses.field(repr=False)
    folder: Path


@signals.held()
def store(reproduction: Reproduction, output: OutputFolder) -> None:
    """Write a reproduction's tables and the data of its figures, and commit the folder. Ctrl-C waits for this."""
    output.add_table(TABLE, reproduction.table)
    output.add_table(CLAIMS, reproduction.claims)
    output.add_table(RUNS, reproduction.runs)
    (output.staging / FIGURES).write_text(json.dumps(reproduction.figures, allow_nan=False) + "\n", "utf-8")
    output.commit(reproduction.summary)


def write_report(reproduction: Reproduction) -> Path:
    """Draw the report of a stored reproduction."""
    from netsim.plots.reports.reproduction import reproduction_report

    html = reproduction_report(
        reproduction.summary, reproduction.table, reproduction.claims, reproduction.figures
    )
    return add_report(reproduction.folder, html)


def load_reproduction(folder: Path) -> Reproduction:
    """Open a reproduction's folder. Raises InputError if it is damaged."""
    stored = StoredFolder(folder, "reproduce the paper again")
    table = stored.table(TABLE)
    absent = {name: value for name, value in _ABSENT_FROM_OLDER_TABLES.items() if name not in table}
    table = table.assign(**absent).astype(COLUMNS)
    claims = (
        stored.table(CLAIMS).astype(CLAIM_COLUMNS)
        if CLAIMS in stored.files
        else typed_table([], CLAIM_COLUMNS)
    )
    return Reproduction(stored.summary, table, claims, stored.table(RUNS), stored.json(FIGURES), folder)
