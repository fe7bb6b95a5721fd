"""A lifetime study in words and tables, for the report and the terminal alike."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from netsim.plots.text.wording import (
    LARGE_BACKLOG,
    NO_VALUE,
    YEAR_S,
    Headline,
    TextTable,
    counted,
    duration,
    joules_spent,
    percent,
    three_digits,
    time_unit,
)

MILESTONES = {"first_death_years": "First death", "p10_years": "10% dead", "p50_years": "50% dead"}
MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
_NOTABLE = 0.01
_SETTINGS = {"spreading_factor": "Last SF", "coverage_level": "Level"}

Summary = Mapping[str, Any]


def life_text(years: float, at_least: bool = False) -> str:
    """Write a battery life in a fitting unit, or with `at_least` a lower bound on it."""
    text = duration(years * YEAR_S)
    if not at_least:
        return text
    # A bound is never rounded up.
    name, size_s = time_unit(years * YEAR_S)
    amount = years * YEAR_S / size_s * (1 + 1e-9)
    step = min(10.0 ** (math.floor(math.log10(amount or 1)) - 2), 1.0)
    return f"at least {three_digits(math.floor(amount / step) * step)} {name}"


def short_life_text(years: float, at_least: bool) -> str:
    """Write a battery life, or a lower bound on it, for a narrow column."""
    return life_text(years, at_least).replace("at least ", "≥").replace("years", "y")


def rough_duration(span_s: float) -> str:
    """Write a span of time to one significant digit, as suits an estimate."""
    name, size_s = time_unit(span_s)
    if name == "s" and span_s >= 60:
        name, size_s = "min", 60
    return f"{float(f'{span_s / size_s:.1g}'):,.0f} {name}"


def milestone_text(estimate: Summary, short: bool = False) -> str:
    """Write the time to a milestone: its mean, or its lower bound. `short` suits a narrow column."""
    bound = estimate["at_least"] is not None
    write = short_life_text if short else life_text
    return write(estimate["at_least" if bound else "mean"], bound)


def share_text(estimate: Summary, short: bool = False) -> str:
    """Write the share that reaches the target: its mean, or its lower bound. `short` suits a narrow column."""
    if estimate["at_least"] is None:
        return percent(estimate["mean"])
    bound = "≥" if short else "at least"
    return f"{bound} {percent(estimate['at_least'])}" if estimate["at_least"] else "not known"


class FleetLives(NamedTuple):
    """The part of a study that concerns its devices, or its access points."""

    noun: str
    figures: Summary
    """The milestones, `joules`, `harvesting`, `sizes` and `assumptions`."""
    named: bool
    """Whether labels must name the fleet, as they must in a study that counts access points."""

    @property
    def ranked_inputs(self) -> list[Summary]:
        """The inputs by how far they move the fleet's life. Results of earlier releases rank none."""
        inputs = self.figures.get("inputs")
        return list(inputs["ranked"]) if inputs else []

    def label(self, text: str) -> str:
        """Return a label or a title, with the fleet's name before it where that is needed."""
        return f"{self.noun.capitalize()}s: {text[0].lower()}{text[1:]}" if self.named else text

    def table(self, devices: pd.DataFrame, access_points: pd.DataFrame) -> pd.DataFrame:
        """Return whichever of a study's tables is this fleet's."""
        return devices if self.noun == "device" else access_points


def fleets(summary: Summary) -> list[FleetLives]:
    """Return the devices and the access points of a study, each if it has batteries."""
    # Results of the first release count no access points.
    access_points = summary.get("access_point_lives")
    if access_points is None:
        return [FleetLives("device", summary, False)]
    both = FleetLives("device", summary, True), FleetLives("access point", access_points, True)
    return [one for one in both if any(value is not None for value in one.figures["p50_years"].values())]


