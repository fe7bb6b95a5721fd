"""Turns the runs of a lifetime study into its summary and tables."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from netsim.engine.records.node_tables import with_attributes
from netsim.experiments import run_table
from netsim.experiments.cases import Outcome, Task
from netsim.lifetimes import milestones, update_summary
from netsim.lifetimes.fleets import ACCESS_POINTS, DEVICES, Fleet, fleet_name
from netsim.lifetimes.runner import AS_GIVEN, StudyRunner, is_projected, is_unsettled
from netsim.lifetimes.runs import caveats, endings
from netsim.lifetimes.runs.drain import USE_COLUMNS
from netsim.lifetimes.what_if import inputs
from netsim.plots.text.backlog import backlog_warnings
from netsim.plots.text.lifetime_notes import assumption_warnings
from netsim.plots.text.wording import duration, pending_share
from netsim.results.base import stamp
from netsim.results.lifetime import EXPERIMENT
from netsim.scenarios.fields.quantities import YEAR_S


def _completed(runner: StudyRunner) -> dict[int, Outcome]:
    return {seed: outcome for seed, outcome in sorted(runner.runs.items()) if not outcome.error}


def tables(runner: StudyRunner) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The devices of every seed, shortest life first, and the access points of every seed."""

    def joined(name: str, least: list[str]) -> pd.DataFrame:
        parts = [outcome.numbers[name].assign(seed=seed) for seed, outcome in _completed(runner).items()]
        if not parts:
            return pd.DataFrame(columns=["seed", "id", "group", *least]).astype({"id": str, "group": str})
        layout = runner.base.scenario.layout
        nodes = layout.devices if name == DEVICES else layout.access_points
        parts = [with_attributes(part[["seed", *part.columns[:-1]]], nodes) for part in parts]
        return pd.DataFrame(pd.concat(parts, ignore_index=True))

    lives = ["years", "at_least", "projected", "cause", "month"]
    devices = joined(DEVICES, lives).sort_values(["seed", "years", "at_least"], ignore_index=True)
    return devices, joined(ACCESS_POINTS, lives if ACCESS_POINTS in runner.fleets else [])


def summary(runner: StudyRunner, target_s: float, stopped_by: str | None) -> dict[str, Any]:
    """The contents of a study's `summary.json`, from as many of its runs as have ended."""
    scenario, plan, runs = runner.base.scenario, runner.base.plan, _completed(runner)
    target_years, method = target_s / YEAR_S, _method(list(runs.values()))
    flows = [outcome.numbers["delivery"] for outcome in runs.values()]
    downlinks = [one["downlink_messages"] for one in flows if one.get("downlink_messages")]
    lives = {name: _lives(runner, fleet, target_years) for name, fleet in runner.fleets.items()}
    until_s = min((outcome.numbers["until_s"] for outcome in runs.values()), default=plan.horizon_s)
    return {
        **stamp(),
        "experiment": EXPERIMENT,
        "name": scenario.name,
        "kind": scenario.settings.network.kind,
        "controller": scenario.settings.controller.name,
        "seeds": list(runs),
        "complete": stopped_by is None,
        "stopped_by": stopped_by,
        "method": method,
        "simulated_s": max((outcome.numbers["simulated_s"] for outcome in runs.values()), default=0.0),
        "steady_from_s": plan.steady_from_s if method == "projected" else None,
        "horizon_years": plan.horizon_s / YEAR_S,
        "target_years": target_years,
        "projected_until_years": until_s / YEAR_S if until_s < plan.horizon_s else None,
        **lives[DEVICES],
        "access_point_lives": lives.get(ACCESS_POINTS),
        **_delivery(flows),
        "downlink_delivered_share": _delivery(downlinks)["delivered_share"],
        "updates": update_summary.update_figures(runner, list(runs.values())),
        "changes": [
            _change(label, outcome, label in runner.lengthened, target_years)
            for label, outcome in runner.changed.items()
        ],
        "notes": list(scenario.notes),
        "warnings": [
            *_run_warnings(runs),
            *(
                text
                for name, fleet in runner.fleets.items()
                for text in assumption_warnings(lives[name]["assumptions"], runner.seeds[0], fleet.table)
            ),
            *_harvest_warnings(runner, target_s),
            *(update_summary.harvest_warnings(runner, list(runs.values())) if runs else ()),
            *runner.left_out,
        ],
    }


