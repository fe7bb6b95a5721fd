"""The report of a calibration: what it holds, in which order, and what it says of each figure."""

import pandas as pd

from netsim.plots.figures import calibration_figures as figures
from netsim.plots.reports.page import Listing, Note, Page, Section, chart
from netsim.plots.text import calibration_wording as wording

_MOST_ROWS = 12


def calibration_report(
    summary: wording.Summary,
    scenario_toml: str,
    devices: pd.DataFrame,
    gateways: pd.DataFrame,
    checks: pd.DataFrame,
    timeline: pd.DataFrame,
    samples: pd.DataFrame,
) -> str:
    """Return a calibration's report as self-contained HTML."""
    sections: dict[str, Section] = {
        "How well it predicts": [
            wording.link_errors(summary),
            chart(figures.predictions(checks), "Simulation against log", f"On {wording.split(summary)}."),
            chart(
                figures.without_gateways(checks),
                "Without the busiest gateways",
                "For the devices that those gateways heard. Their receptions are deleted from the log, "
                "so ADR does not react.",
            ),
        ],
        "Path loss": [
            chart(
                figures.loss_by_distance(samples, summary["path_loss"]),
                "Loss against distance",
                "The band is one standard deviation of the shadowing.",
            ),
            wording.path_loss_errors(summary),
        ],
        "The log": [
            chart(
                figures.heard_over_time(timeline),
                "Heard over time",
                "The scenario has each link's mean, so expect the real network to stray from it this much.",
            ),
            wording.gateway_rows(gateways, _MOST_ROWS),
            wording.weakest_devices(devices, _MOST_ROWS),
        ],
        "What the log cannot tell": [Note(text) for text in summary["cannot_tell"]],
        "Scenario": [Listing("Saved as scenario.toml, with its tables in inputs/.", scenario_toml)],
    }
    return Page(
        summary,
        noun="calibration",
        title=f"{summary['name']}: calibration",
        facts=wording.facts(summary),
        shortfall="",
        headlines=wording.headlines(summary),
        sections=sections,
        caveat="The counts are the log's. The links, the path loss and every prediction are a model's.",
    ).render()
