"""The report of a plan of sites: what it holds, and what it says of each figure."""

import pandas as pd

from netsim.plots.explorer.node_map import node_map
from netsim.plots.figures import planning_figures as figures
from netsim.plots.reports.page import Listing, Page, Section, chart
from netsim.plots.text import plan_wording as wording
from netsim.plots.text.plan_wording import Summary
from netsim.plots.text.wording import TextTable, explain, percent, ranked, words

_MOST_SITES = 25


def plan_report(
    summary: Summary,
    sites: pd.DataFrame,
    devices: pd.DataFrame,
    curve: pd.DataFrame,
    checks: pd.DataFrame,
    scenario_toml: str,
) -> str:
    """Return a plan's report as self-contained HTML."""
    on_map = (
        "A device that is left out could be covered by more sites. One beyond any plan needs a new candidate."
    )
    on_curve = (
        "The most that so many sites cover. A greedy point is the best choice found, and may not be the best."
    )
    if summary["cost_column"] is not None:
        on_curve += " The curve ignores costs, so the cheapest plan may lie below it."
    sections: dict[str, Section] = {
        "Map": [
            node_map(
                devices, sites[sites["status"] != "unused"], "covered", caption="Unused sites are left out."
            )
        ],
        "Sites": [
            chart(figures.coverage_map(sites, devices), "Coverage by place", on_map),
            chart(figures.coverage_curve(summary, curve), "Coverage against sites", on_curve),
            wording.chosen_sites(summary, sites, _MOST_SITES),
        ],
        "Check by simulation": [
            wording.checks(summary, checks),
            chart(
                figures.planned_delivery_map(sites, devices),
                "Delivery by place",
                f"On seed {summary['seed']}.",
            ),
            _causes(summary),
        ],
        "Scenario": [
            Listing("Saved as scenario.toml. It excludes the sites that were not chosen.", scenario_toml)
        ],
    }
    return Page(
        summary,
        noun="plan",
        title=f"{summary['name']}: sites among {summary['group']}",
        facts=wording.facts(summary),
        shortfall="The sites cover the share wanted, but the search or the check did not end.",
        headlines=wording.headlines(summary),
        notes=[*wording.notes(summary), *summary["notes"]],
        sections=sections,
        caveat="These are a model's results, not measurements. A proof holds for the model's links, and no further.",
    ).render()


def _causes(summary: Summary) -> TextTable | None:
    check = summary["check"]
    if not check or not (dropped := ranked(check["dropped"])):
        return None
    settled = check["delivered"] + sum(dropped.values())
    rows = [
        [words(cause).capitalize(), explain(cause), f"{count:,}", percent(count / settled)]
        for cause, count in dropped.items()
    ]
    headers = ["Cause", "Meaning", "Messages", "Of all"]
    return TextTable("Why messages were dropped", f"On seed {summary['seed']}.", headers, rows, 2)
