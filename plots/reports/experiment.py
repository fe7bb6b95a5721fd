"""The report of a comparison or a sweep, and the figures that `--figures` exports from it."""

import functools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from netsim.plots.figures.curves import curves, panels
from netsim.plots.figures.intervals import interval_plot
from netsim.plots.reports.comparison import comparison_sections
from netsim.plots.reports.page import Listing, Page, Section
from netsim.plots.reports.sweep import MOST_PANELS, sweep_sections
from netsim.plots.text import estimates
from netsim.plots.text.metrics import other_metrics, reported_metrics
from netsim.plots.text.wording import TextTable, counted, duration

_MOST_FAILURES = 20


def experiment_report(
    summary: Mapping[str, Any],
    runs: pd.DataFrame,
    means: pd.DataFrame,
    differences: pd.DataFrame,
    scenario_toml: str,
) -> str:
    """Return a comparison's or a sweep's report as self-contained HTML, for any kind of network."""
    varied, seeds, completed = summary.get("varied", {}), summary["seeds"], runs[~runs["failed"]]
    if varied:
        noun, title, sections = "sweep", "a sweep", sweep_sections(summary, means, differences)
    else:
        noun, title = "comparison", "controllers compared"
        sections = comparison_sections(summary, runs, means, differences)
    facts = [
        *(f"{counted(len(labels), 'value')} of {key}" for key, labels in varied.items()),
        counted(len(summary["controllers"]), "controller"),
        f"seeds {seeds[0]} to {seeds[-1]}" if len(seeds) > 1 else f"seed {seeds[0]}",
    ]
    if len(completed) and completed["simulated_s"].nunique() == 1:
        facts.append(f"{duration(completed['simulated_s'].iloc[0])} a run")
    if len(completed) and completed["devices"].nunique() == 1:
        facts.append(counted(int(completed["devices"].iloc[0]), "device"))
    shortfall = f"{summary['runs_completed']:,} of {counted(summary['runs_planned'], 'run')} completed"
    if summary["runs_failed"]:
        shortfall += f", and {summary['runs_failed']:,} failed"
    return Page(
        summary,
        noun=noun,
        title=f"{summary['name']}: {title}",
        facts=facts,
        shortfall=f"{shortfall}. Every figure covers only the completed runs.",
        notes=estimates.cautions(summary, runs, reported_metrics(summary, means)),
        sections={
            "Failures": _failures(runs, list(varied)),
            **sections,
            "Scenario": _scenario(summary, scenario_toml),
        },
        caveat="These are a model's results, not measurements. "
        "The intervals cover the chance of the seeds, and no error of the model.",
    ).render()


def experiment_figures(
    summary: Mapping[str, Any], means: pd.DataFrame, differences: pd.DataFrame
) -> Iterator[tuple[str, Figure | None]]:
    """Yield a file name's stem and a figure for each reported or varying metric, and for its differences.

    A sweep has such figures for each panel. A figure is None if there is nothing to draw.
    """
    shown = panels(summary)[:MOST_PANELS] if "varied" in summary else []
    plots = [functools.partial(curves, panel=panel, summary=summary) for panel in shown]
    plots = plots or [functools.partial(interval_plot, controllers=list(summary["controllers"]))]
    for metric in [*reported_metrics(summary, means), *other_metrics(summary, means)]:
        for number, plot in enumerate(plots, start=1):
            stem = metric.column + f"-{number}" * (len(plots) > 1)
            yield stem, plot(means, metric)
            if not metric.is_bound:
                yield f"{stem}-difference", plot(differences, metric)


def _failures(runs: pd.DataFrame, keys: Sequence[str]) -> Section:
    rows = []
    for labels, failed in runs[runs["failed"]].groupby([*keys, "controller"], sort=False):
        seeds = ", ".join(map(str, failed["seed"][:_MOST_FAILURES])) + ", …" * (len(failed) > _MOST_FAILURES)
        rows.append([*map(str, labels), seeds, failed["error"].iloc[0], f"{len(failed):,}"])
    headers = [*keys, "Controller", "Seeds", "First error", "Runs"]
    caption = f"These are the first {_MOST_FAILURES} of {len(rows):,} rows. " * (len(rows) > _MOST_FAILURES)
    caption += "runs.csv has the error of each run."
    table = TextTable("Failed runs", caption, headers, rows[:_MOST_FAILURES], text_columns=len(keys) + 3)
    return [table] if rows else []


def _scenario(summary: Mapping[str, Any], scenario_toml: str) -> Section:
    rows = [list(pair) for pair in summary["controllers"].items()]
    own = "seed, controller and varied values" if "varied" in summary else "seed and controller"
    caption = f"Saved as scenario.toml. Each run put its own {own} into it."
    table = TextTable("Controllers", "", ["Label", "Controller and options"], rows, text_columns=2)
    return [table, Listing(caption, scenario_toml)]
