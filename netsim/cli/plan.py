"""The command `netsim plan`, which chooses the sites of gateways."""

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
    Seed,
    Set,
    decibels_of,
    names,
    overrides,
    share_of,
)
from netsim.cli.streams import print_result, stdout_reserved

if TYPE_CHECKING:
    from netsim.results.plan import Plan

_MOST_SITES = 20


def plan(
    scenario: ScenarioName,
    candidates: Annotated[
        str,
        typer.Option(metavar="GROUP", help="The group of gateways or other access points to choose among."),
    ],
    gateways_per_device: Annotated[
        int, typer.Option(metavar="K", help="The links that a device needs to count as covered.")
    ] = 1,
    share: Annotated[
        str, typer.Option(metavar="S", help="The share to cover, of the devices that any choice can.")
    ] = "99%",
    margin: Annotated[
        str,
        typer.Option(metavar="DB", help="How far a link's mean power must exceed the best sensitivity."),
    ] = "0 dB",
    cost: Annotated[
        str | None,
        typer.Option(metavar="COLUMN", help="The column of costs in the group's file. Default: 1 each."),
    ] = None,
    standing: Annotated[
        list[str] | None, typer.Option(metavar="ID,ID", help="Candidates that are built already. Repeatable.")
    ] = None,
    time_limit: Annotated[
        str, typer.Option(metavar="TIME", help="Search no longer, and give the best plan with its bound.")
    ] = "60 s",
    check_seeds: Annotated[
        int, typer.Option(metavar="N", help="Simulate the plan on so many seeds; 0 skips that.")
    ] = 3,
    check_duration: Annotated[
        str | None,
        typer.Option(
            metavar="TIME", help="Simulate so long. Default: the scenario's duration, if that is quick."
        ),
    ] = None,
    out: Out = None,
    seed: Seed = None,
    set_: Set = None,
    as_json: Json = False,
    no_report: NoReport = False,
    jobs: Jobs = None,
    overwrite: Overwrite = False,
) -> None:
    """Choose the fewest or cheapest sites that cover the devices, and check them under load."""
    from netsim.planning.plan import plan as make_plan
    from netsim.results.storage.folder import fresh_folder
    from netsim.scenarios.loading import load

    with stdout_reserved(as_json):
        checked = load(scenario, overrides(set_, seed))
        result, status = result_and_status(
            lambda: make_plan(
                checked,
                candidates,
                gateways_per_device=gateways_per_device,
                share=share_of("--share", share),
                margin_db=decibels_of("--margin", margin),
                cost=cost,
                standing=names(",".join(standing or [])) or [],
                time_limit=time_limit,
                check_seeds=check_seeds,
                check_duration=check_duration,
                out=out or fresh_folder(f"{checked.name}-plan"),
                jobs=jobs,
                report=not no_report,
                overwrite=overwrite,
                progress=True,
            ),
            "The best sites so far",
        )
    print_result(result, as_json, _print)
    raise typer.Exit(status)


def _print(result: "Plan") -> None:
    from netsim.cli.printing import incomplete_mark, print_folder, print_headlines, print_text_tables
    from netsim.plots.text import plan_wording as wording

    summary = result.summary
    title = f"{summary['name']}: {', '.join(wording.facts(summary))}"
    print_headlines(title + incomplete_mark(summary), wording.headlines(summary))
    print_text_tables(
        wording.chosen_sites(summary, result.sites, _MOST_SITES), wording.checks(summary, result.checks)
    )
    print("", *wording.notes(summary), sep="\n")
    print_folder(result.folder)
