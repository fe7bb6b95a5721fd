"""What the commands print for people. Users' names are never read as markup."""

import inspect
import pkgutil
from collections.abc import Iterable, Sequence

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table

from netsim.models.hardware import PROFILES
from netsim.plots.wording import duration, headlines
from netsim.results.result import REPORT, Result
from netsim.scenarios import plugins
from netsim.scenarios.bundle import bundled, headline
from netsim.scenarios.kinds import KINDS
from netsim.scenarios.loading import Scenario


def console() -> Console:
    return Console(markup=False, highlight=False, emoji=False)


def print_pairs(title: str, pairs: Iterable[Sequence[str]]) -> None:
    grid = Table.grid(padding=(0, 0, 0, 2), pad_edge=True)
    grid.add_column(style="cyan", no_wrap=True)
    grid.add_column(overflow="fold")
    for pair in pairs:
        grid.add_row(*pair)
    console().print(title, style="bold", soft_wrap=True)
    console().print(grid)


def print_table(title: str, rows: pd.DataFrame) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for name in rows.columns:
        numeric = rows[name].astype(str).str.match(r"[-+]?\d|$").all()
        table.add_column(name, justify="right" if numeric else "left", overflow="fold")
    for row in rows.itertuples(index=False):
        table.add_row(*map(str, row))
    console().print(f"\n{title}", style="bold", soft_wrap=True)
    console().print(table)


def print_catalogue() -> None:
    print_pairs("Scenarios", [(name, headline(path)) for name, path in bundled().items()])
    for kind in KINDS:
        classes = {name: pkgutil.resolve_name(target) for name, target in plugins.built_in(kind).items()}
        lines = [(name, (inspect.getdoc(one) or "").partition("\n")[0]) for name, one in classes.items()]
        print_pairs(f"\nControllers for {kind}", lines)
    if plugins.installed():
        print_pairs("\nInstalled controllers", plugins.installed().items())
    radios = [(name, f"The radio chip alone, from {radio.source}.") for name, radio in PROFILES.items()]
    print_pairs("\nHardware", [*radios, ("custom", "Only the currents that the scenario lists.")])
    print_pairs("\nCells", [("ideal", "Gives its whole capacity at any current, and does not leak.")])


def print_survey(scenario: Scenario, tables: dict[str, pd.DataFrame]) -> None:
    settings, layout = scenario.settings, scenario.layout
    print_pairs(
        f"{scenario.label} is valid",
        [
            ("Network", f"{settings.network.kind}, for {duration(settings.duration_s)}"),
            (settings.sites_key.replace("_", " ").capitalize(), f"{len(layout.sites):,}"),
            ("Devices", f"{len(layout.devices):,}"),
            ("Controller", settings.controller.name),
        ],
    )
    for title, rows in tables.items():
        print_table(title, rows)


def print_result(result: Result) -> None:
    summary = result.summary
    state = "" if summary["complete"] else " (incomplete)"
    title = f"{summary['name']}: {duration(summary['simulated_s'])} in {summary['cpu_s']:.1f} CPU s{state}"
    print_pairs(title, [(line.label, f"{line.value}, {line.detail}") for line in headlines(summary)])
    assert result.folder is not None
    report = result.folder / REPORT
    print(f"Results: {result.folder}" + (f"\nReport:  {report}" if report.exists() else ""))
