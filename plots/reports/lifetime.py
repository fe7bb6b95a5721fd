"""The report of a lifetime study: what it holds, in which order, and what it says of each figure."""

import pandas as pd

from netsim.plots.figures import lifetime_figures as figures
from netsim.plots.figures.breakdowns import energy_by_use
from netsim.plots.reports.page import Banner, Listing, Note, Page, ReportSection, TableBlock, chart, section
from netsim.plots.text import lifetime_wording as wording
from netsim.plots.text.lifetime_wording import Summary, TextTable


def lifetime_report(
    summary: Summary, devices: pd.DataFrame, access_points: pd.DataFrame, scenario_toml: str
) -> str:
    """Return a lifetime study's report as self-contained HTML."""
    ran = bool(summary["seeds"])
    caption = "Saved as scenario.toml. Each run put its own seed and duration into it."
    covered = "Every figure covers only the runs that ended."
    banner = Banner("This study is incomplete", covered, summary["stopped_by"] or "")
    return Page(
        title=f"{summary['name']}: battery life",
        facts=[*(wording.facts(summary, devices) if ran else []), f"controller {summary['controller']}"],
        banner=None if summary["complete"] else banner,
        headlines=wording.headlines(summary) if ran else [],
        warnings=summary["warnings"],
        notes=[*(wording.notes(summary, devices) if ran else []), *summary.get("notes", [])],
        sections=[
            *(_findings(summary, devices, access_points) if ran else []),
            section("Scenario", [Listing(caption, scenario_toml)]),
        ],
        footer=(
            f"Simulated by netsim {summary['netsim_version']}. These are a model's results, not measurements. "
            "The intervals cover the chance of the seeds, and no error of the model or of a projection."
        ),
    ).render()


def _table(grid: TextTable | None, caption: str, text_columns: int = 1) -> TableBlock | None:
    return None if grid is None else TableBlock(grid.title, caption, grid.headers, grid.rows, text_columns)


def _findings(summary: Summary, devices: pd.DataFrame, access_points: pd.DataFrame) -> list[ReportSection]:
    seed, how = summary["seeds"][0], summary["method"].capitalize()
    first = (table[table["seed"] == seed].reset_index(drop=True) for table in (devices, access_points))
    joules = (
        "Over each life, or as far as it was followed. Leaked is self-discharge, resistance and charging loss; "
        "stranded was left in a cell that failed."
    )
    uptime = (
        "Uptime is the group's mean, and the worst week is that of its worst device on any seed. Sustained "
        "devices had no outage, and their stores were not running down."
    )
    sized = (
        "Each held on every seed, with the other part as given. They have no margin, so add your own. "
        "The weather before the lowest charge sets the size."
    )
    lives = [
        chart(figures.survival(devices, summary["target_years"]), "Survival", f"{how}."),
        chart(figures.life_map(*first), "Life by place", f"{how}, on seed {seed}."),
        _table(wording.weakest(devices, 10), "devices.csv has every device on every seed.", 2),
        chart(energy_by_use(summary["joules"]), "Where the joules go", joules),
    ]
    changes = [
        _table(wording.harvesting(summary), uptime),
        _table(wording.sizes(summary), sized, 2),
        _table(wording.changes(summary), "Each is a rerun. A longer life may be paid for in delivery."),
        chart(
            figures.life_after_changes(summary), "Life after each change", "A pale bar is only a lower bound."
        ),
        *map(Note, wording.remarks(summary)),
    ]
    return [section("Lives", lives), section("What to change", changes)]