def facts(summary: Summary, devices: pd.DataFrame, access_points: pd.DataFrame) -> list[str]:
    """Return the phrases under a study's title: its method, and its numbers of batteries and seeds."""
    seeds = len(summary["seeds"])
    batteries = (
        counted(int(one.table(devices, access_points)["years"].notna().sum()) // seeds, one.noun)
        for one in fleets(summary)
    )
    return [summary["method"], f"{' and '.join(batteries)} with a battery", counted(seeds, "seed")]


def _life_headlines(fleet: FleetLives, target_years: float) -> list[Headline]:
    lines = []
    for name, label in MILESTONES.items():
        estimate = fleet.figures[name]
        detail = f"as some {fleet.noun}s were not followed further"
        if estimate["at_least"] is None:
            detail = "on one seed"
        if estimate["ci95"] is not None:
            unit, size_s = time_unit(estimate["mean"] * YEAR_S)
            half = f"{round(estimate['ci95'] * YEAR_S / size_s, 6):.2g}"
            detail = f"± {float(half):g} {unit} (95% interval)"
        lines.append(Headline(fleet.label(label), milestone_text(estimate), detail))
    reach = fleet.figures["reach_target"]
    detail = f"of the {fleet.noun}s" if reach["at_least"] is None else "as some were not followed that far"
    if reach["ci95"] is not None:
        detail = f"± {100 * reach['ci95']:.1f} points (95% interval)"
    on_target = Headline(fleet.label(f"Reach {life_text(target_years)}"), share_text(reach), detail)
    return [on_target, *lines, *_assumed_range(fleet)]


def _assumed_range(fleet: FleetLives) -> list[Headline]:
    """The range of the time to 10% dead over the other values of the assumed figures, if they move it."""
    assumed = [one for one in fleet.ranked_inputs if one["assumed_by"]]
    ends = sorted(
        (one[end] for one in assumed for end in ("shortest", "longest")), key=lambda one: one["years"]
    )
    if not ends or ends[-1]["years"] <= (1 + _NOTABLE) * ends[0]["years"]:
        return []
    shortest, longest = (life_text(one["years"], one["at_least"]) for one in (ends[0], ends[-1]))
    least, most = (percent(pick(one["reach_target"] for one in ends)) for pick in (min, max))
    detail = f"for 10% dead on the first seed, one figure at a time; {least}{f' to {most}' * (least != most)} on target"
    if not all(one["complete"] for one in assumed):
        detail += "; some are untried"
    return [Headline(fleet.label("If assumptions are off"), f"{shortest} to {longest}", detail)]


def headlines(summary: Summary) -> list[Headline]:
    """Return the few figures that sum up a study: its lives, its delivery and where the energy goes."""
    lines = [line for one in fleets(summary) for line in _life_headlines(one, summary["target_years"])]
    # Results of the first release hold no delivery of their own.
    if summary.get("delivered_share") is not None:
        detail = f"in the simulated time; worst device {percent(summary['worst_device_share'])}"
        if summary["pending_share"] > LARGE_BACKLOG:
            detail = f"leaving out the {percent(summary['pending_share'])} still pending, {detail}"
        lines.append(Headline("Delivered", percent(summary["delivery_ratio"]), detail))
    if (share := summary.get("downlink_delivered_share")) is not None:
        lines.append(Headline("Downlinks delivered", percent(share), "of all that were generated"))
    for one in fleets(summary):
        spent_j = joules_spent(one.figures["joules"])
        if parts := [f"{percent(j / sum(spent_j.values()))} {use}" for use, j in spent_j.items()]:
            lines.append(Headline(one.label("Joules"), parts[0], ", ".join(parts[1:4]) or "and nothing else"))
    return lines


def _delivery_headers(rows: Sequence[Mapping[Any, Any]]) -> dict[str, str]:
    """Return headers by field for the delivery ratio, and for whatever it leaves out in these rows."""
    headers = {"delivery_ratio": "Delivery"}
    if any(row.get("pending_share", 0) > LARGE_BACKLOG for row in rows):
        headers["pending_share"] = "Pending"
    if any("worst_device_share" in row for row in rows):
        headers["worst_device_share"] = "Worst\ndevice"
    return headers


def _percent(share: float | None) -> str:
    return NO_VALUE if pd.isna(share) else percent(share)


def _ending(row: Mapping[Any, Any]) -> str:
    return str(row["cause"]) + ("" if pd.isna(row["month"]) else f", {MONTHS[int(row['month']) - 1][:3]}")


def weakest(fleet: FleetLives, nodes: pd.DataFrame, most: int) -> TextTable | None:
    """Tabulate the `most` nodes of a fleet that die first on the first seed, or return None if none dies."""
    seed = nodes["seed"].min()
    dying = nodes[(nodes["seed"] == seed) & nodes["years"].notna() & ~nodes["at_least"]]
    settings = {name: header for name, header in _SETTINGS.items() if name in nodes}
    first = dying.nsmallest(most, "years").to_dict("records")
    shares = _delivery_headers(first) if "delivery_ratio" in nodes else {}
    rows = [
        [
            row["id"],
            row["group"],
            life_text(row["years"]),
            *([_ending(row)] if "cause" in nodes else []),
            *(_percent(row[name]) for name in shares),
            *(f"{row[name]:g}" for name in settings),
        ]
        for row in first
    ]
    headers = [
        fleet.noun.capitalize(),
        "Group",
        "Life",
        *["Ends by"] * ("cause" in nodes),
        *shares.values(),
        *settings.values(),
    ]
    caption = f"{fleet.noun.replace(' ', '_')}s.csv has every {fleet.noun} on every seed."
    return (
        TextTable(fleet.label(f"The first to die, on seed {seed}"), caption, headers, rows, 2)
        if rows
        else None
    )


def harvesting(fleet: FleetLives) -> TextTable | None:
    """Tabulate the uptime of each of a fleet's harvesting groups, or return None if there is none."""
    rows = [
        [one["group"], *(percent(one[name]) for name in ("uptime", "worst_week_uptime", "sustained"))]
        for one in fleet.figures["harvesting"]
    ]
    headers = ["Group", "Uptime", "Worst week", "Sustained"]
    caption = (
        f"Uptime is the group's mean, and the worst week is that of its worst {fleet.noun} on any seed. "
        f"Sustained {fleet.noun}s had no outage, and their stores were not running down."
    )
    return TextTable(f"Harvesting {fleet.noun}s", caption, headers, rows) if rows else None


def sizes(fleet: FleetLives) -> TextTable | None:
    """Tabulate the smallest stores and harvesters that avoid an outage, or return None if none was sought."""

    def size(value: Any) -> str:
        return (
            ", ".join(value) if isinstance(value, list) else "none will do" if value is None else str(value)
        )

    def lowest(one: Summary) -> str:
        if one.get("lowest_s") is None:
            return NO_VALUE
        return str(one["lowest_on"] or f"after {duration(one['lowest_s'])}")

    rows = [
        [one["group"], one["key"], size(one["given"]), size(one["smallest"]), lowest(one)]
        for one in fleet.figures["sizes"]
    ]
    if not rows:
        return None
    span = duration(fleet.figures["sizes"][0]["simulated_s"])
    title = fleet.label(f"The smallest with no outage in {span}, one key at a time")
    caption = (
        "Each held on every seed, with the other part as given. They have no margin, so add your own. "
        "The weather before the lowest charge sets the size."
    )
    return TextTable(title, caption, ["Group", "Key", "As given", "Smallest", "Lowest charge"], rows, 2)


def changes_made(summary: Summary, fleet: FleetLives) -> list[Summary]:
    """Return the changes that were not skipped, each with the milestones of one fleet."""
    made = (one for one in summary["changes"] if not one["skipped"])
    return [one if fleet.noun == "device" else one | one["access_point_lives"] for one in made]


def changes(summary: Summary, fleet: FleetLives) -> TextTable | None:
    """Tabulate a fleet's lives and the delivery after each change that was tried, or return None if none was."""
    made = changes_made(summary, fleet)
    shares = _delivery_headers(made)
    rows = [
        [
            one["change"] + " *" * bool(one["warnings"]),
            *(milestone_text(one[name], short=True) for name in MILESTONES),
            share_text(one["reach_target"], short=True),
            *(_percent(one[name]) for name in shares),
        ]
        for one in made
    ]
    if not rows:
        return None
    # Headers break, so that a terminal of 80 columns keeps each change on one line.
    headers = [
        "Change",
        *(one.replace(" ", "\n") for one in (*MILESTONES.values(), "On target")),
        *shares.values(),
    ]
    caption = "Each is a rerun. A longer life may be paid for in delivery."
    title = fleet.label(f"What a change would do, on seed {summary['seeds'][0]}")
    return TextTable(title, caption, headers, rows)


def first_seed(summary: Summary, nodes: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of a study's table of devices or of access points that belong to its first seed."""
    return pd.DataFrame(nodes[nodes["seed"] == summary["seeds"][0]]).reset_index(drop=True)
