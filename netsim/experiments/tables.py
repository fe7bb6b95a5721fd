"""Makes the summary and tables of a comparison or a sweep from its runs."""

import itertools
from collections.abc import Mapping
from typing import Any

import pandas as pd

from netsim.experiments import chosen_metrics, run_table, statistics
from netsim.experiments.resume.journal import Journal
from netsim.plots.text.backlog import backlogs_by_controller
from netsim.plots.text.estimates import baseline_of


def tabulate(
    summary: Mapping[str, Any], journal: Journal
) -> tuple[dict[str, Any], pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The summary with its counts and warnings added, and the tables of runs, means and differences."""
    assert journal.record is not None
    labels, varied = journal.record["labels"], summary.get("varied", {})
    runs = run_table.table(labels, journal.record["kinds"], journal)
    failed = int(runs["failed"].sum())
    counts = {
        "complete": len(runs) - failed == summary["runs_planned"],
        "runs_completed": len(runs) - failed,
        "runs_failed": failed,
        "warnings": run_table.warnings(journal, labels if varied else None)
        + backlogs_by_controller(summary, runs),
    }
    return {**summary, **counts}, runs, *means_and_differences(summary, runs)


def means_and_differences(
    summary: Mapping[str, Any], runs: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tables of means and of paired differences, for the metrics and the baseline that the summary names."""
    varied, controllers = summary.get("varied", {}), list(summary["controllers"])
    points = [dict(zip(varied, values, strict=True)) for values in itertools.product(*varied.values())]
    if summary.get("metrics"):
        runs = chosen_metrics.only(summary["metrics"], runs)
    differences = statistics.differences(runs, controllers, points, baseline_of(summary))
    return statistics.means(runs, controllers, points), differences
