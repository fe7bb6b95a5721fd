"""The report of a reproduction: the paper's claims, and a section for each of its tables and figures."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from netsim.plots.figures.paper_figures import assign_styles, paper_figure
from netsim.plots.reports.page import Block, Chart, Listing, Note, Page, Section, chart
from netsim.plots.text import verdicts
from netsim.plots.text.wording import Headline, counted


def reproduction_report(
    summary: Mapping[str, Any],
    table: pd.DataFrame,
    claims: pd.DataFrame,
    figures: Sequence[Mapping[str, Any]],
) -> str:
    """Return a reproduction's report as self-contained HTML."""
    counts = verdicts.tally(table)
    published = f"of {counted(sum(counts.values()), 'published number')}"
    marks = "Bands, whiskers and ± are 95% intervals over seeds. A diamond is a value that the paper states."
    charts = [
        (one["source"], chart(paper_figure(one, own), one["title"], one["caption"]))
        for one, own in zip(figures, assign_styles(figures), strict=True)
    ]
    shortfall = f"{summary['runs_completed']:,} of {counted(summary['runs_planned'], 'run')} completed."
    if summary["runs_failed"]:
        shortfall += f" {summary['runs_failed']:,} failed: runs.csv says why, and their cases give no number."
    sections = {"Claims": _claims_section(summary, claims)}
    sections |= {name: _source_section(name, table, charts) for name in summary["sources"]}
    return Page(
        summary,
        noun="reproduction",
        title=f"{summary['authors']}: published beside measured",
        facts=[summary["title"], counted(summary["runs_completed"], "run")],
        shortfall=shortfall,
        headlines=[Headline(name.capitalize(), f"{count:,}", published) for name, count in counts.items()],
        notes=[summary["rule"], marks, *summary["notes"]],
        sections=sections | {"Experiments": _experiments_section(summary)},
        caveat="The intervals cover the chance of our seeds, "
        "and neither the paper's own chance nor an error in our reading of it.",
    ).render()


def _claims_section(summary: Mapping[str, Any], claims: pd.DataFrame) -> Section:
    if claims.empty:
        return []
    tally = f"Claims: {verdicts.tally_text(verdicts.claim_tally(claims))}."
    return [
        Note(f"{summary['claim_rule']} {tally}"),
        verdicts.claims_table(claims),
        verdicts.checks_table(claims),
    ]


def _source_section(name: str, table: pd.DataFrame, charts: Sequence[tuple[str, Chart | None]]) -> Section:
    blocks: list[Block | None] = [drawn for source, drawn in charts if source == name]
    if len(rows := table[table["source"] == name]):
        blocks.append(verdicts.numbers_table(rows))
    return blocks


def _experiments_section(summary: Mapping[str, Any]) -> Section:
    lines = []
    for one in summary["experiments"]:
        seeds = f"seeds 1 to {one['seeds']}" if one["seeds"] > 1 else "seed 1"
        lines.append(f"{one['name']}: scenario {json.dumps(one['scenario'])}, {seeds}")
        parts = [("all runs", one["overrides"]), *((f"at {at}", keys) for at, keys in one["points"].items())]
        for label, keys in (*parts, *one["controllers"].items()):
            if keys:
                listed = ", ".join(f"{key}={json.dumps(value)}" for key, value in keys.items())
                lines.append(f"  {label}: {listed}")
        lines.append("")
    caption = (
        "Each experiment runs its controllers on the same seeds, with these keys of its scenario changed."
    )
    return [Listing(caption, "\n".join(lines))]
