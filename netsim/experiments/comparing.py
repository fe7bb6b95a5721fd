"""`netsim.compare`: several controllers on the same seeds."""

import contextlib
import operator
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import tomli_w

from netsim.console import Display
from netsim.experiments import statistics
from netsim.experiments.cases import Case, checked_case
from netsim.experiments.rows import gist
from netsim.experiments.runner import Batch, run_cases
from netsim.results.comparison import EXPERIMENT, Comparison, file_names, store, write_report
from netsim.results.folder import OutputFolder
from netsim.results.result import stamp
from netsim.running import Interrupted, RunError
from netsim.scenarios.errors import InputError
from netsim.scenarios.loading import Scenario, ScenarioSource, load

MOST_SEEDS = 1_000_000


def compare(
    scenario: ScenarioSource,
    controllers: Iterable[Any] | Mapping[str, Any],
    seeds: int,
    *,
    out: str | os.PathLike[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    report: bool = True,
    overwrite: bool = False,
    progress: bool = False,
) -> Comparison:
    """Run each controller on `seeds` seeds, from the scenario's own upward, and set them against the first.

    A controller is a name, or an object that is copied for each run; a dict gives them labels. Up to `jobs`
    processes are used, by default one a core. The other arguments are those of `run`.
    Raises InputError before anything runs, RunError at the end if any run failed, and Interrupted on Ctrl-C.
    """
    labelled = _labelled(controllers)
    seeds, jobs = checked_count("seeds", seeds), None if jobs is None else checked_count("jobs", jobs)
    with contextlib.ExitStack() as stack:
        display = stack.enter_context(Display(progress))
        checked = load(scenario, overrides)
        chosen = seed_range(checked, seeds)
        table, inputs = checked.portable()
        output = None
        if out is not None:
            output = stack.enter_context(OutputFolder(Path(out), file_names(inputs, report), overwrite))
        cases = [checked_case({"controller": label}, checked, one) for label, one in labelled.items()]
        shown = {gist(text): text for case in cases for text in case.warnings}
        display.warn(shown.values())
        batch = run_cases(cases, chosen, display, checked.name, jobs)
        display.warn(text for text in batch.warnings if not gist(text).startswith(tuple(shown)))
        comparison = Comparison(
            _summary(checked, cases, chosen, batch),
            batch.runs,
            statistics.means(batch.runs, list(labelled)),
            statistics.differences(batch.runs, list(labelled)),
            tomli_w.dumps(table),
            inputs,
        )
        if output is not None:
            store(comparison, output)
    if out is not None and report:
        write_report(comparison)
    if batch.interrupted:
        raise Interrupted(comparison)
    failures = batch.runs[batch.runs["failed"]]
    if len(failures):
        first = failures.iloc[0]
        raise RunError(
            f"{len(failures):,} of {len(batch.runs):,} runs failed, and are left out of the means. "
            f"The first was {first['controller']} on seed {first['seed']}: {first['error']}",
            comparison,
        )
    return comparison


def seed_range(scenario: Scenario, count: int) -> range:
    if count > MOST_SEEDS or scenario.seed + count > 2**63:
        raise InputError(f"seeds: use at most {MOST_SEEDS:,}, and start low enough to end below 2^63.")
    return range(scenario.seed, scenario.seed + count)


def checked_count(name: str, value: Any) -> int:
    with contextlib.suppress(TypeError):
        if not isinstance(value, bool) and operator.index(value) >= 1:
            return operator.index(value)
    raise InputError(f"{name}: {value!r} is not a count. Give a whole number, 1 or more.")


def _labelled(controllers: Any) -> dict[str, Any]:
    example = 'like ["static", "adr"]'
    if isinstance(controllers, str | set | frozenset) or not isinstance(controllers, Iterable):
        raise InputError(
            f"controllers: {controllers!r} is not a list or a dict. Give them in order, {example}."
        )
    if isinstance(controllers, Mapping):
        pairs = list(controllers.items())
    else:
        pairs = [(one if isinstance(one, str) else type(one).__name__, one) for one in controllers]
    if not pairs:
        raise InputError("controllers: there are none. Name at least one; netsim list shows them.")
    labelled: dict[str, Any] = {}
    for label, controller in pairs:
        if not isinstance(label, str) or not label:
            raise InputError(f'controllers: {label!r} cannot be a label. Use text, like "margin 5".')
        if label in labelled:
            remedy = "Name each once or, in Python, label them in a dict."
            raise InputError(f'controllers: "{label}" comes twice. {remedy}')
        labelled[label] = controller
    return labelled


def _summary(scenario: Scenario, cases: Sequence[Case], seeds: range, batch: Batch) -> dict[str, Any]:
    failed = int(batch.runs["failed"].sum())
    return {
        **stamp(),
        "experiment": EXPERIMENT,
        "name": scenario.name,
        "kind": scenario.settings.network.kind,
        "controllers": {case.labels["controller"]: case.description for case in cases},
        "seeds": list(seeds),
        "complete": not (batch.interrupted or failed),
        "stopped_by": "Interrupted." if batch.interrupted else None,
        "runs_planned": len(cases) * len(seeds),
        "runs_completed": len(batch.runs) - failed,
        "runs_failed": failed,
        "warnings": batch.warnings,
    }
