"""Running a paper's experiments, and storing their findings as a reproduction."""

import contextlib
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from netsim import signals
from netsim.console import Display
from netsim.experiments import run_table
from netsim.experiments.cases import Case, Outcome, Task, checked_case
from netsim.experiments.execution.runner import run_tasks
from netsim.experiments.grid import MOST_RUNS
from netsim.papers.claims import CLAIM_RULE, Claim
from netsim.papers.experiment import Experiment
from netsim.papers.findings import Finding, Plot, TableRow, figure_data, verdict_rule
from netsim.papers.paper import Paper
from netsim.papers.runs import Runs
from netsim.results import reproduction
from netsim.results.base import stamp
from netsim.results.reproduction import Reproduction
from netsim.results.storage.folder import OutputFolder
from netsim.scenarios.errors import InputError


def reproduce(
    name: str,
    paper: Paper,
    out: Path,
    *,
    seeds: int | None = None,
    jobs: int | None = None,
    report: bool = True,
    overwrite: bool = False,
    progress: bool = False,
) -> Reproduction:
    """Run the paper's experiments and store them. After a failed run or Ctrl-C, `complete` is false."""
    if seeds is not None and not 1 <= seeds <= MOST_RUNS:
        raise InputError(f"--seeds: {seeds} is not a count. Give a whole number from 1 to {MOST_RUNS:,}.")
    if jobs is not None and jobs < 1:
        raise InputError(f"--jobs: {jobs} is not a count. Give a whole number, 1 or more.")
    with (
        Display(progress) as display,
        OutputFolder(out, reproduction.file_names(report), overwrite) as output,
    ):
        cases, tasks = _cases_and_tasks(paper.experiments, seeds)
        outcomes: dict[Task, Outcome] = {}
        findings: list[Finding] | None = None
        with contextlib.suppress(KeyboardInterrupt):
            run_tasks(cases, tasks, outcomes.__setitem__, display, name, jobs)
            # Compiled code in a direct call may turn Ctrl-C into another exception.
            with signals.held() as interrupts, interrupts.allowed():
                findings = list(paper.findings(Runs(run_table.tidy(cases, outcomes), seeds, False)))
        runs, interrupted = run_table.tidy(cases, outcomes), findings is None
        if findings is None:
            findings = list(paper.findings(Runs(runs, seeds, True)))
        failed = int(runs["failed"].sum())
        summary = {
            **stamp(),
            "experiment": reproduction.EXPERIMENT,
            "name": name,
            "authors": paper.authors,
            "title": paper.title,
            "complete": not (interrupted or failed),
            "stopped_by": "Interrupted." if interrupted else None,
            "runs_planned": len(tasks),
            "runs_completed": len(runs) - failed,
            "runs_failed": failed,
            "tolerance": paper.tolerance,
            "rule": verdict_rule(paper.tolerance),
            "claim_rule": CLAIM_RULE,
            "notes": list(paper.notes),
            "sources": list(dict.fromkeys(one.source for one in findings if not isinstance(one, Claim))),
            "experiments": [_experiment_record(one, seeds) for one in paper.experiments],
            "warnings": run_table.warnings(outcomes),
        }
        figures = [figure_data(one) for one in findings if isinstance(one, Plot)]
        result = Reproduction(
            summary, _table(findings, paper.tolerance), _claims(findings), runs, figures, out
        )
        reproduction.store(result, output)
    if report:
        reproduction.write_report(result)
    return result


def _cases_and_tasks(experiments: Sequence[Experiment], seeds: int | None) -> tuple[list[Case], list[Task]]:
    """Return a case for each method at each point of the experiments, and a task for each of its seeds."""
    if len({one.name for one in experiments}) < len(experiments):
        raise ValueError("two experiments have one name, so their runs could not be told apart")
    cases: list[Case] = []
    turns: list[tuple[float, Task]] = []
    for experiment in experiments:
        count = seeds or experiment.seeds
        for at in experiment.points:
            for method in experiment.methods:
                labels = {"experiment": experiment.name, "point": str(at), "controller": method}
                turns += [(done / count, Task(len(cases), done + 1)) for done in range(count)]
                cases.append(checked_case(labels, experiment.scenario_for(method, at)))
    # All experiments advance together, so that an interrupted reproduction has some of each.
    return cases, [task for _, task in sorted(turns)]


def _table(findings: Sequence[Finding], tolerance: float) -> pd.DataFrame:
    records = [
        (
            *(row.source, row.quantity, row.controller),
            math.nan if row.published is None else row.published,
            *row.measured,
            *(row.verdict(tolerance), row.remark, row.stated_as, row.basis, row.measured.spread),
        )
        for row in findings
        if isinstance(row, TableRow)
    ]
    return reproduction.typed_table(records, reproduction.COLUMNS)


def _claims(findings: Sequence[Finding]) -> pd.DataFrame:
    records = [
        (
            *(claim.source, claim.statement, claim.verdict(), claim.remark),
            *(check.quantity, check.condition, *check.measured, check.verdict()),
        )
        for claim in findings
        if isinstance(claim, Claim)
        for check in claim.checks
    ]
    return reproduction.typed_table(records, reproduction.CLAIM_COLUMNS)


def _experiment_record(experiment: Experiment, seeds: int | None) -> dict[str, Any]:
    """Return all that is needed to make one of an experiment's runs again with `netsim run`."""
    scenario = experiment.scenario
    return {
        "name": experiment.name,
        "scenario": scenario if isinstance(scenario, str) else dict(scenario),
        "seeds": seeds or experiment.seeds,
        "overrides": dict(experiment.overrides),
        "points": {str(at): dict(changes) for at, changes in experiment.points.items()},
        "controllers": {
            label: {"controller.name": method.controller, **method.overrides}
            for label, method in experiment.methods.items()
        },
    }
