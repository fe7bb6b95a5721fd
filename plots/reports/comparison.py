"""The sections of a comparison's report, and what they say of each figure."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from netsim.plots.figures.intervals import MOST_DOTS, interval_plot, spread_plot
from netsim.plots.reports.page import Block, Note, Section, chart, in_parts
from netsim.plots.text import estimates
from netsim.plots.text.estimates import PAIRING, baseline_of
from netsim.plots.text.metrics import Metric, comparable, reported_metrics
from netsim.plots.text.wording import NO_VALUE, TextTable, si

_MOST_METRICS_A_TABLE = 6


def comparison_sections(
    summary: Mapping[str, Any], runs: pd.DataFrame, means: pd.DataFrame, differences: pd.DataFrame
) -> dict[str, Section]:
    """Return a comparison's means, paired differences, spread over seeds and decision times, by heading."""
    controllers, metrics = list(summary["controllers"]), reported_metrics(summary, means)
    completed = runs[~runs["failed"]]
    boxes = "A dot is a run. The box spans the middle half, and the bar marks the median."
    if len(summary["seeds"]) > MOST_DOTS:
        boxes += f" The box covers all runs, the dots only the first {MOST_DOTS}."
    return {
        "Means": _means(summary, means, metrics),
        "Paired differences": _differences(summary, differences, comparable(metrics)),
        "Over seeds": [chart(spread_plot(completed, one, controllers), one.title, boxes) for one in metrics],
        "Decision time": [_decision_time(controllers, completed)],
    }


def _means(summary: Mapping[str, Any], means: pd.DataFrame, metrics: Sequence[Metric]) -> Section:
    if not metrics:
        return []
    text = estimates.table(means, metrics, summary)
    caption = (
        "Each seed counts once, and ± is Student's 95% interval. Two intervals can overlap though the paired "
        f"difference is clear. {'runs' if summary.get('metrics') else 'means'}.csv has every other metric."
    )
    table = TextTable("Mean over seeds", caption, list(text.columns), text.to_numpy().tolist())
    figures = [
        chart(interval_plot(means, one, list(summary["controllers"])), one.title, "Mean and 95% interval.")
        for one in metrics
    ]
    return [*in_parts(table, _MOST_METRICS_A_TABLE), *figures]


def _differences(summary: Mapping[str, Any], differences: pd.DataFrame, metrics: Sequence[Metric]) -> Section:
    if not (metrics and len(differences)):
        return []
    controllers, baseline = list(summary["controllers"]), baseline_of(summary)
    blocks: list[Block | None] = [
        Note(f"{baseline.pairing()} Higher or lower means that the 95% interval leaves out zero. {PAIRING}")
    ]
    for metric in metrics:
        rows = [
            [
                str(label),
                estimates.verdict(row["mean"], row["ci95"], metric.better),
                estimates.plus_minus(row["mean"], row["ci95"], signed=True),
                f"{row['seeds']:,}",
            ]
            for label, row in estimates.rows_of(differences, metric).iterrows()
        ]
        headers = ["Controller", f"Against {baseline}", "Difference", "Seeds"]
        blocks.append(TextTable(metric.heading(difference=True), "", headers, rows, text_columns=2))
    caption = f"Difference from {baseline}. Filled: distinguishable from zero. Hollow: not."
    blocks += [chart(interval_plot(differences, one, controllers), one.title, caption) for one in metrics]
    return blocks


def _decision_time(controllers: Sequence[str], completed: pd.DataFrame) -> TextTable | None:
    rows = []
    for label in controllers:
        own = completed[completed["controller"] == label]
        if len(own):
            each_s = (own["controller_cpu_s"] / own["decisions"].where(own["decisions"] > 0)).dropna()
            times = [si(each_s.median(), "s"), si(each_s.max(), "s")] if len(each_s) else [NO_VALUE] * 2
            rows.append([label, *times, f"{own['decisions'].median():,.0f}", si(own["cpu_s"].median(), "s")])
    headers = ["Controller", "A decision", "In the slowest run", "Decisions a run", "A whole run"]
    caption = (
        "Medians over seeds, without compiling. The slowest run may include a library's import. "
        "Times depend on the machine and its load."
    )
    return TextTable("CPU time", caption, headers, rows) if rows else None
