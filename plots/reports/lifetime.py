"""The report of a lifetime study: what it holds, in which order, and what it says of each figure."""

import pandas as pd

from netsim.plots.figures import lifetime_figures as figures
from netsim.plots.figures.breakdowns import energy_by_use
from netsim.plots.reports.page import Listing, Note, Page, Section, chart
from netsim.plots.text import lifetime_wording as wording
from netsim.plots.text.lifetime_wording import Summary


def lifetime_report(
    summary: Summary, devices: pd.DataFrame, access_points: pd.DataFrame, scenario_toml: str
) -> str:
    """Return a lifetime study's report as self-contained HTML."""
    ran = bool(summary["seeds"])
    caption = "Saved as scenario.toml. Each run put its own seed and duration into it."
    findings = _findings(summary, devices, access_points) if ran else {}
    return Page(
        summary,
        noun="study",
        title=f"{summary['name']}: battery life",
        facts=[*(wording.facts(summary, devices) if ran else []), f"controller {summary['controller']}"],
        shortfall="Every figure covers only the runs that ended.",
        headlines=wording.headlines(summary) if ran else [],
        notes=[*(wording.notes(summary, devices) if ran else []), *summary.get("notes", [])],
        sections=findings | {"Scenario": [Listing(caption, scenario_toml)]},
        caveat="These are a model's results, not measurements. "
        "The intervals cover the chance of the seeds, and no error of the model or of a projection.",
    ).render()


def _findings(summary: Summary, devices: pd.DataFrame, access_points: pd.DataFrame) -> dict[str, Section]:
    seed, how = summary["seeds"][0], summary["method"].capitalize()
    first = (table[table["seed"] == seed].reset_index(drop=True) for table in (devices, access_points))
    joules = (
        "Over each life, or as far as it was followed. Leaked is self-discharge, resistance and charging loss; "
        "stranded was left in a cell that failed."
    )
    lives: Section = [
        chart(figures.survival(devices, summary["target_years"]), "Survival", f"{how}."),
        chart(figures.life_map(*first), "Life by place", f"{how}, on seed {seed}."),
        wording.weakest(devices, 10),
        chart(energy_by_use(summary["joules"]), "Where the joules go", joules),
    ]
    changes: Section = [
        wording.harvesting(summary),
        wording.sizes(summary),
        wording.changes(summary),
        chart(
            figures.life_after_changes(summary), "Life after each change", "A pale bar is only a lower bound."
        ),
        *map(Note, wording.remarks(summary)),
    ]
    return {"Lives": lives, "What to change": changes}
