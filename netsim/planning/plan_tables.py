"""The summary and the tables of a plan."""

import itertools
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from netsim.engine.records.node_tables import node_table
from netsim.planning.candidates import Candidates
from netsim.planning.check import PlanCheck, draws
from netsim.planning.cover.curve import CoverageCurve
from netsim.planning.cover.search import SiteSearch
from netsim.planning.coverage import Coverage
from netsim.plots.text.wording import counted
from netsim.results.base import stamp
from netsim.results.plan import EXPERIMENT
from netsim.scenarios.scenario import Scenario

_ONE_ROOF_M = 50.0


class PlanRequest(NamedTuple):
    """What a plan is asked for. The fields go into its summary as they are."""

    gateways_per_device: int
    share: float
    margin_db: float
    cost_column: str | None
    time_limit_s: float


def summary(
    request: PlanRequest,
    sites: Candidates,
    search: SiteSearch,
    planned: Scenario,
    check: PlanCheck,
    stopped_by: str | None,
) -> dict[str, Any]:
    """The fields of summary.json."""
    problem, scenario, layout = search.problem, sites.scenario, sites.scenario.layout
    covered, devices = problem.covered(search.chosen), len(layout.devices)
    amount = int if request.cost_column is None else float
    return {
        **stamp(),
        "experiment": EXPERIMENT,
        "name": scenario.name,
        "kind": scenario.settings.network.kind,
        "seed": scenario.seed,
        "complete": stopped_by is None,
        "stopped_by": stopped_by,
        "group": sites.key,
        **request._asdict(),
        "candidates": int((~sites.standing).sum()),
        "standing": len(layout.access_points) - int((~sites.standing).sum()),
        "sites": list(itertools.compress(sites.ids, search.chosen.tolist())),
        "cost": amount(search.cost),
        "lower_bound": amount(search.lower_bound),
        "optimal": search.lower_bound == search.cost,
        "greedy_cost": amount(search.greedy_cost),
        "devices": devices,
        "coverable": problem.most,
        "uncoverable": devices - problem.most,
        "required": problem.wanted,
        "covered": covered,
        "covered_share": covered / problem.most,
        "covered_share_of_all": covered / devices,
        "drawn": draws(planned),
        "check": check.summary(),
        "notes": list(scenario.notes),
        "warnings": [*check.warnings, *_warnings(sites), *_shared_roofs(request, sites, search)],
    }


def _warnings(sites: Candidates) -> list[str]:
    found = [
        f"devices.{name}: they move, and coverage is that of where they start. Only the check follows them."
        for name, group in sites.scenario.settings.device_groups.items()
        if group.mobility
    ]
    if sites.are_relays:
        found.append(
            f"{sites.key}: coverage leaves out the aggregators' backhaul. Only the check includes it."
        )
    return found


def _shared_roofs(request: PlanRequest, sites: Candidates, search: SiteSearch) -> list[str]:
    """A warning if a plan for several links a device takes two sites that are as good as one."""
    if request.gateways_per_device == 1:
        return []
    nodes, chosen = sites.scenario.layout.access_points, np.flatnonzero(search.chosen) + sites.rows.start
    built = np.setdiff1d(np.arange(len(nodes)), np.flatnonzero(~sites.standing) + sites.rows.start)
    built = np.union1d(built, chosen)
    near = KDTree(nodes.positions_m[built]).query_pairs(_ONE_ROOF_M, output_type="ndarray")
    pairs = sorted(built[near][np.isin(built[near], chosen).any(axis=1)].tolist())
    if not pairs:
        return []
    first = " and ".join(f'"{nodes.ids[row]}"' for row in pairs[0])
    return [
        f"The plan has {counted(len(pairs), 'pair')} of sites within {_ONE_ROOF_M:g} m of each other, such as {first}. "
        "They count as two links, but may share their obstacles and their power. To avoid that, exclude one of each."
    ]


def tables(
    sites: Candidates,
    coverage: Coverage,
    search: SiteSearch,
    curve: CoverageCurve,
    check: PlanCheck,
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The tables of sites, of devices, of the curve and of the check's runs."""
    problem, chosen, scenario = search.problem, search.chosen, sites.scenario
    heard_by, count = problem.heard_by(chosen), len(coverage.reached)
    status, cost, needed_by = np.full(count, "standing"), np.zeros(count), np.full(count, np.nan)
    status[sites.rows] = np.where(sites.standing, "standing", np.where(chosen, "chosen", "unused"))
    cost[sites.rows] = sites.costs
    needed_by[sites.rows] = np.where(chosen, problem.count(heard_by == problem.need), np.nan)
    of_sites = {"status": status.tolist(), "cost": cost, "reaches": coverage.reached, "needed_by": needed_by}
    of_devices = {
        "covered": heard_by >= problem.need,
        "coverable": problem.coverable,
        "heard_by": coverage.heard_by_standing + heard_by,
        "sites_in_reach": coverage.heard_by_standing + problem.in_reach,
        "delivery": check.delivery,
    }
    points = pd.DataFrame(curve.points(), columns=["sites", "covered", "optimal"])
    points.insert(2, "covered_share", points["covered"] / problem.most)
    return (
        node_table(scenario.layout, scenario.layout.access_points, of_sites),
        node_table(scenario.layout, scenario.layout.devices, of_devices),
        points,
        check.table(),
    )
