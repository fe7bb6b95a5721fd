"""`netsim.compare` and `netsim.sweep`. A comparison is a sweep that varies no key."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

from netsim.experiments.experiment import ExperimentOptions, run_experiment
from netsim.experiments.grid import SweepGrid
from netsim.results.comparison import Comparison
from netsim.results.sweep import Sweep
from netsim.scenarios.errors import InputError
from netsim.scenarios.loading import ScenarioSource, load
from netsim.scenarios.scenario import Scenario


def compare(
    scenario: ScenarioSource,
    controllers: Iterable[Any] | Mapping[str, Any],
    seeds: int,
    *,
    metrics: Iterable[str] | None = None,
    baseline: str | Mapping[str, Any] | None = None,
    out: str | os.PathLike[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    cluster: str | None = None,
    report: bool = True,
    figures: str | None = None,
    overwrite: bool = False,
    retry_failed: bool = False,
    progress: bool = False,
) -> Comparison:
    """Run each controller on `seeds` seeds, from the scenario's own upward, and set them against a baseline.

    A controller is a name, or an object that is copied for each run; a dict gives them labels.
    The other arguments, and the exceptions, are those of `sweep`.
    """
    checked = load(scenario, overrides)
    options = ExperimentOptions(
        out, jobs, cluster, report, figures, overwrite, retry_failed, progress, metrics, baseline
    )
    return run_experiment(Comparison, checked, SweepGrid(checked, {}, controllers, seeds), options)


def sweep(
    scenario: ScenarioSource,
    vary: Mapping[str, Iterable[Any]],
    seeds: int,
    *,
    controllers: Iterable[Any] | Mapping[str, Any] | None = None,
    metrics: Iterable[str] | None = None,
    baseline: str | Mapping[str, Any] | None = None,
    out: str | os.PathLike[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    cluster: str | None = None,
    report: bool = True,
    figures: str | None = None,
    overwrite: bool = False,
    retry_failed: bool = False,
    progress: bool = False,
) -> Sweep:
    """Run every combination of the values in `vary`, by dotted key, with each controller on `seeds` seeds.

    `controllers` is as for `compare`, by default the scenario's own. Up to `jobs` processes are used: by default
    one a core, or every worker of the Dask scheduler at the address `cluster`. With `out`, each run is saved as it
    ends, and the same call resumes; `retry_failed` also makes failed runs again, and `overwrite` all of them.
    `figures` is "pdf" or "svg". The other arguments are those of `run`.

    `metrics` names the columns of `runs` that the means, differences, report and figures cover. `baseline` is what
    paired differences are taken from: a controller, by default the first, or `{key: value}` for a varied key.

    Raises InputError before anything runs, and Interrupted on Ctrl-C. Raises RunError at the end if any run
    failed, or if none recorded a chosen metric.
    """
    checked = load(scenario, overrides)
    options = ExperimentOptions(
        out, jobs, cluster, report, figures, overwrite, retry_failed, progress, metrics, baseline
    )
    return run_experiment(Sweep, checked, sweep_grid(checked, vary, controllers, seeds), options)


def sweep_grid(scenario: Scenario, vary: Any, controllers: Any, seeds: Any) -> SweepGrid:
    """The grid of a sweep, which unlike a comparison's must vary a key. Raises InputError."""
    grid = SweepGrid(scenario, vary, controllers, seeds)
    if not grid.labels:
        raise InputError("vary: name a key other than controller.name. For controllers alone, use compare.")
    return grid
