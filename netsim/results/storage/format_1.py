"""Reads folders of format 1. They have no contents.json, so their tables are checked against their summary."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from netsim.results.storage.contents import listed, read_columns
from netsim.results.storage.csv_reader import DamagedFile
from netsim.results.storage.tables import NAME_COLUMNS, escape

_FIELDS = {
    "run": "kind controller seed engine simulated_s cpu_s controller_cpu_s decisions devices access_points generated "
    "delivered dropped pending delivery_ratio delivered_bytes latency_mean_s latency_p50_s latency_p95_s "
    "transmissions received lost energy_j energy_by_state_j harvested_j leaked_j spilled_j deaths first_death_s "
    "outages uptime warnings",
    "compare": "kind controllers seeds fingerprint runs_planned",
    "sweep": "kind controllers seeds fingerprint runs_planned",
    "lifetime": "kind controller seeds method target_years first_death_years p10_years p50_years reach_target "
    "joules harvesting sizes changes warnings",
    "reproduce": "authors title runs_planned runs_completed runs_failed tolerance rule notes sources warnings",
}
_COLUMNS = {
    "run": {
        "devices.csv": "id group x_m y_m generated delivered dropped pending delivery_ratio latency_mean_s "
        "transmissions received energy_j energy_sleep_j energy_standby_j energy_transmit_j energy_receive_j "
        "energy_process_j harvested_j leaked_j spilled_j capacity_j initial_j lowest_j remaining_j stranded_j "
        "died_at_s outages first_outage_s uptime worst_week_uptime",
        "access_points.csv": "id group x_m y_m received",
        "timeline.csv": "start_s time_s generated delivered dropped transmissions received energy_j harvested_j "
        "delivery_ratio latency_mean_s latency_p95_s pending alive battery_mean battery_min",
    },
    "compare": {
        "runs.csv": "controller seed failed error",
        "means.csv": "controller metric seeds mean ci95",
        "differences.csv": "controller baseline metric seeds mean ci95",
    },
    "lifetime": {
        "devices.csv": "seed id group years at_least projected",
        "access_points.csv": "seed id group",
    },
    "reproduce": {
        "table.csv": "source quantity controller published measured ci95 seeds verdict remark",
        "runs.csv": "experiment point controller seed failed error",
    },
}
"""The columns that each table has in every network kind."""
_COLUMNS["sweep"] = _COLUMNS["compare"]
_KINDS = {
    **dict.fromkeys(
        (*NAME_COLUMNS, "role", "experiment", "point", "source", "quantity", "verdict", "remark"), "text"
    ),
    **dict.fromkeys(("failed", "at_least", "projected"), "bool"),
    **dict.fromkeys(("seed", "seeds"), "int"),
}
_FILLED = ["id", "group", "metric", "experiment", "source", "verdict", "x_m", "y_m", "start_s", "time_s"]
_TOTALS = ("generated", "delivered", "energy_j", "harvested_j")


def field_names(summary: Mapping[str, Any]) -> list[str]:
    """The fields that every format 1 summary of the same experiment, or of a single run, has."""
    return ["name", "complete", "stopped_by", *_FIELDS[summary.get("experiment", "run")].split()]


def read_table(
    data: bytes, name: str, summary: Mapping[str, Any], earlier: Mapping[str, pd.DataFrame]
) -> pd.DataFrame:
    """Read a table, and check it against the summary and its folder's `earlier` tables. Raises DamagedFile."""
    experiment, varied = summary.get("experiment", "run"), summary.get("varied", {})
    kinds = {column: _KINDS.get(column, "number") for column in _COLUMNS[experiment][name].split()}
    kinds |= {
        key: {str: "text", bool: "bool"}.get(type(labels[0]), "number") for key, labels in varied.items()
    }
    rows = _rows(name, experiment, summary, earlier)
    table = read_columns(
        data,
        kinds,
        _unescape,
        checked=False,
        rows=rows,
        kind_of_other=lambda column: _KINDS.get(column, "unknown"),
    )
    for key, labels in varied.items():
        # Varied values alone were escaped as they are in later formats.
        found = table[key].map(
            {_unescape(escape(one)) if kinds[key] == "text" else one: one for one in labels}
        )
        if found.isna().any():
            raise DamagedFile(f'has a value of "{key}" that the sweep did not')
        table[key] = found.astype(type(labels[0]))
    for column in table.columns.intersection(_FILLED):
        cells = table[column]
        if ((cells == "") if _KINDS.get(column) == "text" else ~np.isfinite(cells)).any():
            raise DamagedFile(f'has a row without a value in column "{column}"')
    if "controllers" in summary and not table["controller"].isin(list(summary["controllers"])).all():
        raise DamagedFile("has a controller that was not compared")
    if experiment == "run":
        _check_run(table, name, summary)
    elif experiment == "lifetime":
        sizes = table.groupby("seed").size()
        if set(sizes.index) != set(summary["seeds"]) or sizes.nunique() > 1:
            raise DamagedFile("does not have the same number of rows for each seed")
    elif "metric" in kinds and (strange := sorted(set(table["metric"]) - set(earlier["runs.csv"].columns))):
        raise DamagedFile(f"has the {listed('metric', strange)}, which runs.csv lacks")
    return table


def _unescape(cell: str) -> str:
    return cell[1:] if cell[:1] == "'" and cell.startswith(tuple("=+-@\t\r"), 1) else cell


def _rows(
    name: str, experiment: str, summary: Mapping[str, Any], earlier: Mapping[str, pd.DataFrame]
) -> int | None:
    """How many rows the summary implies for a table, or None if it does not tell."""
    if name == "runs.csv":
        return int(summary["runs_completed"] + summary["runs_failed"])
    if name in ("means.csv", "differences.csv"):
        metrics = (
            earlier["runs.csv"]
            .select_dtypes("number")
            .columns.difference(["seed", *summary.get("varied", {})])
        )
        points = math.prod(map(len, summary.get("varied", {}).values()))
        controllers = len(summary["controllers"]) - (name == "differences.csv")
        return points * controllers * len(metrics)
    return summary.get(name.removesuffix(".csv")) if experiment == "run" else None


def _check_run(table: pd.DataFrame, name: str, summary: Mapping[str, Any]) -> None:
    """Check that a run's timeline has no gap, and that it and the devices add up to the summary's totals."""
    if name == "access_points.csv":
        return
    if name == "timeline.csv":
        starts_s, ends_s = [*table["start_s"], summary["simulated_s"]], [0.0, *table["time_s"]]
        if not np.allclose(starts_s, ends_s, rtol=1e-6, atol=0):
            raise DamagedFile("has rows that are missing or out of order")
    for column in _TOTALS:
        if not math.isclose(total := table[column].sum(), summary[column], rel_tol=1e-5, abs_tol=1e-12):
            raise DamagedFile(
                f'adds up to {total:.7g} in column "{column}", but the run had {summary[column]:.7g}'
            )
