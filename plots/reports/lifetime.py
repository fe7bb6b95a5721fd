"""The report of a lifetime study: what it holds, in which order, and what it says of each figure."""

import pandas as pd

from netsim.plots.explorer.node_map import node_map
from netsim.plots.figures import lifetime_figures as figures
from netsim.plots.figures import supply_figures
from netsim.plots.figures.breakdowns import energy_by_use
from netsim.plots.reports.page import Block, Listing, Note, Page, Section, chart
from netsim.plots.text import lifetime_findings as findings
from netsim.plots.text import lifetime_wording as wording
from netsim.plots.text.lifetime_notes import notes, remarks
from netsim.plots.text.lifetime_wording import FleetLives, Summary

_MOST_INPUTS, _MOST_GROUPS = 12, 8


def lifetime_report(
    summary: Summary, devices: pd.DataFrame, access_points: pd.DataFrame, scenario_toml: str
) -> str:
    """Return a lifetime study's report as self-contained HTML."""
    ran = bool(summary["seeds"])
    caption = "Saved as scenario.toml. Each run put its own seed and duration into it."
    sections = _sections(summary, devices, access_points) if ran else {}
    return Page(
        summary,
        noun="study",
        title=f"{summary['name']}: battery life",
        facts=[
            *(wording.facts(summary, devices, access_points) if ran else []),
            f"controller {summary['controller']}",
        ],
        shortfall="Every figure covers only the runs that ended.",
        headlines=wording.headlines(summary) if ran else [],
        notes=[*(notes(summary, devices, access_points) if ran else []), *summary.get("notes", [])],
        sections=sections | {"Scenario": [Listing(caption, scenario_toml)]},
        caveat="These are a model's results, not measurements. "
        "The intervals cover the chance of the seeds, and no error of the model or of a projection.",
    ).render()


def _sections(summary: Summary, devices: pd.DataFrame, access_points: pd.DataFrame) -> dict[str, Section]:
    fleets = wording.fleets(summary)
    lives = {one.label("Lives"): _lives(summary, one, devices, access_points) for one in fleets}
    changes = [block for one in fleets for block in _changes(summary, one)]
    inputs = [block for one in fleets for block in _inputs(summary, one)]
    harvest = [block for one in fleets for block in _harvest(one)]
    return {
        "Map": [_map(summary, devices, access_points)],
        **lives,
        "What decides it": inputs,
        "Harvest": harvest,
        "What to change": [*changes, *map(Note, remarks(summary))],
    }


def _map(summary: Summary, devices: pd.DataFrame, access_points: pd.DataFrame) -> Block | None:
    seed = summary["seeds"][0]
    return node_map(
        wording.first_seed(summary, devices).drop(columns="seed"),
        wording.first_seed(summary, access_points).drop(columns="seed"),
        "years",
        target=summary["target_years"],
        lower_bounds={"years": "at_least"},
        caption=f"These are the lives on seed {seed}. Where at_least is true, years is only a lower bound.",
    )


def _lives(
    summary: Summary, fleet: FleetLives, devices: pd.DataFrame, access_points: pd.DataFrame
) -> Section:
    seed, nodes = summary["seeds"][0], fleet.table(devices, access_points)
    target_years = summary["target_years"]
    how = "Projected" if nodes["projected"].any() else "Simulated"
    first = [wording.first_seed(summary, table) for table in (devices, access_points)]
    draw_map = figures.life_map if nodes is devices else figures.access_point_life_map
    joules = (
        "Over each life, or as far as it was followed. Leaked is self-discharge, resistance and charging loss; "
        "stranded was left in a cell that failed."
    )
    if nodes is access_points:
        joules += " Standby includes the idle power."
    return [
        findings.groups(summary, fleet),
        chart(draw_map(first[0], first[1], target_years), "Life by place", f"{how}, on seed {seed}."),
        chart(figures.survival(nodes, target_years, fleet.noun), "Survival", f"{how}."),
        wording.weakest(fleet, nodes, 10),
        chart(energy_by_use(fleet.figures["joules"], fleet.noun), "Where the joules go", joules),
        findings.updates(summary) if nodes is devices else None,
    ]


def _inputs(summary: Summary, fleet: FleetLives) -> Section:
    if not (ranked := findings.moving_inputs(fleet)[:_MOST_INPUTS]):
        return []
    bars = supply_figures.input_ranges(
        ranked, fleet.figures["inputs"]["as_given"]["years"], summary["target_years"]
    )
    caption = "The assumed figures span their whole range, and the others 10% or 5 C either way."
    return [
        findings.inputs(summary, fleet, _MOST_INPUTS),
        chart(bars, fleet.label("Range of each input"), caption),
    ]


def _harvest(fleet: FleetLives) -> Section:
    blocks: list[Block | None] = [wording.harvesting(fleet), wording.sizes(fleet)]
    curves = {one["group"]: one for one in fleet.figures.get("size_curves", [])}
    # Results of earlier releases hold no charge.
    for one in fleet.figures.get("charge", [])[:_MOST_GROUPS]:
        name, caption = (
            one["group"],
            "The least in each step of the first seed's run. Part of it may be unusable.",
        )
        blocks.append(chart(supply_figures.charge_over_time(one, fleet.noun), f"Charge of {name}", caption))
        if curve := curves.get(name):
            figure = supply_figures.harvester_against_store(curve)
            blocks.append(
                chart(
                    figure,
                    f"Harvester against store for {name}",
                    "Pairs above a curve and to the right of its first point suffice.",
                )
            )
            blocks.append(findings.size_curve(curve, fleet))
    return blocks


def _changes(summary: Summary, fleet: FleetLives) -> Section:
    bars = figures.life_after_changes(wording.changes_made(summary, fleet))
    return [
        wording.changes(summary, fleet),
        chart(bars, fleet.label("Life after each change"), "A pale bar is only a lower bound."),
    ]