def _tables_of(runner: StudyRunner, fleet: str) -> list[pd.DataFrame]:
    return [outcome.numbers[fleet] for outcome in _completed(runner).values()]


def _lives(runner: StudyRunner, fleet: Fleet, target_years: float) -> dict[str, Any]:
    """The fields that the devices and the access points each have."""
    runs = _tables_of(runner, fleet.name)
    harvesting = [name for name, one in fleet.groups.items() if one.harvester and runs]
    first = next(iter(_completed(runner).values()), None)
    return {
        **milestones.fleet_milestones(runs, target_years),
        "groups": [
            _group(name, runs, target_years) for name, one in fleet.groups.items() if one.battery and runs
        ],
        "joules": _joules(runs),
        "harvesting": [_harvesting(name, runs) for name in harvesting],
        "charge": [
            {"group": name, **first.numbers["charge"][fleet.table, name]} for name in harvesting if first
        ],
        "sizes": runner.sizes[fleet.name],
        "size_curves": runner.size_curves[fleet.name],
        "assumptions": [one.summary() for one in runner.trials if one.table == fleet.table],
        "inputs": _inputs(runner, fleet),
    }


def _group(name: str, runs: list[pd.DataFrame], target_years: float) -> dict[str, Any]:
    """One group's milestones, and the shares of its nodes whose lives end by each cause and in each month."""
    own = [one[one["group"] == name] for one in runs]
    members = pd.concat(own)
    by_month = [float((members["month"] == month).mean()) for month in range(1, 13)]
    return {
        "group": name,
        "count": len(own[0]),
        **milestones.fleet_milestones(own, target_years),
        "causes": {cause: float((members["cause"] == cause).mean()) for cause in endings.CAUSES},
        "months": by_month if any(by_month) else None,
    }


def _inputs(runner: StudyRunner, fleet: Fleet) -> dict[str, Any] | None:
    """The ranking of a fleet's inputs, with the groups and the answer that it is about."""
    question = runner.question(fleet.name)
    trials = [
        one
        for one in (*runner.trials, *runner.nudges)
        if one.table == fleet.table and set(one.about["groups"]) & set(question.groups)
    ]
    if not trials:
        return None
    as_given = question.answer(runner.runs[runner.seeds[0]].numbers[fleet.name])
    return {"groups": list(question.groups), "as_given": as_given, "ranked": inputs.ranking(trials, as_given)}


def _run_warnings(runs: Mapping[int, Outcome]) -> list[str]:
    """The warnings of all runs, each once however many seeds gave it. The caveats come last, then their conclusion."""
    own = {seed: (*one.warnings, *backlog_warnings(one.numbers["delivery"])) for seed, one in runs.items()}
    doubts = {seed: tuple(caveat.text for caveat in one.numbers["caveats"]) for seed, one in runs.items()}
    conclusion = caveats.conclusion(caveat for one in runs.values() for caveat in one.numbers["caveats"])
    return _merged(own) + _merged(doubts) + conclusion


def _merged(by_seed: Mapping[int, tuple[str, ...]]) -> list[str]:
    return run_table.warnings({Task(0, seed): Outcome(warnings=texts) for seed, texts in by_seed.items()})


def _delivery(flows: Sequence[Mapping[str, Any]]) -> dict[str, float | None]:
    """The delivery figures over all the messages of some runs."""
    total = {
        name: sum(one.get(name, 0) for one in flows)
        for name in ("generated", "delivered", "pending", "saturated")
    }
    generated, settled = total["generated"], total["generated"] - total["pending"]
    worst = [one["worst_device_share"] for one in flows if one["generated"]]
    return {
        "delivery_ratio": total["delivered"] / settled if settled else None,
        "delivered_share": total["delivered"] / generated if generated else None,
        "pending_share": pending_share(total),
        "worst_device_share": min(worst, default=None),
    }


