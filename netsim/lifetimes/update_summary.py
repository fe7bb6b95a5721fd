"""What a lifetime study says of firmware updates: what they took, and where harvesting devices did not meet them."""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from netsim.engine.network import Update
from netsim.experiments.cases import Outcome
from netsim.lifetimes import updates
from netsim.lifetimes.fleets import DEVICES
from netsim.lifetimes.runner import StudyRunner
from netsim.lifetimes.runs.drain import USE_COLUMNS
from netsim.plots.text.wording import counted, duration


def update_figures(runner: StudyRunner, runs: Sequence[Outcome]) -> list[dict[str, Any]]:
    """The summary's entry for each update that any battery pays for, as means over its devices and the seeds."""
    found = []
    for update in runner.base.workload.updates if runs else ():
        if (own := [one.numbers["updates"].get(update.name) for one in runs])[0] is None or own[0].empty:
            continue
        tables = (one.numbers[DEVICES].loc[table.index] for one, table in zip(runs, own, strict=True))
        spent_j = sum(float(table[list(USE_COLUMNS)].to_numpy().sum()) for table in tables)
        pooled = pd.concat(own)
        round_j, completed = (
            None if pd.isna(one) else float(one) for one in pooled[["round_j", "completed"]].mean()
        )
        found.append(
            {
                "update": update.name,
                "per_year": update.per_year,
                "start_s": update.start_s,
                "measured_at_s": runs[0].numbers["measured_at_s"].get(update.name),
                "count": len(own[0]),
                "rounds": float(pooled["rounds"].mean()),
                "round_j": round_j,
                "energy_share": float(pooled["energy_j"].sum()) / spent_j if spent_j else 0.0,
                "completed_share": completed,
            }
        )
    return found


def harvest_warnings(runner: StudyRunner, runs: Sequence[Outcome]) -> Iterator[str]:
    """Warnings of each update that harvesting devices missed, or met less than twice in their run or their sizing."""
    run_s, sizes = runner.base.plan.run_s, runner.sizes[DEVICES]
    sized_s = min((one["simulated_s"] for one in sizes), default=run_s)
    for update in runner.base.workload.harvest_updates:
        name = f"{runner.base.scenario.settings.updates_key}.{update.name}"
        in_run, in_sizing = _shortfall(update, run_s), _shortfall(update, sized_s)
        if in_run:
            yield (
                f"{name}: the harvesting devices' run of {duration(run_s)} {in_run} Give a longer --horizon with "
                "--method simulate, or let the update start in the worst season."
            )
        if missed := sum(_missed(runner, update, one) for one in runs):
            yield (
                f"{name}: harvesting devices that had energy did not complete its first round, "
                f"{counted(missed, 'time')} over the seeds, so their uptimes and sizes may allow too little for it. "
                "netsim run says why."
            )
        if sizes and in_sizing:
            yield f"{name}: the search for the smallest sizes, on runs of {duration(sized_s)}, {in_sizing}"


def _missed(runner: StudyRunner, update: Update, run: Outcome) -> int:
    """How many harvesting devices stayed on through an update's first session, and did not complete it."""
    if not updates.rounds_by(update, run.numbers["simulated_s"] - update.session_s):
        return 0
    table, groups = run.numbers["updates"][update.name], runner.fleets[DEVICES].groups
    harvests = run.numbers[DEVICES].loc[table.index, "group"].map(lambda name: bool(groups[name].harvester))
    return int((harvests & ~table["cut_short"] & (table["completed"] == 0)).sum())


def _shortfall(update: Update, run_s: float) -> str:
    """The end of a sentence on what a run leaves unknown of an update; empty if it met two rounds, or all."""
    rounds = updates.rounds_by(update, run_s - update.session_s)
    if not rounds:
        return (
            f"met no whole round of this update, which starts after {duration(update.start_s)}. One round may "
            "empty a store that is otherwise enough."
        )
    if rounds == 1 and update.per_year:
        return (
            "met only the first round of this update. A later one may find less in the store, and empty it."
        )
    return ""
