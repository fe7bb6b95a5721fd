"""The command `netsim risk`, which gives each device's chance of missing a delivery target."""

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
    from netsim.results.risk import Risk


def risk(
    scenario: ScenarioName,
    target: Annotated[
        str,
        typer.Option(metavar="SHARE", help="The share of its messages that each device should deliver."),
    ] = "90%",
    seeds: Seeds = 20,
    out: Out = None,
    set_: Set = None,
    as_json: Json = False,
    no_report: NoReport = False,
    jobs: Jobs = None,
    overwrite: Overwrite = False,
) -> None:
    """Find each device's chance of missing a delivery target, over seeds."""
    from netsim.planning.risk import risk as study
    from netsim.results.storage.folder import fresh_folder
    from netsim.scenarios.loading import load

    with stdout_reserved(as_json):
        checked = load(scenario, overrides(set_))
        result, status = result_and_status(
            lambda: study(
                checked,
                seeds,
                target=share_of("--target", target),
                out=out or fresh_folder(f"{checked.name}-risk"),
                jobs=jobs,
                report=not no_report,
                overwrite=overwrite,
                progress=True,
            ),
            "The finished runs",
        )
    print_result(result, as_json, _print)
    raise typer.Exit(status)


def _print(result: "Risk") -> None:
    from netsim.cli.printing import incomplete_mark, print_folder, print_headlines, print_text_tables
    from netsim.plots.text import risk_wording as wording

    summary = result.summary
    if summary["seeds"]:
        title = f"{summary['name']}: {', '.join(wording.facts(summary))}"
        print_headlines(title + incomplete_mark(summary), wording.headlines(summary))
        print_text_tables(wording.riskiest(result.devices, 5, brief=True))
        print("", *wording.notes(summary), sep="\n")
    print_folder(result.folder)
