"""What a lifetime study tells a buyer, in words and tables: who meets the target, why not, and what decides it."""

from typing import Any

from netsim.plots.text.lifetime_wording import (
    MONTHS,
    FleetLives,
    Summary,
    life_text,
    milestone_text,
    share_text,
    short_life_text,
)
from netsim.plots.text.wording import NO_VALUE, TextTable, duration, percent, si, three_digits

_CAUSES = (
    "A life ends by charge when the store is empty, or the cold withholds the rest; by pulse when the voltage sags "
    "below the cut-off with over a tenth of the capacity left; and by age when the store is worn out."
)
_SLIGHT = 0.005
"""An input that moves the life by less than this share is left out of tables and figures."""


def _commonest(shares: dict[str, float]) -> str:
    """The names that together cover most of the lives that ended, with their shares unless there is only one."""
    total = sum(shares.values())
    first = sorted((name for name in shares if shares[name]), key=lambda name: -shares[name])
    if len(first) < 2:
        return first[0] if first else NO_VALUE
    return ", ".join(f"{name} {shares[name] / total:.0%}" for name in first[:2])


def groups(summary: Summary, fleet: FleetLives) -> TextTable | None:
    """Tabulate each group's share on target, its lives, and what ends them. Older results have no such figures."""
    found = fleet.figures.get("groups", [])
    dated = any(one["months"] for one in found)
    rows = [
        [
            one["group"],
            share_text(one["reach_target"], short=True),
            *(milestone_text(one[name], short=True) for name in ("p10_years", "p50_years")),
            _commonest(one["causes"]),
            *[_commonest(dict(zip((month[:3] for month in MONTHS), one["months"] or [], strict=False)))]
            * dated,
        ]
        for one in found
    ]
    headers = ["Group", "On target", "10% dead", "50% dead", "Ends by", *["In"] * dated]
    title = fleet.label(f"Who reaches {life_text(summary['target_years'])}")
    return TextTable(title, _CAUSES, headers, rows) if rows else None


def updates(summary: Summary) -> TextTable | None:
    """Tabulate how often each firmware update was counted, and what it took. Older results count none."""
    rows = [
        [
            one["update"],
            "once" if one["per_year"] is None else f"{one['per_year']:g}",
            three_digits(one["rounds"]),
            NO_VALUE if one["round_j"] is None else si(one["round_j"], "J"),
            percent(one["energy_share"]),
            NO_VALUE
            if one["completed_share"] is None
            else f"{round(one['completed_share'] * one['count'], 1):,g} of {one['count']:,}",
        ]
        for one in summary.get("updates", [])
    ]
    headers = [
        "Update",
        "A year",
        "Rounds in\na life",
        "A round\ncosts",
        "Share of\nenergy",
        "Completed\na round",
    ]
    caption = (
        "Means over the update's devices that have a battery, and over the seeds, as far as each life was followed. "
        "The cost and the completions are those of the round that was measured, or else of the first."
    )
    return TextTable("Firmware updates", caption, headers, rows) if rows else None


def moving_inputs(fleet: FleetLives) -> list[Summary]:
    """Return the inputs that move a fleet's life noticeably, the widest range first."""
    return [
        one
        for one in fleet.ranked_inputs
        if one["longest"]["years"] - one["shortest"]["years"]
        > _SLIGHT * fleet.figures["inputs"]["as_given"]["years"]
    ]


def input_name(row: Summary) -> str:
    """Return an input's key without its table, marked with a dagger if it is an assumption."""
    return str(row["key"].partition(".")[2] + " †" * bool(row["assumed_by"]))


def inputs(summary: Summary, fleet: FleetLives, most: int) -> TextTable | None:
    """Tabulate the `most` inputs that move a fleet's life furthest, or return None if none moves it."""

    def end(one: Summary) -> str:
        life = short_life_text(one["years"], one["at_least"])
        return f"with {one['tried']}: {life}" if one["tried"] else f"as given: {life}"

    def on_target(row: Summary) -> str:
        least, most = (f"{row[name]['reach_target']:.0%}" for name in ("shortest", "longest"))
        return least if least == most else f"{least[:-1]} to {most}"

    rows = [
        [input_name(one), end(one["shortest"]), end(one["longest"]), on_target(one)]
        for one in moving_inputs(fleet)[:most]
    ]
    caption = (
        "One input at a time, mostly estimated from the run and not run again. † marks an assumption, whose whole "
        "range is tried; that range is our guess. The others are moved by 10%, and the temperature by 5 C."
    )
    title = fleet.label(f"What moves the time to 10% dead, on seed {summary['seeds'][0]} († is assumed)")
    return TextTable(title, caption, ["Input", "Shortest", "Longest", "On target"], rows, 3) if rows else None


def _size_text(amount: float, unit: str) -> str:
    """Write the size of a harvester or a store."""
    return f"{three_digits(amount)} {unit}".strip()


def size_curve(curve: Summary, fleet: FleetLives) -> TextTable | None:
    """Tabulate the pairs of harvester and store that suffice for one group, or return None if none does."""
    units: dict[str, Any] = {"harvester": curve["harvester_unit"], "store": curve["store_unit"]}
    rows = [[_size_text(point[name], unit) for name, unit in units.items()] for point in curve["points"]]
    title = fleet.label(
        f"Pairs that suffice for {curve['group']}, with a margin of {percent(curve['margin'])}"
    )
    return (
        TextTable(title, _curve_caption(curve), [curve["harvester_key"], curve["store_key"]], rows, 0)
        if rows
        else None
    )


def _curve_caption(curve: Summary) -> str:
    """Say what a curve of harvester against store rests on."""
    return (
        f"No outage in {duration(curve['span_s'])} at the loads that the first seed's run measured, for the group's "
        f"neediest nodes. The margin makes both sizes {percent(curve['margin'])} larger than the least. "
        "Confirm the pair that you choose with a run."
    )
