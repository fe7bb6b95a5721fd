"""`netsim compare`."""

import json
import sys
from typing import Annotated, Any

import typer

from netsim.cli import options
from netsim.cli.options import Jobs, Json, NoReport, Out, Overwrite, ScenarioName, Set
from netsim.cli.streams import output_kept_clear


def compare(
    scenario: ScenarioName,
    controllers: Annotated[
        str, typer.Option(metavar="A,B", help="The controllers. The others are set against the first.")
    ],
    seeds: Annotated[int, typer.Option(metavar="N", help="How many seeds, from the scenario's own upward.")],
    out: Out = None,
    set_: Set = None,
    as_json: Json = False,
    no_report: NoReport = False,
    jobs: Jobs = None,
    overwrite: Overwrite = False,
) -> None:
    """Run several controllers on the same seeds, and compare them."""
    from netsim import running
    from netsim.cli.printing import means_by_controller, print_result
    from netsim.experiments import comparing
    from netsim.results.comparison import Comparison
    from netsim.results.folder import fresh_folder
    from netsim.scenarios.loading import load

    status = 0
    result: Any
    with output_kept_clear(as_json):
        checked = load(scenario, options.overrides(set_))
        folder = out or fresh_folder(f"{checked.name}-compare")
        names = [name.strip() for name in controllers.split(",") if name.strip()]
        try:
            result = comparing.compare(
                checked,
                names,
                seeds,
                out=folder,
                jobs=jobs,
                report=not no_report,
                overwrite=overwrite,
                progress=True,
            )
        except running.RunError as error:
            result, status = error.result, 1
            print(f"Error: {error} All runs are listed in {folder / 'runs.csv'}.", file=sys.stderr)
        except running.Interrupted as interrupt:
            result, status = interrupt.result, 130
            print(f"Interrupted. The finished runs are in {folder}, marked incomplete.", file=sys.stderr)
    assert isinstance(result, Comparison)
    if as_json:
        print(json.dumps(means_by_controller(result), indent=2, allow_nan=False))
    else:
        print_result(result)
    raise typer.Exit(status)
