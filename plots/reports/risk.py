"""The report of a risk study: what it holds, and what it says of each figure."""

import pandas as pd

from netsim.plots.explorer.node_map import node_map
from netsim.plots.figures import planning_figures as figures
from netsim.plots.reports.page import Listing, Page, Section, chart
from netsim.plots.text import risk_wording as wording
from netsim.plots.text.risk_wording import Summary

_MOST_DEVICES = 20


def risk_report(
    summary: Summary, devices: pd.DataFrame, access_points: pd.DataFrame, scenario_toml: str
) -> str:
    """Return a risk study's report as self-contained HTML."""
    sections: dict[str, Section] = {}
    if ran := bool(summary["seeds"]):
        on_map = (
            f"The share of seeds on which a device delivered under {wording.target(summary)} of its messages."
        )
        sections["Map"] = [node_map(devices, access_points, "risk")]
        sections["Risk"] = [
            chart(figures.risk_map(devices, access_points), "Risk by place", on_map),
            chart(figures.ranked_risks(devices), "Risk by device", "The intervals are Wilson's."),
            wording.riskiest(devices, _MOST_DEVICES),
            wording.groups(devices),
            wording.causes(summary),
        ]
    sections["Scenario"] = [
        Listing("Saved as scenario.toml. Each run put its own seed into it.", scenario_toml)
    ]
    return Page(
        summary,
        noun="study",
        title=f"{summary['name']}: risk of missing the delivery target",
        facts=[*wording.facts(summary), f"controller {summary['controller']}"],
        shortfall="Every figure covers only the runs that ended.",
        headlines=wording.headlines(summary),
        notes=[*(wording.notes(summary) if ran else []), *summary["notes"]],
        sections=sections,
        caveat="These are a model's results, not measurements. "
        "The intervals cover the chance of the seeds, and no error of the model.",
    ).render()
