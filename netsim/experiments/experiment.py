"""The steps that a comparison and a sweep share: plan, resume, run, tabulate and store."""

import contextlib
import dataclasses
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import tomli_w

from netsim import signals
from netsim.console import Display
from netsim.experiments import chosen_metrics
from netsim.experiments.baseline import checked_baseline
from netsim.experiments.cases import Outcome, Task
from netsim.experiments.execution.runner import ClusterLost, run_tasks
from netsim.experiments.grid import SweepGrid, checked_count
from netsim.experiments.plan import ExperimentPlan
from netsim.experiments.resume.folder import default_folder, open_folder
from netsim.experiments.resume.journal import UNFINISHED, Journal
from netsim.experiments.run_table import without_numbers
from netsim.experiments.tables import tabulate
from netsim.results.base import stamp, store
from netsim.results.comparison import Comparison, draw
from netsim.results.errors import Interrupted, RunError
from netsim.results.figures import check_format
from netsim.scenarios.loading import load
from netsim.scenarios.plugins.stored_copies import INPUTS_FOLDER, files_to_store
from netsim.scenarios.scenario import Inputs, Scenario

ComparisonT = TypeVar("ComparisonT", bound=Comparison)


@dataclasses.dataclass(frozen=True)
class ExperimentOptions:
    """Where an experiment's runs are made, and what is shown and stored. `netsim.sweep` describes the fields."""

    out: str | os.PathLike[str] | None
    jobs: int | None
    cluster: str | None
    report: bool
    figures: str | None
    overwrite: bool
    retry_failed: bool
    progress: bool
    metrics: Iterable[str] | None = None
    baseline: str | Mapping[str, Any] | None = None
    always_store: bool = False
    """Whether to choose a folder if `out` names none."""


@signals.stoppable()
def run_experiment(
    result_class: type[ComparisonT], scenario: Scenario, grid: SweepGrid, options: ExperimentOptions
) -> ComparisonT:
    """Make those runs of a grid that its folder does not hold yet, and return the result of all of them.

    Raises InputError before anything runs, and Interrupted on Ctrl-C. Raises RunError at the end if any run
    failed, or if none recorded a chosen metric.
    """
    jobs = None if options.jobs is None else checked_count("jobs", options.jobs)
    check_format(options.figures, options.out is not None or options.always_store)
    metrics = [] if options.metrics is None else chosen_metrics.checked_names(options.metrics)
    choices: dict[str, Any] = {"metrics": metrics or None, "baseline": None}
    if options.baseline is not None:
        choices["baseline"] = checked_baseline(
            options.baseline, list(grid.controllers), grid.labels
        )._asdict()
    with contextlib.ExitStack() as stack:
        display = stack.enter_context(Display(options.progress))
        plan = ExperimentPlan(result_class.EXPERIMENT, scenario, grid, display)
        chosen_metrics.check_declared(metrics, plan.cases)
        display.note(dict.fromkeys(note for case in plan.cases for note in case.scenario.notes))
        shown = {without_numbers(text): text for case in reversed(plan.cases) for text in case.warnings}
        display.warn(shown.values())
        on_cluster = None
        if options.cluster is not None:
            from netsim.experiments.execution.dask_client import DaskCluster

            on_cluster = stack.enter_context(DaskCluster(options.cluster, plan, jobs, display)).run_tasks
        summary, (scenario_toml, inputs) = _provisional_summary(plan) | choices, _scenario_to_store(plan)
        folder = None if options.out is None else Path(options.out)
        if folder is None and options.always_store:
            folder = default_folder(plan, display)
        output = None
        if folder is None:
            journal = stack.enter_context(Journal(None))
            journal.begin(plan.record(), resume=False, retry_failed=False)
        else:
            flags = {name: getattr(options, name) for name in ("report", "overwrite", "retry_failed")}
            journal, output, inputs = stack.enter_context(
                open_folder(plan, folder, summary, (scenario_toml, inputs), **flags)
            )
        if kept := len(journal):
            display.say(f"{folder} already holds {kept:,} of the {summary['runs_planned']:,} runs.")
        missing = _missing_tasks(plan, journal)
        watch = chosen_metrics.RecordedWatch(metrics, len(plan.cases), journal, display.warn)

        def save(task: Task, outcome: Outcome) -> None:
            journal.save(task, outcome)
            watch.see(task, outcome)

        stopped_by: BaseException | None = None
        try:
            # If a run brought the last attempt down, it must not do so again.
            run_tasks(
                plan.cases,
                missing,
                save,
                display,
                scenario.name,
                jobs,
                on_cluster=on_cluster,
                only_workers=journal.was_killed,
            )
        except (KeyboardInterrupt, ClusterLost) as error:
            stopped_by = error
        journal.end()
        summary["stopped_by"] = None if stopped_by is None else str(stopped_by) or "Interrupted."
        result = result_class(*tabulate(summary, journal), scenario_toml, inputs)
        display.warn(
            text for text in result.summary["warnings"] if not without_numbers(text).startswith(tuple(shown))
        )
        if output is not None:
            store(result, output)
    if output is not None:
        draw(result, options.report, options.figures)
    if isinstance(stopped_by, KeyboardInterrupt):
        raise Interrupted(result)
    problem = result.summary["stopped_by"] or _failure_message(result)
    if problem := problem or chosen_metrics.absence_message(metrics, result.runs):
        raise RunError(problem, result)
    return result


