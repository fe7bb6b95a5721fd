"""The sections of a sweep's report, and what they say of each figure."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from netsim.plots.figures.curves import Panel, curves, panels
from netsim.plots.reports.page import Chart, Note, Section, chart, in_parts
from netsim.plots.text import estimates
from netsim.plots.text.estimates import PAIRING, baseline_of
from netsim.plots.text.metrics import Metric, comparable, other_metrics, reported_metrics
from netsim.plots.text.wording import TextTable

MOST_PANELS = 12
_MOST_ROWS = 200
_MOST_METRICS_A_TABLE = 4


def sweep_sections(
    summary: Mapping[str, Any], means: pd.DataFrame, differences: pd.DataFrame
) -> dict[str, Section]:
    """Return a sweep's means, paired differences and other metrics, by heading."""
    leading, every = reported_metrics(summary, means), panels(summary)
    shown, baseline = every[:MOST_PANELS], baseline_of(summary)

    def charts(
        table: pd.DataFrame, metrics: list[Metric], drawn: list[Panel], caption: str
    ) -> Iterator[Chart | None]:
        for metric in metrics:
            for panel in drawn:
                text = (
                    f"{metric.column} against {panel.key}{f', at {panel}' if panel.fixed else ''}. {caption}"
                )
                text = text.strip() + f" {metric.better.capitalize()} is better." * bool(metric.better)
                yield chart(curves(table, metric, panel, summary), metric.title, text)

    sections: dict[str, Section] = {}
    if leading:
        cut = f"The figures show the first {len(shown)} of {len(every):,} combinations of the other keys."
        sections["Means"] = [
            Note(cut) if len(every) > len(shown) else None,
            *charts(means, leading, shown, "Mean and 95% interval."),
            *_tables(summary, means, leading, "Mean over seeds", "± is Student's 95% interval. means.csv"),
        ]
    if comparable(leading) and len(differences):
        caption = f"Difference from {baseline}, and its 95% interval."
        sections["Paired differences"] = [
            Note(f"{baseline.pairing()} A star marks a 95% interval that leaves out zero. {PAIRING}"),
            *charts(differences, comparable(leading), shown, caption),
            *_tables(summary, differences, leading, f"Against {baseline}", "differences.csv"),
        ]
    if others := other_metrics(summary, means):
        note = "Every other metric that is not the same throughout, with its 95% interval."
        if len(every) > 1:
            note += " They are drawn for the first combination of the other keys; --figures draws more."
        sections["Other metrics"] = [Note(note), *charts(means, others, every[:1], "")]
    return sections


def _tables(
    summary: Mapping[str, Any], table: pd.DataFrame, metrics: Sequence[Metric], title: str, source: str
) -> list[TextTable]:
    text = estimates.table(table, metrics, summary)
    caption = f"{source} has {'these metrics' if summary.get('metrics') else 'every metric'}" + (
        f", and all {len(text):,} rows." if len(text) > _MOST_ROWS else "."
    )
    rows = text[:_MOST_ROWS].to_numpy().tolist()
    whole = TextTable(title, caption, list(text.columns), rows, text_columns=len(summary["varied"]) + 1)
    return in_parts(whole, _MOST_METRICS_A_TABLE)
