"""Turns the runs of a lifetime study into its summary and tables."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from netsim.experiments import run_table
from netsim.experiments.cases import Outcome, Task
from netsim.lifetimes import caveats, milestones
from netsim.lifetimes.drain import USE_COLUMNS
from netsim.lifetimes.runner import AS_GIVEN, StudyRunner, is_unsettled
from netsim.plots.text.backlog import backlog_warnings
from netsim.plots.text.lifetime_wording import assumption_warnings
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
        table: pd.DataFrame = pd.concat(parts, ignore_index=True)
        return table[["seed", *table.columns[:-1]]]

    devices = joined("devices", ["years", "at_least", "projected"])
    return devices.sort_values(["seed", "years", "at_least"], ignore_index=True), joined("access_points", [])


def summary(runner: StudyRunner, target_s: float, stopped_by: str | None) -> dict[str, Any]:
    """The contents of a study's `summary.json`, from as many of its runs as have ended."""
    scenario, plan, runs = runner.base.scenario, runner.base.plan, _completed(runner)
    fleets, target_years = [outcome.numbers["devices"] for outcome in runs.values()], target_s / YEAR_S
    flows = [outcome.numbers["delivery"] for outcome in runs.values()]
    downlinks = [one["downlink_messages"] for one in flows if one.get("downlink_messages")]
    tried = [one.summary() for one in runner.trials]
    method = _method(fleets)
    groups = scenario.settings.device_groups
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
        **milestones.fleet_milestones(fleets, target_years),
        **_delivery(flows),
        "downlink_delivered_share": _delivery(downlinks)["delivered_share"],
        "joules": _joules(fleets),
        "harvesting": [_harvesting(name, fleets) for name, one in groups.items() if one.harvester and fleets],
        "sizes": runner.sizes,
        "changes": [
            _change(label, outcome, label in runner.lengthened, target_years)
            for label, outcome in runner.changed.items()
        ],
        "assumptions": tried,
        "notes": list(scenario.notes),
        "warnings": [
            *_run_warnings(runs),
            *assumption_warnings(tried, runner.seeds[0]),
            *_harvest_warnings(runner, fleets),
            *runner.left_out,
        ],
    }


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


def _method(fleets: list[pd.DataFrame]) -> str | None:
    if not fleets:
        return None
    return "projected" if any(devices["projected"].any() for devices in fleets) else "simulated"


def _joules(fleets: list[pd.DataFrame]) -> dict[str, float]:
    if not fleets:
        return {}
    means_j = pd.concat(fleets).dropna(subset="years")[[*USE_COLUMNS, "stranded_j", "remaining_j"]].mean()
    return {str(name).removeprefix("energy_").removesuffix("_j"): float(j) for name, j in means_j.items()}


def _harvesting(group: str, fleets: list[pd.DataFrame]) -> dict[str, Any]:
    devices = pd.concat([one[one["group"] == group] for one in fleets])
    return {
        "group": group,
        "uptime": float(devices["uptime"].mean()),
        "worst_week_uptime": float(devices["worst_week_uptime"].min()),
        "sustained": float(devices["sustained"].mean()),
    }


def _harvest_warnings(runner: StudyRunner, fleets: list[pd.DataFrame]) -> list[str]:
    found, judged = [], dict(runner.base.plan.last_cycles_s)
    for name in runner.base.workload.harvest_cycles_s if fleets else ():
        devices = pd.concat([one[one["group"] == name] for one in fleets])
        if name not in judged:
            found.append(
                f"devices.{name}: the run holds less than two cycles of the harvest, so it cannot show that the "
                "stores are sustained. Give a longer --horizon or --span."
            )
        elif falling := int((devices["at_least"] & ~devices["sustained"]).sum()):
            found.append(
                f"devices.{name}: {falling / len(devices):.0%} of the stores had no outage but are running "
                "down, so their uptime will not last. Enlarge the harvester."
            )
    return found


def _change(label: str, outcome: Outcome | str, lengthened: bool, target_years: float) -> dict[str, Any]:
    if isinstance(outcome, str) or outcome.error:
        return {"change": label, "skipped": outcome if isinstance(outcome, str) else outcome.error}
    devices, found = outcome.numbers["devices"], outcome.numbers["caveats"]
    if label != AS_GIVEN and is_unsettled(outcome):
        why = f"Its drain had not settled after {duration(outcome.numbers['simulated_s'])}."
        return {"change": label, "skipped": f"{why} {caveats.REMEDY}"}
    return {
        "change": label,
        "skipped": None,
        "method": _method([devices]),
        "simulated_s": outcome.numbers["simulated_s"],
        "lengthened": lengthened,
        **milestones.fleet_milestones([devices], target_years),
        **_delivery([outcome.numbers["delivery"]]),
        "warnings": [*(caveat.text for caveat in found), *caveats.conclusion(found)],
    }