def _missing_tasks(plan: ExperimentPlan, journal: Journal) -> list[Task]:
    """The runs that the journal lacks. They go seed by seed, so an unfinished sweep has every point, and pairs."""
    kept = set(journal)
    tasks = (Task(case, seed) for seed in plan.grid.seeds for case in range(len(plan.cases)))
    return [task for task in tasks if task not in kept]


def _scenario_to_store(plan: ExperimentPlan) -> tuple[str, Inputs]:
    """The scenario as TOML, and the files to copy: its own, and those of varied values and other controllers."""
    # Loaded again, like the cases: a model's file may have changed since the scenario was.
    scenario = (
        load(plan.scenario, {"seed": plan.scenario.seed}) if plan.scenario.model_sources else plan.scenario
    )
    table, own_inputs = scenario.portable()
    inputs = dict(own_inputs)
    for case in plan.cases:
        inputs |= files_to_store(case.scenario.plugin_sources())
    varied = dict.fromkeys(one.path for named in plan.files for one in named if not one.is_code)
    own = set(inputs.values())
    for number, path in enumerate((path for path in varied if path not in own), start=1):
        inputs[f"{INPUTS_FOLDER}/varied-{number}-{path.name}"] = path
    return tomli_w.dumps(table), inputs


def _provisional_summary(plan: ExperimentPlan) -> dict[str, Any]:
    """The summary as it stands before any run, which is what a killed experiment leaves."""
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
        "batteries": any(
            group.battery is not None
            for case in plan.cases
            for group in case.scenario.settings.device_groups.values()
        ),
        "access_point_batteries": any(
            group.battery is not None and table != "devices"
            for case in plan.cases
            for (table, _), group in case.scenario.settings.powered_groups.items()
        ),
        "fingerprint": plan.fingerprint,
        "complete": False,
        "stopped_by": UNFINISHED,
        "runs_planned": len(plan.cases) * len(grid.seeds),
    }


def _failure_message(result: Comparison) -> str | None:
    """A message that counts the failed runs and gives the first one's error; None if none failed."""
    failures = result.runs[result.runs["failed"]]
    if not len(failures):
        return None
    first = failures.iloc[0]
    where = "".join(f", {key}={first[key]}" for key in result.summary.get("varied", ()))
    return (
        f"{len(failures):,} of {len(result.runs):,} runs failed, and are left out of the means. "
        f"The first was {first['controller']}{where} on seed {first['seed']}: {first['error']}"
    )
