"""Makes the summary and tables of a comparison or a sweep from its journal."""

import itertools
from collections.abc import Mapping
from typing import Any

import pandas as pd

from netsim.experiments import run_table, statistics
from netsim.experiments.resume.journal import Journal
from netsim.plots.text.backlog import backlogs_by_controller


def tabulate(
    summary: Mapping[str, Any], journal: Journal
) -> tuple[dict[str, Any], pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The summary with its counts and warnings added, and the tables of runs, means and differences."""
    assert journal.record is not None
    labels, varied = journal.record["labels"], summary.get("varied", {})
    runs = run_table.table(labels, journal.record["kinds"], journal)
    points = [dict(zip(varied, values, strict=True)) for values in itertools.product(*varied.values())]
    controllers, failed = list(summary["controllers"]), int(runs["failed"].sum())
    counts = {
        "complete": len(runs) - failed == summary["runs_planned"],
        "runs_completed": len(runs) - failed,
        "runs_failed": failed,
        "warnings": run_table.warnings(journal, labels if varied else None) + backlogs_by_controller(runs),
    }
    means = statistics.means(runs, controllers, points)
    return {**summary, **counts}, runs, means, statistics.differences(runs, controllers, points)
