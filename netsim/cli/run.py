"""The command `netsim run`, which makes one simulation."""

from pathlib import Path
from typing import Annotated

import typer

from netsim.cli.exits import result_and_status
from netsim.cli.options import Json, NoReport, Out, Overwrite, ScenarioName, Seed, Set, overrides
from netsim.cli.streams import print_result, stdout_reserved


def run(
    scenario: ScenarioName,
    out: Out = None,
    seed: Seed = None,
    set_: Set = None,
    as_json: Json = False,
    no_report: NoReport = False,
    trace: Annotated[
        bool,
        typer.Option(
            "--trace",
            help="Also write every frame to packets.parquet, and every message to messages.parquet.",
        ),
    ] = False,
    pcap: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write LoRaWAN's frames for Wireshark.")
    ] = None,
    uplink_log: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Write LoRaWAN's decoded uplinks as a ChirpStack 4 log; gzipped if FILE ends in .gz.",
        ),
    ] = None,
    engine: Annotated[str, typer.Option(metavar="auto|process|fleet", help="How to run the nodes.")] = "auto",
    overwrite: Overwrite = False,
) -> None:
    """Simulate a scenario, and write result tables and a report."""
    from netsim import running
    from netsim.cli.printing import print_run
    from netsim.results.storage.folder import fresh_folder
    from netsim.scenarios.loading import load

    with stdout_reserved(as_json):
        checked = load(scenario, overrides(set_, seed))
        result, status = result_and_status(
            lambda: running.run(
                checked,
                out=out or fresh_folder(checked.name),
                trace=trace,
                pcap=pcap,
                uplink_log=uplink_log,
                engine=engine,
                report=not no_report,
                overwrite=overwrite,
                progress=True,
            ),
            "The results so far",
        )
    print_result(result, as_json, print_run)
    raise typer.Exit(status)
