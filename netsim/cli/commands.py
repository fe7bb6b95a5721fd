"""The commands."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from netsim.cli import options
from netsim.cli.lifetime import lifetime
from netsim.cli.options import Jobs, Json, NoReport, Out, Overwrite, ScenarioName, Seed, Set
from netsim.cli.reproduce import reproduce
from netsim.cli.solve import solve
from netsim.cli.streams import output_kept_clear
from netsim.scenarios.bundle import bundled
from netsim.scenarios.errors import InputError, suggest

app = typer.Typer(
    help="Simulate IoT networks and their batteries. Start with: netsim run town",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _show_version(asked: bool) -> None:
    if asked:
        import importlib.metadata

        print("netsim", importlib.metadata.version("iot-netsim"))
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    pass


@app.command("list")
def list_() -> None:
    """List the bundled scenarios, controllers, hardware, cells and papers."""
    from netsim.cli.printing import print_catalogue

    print_catalogue()


@app.command()
def init(
    name: Annotated[str, typer.Argument(help="A bundled scenario.")],
    file: Annotated[Path | None, typer.Argument(help="Where to write it. Default: NAME.toml.")] = None,
) -> None:
    """Write a commented copy of a bundled scenario."""
    if name not in bundled():
        raise InputError(f'no bundled scenario is named "{name}". {suggest(name, bundled())}')
    path = file or Path(f"{name}.toml")
    try:
        with path.open("xb") as stream:
            stream.write(bundled()[name].read_bytes())
    except FileExistsError:
        raise InputError(f"{path} exists already. Name another file: netsim init {name} FILE") from None
    except OSError as error:
        raise InputError(f"{path} cannot be written ({error.strerror}). Name another file.") from None
    print(f"Wrote {path}. Edit it, then: netsim run {path}")


@app.command()
def check(scenario: ScenarioName, seed: Seed = None, set_: Set = None) -> None:
    """Validate a scenario, and print its ranges, airtime and load."""
    from netsim.cli.printing import print_survey
    from netsim.console import Display
    from netsim.engine.simulation import Simulation
    from netsim.scenarios.loading import load

    with Display(shown=True) as display:
        checked = load(scenario, options.overrides(set_) | ({} if seed is None else {"seed": seed}))
        simulation = Simulation(checked)
        print_survey(checked, simulation.network.describe())
        display.warn(simulation.warnings)


@app.command()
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
    engine: Annotated[str, typer.Option(metavar="auto|process|fleet", help="How to run the nodes.")] = "auto",
    overwrite: Overwrite = False,
) -> None:
    """Simulate a scenario, and write result tables and a report."""
    from netsim import running
    from netsim.cli.printing import print_result
    from netsim.results.folder import fresh_folder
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


@app.command()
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


app.command()(lifetime)
app.command()(solve)
app.command()(reproduce)


@app.command()
def report(folder: Annotated[Path, typer.Argument(metavar="DIR", help="A result folder.")]) -> None:
    """Draw the report of stored results again."""
    from netsim.results.loading import redraw

    print(f"Wrote {redraw(folder)}")
