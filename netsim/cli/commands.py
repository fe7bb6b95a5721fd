"""The `netsim` application, and its small commands: `init` and `check`."""

from pathlib import Path
from typing import Annotated

import typer

from netsim.cli.calibrate import calibrate
from netsim.cli.catalogue import list_
from netsim.cli.experiments import compare, sweep
from netsim.cli.export import export
from netsim.cli.lifetime import lifetime
from netsim.cli.options import (
    ScenarioName,
    Seed,
    Set,
    overrides,
)
from netsim.cli.plan import plan
from netsim.cli.profile import profile
from netsim.cli.report import report
from netsim.cli.reproduce import reproduce
from netsim.cli.risk import risk
from netsim.cli.run import run
from netsim.cli.schema import schema
from netsim.cli.solve import solve
from netsim.scenarios.bundle import bundled
from netsim.scenarios.errors import InputError, suggest

app = typer.Typer(
    help="Simulate IoT networks and their batteries. Start with: netsim run town",
    epilog="The manual is not installed with netsim. It is the folder docs/ of the source. Without it, netsim list "
    "describes what is bundled, netsim init writes a commented scenario, and netsim schema describes every key.",
    context_settings={"help_option_names": ["-h", "--help"]},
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


app.command("list")(list_)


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
        path.touch(exist_ok=False)
        try:
            path.write_bytes(bundled()[name].read_bytes())
        except OSError:
            path.unlink()
            raise
    except FileExistsError:
        raise InputError(f"{path} exists already. Name another file: netsim init {name} FILE") from None
    except OSError as error:
        raise InputError(f"{path} cannot be written ({error.strerror}). Name another file.") from None
    print(f"Wrote {path}. Edit it, then: netsim run {path}")


@app.command()
def check(scenario: ScenarioName, seed: Seed = None, set_: Set = None) -> None:
    """Validate a scenario, and print its ranges, airtime and load."""
    from netsim.cli.printing import print_check
    from netsim.console import Display
    from netsim.engine.run import Run
    from netsim.scenarios.loading import load

    with Display(shown=True) as display:
        checked = load(scenario, overrides(set_, seed))
        simulation = Run(checked)
        print_check(checked, simulation.network.describe())
        display.note(checked.notes)
        display.warn(simulation.warnings)


for command in (
    run,
    compare,
    sweep,
    lifetime,
    calibrate,
    plan,
    risk,
    profile,
    solve,
    reproduce,
    report,
    export,
    schema,
):
    # Without a short help, the list of commands cuts a description off at the end of its line.
    app.command(short_help=(command.__doc__ or "").partition("\n")[0])(command)
