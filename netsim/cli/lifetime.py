"""`netsim lifetime`: years of battery, for each device and for the fleet."""

import json
import sys
from typing import TYPE_CHECKING, Annotated, Any

import typer

from netsim.cli import options
from netsim.cli.options import Jobs, Json, NoReport, Out, Overwrite, ScenarioName, Set
from netsim.cli.streams import output_kept_clear

if TYPE_CHECKING:
    from netsim.results.lifetime import Lifetime


def lifetime(
    scenario: ScenarioName,
    seeds: Annotated[
        int, typer.Option(metavar="N", help="How many seeds, from the scenario's own upward.")
    ] = 3,
    target: Annotated[
        str, typer.Option(metavar="TIME", help="The life that devices should reach.")
    ] = "10 years",
    method: Annotated[
        str,
        typer.Option(metavar="auto|simulate|project", help="Run to the end, or project from a shorter run."),
    ] = "auto",
    horizon: Annotated[
        str | None, typer.Option(metavar="TIME", help='Look no further; a longer life is "at least" this.')
    ] = None,
    span: Annotated[
        str | None, typer.Option(metavar="TIME", help="Project from a run of about this long.")
    ] = None,
    reruns: Annotated[
        bool | None,
        typer.Option(help="Try changes, and size harvesters. Default: unless that would take minutes."),
    ] = None,
    out: Out = None,
    set_: Set = None,
    as_json: Json = False,
    no_report: NoReport = False,
    jobs: Jobs = None,
    overwrite: Overwrite = False,
) -> None:
    """Find how long the batteries last, which die first, and what would change that."""
    from netsim import running
    from netsim.lifetimes import study
    from netsim.results.storage.folder import fresh_folder
    from netsim.scenarios.loading import load

    status = 0
    result: Any
    with output_kept_clear(as_json):
        checked = load(scenario, options.overrides(set_))
        folder = out or fresh_folder(f"{checked.name}-lifetime")
        try:
            result = study.lifetime(
                checked,
                seeds,
                target=target,
                method=method,
                horizon=horizon,
                span=span,
                reruns=reruns,
                out=folder,
                jobs=jobs,
                report=not no_report,
                overwrite=overwrite,
                progress=True,
            )
        except running.RunError as error:
            result, status = error.result, 1
            print(f"Error: {error} The finished runs are in {folder}.", file=sys.stderr)
        except running.Interrupted as interrupt:
            result, status = interrupt.result, 130
            print(f"Interrupted. The finished runs are in {folder}, marked incomplete.", file=sys.stderr)
    if as_json:
        print(json.dumps(result.summary, indent=2, allow_nan=False))
    else:
        _print(result)
    raise typer.Exit(status)


def _print(result: "Lifetime") -> None:
    import pandas as pd

    from netsim.cli.printing import print_folder, print_pairs, print_table
    from netsim.plots.text import lifetime_wording as wording

    summary, devices = result.summary, result.devices
    if summary["seeds"]:
        state = "" if summary["complete"] else " (incomplete)"
        lines = [(line.label, f"{line.value}, {line.detail}") for line in wording.headlines(summary)]
        print_pairs(f"{summary['name']}: {', '.join(wording.facts(summary, devices))}{state}", lines)
        shown = wording.weakest(devices, 5), wording.harvesting(summary), wording.sizes(summary)
        for table in filter(None, (*shown, wording.changes(summary))):
            print_table(table.title, pd.DataFrame(table.rows, columns=table.headers))
        print("", *wording.remarks(summary), *wording.notes(summary, devices), sep="\n")
    assert result.folder is not None
    print_folder(result.folder)
