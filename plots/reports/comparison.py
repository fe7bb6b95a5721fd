"""The report of a comparison: what it holds, in which order, and what it says of each figure."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from netsim.plots.figures.intervals import MOST_DOTS, intervals, spread
from netsim.plots.reports.page import (
    Banner,
    Block,
    Listing,
    Note,
    Page,
    ReportSection,
    TableBlock,
    chart,
    render,
    section,
)
from netsim.plots.text import estimates
from netsim.plots.text.estimates import NO_VALUE, Metric
from netsim.plots.text.wording import counted, duration, si

_MOST_FAILURES = 20
PAIRING = (
    "Of differences that are truly zero, about one in twenty is marked so by chance; and one that is not "
    "distinguishable from zero may still be real."
)


def comparison_report(
    summary: Mapping[str, Any],
    runs: pd.DataFrame,
    means: pd.DataFrame,
    differences: pd.DataFrame,
    scenario_toml: str,
) -> str:
    """One HTML file that needs no network. It shows whatever the results hold, for any kind of network."""
    controllers, metrics, completed = (
        list(summary["controllers"]),
        estimates.leading(means),
        runs[~runs["failed"]],
    )
    boxes = "A dot is a run. The box spans the middle half, and the bar marks the median."
    if len(summary["seeds"]) > MOST_DOTS:
        boxes += f" The box covers all runs, the dots only the first {MOST_DOTS}."
    sections = [
        _means(summary, means, metrics),
        _differences(controllers, differences, estimates.comparable(metrics)),
        section(
            "Over seeds", [chart(spread(completed, one, controllers), one.title, boxes) for one in metrics]
        ),
        _decision_time(controllers, completed),
    ]
    title = f"{summary['name']}: controllers compared"
    return experiment_page(title, [], sections, summary, runs, metrics, scenario_toml)


def comparison_figures(
    summary: Mapping[str, Any], means: pd.DataFrame, differences: pd.DataFrame
) -> Iterator[tuple[str, Figure | None]]:
    """Each metric that is not constant, and its differences, with a stem for a file's name."""
    for metric in [*estimates.leading(means), *estimates.others(means)]:
        yield metric.column, intervals(means, metric, list(summary["controllers"]))
        if not metric.is_bound:
            yield f"{metric.column}-difference", intervals(differences, metric, list(summary["controllers"]))


def experiment_page(
    title: str,
    facts: Sequence[str],
    sections: Sequence[ReportSection],
    summary: Mapping[str, Any],
    runs: pd.DataFrame,
    metrics: Sequence[Metric],
    scenario_toml: str,
) -> str:
    """A comparison's or a sweep's own sections, between what both say of their runs."""
    seeds, completed = summary["seeds"], runs[~runs["failed"]]
    facts = [
        *facts,
        counted(len(summary["controllers"]), "controller"),
        f"seeds {seeds[0]} to {seeds[-1]}" if len(seeds) > 1 else f"seed {seeds[0]}",
    ]
    if len(completed) and completed["simulated_s"].nunique() == 1:
        facts.append(f"{duration(completed['simulated_s'].iloc[0])} a run")
    if len(completed) and completed["devices"].nunique() == 1:
        facts.append(counted(int(completed["devices"].iloc[0]), "device"))
    page = Page(
        title=title,
        facts=facts,
        banner=_banner(summary),
        warnings=summary["warnings"],
        notes=estimates.cautions(summary, runs, metrics),
        sections=[
            _failures(runs, list(summary.get("varied", ()))),
            *sections,
            _scenario(summary, scenario_toml),
        ],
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
    return Banner(
        f"This {'sweep' if 'varied' in summary else 'comparison'} is incomplete",
        text,
        summary["stopped_by"] or "",
    )


def _failures(runs: pd.DataFrame, keys: Sequence[str]) -> ReportSection:
    rows = []
    for labels, failed in runs[runs["failed"]].groupby([*keys, "controller"], sort=False):
        seeds = ", ".join(map(str, failed["seed"][:_MOST_FAILURES])) + ", …" * (len(failed) > _MOST_FAILURES)
        rows.append([*map(str, labels), seeds, failed["error"].iloc[0], f"{len(failed):,}"])
    headers = [*keys, "Controller", "Seeds", "First error", "Runs"]
    caption = f"These are the first {_MOST_FAILURES} of {len(rows):,} rows. " * (len(rows) > _MOST_FAILURES)
    caption += "runs.csv has the error of each run."
    table = TableBlock("Failed runs", caption, headers, rows[:_MOST_FAILURES], text_columns=len(keys) + 3)
    return section("Failures", [table if rows else None])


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
        chart(intervals(means, one, list(summary["controllers"])), one.title, "Mean and 95% interval.")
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
    blocks += [chart(intervals(differences, one, controllers), one.title, caption) for one in metrics]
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


def _scenario(summary: Mapping[str, Any], scenario_toml: str) -> ReportSection:
    rows = [list(pair) for pair in summary["controllers"].items()]
    own = "seed, controller and varied values" if "varied" in summary else "seed and controller"
    caption = f"Saved as scenario.toml. Each run put its own {own} into it."
    table = TableBlock("Controllers", "", ["Label", "Controller and options"], rows, text_columns=2)
    return section("Scenario", [table, Listing(caption, scenario_toml)])
