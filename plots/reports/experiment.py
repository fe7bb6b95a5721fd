"""What the reports of comparisons and sweeps share: their facts, cautions, failed runs and scenario."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from netsim.plots.reports.page import Banner, Listing, Page, ReportSection, TableBlock, section
from netsim.plots.text import estimates
from netsim.plots.text.estimates import Metric
from netsim.plots.text.wording import counted, duration

_MOST_FAILURES = 20
PAIRING = (
    "Of differences that are truly zero, about one in twenty is marked so by chance; and one that is not "
    "distinguishable from zero may still be real."
)


def experiment_page(
    title: str,
    facts: Sequence[str],
    sections: Sequence[ReportSection],
    summary: Mapping[str, Any],
    runs: pd.DataFrame,
    metrics: Sequence[Metric],
    scenario_toml: str,
) -> str:
    """Return the HTML of a comparison's or a sweep's own sections, between its failed runs and its scenario."""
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
    return Page(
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
    ).render()


def _banner(summary: Mapping[str, Any]) -> Banner | None:
    if summary["complete"]:
        return None
    text = f"{summary['runs_completed']:,} of {counted(summary['runs_planned'], 'run')} completed"
    if summary["runs_failed"]:
        text += f", and {summary['runs_failed']:,} failed"
    text += ". Every figure covers only the completed runs."
    noun = "sweep" if "varied" in summary else "comparison"
    return Banner(f"This {noun} is incomplete", text, summary["stopped_by"] or "")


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


def _scenario(summary: Mapping[str, Any], scenario_toml: str) -> ReportSection:
    rows = [list(pair) for pair in summary["controllers"].items()]
    own = "seed, controller and varied values" if "varied" in summary else "seed and controller"
    caption = f"Saved as scenario.toml. Each run put its own {own} into it."
    table = TableBlock("Controllers", "", ["Label", "Controller and options"], rows, text_columns=2)
    return section("Scenario", [table, Listing(caption, scenario_toml)])
