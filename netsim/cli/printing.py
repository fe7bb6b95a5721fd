"""What the commands print for people. Users' names are never read as markup."""

import inspect
import math
import pkgutil
from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd
from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table

from netsim.models.cells import CELLS
from netsim.models.hardware import PROFILES
from netsim.models.nbiot.modules import MODULES
from netsim.plots import estimates
from netsim.plots.wording import counted, duration, headlines
from netsim.results.comparison import Comparison
from netsim.results.result import REPORT, Result
from netsim.scenarios import plugins
from netsim.scenarios.bundle import bundled, headline
from netsim.scenarios.kinds import KINDS
from netsim.scenarios.loading import Scenario
from netsim.scenarios.lorawan import PROTOCOLS

_WIDEST_UNBROKEN = 30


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
    """Only prose wraps. A table that is still too wide overflows, since a broken number is misread."""
    table, screen, width = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False), console(), -3
    for name in rows.columns:
        cells = rows[name].astype(str)
        numeric = cells.str.match(rf"[-+]?\d|{estimates.NO_VALUE}|$").all()
        pieces = [*name.split(), *(cells if numeric else " ".join(cells).split())]
        least = min(max(map(cell_len, pieces), default=1), _WIDEST_UNBROKEN)
        table.add_column(name, justify="right" if numeric else "left", overflow="fold", min_width=least)
        width += least + 3
    for row in rows.itertuples(index=False):
        table.add_row(*map(str, row))
    screen.print(f"\n{title}", style="bold", soft_wrap=True)
    screen.width = max(screen.width, width)
    screen.print(table, crop=False)


def _headlines(targets: dict[str, str]) -> list[tuple[str, str]]:
    """Each name, with the first line of its class's docstring."""
    docs = {name: inspect.getdoc(pkgutil.resolve_name(target)) or "" for name, target in targets.items()}
    return [(name, text.partition("\n")[0]) for name, text in docs.items()]


def print_catalogue() -> None:
    from netsim.papers.catalogue import papers

    print_pairs("Scenarios", [(name, headline(path)) for name, path in bundled().items()])
    for kind in KINDS:
        print_pairs(f"\nControllers for {kind}", _headlines(plugins.built_in(kind)))
    if plugins.installed():
        print_pairs("\nInstalled controllers", plugins.installed().items())
    print_pairs("\nProtocols for lorawan", _headlines(PROTOCOLS))
    radios = [(name, f"The radio chip alone, from {radio.source}.") for name, radio in PROFILES.items()]
    radios += [(name, f"An NB-IoT module alone: {module.source}.") for name, module in MODULES.items()]
    print_pairs("\nHardware", [*radios, ("custom", "Only the currents that the scenario lists.")])
    cells = [(name, f"{cell.capacity}. {cell.source}.") for name, cell in CELLS.items()]
    print_pairs("\nCells", [("ideal", "Gives its whole capacity at any current, and does not leak."), *cells])
    print_pairs("\nPapers", [(name, f'{one.authors}, "{one.title}"') for name, one in papers().items()])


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


def print_result(result: Result | Comparison) -> None:
    if isinstance(result, Comparison):
        _print_comparison(result)
    else:
        _print_run(result)
    assert result.folder is not None
    print_folder(result.folder)


def print_folder(folder: Path) -> None:
    report = folder / REPORT
    print(f"Results: {folder}" + (f"\nReport:  {report}" if report.exists() else ""))


def _print_run(result: Result) -> None:
    summary = result.summary
    state = "" if summary["complete"] else " (incomplete)"
    title = f"{summary['name']}: {duration(summary['simulated_s'])} in {summary['cpu_s']:.1f} CPU s{state}"
    print_pairs(title, [(line.label, f"{line.value}, {line.detail}") for line in headlines(summary)])


def _print_comparison(comparison: Comparison) -> None:
    summary, means = comparison.summary, comparison.means
    state = "" if summary["complete"] else " (incomplete)"
    size = f"{counted(len(summary['controllers']), 'controller')}, {counted(len(summary['seeds']), 'seed')}"
    console().print(f"{summary['name']}: {size}{state}", style="bold", soft_wrap=True)
    metrics = estimates.leading(means)
    if metrics:
        print_table("Means, with 95% intervals", estimates.table(means, metrics, summary))
    if metrics and len(comparison.differences):
        title = f"Paired differences from {next(iter(summary['controllers']))} (* distinguishable from zero)"
        print_table(title, estimates.table(comparison.differences, metrics, summary))
    print()
    for note in estimates.cautions(summary, comparison.runs, metrics):
        print(note)


def means_by_controller(comparison: Comparison) -> dict[str, dict[str, dict[str, float | None]]]:
    """What `compare --json` prints."""
    nested: dict[str, dict[str, dict[str, float | None]]] = {
        label: {} for label in comparison.summary["controllers"]
    }
    for row in comparison.means.to_dict("records"):
        values = {name: row[name] if math.isfinite(row[name]) else None for name in ("mean", "ci95")}
        nested[row["controller"]][row["metric"]] = values
    return nested
