"""A lifetime study in words and tables, for the report and the terminal alike."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from netsim.plots.wording import Headline, counted, duration, percent, ranked, three_digits, time_unit

YEAR_S = 365.25 * 86400
MILESTONES = {"first_death_years": "First death", "p10_years": "10% dead", "p50_years": "50% dead"}
_NO_VALUE = "\N{EN DASH}"
_AGEING_YEARS = 20
_SETTINGS = {"spreading_factor": "Last SF", "coverage_level": "Level"}

Summary = Mapping[str, Any]


class Grid(NamedTuple):
    title: str
    headers: list[str]
    rows: list[list[str]]


def life(years: float, at_least: bool = False) -> str:
    text = duration(years * YEAR_S)
    if not at_least:
        return text
    # A bound is never rounded up.
    name, size_s = time_unit(years * YEAR_S)
    amount = years * YEAR_S / size_s * (1 + 1e-9)
    step = min(10.0 ** (math.floor(math.log10(amount or 1)) - 2), 1.0)
    return f"at least {three_digits(math.floor(amount / step) * step)} {name}"


def _milestone(estimate: Summary) -> str:
    return life(estimate["mean"]) if estimate["at_least"] is None else life(estimate["at_least"], True)


def _share(estimate: Summary) -> str:
    if estimate["at_least"] is None:
        return percent(estimate["mean"])
    return f"at least {percent(estimate['at_least'])}" if estimate["at_least"] else "not known"


def facts(summary: Summary, devices: pd.DataFrame) -> list[str]:
    seeds = len(summary["seeds"])
    batteries = int(devices["years"].notna().sum()) // seeds
    return [summary["method"], f"{counted(batteries, 'device')} with a battery", counted(seeds, "seed")]


def headlines(summary: Summary) -> list[Headline]:
    lines = []
    for name, label in MILESTONES.items():
        estimate = summary[name]
        detail = (
            "on one seed" if estimate["at_least"] is None else "as some devices were not followed further"
        )
        if estimate["ci95"] is not None:
            unit, size_s = time_unit(estimate["mean"] * YEAR_S)
            half = f"{round(estimate['ci95'] * YEAR_S / size_s, 6):.2g}"
            detail = f"± {float(half):g} {unit} (95% interval)"
        lines.append(Headline(label, _milestone(estimate), detail))
    reach = summary["reach_target"]
    detail = "of the devices" if reach["at_least"] is None else "as some were not followed that far"
    if reach["ci95"] is not None:
        detail = f"± {100 * reach['ci95']:.1f} points (95% interval)"
    lines.append(Headline(f"Reach {life(summary['target_years'])}", _share(reach), detail))
    spent_j = ranked({use: j for use, j in summary["joules"].items() if use != "remaining"})
    parts = [f"{percent(j / sum(spent_j.values()))} {use}" for use, j in spent_j.items()]
    if parts:
        lines.append(Headline("Joules", parts[0], ", ".join(parts[1:4]) or "and nothing else"))
    return lines


def notes(summary: Summary, devices: pd.DataFrame) -> list[str]:
    """How the figures were found, and what they miss."""
    simulated = duration(summary["simulated_s"])
    if summary["method"] == "projected":
        found = [
            f"Projected: {simulated} were simulated, and the drain after the first "
            f"{duration(summary['steady_from_s'])} was carried forward. That misses what happens as neighbours "
            "die, and what a controller does as batteries run low; --method simulate covers both."
        ]
    elif devices["at_least"].any() or summary["harvesting"]:
        found = [
            f'Simulated for {simulated}, with nothing projected. A device still alive then is "at least".'
        ]
    else:
        found = ["Simulated until the last battery was empty, with nothing projected."]
    if summary["harvesting"]:
        found.append(
            "A harvesting device's life is the time to its first outage, and is never projected. "
            "The results hold for the weather that the scenario gives, and no worse."
        )
    if mains := int(devices["years"].isna().sum()) // len(summary["seeds"]):
        found.append(f"Left out, for want of a battery: {counted(mains, 'device')}.")
    if (devices["years"] > _AGEING_YEARS).any():
        found.append(
            f"Cells age, which is not modelled: do not count on more than about {_AGEING_YEARS} years."
        )
    return found


def weakest(devices: pd.DataFrame, most: int) -> Grid | None:
    seed = devices["seed"].min()
    dying = devices[(devices["seed"] == seed) & devices["years"].notna() & ~devices["at_least"]]
    settings = {name: header for name, header in _SETTINGS.items() if name in devices}
    rows = [
        [
            row["id"],
            row["group"],
            life(row["years"]),
            _NO_VALUE if pd.isna(row["delivery_ratio"]) else percent(row["delivery_ratio"]),
            *(f"{row[name]:g}" for name in settings),
        ]
        for row in dying.nsmallest(most, "years").to_dict("records")
    ]
    headers = ["Device", "Group", "Life", "Delivery", *settings.values()]
    return Grid(f"The first to die, on seed {seed}", headers, rows) if rows else None


def harvesting(summary: Summary) -> Grid | None:
    rows = [
        [one["group"], *(percent(one[name]) for name in ("uptime", "worst_week_uptime", "sustained"))]
        for one in summary["harvesting"]
    ]
    return Grid("Harvesting devices", ["Group", "Uptime", "Worst week", "Sustained"], rows) if rows else None


def sizes(summary: Summary) -> Grid | None:
    def size(value: Any) -> str:
        return (
            ", ".join(value) if isinstance(value, list) else "none will do" if value is None else str(value)
        )

    rows = [[one["group"], one["key"], size(one["given"]), size(one["smallest"])] for one in summary["sizes"]]
    if not rows:
        return None
    title = (
        f"The smallest with no outage in {duration(summary['sizes'][0]['simulated_s'])}, one key at a time"
    )
    return Grid(title, ["Group", "Key", "As given", "Smallest"], rows)


def changes(summary: Summary) -> Grid | None:
    rows = [
        [
            one["change"] + " *" * bool(one["warnings"]),
            *(_milestone(one[name]).replace("at least ", "≥").replace("years", "y") for name in MILESTONES),
            _share(one["reach_target"]).replace("at least", "≥"),
            percent(one["delivery_ratio"]),
        ]
        for one in summary["changes"]
        if not one["skipped"]
    ]
    if not rows:
        return None
    headers = ["Change", *MILESTONES.values(), "On target", "Delivery"]
    return Grid(f"What a change would do, on seed {summary['seeds'][0]}", headers, rows)


def remarks(summary: Summary) -> list[str]:
    """What the tables of sizes and changes leave unsaid."""
    found = [f"{one['group']}, {one['key']}: {one['remark']}" for one in summary["sizes"] if one["remark"]]
    found += [f"Skipped {one['change']}: {one['skipped']}" for one in summary["changes"] if one["skipped"]]
    made = [one for one in summary["changes"] if not one["skipped"]]
    if any(one["warnings"] for one in made):
        found.append("* A projection that had not settled, or that saw few messages.")
    if others := [one["change"] for one in made if one["method"] != summary["method"]]:
        other = "simulated" if summary["method"] == "projected" else "projected"
        found.append(f"Unlike the rest, these were {other}: {', '.join(others)}.")
    if summary["controller"] != "static" and any(one["change"].startswith("SF") for one in made):
        found.append(f"An SF is where devices start; the controller, {summary['controller']}, may move them.")
    return found
