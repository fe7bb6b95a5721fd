"""What the commands print for people. Users' names are never read as markup."""

import inspect
import math
import pkgutil
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table

from netsim.models.energy.battery_presets import CELLS
from netsim.models.energy.radio_profiles import PROFILES
from netsim.models.nbiot.modules import MODULES
from netsim.plots.text import estimates
from netsim.plots.text.wording import NO_VALUE, Headline, counted, duration, headlines
from netsim.results.base import REPORT
from netsim.results.comparison import Comparison
from netsim.results.result import Result
from netsim.scenarios.bundle import bundled, headline
from netsim.scenarios.kinds.lorawan import PROTOCOLS
from netsim.scenarios.plugins import loader
from netsim.scenarios.registry import KINDS
from netsim.scenarios.scenario import Scenario

_WIDEST_UNBROKEN = 30
_MOST_POINT_ROWS = 60


def _console() -> Console:
    return Console(markup=False, highlight=False, emoji=False)


def print_title(title: str) -> None:
    """Print a heading in bold, on one line however long it is."""
    _console().print(title, style="bold", soft_wrap=True)


def incomplete_mark(summary: dict[str, Any]) -> str:
    """What follows the title of results that are incomplete; nothing if they are complete."""
    return "" if summary["complete"] else " (incomplete)"


def print_pairs(title: str, pairs: Iterable[Sequence[str]]) -> None:
    """Print a title, and below it labels and their values in two columns."""
    grid = Table.grid(padding=(0, 0, 0, 2), pad_edge=True)
    grid.add_column(style="cyan", no_wrap=True)
    grid.add_column(overflow="fold")
    for pair in pairs:
        grid.add_row(*pair)
    print_title(title)
    _console().print(grid)


def print_headlines(title: str, lines: Iterable[Headline]) -> None:
    """Print a title, and below it a result's key figures."""
    print_pairs(title, [(line.label, f"{line.value}, {line.detail}") for line in lines])


def print_table(title: str, rows: pd.DataFrame) -> None:
    """Print a titled table.

    Only prose wraps. A table that is still too wide overflows, since a broken number is misread.
    """
    table, screen, width = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False), _console(), -3
    for name in rows.columns:
        cells = rows[name].astype(str)
        numeric = cells.str.match(rf"[-+]?\d|{NO_VALUE}|$").all()
        pieces = [*name.split(), *(cells if numeric else " ".join(cells).split())]
        least = min(max(map(cell_len, pieces), default=1), _WIDEST_UNBROKEN)
        table.add_column(name, justify="right" if numeric else "left", overflow="fold", min_width=least)
        width += least + 3
    for row in rows.itertuples(index=False):
        table.add_row(*map(str, row))
    print_title(f"\n{title}")
    screen.width = max(screen.width, width)
    screen.print(table, crop=False)


def _headlines(targets: dict[str, str]) -> list[tuple[str, str]]:
    """Each name, with the first line of its class's docstring."""
    docs = {name: inspect.getdoc(pkgutil.resolve_name(target)) or "" for name, target in targets.items()}
    return [(name, text.partition("\n")[0]) for name, text in docs.items()]


def print_catalogue() -> None:
    """Print everything that is bundled or installed, for `netsim list`."""
    from netsim.papers.catalogue import papers

    print_pairs("Scenarios", [(name, headline(path)) for name, path in bundled().items()])
    for kind in KINDS:
        print_pairs(f"\nControllers for {kind}", _headlines(loader.built_in(kind)))
    if loader.installed():
        print_pairs("\nInstalled controllers", loader.installed().items())
    print_pairs("\nProtocols for lorawan", _headlines(PROTOCOLS))
    radios = [(name, f"The radio chip alone, from {radio.source}.") for name, radio in PROFILES.items()]
    radios += [(name, f"An NB-IoT module alone: {module.source}.") for name, module in MODULES.items()]
    print_pairs("\nHardware", [*radios, ("custom", "Only the currents that the scenario lists.")])
    cells = [(name, f"{cell.capacity}. {cell.source}.") for name, cell in CELLS.items()]
    print_pairs("\nCells", [("ideal", "Gives its whole capacity at any current, and does not leak."), *cells])
    print_pairs("\nPapers", [(name, f'{one.authors}, "{one.title}"') for name, one in papers().items()])


def print_check(scenario: Scenario, tables: dict[str, pd.DataFrame]) -> None:
    """Print a valid scenario's outline and the tables that describe its network, for `netsim check`."""
    settings, layout = scenario.settings, scenario.layout
    print_pairs(
        f"{scenario.label} is valid",
        [
            ("Network", f"{settings.network.kind}, for {duration(settings.duration_s)}"),
            (settings.access_points_key.replace("_", " ").capitalize(), f"{len(layout.access_points):,}"),
            ("Devices", f"{len(layout.devices):,}"),
            ("Controller", settings.controller.name),
        ],
    )
    for title, rows in tables.items():
        print_table(title, rows)


def print_folder(folder: Path | None) -> None:
    """Print where the results are stored, and their report if there is one."""
    assert folder is not None
    report = folder / REPORT
    print(f"Results: {folder}" + (f"\nReport:  {report}" if report.exists() else ""))


def print_run(result: Result) -> None:
    """Print a run's headline numbers, and where it is stored."""
    summary = result.summary
    title = f"{summary['name']}: {duration(summary['simulated_s'])} in {summary['cpu_s']:.1f} CPU s"
    print_headlines(title + incomplete_mark(summary), headlines(summary))
    print_folder(result.folder)


def print_comparison(comparison: Comparison) -> None:
    """Print the leading means and paired differences of a comparison or a sweep, and where it is stored."""
    summary, metrics = comparison.summary, estimates.leading_metrics(comparison.means)
    varied = summary.get("varied", {})
    size = f"{counted(math.prod(map(len, varied.values())), 'point')}, " if varied else ""
    size += f"{counted(len(summary['controllers']), 'controller')}, {counted(len(summary['seeds']), 'seed')}"
    print_title(f"{summary['name']}: {size}{incomplete_mark(summary)}")
    against = f"Paired differences from {next(iter(summary['controllers']))} (* distinguishable from zero)"
    for title, table in ("Means, with 95% intervals", comparison.means), (against, comparison.differences):
        if metrics and len(table):
            rows = estimates.table(table, metrics, summary)
            if varied:
                _print_points(title, rows, summary)
            else:
                print_table(title, rows)
    print("", *estimates.cautions(summary, comparison.runs, metrics), sep="\n")
    print_folder(comparison.folder)


def _print_points(title: str, rows: pd.DataFrame, summary: dict[str, Any]) -> None:
    """Print the first rows of a sweep's table, with the varied keys shortened where that is unambiguous."""
    # Whole keys would crowd out the numbers.
    ends = {key: key.rpartition(".")[2] for key in summary["varied"]}
    names = {key: end for key, end in ends.items() if [*ends.values()].count(end) == 1 and end.islower()}
    if len(summary["controllers"]) == 1:
        rows = rows.drop(columns="Controller")
    print_table(title, rows.rename(columns=names)[:_MOST_POINT_ROWS])
    if len(rows) > _MOST_POINT_ROWS:
        print(f"The first {_MOST_POINT_ROWS} of {len(rows):,} rows.")
