"""The result of reproducing a paper."""

import dataclasses
import json
from pathlib import Path
from typing import Any

import pandas as pd

from netsim.results.folder import OutputFolder
from netsim.results.result import REPORT, add_report, stored_summary
from netsim.results.tables import read_table, write_table
from netsim.scenarios.errors import InputError

EXPERIMENT = "reproduce"
TABLE, RUNS, FIGURES = "table.csv", "runs.csv", "figures.json"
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
}


def file_names(report: bool) -> list[str]:
    """What a reproduction will write, besides its summary."""
    return [TABLE, RUNS, FIGURES, *[REPORT] * report]


@dataclasses.dataclass(frozen=True, eq=False)
class Reproduction:
    """Published beside measured, and the runs behind it. See docs/reproduction.md."""

    summary: dict[str, Any] = dataclasses.field(repr=False)
    table: pd.DataFrame = dataclasses.field(repr=False)
    runs: pd.DataFrame = dataclasses.field(repr=False)
    figures: list[dict[str, Any]] = dataclasses.field(repr=False)
    folder: Path


def store(reproduction: Reproduction, output: OutputFolder) -> None:
    write_table(reproduction.table, output.staging / TABLE)
    write_table(reproduction.runs, output.staging / RUNS)
    (output.staging / FIGURES).write_text(json.dumps(reproduction.figures, allow_nan=False) + "\n", "utf-8")
    output.commit(reproduction.summary)


def write_report(reproduction: Reproduction) -> Path:
    """Draw the report of a stored reproduction."""
    from netsim.plots.reproduction import reproduction_report

    html = reproduction_report(reproduction.summary, reproduction.table, reproduction.figures)
    return add_report(reproduction.folder, html)


def load_reproduction(folder: Path) -> Reproduction:
    summary = stored_summary(folder)
    summary.pop("files", None)
    try:
        # A column that is empty throughout does not show its type.
        table = read_table(folder / TABLE).fillna({"remark": ""}).astype(COLUMNS)
        runs = read_table(folder / RUNS).fillna({"point": ""})
        runs = runs.astype({"point": str, "seed": "int64", "failed": bool})
        figures = json.loads((folder / FIGURES).read_text("utf-8"))
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"{folder} is damaged: {error}. Restore it, or reproduce the paper again.") from None
    return Reproduction(summary, table, runs, figures, folder)
