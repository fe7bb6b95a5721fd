"""What a reader must know of a lifetime study: how its figures were found, what they assume, and what they miss."""

import itertools
from collections.abc import Sequence

import pandas as pd

from netsim.plots.text.lifetime_wording import MILESTONES, Summary, fleets, life_text
from netsim.plots.text.wording import LARGE_BACKLOG, counted, duration

_AGEING_YEARS = 20


def notes(summary: Summary, devices: pd.DataFrame, access_points: pd.DataFrame) -> list[str]:
    """Return notes on how a study's figures were found, and on what they miss."""
    simulated, studied = duration(summary["simulated_s"]), fleets(summary)
    lives = pd.concat([one.table(devices, access_points)[["years", "at_least"]] for one in studied])
    harvesters = [one.noun for one in studied if one.figures["harvesting"]]
    node = "node" if studied[0].named else "device"
    if summary["method"] == "projected":
        found = [
            f"Projected: {simulated} were simulated, and the drain after the first "
            f"{duration(summary['steady_from_s'])} was carried forward. That misses what happens as neighbours "
            "die, and what a controller does as batteries run low; --method simulate covers both."
        ]
    elif lives["at_least"].any() or harvesters:
        found = [
            f'Simulated for {simulated}, with nothing projected. A {node} still alive then is "at least".'
        ]
    else:
        found = ["Simulated until the last battery was empty, with nothing projected."]
    if summary["method"] == "projected" and any(
        one.get("months") for fleet in studied for one in fleet.figures.get("groups", [])
    ):
        found.append(
            "The projection follows the seasons day by day, and takes a pulse to come in each day's coldest hour."
        )
    if any(one["measured_at_s"] is not None for one in summary.get("updates", [])):
        found.append(
            "One round of each update was measured in a run of its own, and is paid for whenever a round is due. "
            "The delivery is that between updates."
        )
    if harvesters:
        found.append(
            f"A harvesting {' or '.join(harvesters)}'s life lasts until its first outage or until its store is worn "
            "out, and is never projected. The results hold for the weather that the scenario gives, and no worse."
        )
    mains = {
        noun: int(nodes["years"].isna().sum()) // len(summary["seeds"])
        for noun, nodes in (("device", devices), ("access point", access_points))
        if "years" in nodes
    }
    if left_out := " and ".join(counted(count, noun) for noun, count in mains.items() if count):
        found.append(f"Left out, for want of a battery: {left_out}.")
    if (lives["years"] > _AGEING_YEARS).any():
        found.append(
            f"Cells also fail in ways that are not modelled: do not count on more than about {_AGEING_YEARS} years."
        )
    untried = [
        f"the {fleet.noun}s' " * fleet.named + one["key"]
        for fleet in studied
        for one in fleet.figures.get("assumptions", [])
        if one["moves"] is None
    ]
    if untried:
        found.append(
            f"Only a rerun can tell whether these assumed figures matter: {', '.join(dict.fromkeys(untried))}. "
            "Ask for it with --reruns."
        )
    unranked = [
        name
        for fleet in studied
        for one in fleet.ranked_inputs
        if not one["complete"] and (name := f"the {fleet.noun}s' " * fleet.named + one["key"]) not in untried
    ]
    if unranked:
        found.append(
            f"These inputs may matter more than their rank says, which --reruns tells: {', '.join(unranked)}."
        )
    return found


def assumption_warnings(trials: Sequence[Summary], seed: int, table: str) -> list[str]:
    """Return a warning for each assumed figure of which another value moves a life by more than a tenth."""
    found = []
    notable = (one for one in trials if one["moves"])
    for (key, source), alike in itertools.groupby(notable, lambda one: (one["key"], one["source"])):
        first, *others = alike
        groups = ", ".join(f"{table}.{name}" for name in first["groups"])
        value = "" if isinstance(first["assumed"], list) else f", {first['assumed']},"
        origin = f"the {source} {'preset' if key.startswith('battery') else 'profile'}"
        found.append(
            f"{groups}: {key}{value} is an assumption of {origin}, and moves the life by more than a tenth. "
            f"{' '.join(map(_effect, (first, *others)))} Set it to your own part's. (Seed {seed}.)"
        )
    return found


def _effect(trial: Summary) -> str:
    """Say what another value of an assumed figure does to a life."""
    what = {"first_death_years": "the first death"}.get(name := trial["milestone"], MILESTONES[name])
    before = life_text(trial["years"], trial["at_least"])
    after = life_text(trial["tried_years"], trial["tried_at_least"])
    if trial["method"] == "direction":
        way = "later" if trial["tried_years"] > trial["years"] else "sooner"
        return f"With {trial['tried']}, {what} comes {way}, and --reruns tells when."
    if trial["method"] == "estimated" and not trial["tried_years"]:
        return f"With {trial['tried']}, a full cell fails under its heaviest pulse."
    about = "about " * (trial["method"] == "estimated" and not trial["tried_at_least"])
    return f"With {trial['tried']}, {what} moves from {before} to {about}{after}."


def remarks(summary: Summary) -> list[str]:
    """Return the footnotes of the tables of sizes and changes."""
    found = [
        f"{fleet.noun.capitalize()}s " * fleet.named + f"{one['group']}, {one['key']}: {one['remark']}"
        for fleet in fleets(summary)
        for one in fleet.figures["sizes"]
        if one["remark"]
    ]
    found += [
        f"{fleet.noun.capitalize()}s " * fleet.named
        + f"{one['group']}, harvester against store: {one['remark']}"
        for fleet in fleets(summary)
        for one in fleet.figures.get("size_curves", [])
        if one["remark"]
    ]
    found += [f"Skipped {one['change']}: {one['skipped']}" for one in summary["changes"] if one["skipped"]]
    made = [one for one in summary["changes"] if not one["skipped"]]
    if any(one["warnings"] for one in made):
        found.append("* A life that is in doubt. Its warnings in summary.json say why.")
    if longer_s := [one["simulated_s"] for one in made if one.get("lengthened")]:
        found.append(
            f"The changes needed longer runs to settle, of up to {duration(max(longer_s))}, "
            "so the row as given may differ from the figures at the top."
        )
    if behind := [one["change"] for one in made if one.get("pending_share", 0) > LARGE_BACKLOG]:
        found.append(
            f"Delivery leaves out the pending messages, of which these left many: {', '.join(behind)}."
        )
    if others := [one["change"] for one in made if one["method"] != summary["method"]]:
        other = "simulated" if summary["method"] == "projected" else "projected"
        found.append(f"Unlike the rest, these were {other}: {', '.join(others)}.")
    if summary["controller"] != "static" and any(one["change"].startswith("SF") for one in made):
        found.append(f"An SF is where devices start; the controller, {summary['controller']}, may move them.")
    return found
