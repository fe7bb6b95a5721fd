"""What the commands print for people. Users' names are never read as markup."""

import re
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from rich import box
from rich.cells import cell_len
from rich.console import Console, JustifyMethod
from rich.segment import Segment
from rich.table import Table
from rich.text import Text

from netsim.plots.text.run_wording import run_headlines
from netsim.plots.text.wording import NO_VALUE, Headline, TextTable, duration
from netsim.results.base import REPORT
from netsim.results.result import Result
from netsim.scenarios.scenario import Scenario

_WIDEST_UNBROKEN = 30
_BEFORE_UNIT = re.compile(r"(?<=\d) (?=(?:[nuµmkMG]?(?:s|J|W|A|V|B|m|Hz|bit/s)|min|h|d|y|years|dBm?|ohm)\b)")
_TIE = "\N{OPEN BOX}"
"""Stands for the blank before a unit while lines are wrapped, since rich wraps even at a no-break space."""


def _console() -> Console:
    return Console(markup=False, highlight=False, emoji=False)


def _tied(cell: object) -> str:
    """A cell's text, in which no line can end between a number and its unit."""
    return _BEFORE_UNIT.sub(_TIE, str(cell))


def _print_unpadded(table: Table, screen: Console) -> None:
    """Print a table without the blanks that fill its lines to the last column's edge."""
    for segments in Segment.split_lines(screen.render(table)):
        line = Text.assemble(*((one.text.replace(_TIE, " "), one.style or "") for one in segments))
        line.rstrip()
        screen.print(line, soft_wrap=True)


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
        grid.add_row(*map(_tied, pair))
    print_title(title)
    _print_unpadded(grid, _console())


def print_headlines(title: str, lines: Iterable[Headline]) -> None:
    """Print a title, and below it a result's key figures."""
    print_pairs(
        title,
        [(textwrap.fill(line.label, _WIDEST_UNBROKEN), f"{line.value}, {line.detail}") for line in lines],
    )


def print_table(title: str, rows: pd.DataFrame) -> None:
    """Print a titled table.

    Only prose wraps. A table that is still too wide overflows, since a broken number is misread.
    """
    screen = _console()
    rows, tight = _keep_rows_whole(rows, screen.width)
    padding = (0, 0 if tight else 1, 0, 1)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=padding)
    for name in rows.columns:
        justify: JustifyMethod = "right" if _is_numeric(rows[name]) else "left"
        table.add_column(name, justify=justify, overflow="fold", min_width=_least_width(rows[name]))
    for row in rows.itertuples(index=False):
        table.add_row(*map(_tied, row))
    print_title(f"\n{title}".rstrip("\n"))
    screen.width = max(screen.width, _table_width(rows))
    _print_unpadded(table, screen)


def _keep_rows_whole(rows: pd.DataFrame, width: int) -> tuple[pd.DataFrame, bool]:
    """Wrap the headings if that spares the rows' labels a wrap, and say whether the gaps must shrink for it too."""
    least = {name: _least_width(rows[name]) for name in rows.columns}
    whole = {name: max([least[name], *map(cell_len, rows[name].astype(str))]) for name in least}
    gaps = len(whole) - 1
    natural = sum(max(*map(cell_len, name.split("\n")), whole[name]) for name in whole) + 3 * gaps
    if whole == least or natural <= width or sum(whole.values()) + 2 * gaps > width:
        return rows, False
    headings = {name: textwrap.fill(name, whole[name]) for name in whole}
    return rows.rename(columns=headings), sum(whole.values()) + 3 * gaps > width


def print_text_tables(*tables: TextTable | None) -> None:
    """Print those of a report's tables that exist, without their captions."""
    for table in filter(None, tables):
        print_table(table.title, pd.DataFrame(table.rows, columns=list(table.headers)))


def print_in_parts(title: str, rows: pd.DataFrame, labels: int) -> None:
    """Print a table as several if it is wider than the terminal. Each repeats the first `labels` columns."""
    leading, width = list(rows.columns[:labels]), _console().width
    parts: list[list[str]] = []
    for name in rows.columns[labels:]:
        if parts and _table_width(rows[[*leading, *parts[-1], name]]) <= width:
            parts[-1].append(name)
        else:
            parts.append([name])
    for number, part in enumerate(parts):
        shown = rows[[*leading, *part]]
        # Left to itself, rich wraps some headings less than it could, and overflows.
        headings = {name: textwrap.fill(name, _least_width(shown[name])) for name in part}
        print_table("" if number else title, shown.rename(columns=headings))


def _is_numeric(column: "pd.Series[Any]") -> bool:
    # A label such as "2x2, 20 m, best power" begins with a digit too.
    return bool(column.astype(str).str.match(rf"[-+]?\d(?!.*, [a-z])|{NO_VALUE}|$").all())


def _least_width(column: "pd.Series[Any]") -> int:
    """The width that a column needs for its numbers and words to stay whole."""
    cells = column.astype(str)
    pieces = [
        *str(column.name).split(),
        *(cells if _is_numeric(column) else " ".join(map(_tied, cells)).split()),
    ]
    return min(max(map(cell_len, pieces), default=1), _WIDEST_UNBROKEN)


def _table_width(rows: pd.DataFrame) -> int:
    return sum(_least_width(rows[name]) + 3 for name in rows.columns) - 3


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
    lines = run_headlines(summary, result.devices, result.access_points, result.scenario_toml)
    print_headlines(title + incomplete_mark(summary), lines)
    print_folder(result.folder)
