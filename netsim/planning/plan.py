"""The function `netsim.plan`, which chooses sites, checks them under load and stores the result."""

import contextlib
import os
import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from netsim import signals
from netsim.console import Display
from netsim.experiments.grid import checked_count, seed_range
from netsim.planning.arguments import checked_decibels, checked_seconds, checked_share
from netsim.planning.candidates import Candidates
from netsim.planning.check import PlanCheck
from netsim.planning.cover.curve import CoverageCurve
from netsim.planning.cover.problem import CoverProblem
from netsim.planning.cover.search import SiteSearch
from netsim.planning.coverage import Coverage, survey
from netsim.planning.plan_tables import PlanRequest, summary, tables
from netsim.plots.text.wording import counted
from netsim.results.base import planned_files, store, write_report
from netsim.results.errors import raise_if_stopped
from netsim.results.plan import Plan
from netsim.results.storage.folder import OutputFolder
from netsim.scenarios.errors import InputError
from netsim.scenarios.loading import ScenarioSource, load

_CURVE_SHARE = 1 / 40
"""The time for proving points of the curve, as a share of the time limit."""


@signals.stoppable()
def plan(
    scenario: ScenarioSource,
    candidates: str,
    *,
    gateways_per_device: int = 1,
    share: float = 0.99,
    margin_db: float = 0.0,
    cost: str | None = None,
    standing: Iterable[str] = (),
    time_limit: str | float = "60 s",
    check_seeds: int = 3,
    check_duration: str | float | None = None,
    out: str | os.PathLike[str] | None = None,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    report: bool = True,
    overwrite: bool = False,
    progress: bool = False,
) -> Plan:
    """The fewest sites of the group `candidates` that cover a share of the devices.

    `cost` names a column of the group's file, and makes it the cheapest sites. `standing` lists the ids of those that
    are built already. The plan is simulated on `check_seeds` seeds, which may be 0. The other arguments, and the
    exceptions, are those of `run` and `compare`.

    See docs/guides/real-networks/planning.md.
    """
    request = PlanRequest(
        checked_count("gateways_per_device", gateways_per_device),
        checked_share("share", share),
        checked_decibels("margin", margin_db),
        None if cost is None else str(cost),
        checked_seconds("time_limit", time_limit, "60 s"),
    )
    check_seeds = 0 if check_seeds == 0 else checked_count("check_seeds", check_seeds)
    check_s = None if check_duration is None else checked_seconds("check_duration", check_duration, "1 d")
    if check_s == 0:
        raise InputError("check_duration: it is no time at all. To skip the check, set --check-seeds 0.")
    jobs = None if jobs is None else checked_count("jobs", jobs)
    interrupted = False
    with contextlib.ExitStack() as stack:
        display = stack.enter_context(Display(progress))
        checked = load(scenario, dict(overrides or {}) | ({} if seed is None else {"seed": seed}))
        sites, seeds = Candidates(checked, candidates, standing, cost), seed_range(checked, check_seeds)
        display.note(checked.notes)
        output = None
        if out is not None:
            names = planned_files(Plan, checked.portable()[1], report)
            output = stack.enter_context(OutputFolder(Path(out), names, overwrite))
        coverage = survey(sites, request.margin_db, display)
        search, curve = SiteSearch(_problem(sites, coverage, request)), None
        try:
            started_s, limit_s = time.monotonic(), request.time_limit_s
            with display.bar(
                "Choosing sites", lambda: min((time.monotonic() - started_s) / (limit_s or 1), 1)
            ):
                search.improve(started_s + limit_s)
                curve = CoverageCurve(search)
                curve.prove(_CURVE_SHARE * limit_s)
        except KeyboardInterrupt:
            interrupted = True
        planned = sites.built(search.chosen)
        check = PlanCheck(planned, seeds, check_s)
        try:
            if not interrupted:
                check.run(request.gateways_per_device, request.margin_db, display, jobs)
        except KeyboardInterrupt:
            interrupted = True
        with signals.held():
            failures = [
                f"The check failed on seed {seed}: {error}" for seed, error in sorted(check.errors.items())
            ]
            stopped_by = "Interrupted." if interrupted else next(iter(failures), None)
            found = summary(request, sites, search, planned, check, stopped_by)
            table, inputs = planned.portable()
            made = tables(sites, coverage, search, curve or CoverageCurve(search), check)
            result = Plan(found, *made, tomli_w.dumps(table), inputs)
            if output is not None:
                store(result, output)
        display.warn(found["warnings"])
    if out is not None and report:
        write_report(result)
    raise_if_stopped(result, interrupted, stopped_by)
    return result


def _problem(sites: Candidates, coverage: Coverage, request: PlanRequest) -> CoverProblem:
    """The problem that a request sets. Raises InputError if no choice covers any device."""
    # No device has more links than there are access points, and the count must fit an array.
    links = min(request.gateways_per_device, len(coverage.reached) + 1)
    problem = CoverProblem(
        coverage.reach, np.maximum(links - coverage.heard_by_standing, 0), sites.costs, request.share
    )
    if not problem.most:
        best = int((problem.in_reach + coverage.heard_by_standing).max())
        raise InputError(
            f"{sites.scenario.label}: even with every site of {sites.key}, no device has "
            f"{counted(request.gateways_per_device, 'link')} with a margin of {request.margin_db:g} dB. "
            + (
                f"The most is {best}. Lower --gateways-per-device or"
                if best
                else "Check the positions, or lower"
            )
            + " --margin."
        )
    return problem
