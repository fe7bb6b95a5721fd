"""From the runs of a study to its summary and tables."""

from typing import Any

import pandas as pd

from netsim.experiments import rows
from netsim.experiments.cases import Outcome, Task
from netsim.lifetimes import milestones
from netsim.lifetimes.drain import USES
from netsim.lifetimes.stages import Stages
from netsim.results.lifetime import EXPERIMENT
from netsim.results.result import stamp
from netsim.scenarios.quantities import YEAR_S


def _completed(stages: Stages) -> dict[int, Outcome]:
    return {seed: outcome for seed, outcome in sorted(stages.runs.items()) if not outcome.error}


def tables(stages: Stages) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The devices of every seed, shortest life first, and the access points of every seed."""

    def joined(name: str, least: list[str]) -> pd.DataFrame:
        parts = [outcome.numbers[name].assign(seed=seed) for seed, outcome in _completed(stages).items()]
        if not parts:
            return pd.DataFrame(columns=["seed", "id", "group", *least]).astype({"id": str, "group": str})
        table: pd.DataFrame = pd.concat(parts, ignore_index=True)
        return table[["seed", *table.columns[:-1]]]

    devices = joined("devices", ["years", "at_least", "projected"])
    return devices.sort_values(["seed", "years", "at_least"], ignore_index=True), joined("access_points", [])


def summary(stages: Stages, target_s: float, stopped_by: str | None) -> dict[str, Any]:
    scenario, plan, runs = stages.base.scenario, stages.base.plan, _completed(stages)
    fleets, target_years = [outcome.numbers["devices"] for outcome in runs.values()], target_s / YEAR_S
    doubted = {
        Task(0, seed): Outcome(warnings=(*outcome.warnings, *outcome.numbers["doubts"]))
        for seed, outcome in runs.items()
    }
    method = _method(fleets)
    groups = scenario.settings.device_groups
    changes = {"as given": runs[stages.seeds[0]], **stages.changed} if stages.changed else {}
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
        **milestones.of_fleet(fleets, target_years),
        "joules": _joules(fleets),
        "harvesting": [_harvesting(name, fleets) for name, one in groups.items() if one.harvester and fleets],
        "sizes": stages.sizes,
        "changes": [_change(label, outcome, target_years) for label, outcome in changes.items()],
        "warnings": [*rows.warnings(doubted), *_harvest_warnings(stages, fleets), *stages.left_out],
    }


def _method(fleets: list[pd.DataFrame]) -> str | None:
    if not fleets:
        return None
    return "projected" if any(devices["projected"].any() for devices in fleets) else "simulated"


def _joules(fleets: list[pd.DataFrame]) -> dict[str, float]:
    if not fleets:
        return {}
    means_j = pd.concat(fleets).dropna(subset="years")[[*USES, "stranded_j", "remaining_j"]].mean()
    return {str(name).removeprefix("energy_").removesuffix("_j"): float(j) for name, j in means_j.items()}


def _harvesting(group: str, fleets: list[pd.DataFrame]) -> dict[str, Any]:
    devices = pd.concat([one[one["group"] == group] for one in fleets])
    return {
        "group": group,
        "uptime": float(devices["uptime"].mean()),
        "worst_week_uptime": float(devices["worst_week_uptime"].min()),
        "sustained": float(devices["sustained"].mean()),
    }


def _harvest_warnings(stages: Stages, fleets: list[pd.DataFrame]) -> list[str]:
    found, judged = [], dict(stages.base.plan.last_cycles_s)
    for name in stages.base.load.harvest_cycles_s if fleets else ():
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


def _change(label: str, outcome: Outcome | str, target_years: float) -> dict[str, Any]:
    if isinstance(outcome, str) or outcome.error:
        return {"change": label, "skipped": outcome if isinstance(outcome, str) else outcome.error}
    devices = outcome.numbers["devices"]
    return {
        "change": label,
        "skipped": None,
        "method": _method([devices]),
        **milestones.of_fleet([devices], target_years),
        "delivery_ratio": outcome.numbers["delivery_ratio"],
        "warnings": outcome.numbers["doubts"],
    }
