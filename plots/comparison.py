"""The report of a comparison: what it holds, in which order, and what it says of each figure."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from netsim.plots import estimates
from netsim.plots.estimates import NO_VALUE, Metric
from netsim.plots.intervals import MOST_DOTS, intervals, spread
from netsim.plots.page import Banner, Block, Listing, Note, Page, Section, Table, chart, render, section
from netsim.plots.wording import counted, duration, si

_MOST_FAILURES = 20


def comparison_report(
    summary: Mapping[str, Any],
    runs: pd.DataFrame,
    means: pd.DataFrame,
    differences: pd.DataFrame,
    scenario_toml: str,
) -> str:
    """One HTML file that needs no network. It shows whatever the results hold, for any kind of network."""
    controllers, seeds = list(summary["controllers"]), summary["seeds"]
    metrics, completed = estimates.leading(means), runs[~runs["failed"]]
    facts = [
        counted(len(controllers), "controller"),
        f"seeds {seeds[0]} to {seeds[-1]}" if len(seeds) > 1 else f"seed {seeds[0]}",
    ]
    if len(completed):
        first = completed.iloc[0]
        facts += [f"{duration(first['simulated_s'])} a run", counted(int(first["devices"]), "device")]
    boxes = "A dot is a run. The box spans the middle half, and the bar marks the median."
    if len(seeds) > MOST_DOTS:
        boxes += f" The box covers all runs, the dots only the first {MOST_DOTS}."
    sections = [
        _failures(runs),
        _means(summary, means, metrics),
        _differences(controllers, differences, metrics),
        section(
            "Over seeds", [chart(spread(completed, one, controllers), one.title, boxes) for one in metrics]
        ),
        _decision_time(controllers, completed),
        _scenario(summary, scenario_toml),
    ]
    page = Page(
        title=f"{summary['name']}: controllers compared",
        facts=facts,
        banner=_banner(summary),
        warnings=summary["warnings"],
        notes=estimates.cautions(summary, runs, metrics),
        sections=sections,
        footer=(
            f"Simulated by netsim {summary['netsim_version']}. These are a model's results, not measurements. "
            "The intervals cover the chance of the seeds, and no error of the model."
        ),
    )
    return render(page)


def _banner(summary: Mapping[str, Any]) -> Banner | None:
    if summary["complete"]:
        return None
    text = f"{summary['runs_completed']:,} of {counted(summary['runs_planned'], 'run')} completed"
    if summary["runs_failed"]:
        text += f", and {summary['runs_failed']:,} failed"
    text += ". Every figure covers only the completed runs."
    return Banner("This comparison is incomplete", text, summary["stopped_by"] or "")


def _failures(runs: pd.DataFrame) -> Section:
    rows = []
    for label, failed in runs[runs["failed"]].groupby("controller", sort=False):
        seeds = ", ".join(map(str, failed["seed"][:_MOST_FAILURES])) + ", …" * (len(failed) > _MOST_FAILURES)
        rows.append([str(label), seeds, failed["error"].iloc[0], f"{len(failed):,}"])
    headers = ["Controller", "Seeds", "First error", "Runs"]
    table = Table("Failed runs", "runs.csv has the error of each.", headers, rows, text_columns=3)
    return section("Failures", [table if rows else None])


def _means(summary: Mapping[str, Any], means: pd.DataFrame, metrics: Sequence[Metric]) -> Section:
    if not metrics:
        return section("Means", [])
    text = estimates.table(means, metrics, summary)
    caption = (
        "Each seed counts once, and ± is Student's 95% interval. Two intervals can overlap though the paired "
        "difference is clear. means.csv has every other metric."
    )
    table = Table("Mean over seeds", caption, list(text.columns), text.to_numpy().tolist())
    figures = [
        chart(intervals(means, one, list(summary["controllers"])), one.title, "Mean and 95% interval.")
        for one in metrics
    ]
    return section("Means", [table, *figures])


def _differences(controllers: Sequence[str], differences: pd.DataFrame, metrics: Sequence[Metric]) -> Section:
    if not (metrics and len(differences)):
        return section("Paired differences", [])
    baseline = controllers[0]
    blocks: list[Block | None] = [
        Note(
            f"Each controller less {baseline}, seed by seed. Higher or lower means that the 95% interval leaves "
            "out zero. Of differences that are truly zero, about one in twenty is marked so by chance; and one "
            "that is not distinguishable from zero may still be real."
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
        blocks.append(Table(metric.heading(difference=True), "", headers, rows, text_columns=2))
    caption = f"Difference from {baseline}. Filled: distinguishable from zero. Hollow: not."
    blocks += [chart(intervals(differences, one, controllers), one.title, caption) for one in metrics]
    return section("Paired differences", blocks)


def _decision_time(controllers: Sequence[str], completed: pd.DataFrame) -> Section:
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
    return section("Decision time", [Table("CPU time", caption, headers, rows) if rows else None])


def _scenario(summary: Mapping[str, Any], scenario_toml: str) -> Section:
    rows = [list(pair) for pair in summary["controllers"].items()]
    caption = "Saved as scenario.toml. Each run put its own seed and controller into it."
    table = Table("Controllers", "", ["Label", "Controller and options"], rows, text_columns=2)
    return section("Scenario", [table, Listing(caption, scenario_toml)])
