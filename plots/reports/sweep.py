"""The report of a sweep, and the figures that `--figures` exports from it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from netsim.plots.figures.curves import Panel, curves, panels
from netsim.plots.reports.experiment import PAIRING, experiment_page
from netsim.plots.reports.page import Block, Note, ReportSection, TableBlock, chart, section
from netsim.plots.text import estimates
from netsim.plots.text.estimates import Metric
from netsim.plots.text.wording import counted

_MOST_PANELS = 12
_MOST_ROWS = 200


def sweep_report(
    summary: Mapping[str, Any],
    runs: pd.DataFrame,
    means: pd.DataFrame,
    differences: pd.DataFrame,
    scenario_toml: str,
) -> str:
    """Return a sweep's report as self-contained HTML. It shows what the results hold, for any kind of network."""
    leading, every = estimates.leading_metrics(means), panels(summary)
    shown, baseline = every[:_MOST_PANELS], next(iter(summary["controllers"]))
    sections = []
    if leading:
        cut = f"The figures show the first {len(shown)} of {len(every):,} combinations of the other keys."
        blocks = [
            Note(cut) if len(every) > len(shown) else None,
            *_charts(summary, means, leading, shown, "Mean and 95% interval."),
            _table(summary, means, leading, "Mean over seeds", "± is Student's 95% interval. means.csv"),
        ]
        sections.append(section("Means", blocks))
    if leading and len(differences):
        blocks = [
            Note(
                f"Each controller less {baseline}, seed by seed. A star marks a 95% interval that leaves "
                f"out zero. {PAIRING}"
            ),
            *_charts(
                summary,
                differences,
                estimates.comparable(leading),
                shown,
                f"Difference from {baseline}, and its 95% interval.",
            ),
            _table(summary, differences, leading, f"Against {baseline}", "differences.csv"),
        ]
        sections.append(section("Paired differences", blocks))
    sections.append(_other_metrics(summary, means, every))
    facts = [f"{counted(len(labels), 'value')} of {key}" for key, labels in summary["varied"].items()]
    return experiment_page(
        f"{summary['name']}: a sweep", facts, sections, summary, runs, leading, scenario_toml
    )


def sweep_figures(
    summary: Mapping[str, Any], means: pd.DataFrame, differences: pd.DataFrame
) -> Iterator[tuple[str, Figure | None]]:
    """Yield a file name's stem and a figure for each panel of each leading or varying metric, and its differences."""
    shown = panels(summary)[:_MOST_PANELS]
    for metric in [*estimates.leading_metrics(means), *estimates.other_metrics(means)]:
        for number, panel in enumerate(shown, start=1):
            stem = metric.column + f"-{number}" * (len(shown) > 1)
            yield stem, curves(means, metric, panel, summary)
            if not metric.is_bound:
                yield f"{stem}-difference", curves(differences, metric, panel, summary)


def _charts(
    summary: Mapping[str, Any],
    table: pd.DataFrame,
    metrics: Sequence[Metric],
    shown: Sequence[Panel],
    caption: str,
) -> Iterator[Block | None]:
    for metric in metrics:
        for panel in shown:
            text = f"{metric.column} against {panel.key}{f', at {panel}' if panel.fixed else ''}. {caption}"
            yield chart(curves(table, metric, panel, summary), metric.title, text.strip())


def _table(
    summary: Mapping[str, Any], table: pd.DataFrame, metrics: Sequence[Metric], title: str, source: str
) -> TableBlock:
    text = estimates.table(table, metrics, summary)
    caption = f"{source} has every metric" + (
        f", and all {len(text):,} rows." if len(text) > _MOST_ROWS else "."
    )
    rows = text[:_MOST_ROWS].to_numpy().tolist()
    return TableBlock(title, caption, list(text.columns), rows, text_columns=len(summary["varied"]) + 1)


def _other_metrics(summary: Mapping[str, Any], means: pd.DataFrame, every: Sequence[Panel]) -> ReportSection:
    metrics = estimates.other_metrics(means)
    note = "Every other metric that is not the same throughout, with its 95% interval."
    if len(every) > 1:
        note += " They are drawn for the first combination of the other keys; --figures draws more."
    return section(
        "Other metrics", [Note(note), *_charts(summary, means, metrics, every[:1], "")] if metrics else []
    )
