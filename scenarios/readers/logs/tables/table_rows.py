"""Splits the stream of a table's text into blocks of rows, and passes over the lines that are none."""

import csv
import itertools
from collections.abc import Iterator

from netsim.scenarios.limits import MAX_LINE_CHARACTERS
from netsim.scenarios.readers.logs.tables.table_columns import ColumnLayout
from netsim.scenarios.readers.tabular.rows import split

_BLOCK_CELLS = 200_000
_MOST_LINES_IN_A_CELL = 100
_TOO_LONG = "\0"


def row_blocks(
    blocks: Iterator[str], layout: ColumnLayout
) -> Iterator[tuple[list[int], list[list[str]], list[int]]]:
    """Yield the lines and cells of some rows, with the lines among them that are no rows of this table."""
    delimiter, width = layout.delimiter, layout.width
    first_name = layout.header[0] if layout.header else None
    lines = itertools.islice(enumerate(_lines(blocks), 1), layout.first_line - 1, None)
    numbers: list[int] = []
    rows: list[list[str]] = []
    faulty: list[int] = []
    ahead: list[tuple[int, str]] = []
    while item := (ahead.pop(0) if ahead else next(lines, None)):
        number, line = item
        if '"' not in line and delimiter != " ":
            cells = line.split(delimiter)
        else:
            if line.count('"') % 2:
                ahead += itertools.islice(lines, _MOST_LINES_IN_A_CELL - len(ahead))
                line = _with_rest_of_cell(line, ahead, layout)
            cells = _cells(line, delimiter)
        if len(cells) != width or not cells[0] or cells[0][0] == "#" or cells[0] == first_name:
            filled = [at for at, cell in enumerate(cells) if cell.strip(" -=+")]
            is_comment = line.startswith("#") and (len(cells) != width or line[1:2] in "# ")
            if not filled or is_comment or [cell.strip() for cell in cells] == layout.header:
                continue
            # A row may lack only cells that are not read. What it lacks at the end of a cut file is unknown.
            if filled[-1] >= width or len(cells) <= min(max(layout.positions.values()) + 1, width - 1):
                faulty.append(number)
                cells = []
        if cells:
            numbers.append(number)
            rows.append(cells)
        if (len(rows) + len(faulty)) * width > _BLOCK_CELLS:
            yield numbers, rows, faulty
            numbers, rows, faulty = [], [], []
    yield numbers, rows, faulty


def _lines(blocks: Iterator[str]) -> Iterator[str]:
    rest = ""
    for block in blocks:
        *lines, rest = (rest + block).split("\n")
        rest = rest[: MAX_LINE_CHARACTERS + 1]
        yield from (line if len(line) <= MAX_LINE_CHARACTERS else _TOO_LONG for line in lines)
    yield rest if len(rest) <= MAX_LINE_CHARACTERS else _TOO_LONG


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        return split(line, delimiter)
    except csv.Error:
        return [_TOO_LONG]


def _with_rest_of_cell(line: str, ahead: list[tuple[int, str]], layout: ColumnLayout) -> str:
    """A line joined with those, taken from `ahead`, over which its quoted cell runs.

    A quote that damage has left open takes no lines, so that the rows below it are still read.
    """
    for at, (_, below) in enumerate(ahead):
        if below.count(layout.delimiter) == layout.width - 1 and line.count(layout.delimiter) > 0:
            break
        if below.count('"') % 2:
            joined = " ".join([line, *(text for _, text in ahead[: at + 1])])
            if len(_cells(joined, layout.delimiter)) == layout.width:
                del ahead[: at + 1]
                return joined
            break
    return line
