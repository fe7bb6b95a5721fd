"""The command `netsim lifetime`, which gives years of battery for each node and for the fleet."""

from typing import TYPE_CHECKING, Annotated

import typer

from netsim.cli.exits import result_and_status
from netsim.cli.options import (
    Jobs,
    Json,
    NoReport,
    Out,
    Overwrite,
    ScenarioName,
    Seeds,
    Set,
    overrides,
    share_of,
)
from netsim.cli.streams import print_result, stdout_reserved

if TYPE_CHECKING:
    from netsim.results.lifetime import Lifetime


def lifetime(
    scenario: ScenarioName,
    seeds: Seeds = 3,
    target: Annotated[
        str, typer.Option(metavar="TIME", help="The life that batteries should reach.")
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
    margin: Annotated[
        str,
        typer.Option(metavar="SHARE", help="Enlarge both sizes on the curve of harvester against store."),
    ] = "25%",
    updates_per_year: Annotated[
        float | None,
        typer.Option(
            metavar="N", help="Repeat each of the scenario's firmware updates so often; 0 for none."
        ),
    ] = None,
    out: Out = None,
    set_: Set = None,
    as_json: Json = False,
    no_report: NoReport = False,
    jobs: Jobs = None,
    overwrite: Overwrite = False,
) -> None:
    """Find how long the batteries last, which die first, and what would change that."""
    from netsim.lifetimes import study
    from netsim.results.storage.folder import fresh_folder
    from netsim.scenarios.loading import load

    with stdout_reserved(as_json):
        checked = load(scenario, overrides(set_))
        result, status = result_and_status(
            lambda: study.lifetime(
                checked,
                seeds,
                target=target,
                method=method,
                horizon=horizon,
                span=span,
                reruns=reruns,
                margin=share_of("--margin", margin),
                updates_per_year=updates_per_year,
                out=out or fresh_folder(f"{checked.name}-lifetime"),
                jobs=jobs,
                report=not no_report,
                overwrite=overwrite,
                progress=True,
            ),
            "The finished runs",
        )
    print_result(result, as_json, _print)
    raise typer.Exit(status)


def _print(result: "Lifetime") -> None:
    from netsim.cli.printing import incomplete_mark, print_folder, print_headlines, print_text_tables
    from netsim.plots.text import lifetime_findings as findings
    from netsim.plots.text import lifetime_wording as wording
    from netsim.plots.text.lifetime_notes import notes, remarks

    summary, tables = result.summary, (result.devices, result.access_points)
    if summary["seeds"]:
        title = f"{summary['name']}: {', '.join(wording.facts(summary, *tables))}"
        print_headlines(title + incomplete_mark(summary), wording.headlines(summary))
        print_text_tables(findings.updates(summary))
        for fleet in wording.fleets(summary):
            shown = (
                findings.groups(summary, fleet),
                wording.weakest(fleet, fleet.table(*tables), 5),
                findings.inputs(summary, fleet, 6),
                wording.harvesting(fleet),
                wording.sizes(fleet),
                *(findings.size_curve(curve, fleet) for curve in fleet.figures["size_curves"]),
                wording.changes(summary, fleet),
            )
            print_text_tables(*shown)
        print("", *remarks(summary), *notes(summary, *tables), sep="\n")
    print_folder(result.folder)
