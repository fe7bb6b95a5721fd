"""What `compare` and `sweep` both do: plan, resume, run, tabulate and store."""

import contextlib
import dataclasses
import os
from pathlib import Path
from typing import Any

import tomli_w

from netsim import signals
from netsim.console import Display
from netsim.experiments.cases import Task
from netsim.experiments.execution.runner import ClusterLost, run_tasks
from netsim.experiments.grid import SweepGrid, checked_count
from netsim.experiments.plan import ExperimentPlan
from netsim.experiments.resume import folder as resuming
from netsim.experiments.resume.journal import Journal
from netsim.experiments.run_table import gist
from netsim.experiments.tables import gather
from netsim.results.comparison import UNFINISHED, Comparison, ResultT, draw, store
from netsim.results.figures import checked_format
from netsim.results.result import stamp
from netsim.running import Interrupted, RunError
from netsim.scenarios.loading import INPUTS_FOLDER, Scenario


@dataclasses.dataclass(frozen=True)
class Options:
    """See `sweep`."""

    out: str | os.PathLike[str] | None
    jobs: int | None
    cluster: str | None
    report: bool
    figures: str | None
    overwrite: bool
    retry_failed: bool
    progress: bool
    always_store: bool = False
    """Whether to choose a folder if `out` names none."""


@signals.stoppable()
def conduct(sort: type[ResultT], scenario: Scenario, grid: SweepGrid, options: Options) -> ResultT:
    """Raises InputError before anything runs, RunError at the end if any run failed, and Interrupted on Ctrl-C."""
    jobs = None if options.jobs is None else checked_count("jobs", options.jobs)
    checked_format(options.figures, options.out is not None or options.always_store)
    with contextlib.ExitStack() as stack:
        display = stack.enter_context(Display(options.progress))
        plan = ExperimentPlan(sort.EXPERIMENT, scenario, grid, display)
        display.note(dict.fromkeys(note for case in plan.cases for note in case.scenario.notes))
        shown = {gist(text): text for case in reversed(plan.cases) for text in case.warnings}
        display.warn(shown.values())
        elsewhere = None
        if options.cluster is not None:
            from netsim.experiments.execution.dask_client import Cluster

            elsewhere = stack.enter_context(Cluster(options.cluster, plan, jobs, display)).share_out
        summary, (scenario_toml, inputs) = _provisional_summary(plan), _portable(plan)
        folder = None if options.out is None else Path(options.out)
        if folder is None and options.always_store:
            folder = resuming.default_folder(plan, display)
        output = None
        if folder is None:
            journal = stack.enter_context(Journal(None))
            journal.begin(plan.record(), resume=False, retry_failed=False)
        else:
            wishes = {name: getattr(options, name) for name in ("report", "overwrite", "retry_failed")}
            journal, output, inputs = stack.enter_context(
                resuming.claimed(plan, folder, summary, (scenario_toml, inputs), **wishes)
            )
        if kept := len(journal):
            display.say(f"{folder} already holds {kept:,} of the {summary['runs_planned']:,} runs.")
        missing = _missing(plan, journal)
        stopped_by: BaseException | None = None
        try:
            # If a run brought the last attempt down, it must not do so again.
            run_tasks(
                plan.cases,
                missing,
                journal.keep,
                display,
                scenario.name,
                jobs,
                elsewhere=elsewhere,
                in_workers=journal.was_killed,
            )
        except (KeyboardInterrupt, ClusterLost) as error:
            stopped_by = error
        journal.end()
        summary["stopped_by"] = None if stopped_by is None else str(stopped_by) or "Interrupted."
        result = sort(*gather(summary, journal), scenario_toml, inputs)
        display.warn(text for text in result.summary["warnings"] if not gist(text).startswith(tuple(shown)))
        if output is not None:
            store(result, output)
    if output is not None:
        draw(result, options.report, options.figures)
    if isinstance(stopped_by, KeyboardInterrupt):
        raise Interrupted(result)
    if problem := result.summary["stopped_by"] or _failures(result):
        raise RunError(problem, result)
    return result


def _missing(plan: ExperimentPlan, journal: Journal) -> list[Task]:
    """Seed by seed, so that an unfinished sweep has every point, and pairs."""
    kept = set(journal)
    tasks = (Task(case, seed) for seed in plan.grid.seeds for case in range(len(plan.cases)))
    return [task for task in tasks if task not in kept]


def _portable(plan: ExperimentPlan) -> tuple[str, dict[str, Path]]:
    """The scenario as stored, and the files to copy: its own, and those that only varied values name."""
    table, inputs = plan.scenario.portable()
    varied = dict.fromkeys(one.path for named in plan.files for one in named if not one.is_code)
    own = set(inputs.values())
    for number, path in enumerate((path for path in varied if path not in own), start=1):
        inputs[f"{INPUTS_FOLDER}/varied-{number}-{path.name}"] = path
    return tomli_w.dumps(table), inputs


def _provisional_summary(plan: ExperimentPlan) -> dict[str, Any]:
    grid, descriptions = plan.grid, dict[str, str]()
    for case in plan.cases:
        # Options that are varied differ between a controller's cases.
        if descriptions.setdefault(case.labels["controller"], case.description) != case.description:
            descriptions[case.labels["controller"]] = f"{case.description.partition('(')[0]}(as varied)"
    return {
        **stamp(),
        "experiment": plan.experiment,
        "name": plan.scenario.name,
        "kind": plan.scenario.settings.network.kind,
        "controllers": descriptions,
        **({"varied": grid.labels, "axes": grid.axes()} if grid.labels else {}),
        "seeds": list(grid.seeds),
        "fingerprint": plan.fingerprint,
        "complete": False,
        "stopped_by": UNFINISHED,
        "runs_planned": len(plan.cases) * len(grid.seeds),
    }


def _failures(result: Comparison) -> str | None:
    failures = result.runs[result.runs["failed"]]
    if not len(failures):
        return None
    first = failures.iloc[0]
    where = "".join(f", {key}={first[key]}" for key in result.summary.get("varied", ()))
    return (
        f"{len(failures):,} of {len(result.runs):,} runs failed, and are left out of the means. "
        f"The first was {first['controller']}{where} on seed {first['seed']}: {first['error']}"
    )
