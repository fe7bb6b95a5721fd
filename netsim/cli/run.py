"""`netsim run`."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from netsim.cli import options
from netsim.cli.options import Json, NoReport, Out, Overwrite, ScenarioName, Seed, Set
from netsim.cli.streams import output_kept_clear


def run(
    scenario: ScenarioName,
    out: Out = None,
    seed: Seed = None,
    set_: Set = None,
    as_json: Json = False,
    no_report: NoReport = False,
    trace: Annotated[
        bool, typer.Option("--trace", help="Also write every frame to packets.parquet.")
    ] = False,
    pcap: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write LoRaWAN's frames for Wireshark.")
    ] = None,
    engine: Annotated[str, typer.Option(metavar="auto|process|fleet", help="How to run the nodes.")] = "auto",
    overwrite: Overwrite = False,
) -> None:
    """Simulate a scenario, and write result tables and a report."""
    from netsim import running
    from netsim.cli.printing import print_result
    from netsim.results.storage.folder import fresh_folder
    from netsim.scenarios.loading import load

    status = 0
    result: Any
    with output_kept_clear(as_json):
        checked = load(scenario, options.overrides(set_) | ({} if seed is None else {"seed": seed}))
        folder = out or fresh_folder(checked.name)
        try:
            result = running.run(
                checked,
                out=folder,
                trace=trace,
                pcap=pcap,
                engine=engine,
                report=not no_report,
                overwrite=overwrite,
                progress=True,
            )
        except running.RunError as error:
            result, status = error.result, 1
            print(f"Error: {error} The results so far are in {folder}.", file=sys.stderr)
        except running.Interrupted as interrupt:
            result, status = interrupt.result, 130
            print(f"Interrupted. The results so far are in {folder}, marked incomplete.", file=sys.stderr)
    if as_json:
        print(json.dumps(result.summary, indent=2))
    else:
        print_result(result)
    raise typer.Exit(status)
