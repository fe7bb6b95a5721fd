"""`netsim compare`."""

import json
from typing import Annotated

import typer

from netsim.cli import options
from netsim.cli.experiments import Afresh, Cluster, Out, RetryFailed, Seeds, concluded, names
from netsim.cli.options import Figures, Jobs, Json, NoReport, ScenarioName, Set
from netsim.cli.streams import output_kept_clear


def compare(
    scenario: ScenarioName,
    controllers: Annotated[
        str, typer.Option(metavar="A,B", help="The controllers. The others are set against the first.")
    ],
    seeds: Seeds,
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
    """Run several controllers on the same seeds, and compare them."""
    from netsim.cli.printing import means_by_controller, print_result
    from netsim.experiments.experiment import Options, conduct
    from netsim.experiments.grid import SweepGrid
    from netsim.results.comparison import Comparison
    from netsim.scenarios.loading import load

    how = Options(
        out, jobs, cluster, not no_report, figures, overwrite, retry_failed, progress=True, always_store=True
    )
    with output_kept_clear(as_json):
        checked = load(scenario, options.overrides(set_))
        grid = SweepGrid(checked, {}, names(controllers), seeds)
        result, status = concluded(lambda: conduct(Comparison, checked, grid, how), overwrite)
    if as_json:
        print(json.dumps(means_by_controller(result), indent=2, allow_nan=False))
    else:
        print_result(result)
    raise typer.Exit(status)
