"""`netsim sweep`."""

import json
from typing import Annotated

import typer

from netsim.cli import options
from netsim.cli.experiments import Afresh, Cluster, Out, RetryFailed, Seeds, concluded, names
from netsim.cli.options import Figures, Jobs, Json, NoReport, ScenarioName, Set
from netsim.cli.streams import output_kept_clear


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
    out: Out = None,
    set_: Set = None,
    as_json: Json = False,
    no_report: NoReport = False,
    figures: Figures = None,
    jobs: Jobs = None,
    cluster: Cluster = None,
    overwrite: Afresh = False,
    retry_failed: RetryFailed = False,
) -> None:
    """Run a grid of values, controllers and seeds. The same command resumes it."""
    from netsim.cli.printing import means_by_point, print_result
    from netsim.experiments.experiment import Options, conduct
    from netsim.experiments.sweeping import sweep_grid
    from netsim.results.sweep import Sweep
    from netsim.scenarios.loading import load

    how = Options(
        out, jobs, cluster, not no_report, figures, overwrite, retry_failed, progress=True, always_store=True
    )
    with output_kept_clear(as_json):
        checked = load(scenario, options.overrides(set_))
        grid = sweep_grid(
            checked, options.varied(vary), None if controllers is None else names(controllers), seeds
        )
        result, status = concluded(lambda: conduct(Sweep, checked, grid, how), overwrite)
    if as_json:
        print(json.dumps(means_by_point(result), indent=2, allow_nan=False))
    else:
        print_result(result)
    raise typer.Exit(status)
