"""Splits text into rows of cells, within the limits on a table's size."""

import csv
import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

from netsim.scenarios.errors import InputError
from netsim.scenarios.limits import MAX_COLUMNS, MAX_LINE_CHARACTERS, MAX_LINES, MAX_VALUES
from netsim.scenarios.readers.tabular.cells import Sheet
from netsim.scenarios.readers.tabular.timestamps import CLOCK_TIME, DATE

DELIMITERS = "\t;|, "
"""Commas and blanks also occur inside values, so they come last."""
_FILLED = re.compile(r'[^\s,;|"]')
_SEP = re.compile(r'\s*"?sep=([\t;|,])', re.I)
_RULE = re.compile(r"^(?=.*?(?:---|===))[-=+|:,; \t]++$", re.M)


class Row(NamedTuple):
    """The cells of one row, with the number of the line on which it starts."""

    line: int
    cells: list[str]


class Lines:
    """A text's lines, and the delimiters that may separate its cells.

    If the text is a later block of a file, the numbers of its rows allow for the `lines_above` it.
    """

    def __init__(self, sheet: Sheet, lines_above: int = 0) -> None:
        self._first = lines_above + 1
        if sheet.text.count("\n") > MAX_LINES:
            raise InputError(f"it has over {MAX_LINES:,} lines. Keep a part, or average over longer steps.")
        # Rules, as under a header, count as empty lines.
        ruled = "---" in sheet.text or "===" in sheet.text
        self._lines = (_RULE.sub("", sheet.text) if ruled else sheet.text).split("\n")
        if max(map(len, self._lines)) > MAX_LINE_CHARACTERS:
            line = next(
                at for at, line in enumerate(self._lines, self._first) if len(line) > MAX_LINE_CHARACTERS
            )
            raise InputError(f"line {line} has over {MAX_LINE_CHARACTERS:,} characters. Give a row a line.")
        declared = _SEP.match(sheet.text[:100])
        self.delimiters = sheet.delimiter or (declared[1] if declared else DELIMITERS)

    def top(self, count: int) -> list[tuple[int, str]]:
        """The first lines that are not empty, with their numbers."""
        filled = ((at, line) for at, line in enumerate(self._lines, 1) if _FILLED.search(line))
        return list(itertools.islice(filled, count))

    def text(self, line: int) -> str:
        """The text of a line, by its number from 1."""
        return self._lines[line - 1]

    def check_size(self, first_line: int, columns: int) -> None:
        """Raise InputError if a table of this width, from this line on, has too many columns or cells."""
        if columns > MAX_COLUMNS:
            raise InputError(f"it has over {MAX_COLUMNS:,} columns. Keep those that are needed.")
        filled = filter(_FILLED.search, itertools.islice(self._lines, first_line, None))
        if len(self._lines) * columns > MAX_VALUES and sum(1 for _ in filled) * columns > MAX_VALUES:
            raise _too_many_cells()

    def rows(self, first_line: int, delimiter: str) -> Iterator[Row]:
        """Yield the rows that are not empty, from a given line on. A quoted cell may run over several lines."""
        at, held = first_line - 1, 0
        while at < len(self._lines):
            line, spanned = self._lines[at], 1
            if line.count('"') % 2 and not line.startswith("#") and _ends_in_quotes(line, delimiter):
                rest = (self._lines[below] + "\n" for below in range(at, len(self._lines)))
                reader = csv.reader(rest, delimiter=delimiter, skipinitialspace=True, strict=True)
                try:
                    cells, spanned = [cell.strip() for cell in next(reader)], reader.line_num
                except csv.Error:
                    raise InputError(
                        f"line {at + self._first}: a quote is not closed. Close or remove it."
                    ) from None
            else:
                cells = split(line, delimiter)
            if any(cells):
                if (held := held + len(cells)) > MAX_VALUES:
                    raise _too_many_cells()
                yield Row(at + self._first, cells)
            at += spanned


def _too_many_cells() -> InputError:
    return InputError(f"it has over {MAX_VALUES:,} cells. Keep the columns that are needed.")


def split(line: str, delimiter: str) -> list[str]:
    """Split a line into cells. Between blanks, a unit in brackets, AM, PM or a leading date's time joins its cell."""
    if delimiter == " ":
        line = " ".join(line.split())
    cells = _unquoted(line, delimiter) if '"' in line else line.split(delimiter)
    if delimiter != " ":
        return [cell.strip() for cell in cells]
    joined: list[str] = []
    for cell in cells[: MAX_COLUMNS + 1]:
        belongs = cell.startswith(("(", "[")) or cell.upper() in ("AM", "PM", "UTC")
        if joined and (belongs or joined[-1] == "#"):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    if len(joined) > 1 and DATE.fullmatch(joined[0]) and CLOCK_TIME.fullmatch(joined[1]):
        joined[:2] = [" ".join(joined[:2])]
    return joined


def _unquoted(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))


def _ends_in_quotes(line: str, delimiter: str) -> bool:
    """Whether a line ends inside a quoted cell. A quote within a cell, as in 47°22'36", opens nothing."""
    return _unquoted(line + delimiter, delimiter)[-1] != ""
