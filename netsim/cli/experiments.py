"""The commands `netsim compare` and `netsim sweep`."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from netsim.cli.exits import result_and_status
from netsim.cli.options import (
    Baseline,
    Figures,
    Jobs,
    Json,
    Metrics,
    NoReport,
    ScenarioName,
    Seeds,
    Set,
    name_or_assignment,
    names,
    overrides,
    varied,
)
from netsim.cli.streams import print_json, stdout_reserved

if TYPE_CHECKING:
    from netsim.results.comparison import Comparison

OutOrResume = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR", help="The result folder. Default: in results/, where the same command left off."
    ),
]
ClusterAddress = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers. Trust its network."),
]
StartAfresh = Annotated[
    bool, typer.Option("--overwrite", help="Discard earlier results in the folder, and start afresh.")
]
RetryFailed = Annotated[
    bool, typer.Option("--retry-failed", help="When resuming, also repeat the failed runs.")
]


def compare(
    scenario: ScenarioName,
    controllers: Annotated[
        str, typer.Option(metavar="A,B", help="The controllers. The others are set against the first.")
    ],
    seeds: Seeds,
    metrics: Metrics = None,
    baseline: Baseline = None,
    out: OutOrResume = None,
    set_: Set = None,
    as_json: Json = False,
    no_report: NoReport = False,
    figures: Figures = None,
    jobs: Jobs = None,
    cluster: ClusterAddress = None,
    overwrite: StartAfresh = False,
    retry_failed: RetryFailed = False,
) -> None:
    """Run several controllers on the same seeds, and compare them."""
    from netsim.experiments.experiment import ExperimentOptions, run_experiment
    from netsim.experiments.grid import SweepGrid
    from netsim.results.comparison import Comparison
    from netsim.scenarios.loading import load

    def work() -> Comparison:
        checked = load(scenario, overrides(set_))
        return run_experiment(Comparison, checked, SweepGrid(checked, {}, names(controllers), seeds), options)

    options = ExperimentOptions(
        out,
        jobs,
        cluster,
        not no_report,
        figures,
        overwrite,
        retry_failed,
        progress=True,
        metrics=names(metrics),
        baseline=name_or_assignment(baseline),
        always_store=True,
    )
    _run_and_print(work, as_json, overwrite)


def sweep(
    scenario: ScenarioName,
    vary: Annotated[
        list[str],
        typer.Option(
            metavar="KEY=V1,V2",
            help="A dotted key and its values. Repeatable; the first is the figures' axis.",
        ),
    ],
    seeds: Seeds,
    controllers: Annotated[
        str | None,
        typer.Option(metavar="A,B", help="The others are set against the first. Default: the scenario's."),
    ] = None,
    metrics: Metrics = None,
    baseline: Baseline = None,
    out: OutOrResume = None,
    set_: Set = None,
    as_json: Json = False,
    no_report: NoReport = False,
    figures: Figures = None,
    jobs: Jobs = None,
    cluster: ClusterAddress = None,
    overwrite: StartAfresh = False,
    retry_failed: RetryFailed = False,
) -> None:
    """Run a grid of values, controllers and seeds. The same command resumes it."""
    from netsim.experiments.api import sweep_grid
    from netsim.experiments.experiment import ExperimentOptions, run_experiment
    from netsim.results.sweep import Sweep
    from netsim.scenarios.loading import load

    def work() -> Sweep:
        checked = load(scenario, overrides(set_))
        grid = sweep_grid(checked, varied(vary), names(controllers), seeds)
        return run_experiment(Sweep, checked, grid, options)

    options = ExperimentOptions(
        out,
        jobs,
        cluster,
        not no_report,
        figures,
        overwrite,
        retry_failed,
        progress=True,
        metrics=names(metrics),
        baseline=name_or_assignment(baseline),
        always_store=True,
    )
    _run_and_print(work, as_json, overwrite)


def _run_and_print(work: Callable[[], "Comparison"], as_json: bool, overwrite: bool) -> None:
    """Make an experiment, print its means however it ended, and exit with its status."""
    from netsim.cli.experiment_printing import nested_means, print_comparison

    with stdout_reserved(as_json):
        resume_command = "The same command" + " without --overwrite" * overwrite
        result, status = result_and_status(work, "The finished runs", resume_command)
    if as_json:
        print_json(nested_means(result))
    else:
        print_comparison(result)
    raise typer.Exit(status)
