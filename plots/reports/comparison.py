"""The report of a comparison: what it holds, in which order, and what it says of each figure."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from netsim.plots.figures.intervals import MOST_DOTS, interval_plot, spread_plot
from netsim.plots.reports.experiment import PAIRING, experiment_page
from netsim.plots.reports.page import Block, Note, ReportSection, TableBlock, chart, section
from netsim.plots.text import estimates
from netsim.plots.text.estimates import Metric
from netsim.plots.text.wording import NO_VALUE, si


def comparison_report(
    summary: Mapping[str, Any],
    runs: pd.DataFrame,
    means: pd.DataFrame,
    differences: pd.DataFrame,
    scenario_toml: str,
) -> str:
    """Return a comparison's report as self-contained HTML. It shows what the results hold, for any kind of network."""
    controllers, metrics = list(summary["controllers"]), estimates.leading_metrics(means)
    completed = runs[~runs["failed"]]
    boxes = "A dot is a run. The box spans the middle half, and the bar marks the median."
    if len(summary["seeds"]) > MOST_DOTS:
        boxes += f" The box covers all runs, the dots only the first {MOST_DOTS}."
    sections = [
        _means(summary, means, metrics),
        _differences(controllers, differences, estimates.comparable(metrics)),
        section(
            "Over seeds",
            [chart(spread_plot(completed, one, controllers), one.title, boxes) for one in metrics],
        ),
        _decision_time(controllers, completed),
    ]
    title = f"{summary['name']}: controllers compared"
    return experiment_page(title, [], sections, summary, runs, metrics, scenario_toml)


def comparison_figures(
    summary: Mapping[str, Any], means: pd.DataFrame, differences: pd.DataFrame
) -> Iterator[tuple[str, Figure | None]]:
    """Yield a file name's stem and a figure for each leading or varying metric, and for its differences."""
    for metric in [*estimates.leading_metrics(means), *estimates.other_metrics(means)]:
        yield metric.column, interval_plot(means, metric, list(summary["controllers"]))
        if not metric.is_bound:
            yield (
                f"{metric.column}-difference",
                interval_plot(differences, metric, list(summary["controllers"])),
            )


def _means(summary: Mapping[str, Any], means: pd.DataFrame, metrics: Sequence[Metric]) -> ReportSection:
    if not metrics:
        return section("Means", [])
    text = estimates.table(means, metrics, summary)
    caption = (
        "Each seed counts once, and ± is Student's 95% interval. Two intervals can overlap though the paired "
        "difference is clear. means.csv has every other metric."
    )
    table = TableBlock("Mean over seeds", caption, list(text.columns), text.to_numpy().tolist())
    figures = [
        chart(interval_plot(means, one, list(summary["controllers"])), one.title, "Mean and 95% interval.")
        for one in metrics
    ]
    return section("Means", [table, *figures])


def _differences(
    controllers: Sequence[str], differences: pd.DataFrame, metrics: Sequence[Metric]
) -> ReportSection:
    if not (metrics and len(differences)):
        return section("Paired differences", [])
    baseline = controllers[0]
    blocks: list[Block | None] = [
        Note(
            f"Each controller less {baseline}, seed by seed. Higher or lower means that the 95% interval leaves "
            f"out zero. {PAIRING}"
        )
    ]
    for metric in metrics:
        rows = [
            [
                str(label),
                estimates.verdict(row["mean"], row["ci95"]),
                estimates.plus_minus(row["mean"], row["ci95"], signed=True),
                f"{row['seeds']:,}",
            ]
            for label, row in estimates.rows_of(differences, metric).iterrows()
        ]
        headers = ["Controller", f"Against {baseline}", "Difference", "Seeds"]
        blocks.append(TableBlock(metric.heading(difference=True), "", headers, rows, text_columns=2))
    caption = f"Difference from {baseline}. Filled: distinguishable from zero. Hollow: not."
    blocks += [chart(interval_plot(differences, one, controllers), one.title, caption) for one in metrics]
    return section("Paired differences", blocks)


def _decision_time(controllers: Sequence[str], completed: pd.DataFrame) -> ReportSection:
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
    return section("Decision time", [TableBlock("CPU time", caption, headers, rows) if rows else None])