def _method(runs: list[Outcome]) -> str | None:
    if not runs:
        return None
    return "projected" if any(map(is_projected, runs)) else "simulated"


def _joules(runs: list[pd.DataFrame]) -> dict[str, float]:
    if not any(nodes["years"].notna().any() for nodes in runs):
        return {}
    means_j = pd.concat(runs).dropna(subset="years")[[*USE_COLUMNS, "stranded_j", "remaining_j"]].mean()
    return {str(name).removeprefix("energy_").removesuffix("_j"): float(j) for name, j in means_j.items()}


def _harvesting(group: str, runs: list[pd.DataFrame]) -> dict[str, Any]:
    members = pd.concat([one[one["group"] == group] for one in runs])
    return {
        "group": group,
        "uptime": float(members["uptime"].mean()),
        "worst_week_uptime": float(members["worst_week_uptime"].min()),
        "sustained": float(members["sustained"].mean()),
    }


def _harvest_warnings(runner: StudyRunner, target_s: float) -> list[str]:
    found, plan = [], runner.base.plan
    for table, name in runner.base.workload.harvest_cycles_s if _completed(runner) else ():
        members = pd.concat([one[one["group"] == name] for one in _tables_of(runner, fleet_name(table))])
        if (table, name) not in dict(plan.last_cycles_s):
            found.append(
                f"{table}.{name}: the run holds less than two cycles of the harvest, so it cannot show that the "
                "stores are sustained. Give a longer --horizon or --span."
            )
        elif falling := int((members["at_least"] & ~members["sustained"]).sum()):
            found.append(
                f"{table}.{name}: {falling / len(members):.0%} of the stores had no outage but are running "
                "down, so their uptime will not last. Enlarge the harvester."
            )
        if members["capacity_left"].min() < 1 and plan.run_s < target_s:
            curve = next((one for one in runner.size_curves[fleet_name(table)] if one["group"] == name), None)
            found.append(f"{table}.{name}: {_ageing_warning(plan.run_s, curve)}")
    return found


def _ageing_warning(run_s: float, curve: Mapping[str, Any] | None) -> str:
    """The warning for harvesting stores that were not simulated to the target, with what their curve foresees."""
    foreseen = ""
    if curve and curve["cause"]:
        life = duration(curve["ends_years"] * YEAR_S)
        foreseen = f"At the measured load, the first life would end by {curve['cause']} after {life}. "
    elif curve and curve["points"]:
        foreseen = f"At the measured load, they would last {duration(curve['span_s'])}. "
    return (
        f"the stores age, so the uptime and the smallest sizes hold only for the {duration(run_s)} that were "
        f"simulated. {foreseen}Use --method simulate to run to the target."
    )


def _change(label: str, outcome: Outcome | str, lengthened: bool, target_years: float) -> dict[str, Any]:
    if isinstance(outcome, str) or outcome.error:
        return {"change": label, "skipped": outcome if isinstance(outcome, str) else outcome.error}
    found = outcome.numbers["caveats"]
    lives = {
        name: milestones.fleet_milestones([outcome.numbers[name]], target_years)
        for name in outcome.numbers["ends_s"]
    }
    if label != AS_GIVEN and is_unsettled(outcome):
        why = f"Its drain had not settled after {duration(outcome.numbers['simulated_s'])}."
        return {"change": label, "skipped": f"{why} {caveats.REMEDY}"}
    return {
        "change": label,
        "skipped": None,
        "method": _method([outcome]),
        "simulated_s": outcome.numbers["simulated_s"],
        "lengthened": lengthened,
        **lives[DEVICES],
        "access_point_lives": lives.get(ACCESS_POINTS),
        **_delivery([outcome.numbers["delivery"]]),
        "warnings": [*(caveat.text for caveat in found), *caveats.conclusion(found)],
    }
