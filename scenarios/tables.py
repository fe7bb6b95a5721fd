"""The one place where text becomes cells, and cells become numbers."""

import contextlib
import csv
import dataclasses
import io
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from netsim.models.arrays import Floats
from netsim.scenarios.errors import InputError, suggest

DELIMITERS = ",;\t| "
MISSING = frozenset(("", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--", "---", "missing"))
NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?")
GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([,.' \u00a0\u202f\u2019])\d{3}(?:\1\d{3})*((?!\1)[.,]\d+)?")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


@dataclasses.dataclass(frozen=True)
class Column:
    name: str
    """Empty if the file has no header."""
    position: int
    """From 1."""
    cells: list[str]
    lines: list[int]
    decimal_mark: str = ""
    """The one that the rest of the file shows, if any."""

    @property
    def label(self) -> str:
        return f'"{self.name:.60}"' if self.name else f'"{self.position}"'

    @property
    def words(self) -> list[str]:
        return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", self.name).lower())

    def says(self, words: re.Pattern[str]) -> bool:
        return bool(words.search(" ".join(self.words)))

    def fault(self, row: int, problem: str) -> InputError:
        return InputError(f'line {self.lines[row]}: "{self.cells[row]:.40}" {problem}')

    def mostly(self, *patterns: re.Pattern[str]) -> bool:
        """By majority, so that a bad cell is reported at its line and does not hide its column."""
        given = [cell for cell in self.cells if cell.lower() not in MISSING]
        sample = given[:: len(given) // 200 + 1]
        return 2 * sum(any(form.fullmatch(cell) for form in patterns) for cell in sample) > len(sample)

    def numbers(self) -> Floats:
        """NaN where a value is missing."""
        mark = self._own_mark()
        known: dict[str, float] = {}
        for row, cell in enumerate(self.cells):
            if cell not in known:
                grouped = GROUPED.fullmatch(cell)
                text = cell.replace(grouped[1], "") if grouped and grouped[1] != mark else cell
                if cell.lower() in MISSING:
                    known[cell] = math.nan
                elif NUMBER.fullmatch(text) and abs(number := float(text.replace(",", "."))) < 1e30:
                    known[cell] = number
                else:
                    raise self.fault(row, "is not a number. Mend or clear it.")
        return np.array([known[cell] for cell in self.cells])

    def _own_mark(self) -> str:
        """The decimal mark, which settles whether 1,200 and 1.200 are above a thousand."""
        distinct = set(self.cells)
        doubtful = {cell for cell in distinct if _EITHER.fullmatch(cell)}
        shown = {decimal_mark(cell) for cell in distinct} - {""}
        used = {cell[-4] for cell in doubtful}
        if not doubtful or len(shown) == 1:
            return min(shown, default=".")
        if not shown and len(used) == 1:
            # 950 beside 1.020 is how a spreadsheet groups thousands.
            hundreds = any(re.fullmatch(r"\d{3}", cell) for cell in distinct)
            if used == {self.decimal_mark} or (used == {"."} and not hundreds and not self.decimal_mark):
                return used.pop()
        row = next(row for row, cell in enumerate(self.cells) if cell in doubtful)
        raise self.fault(row, "is ambiguous. Save with a decimal point and no thousands separator.")


def decimal_mark(cell: str) -> str:
    """The mark that this number proves to be the decimal one, if any."""
    if _EITHER.fullmatch(cell):
        return ""
    if grouped := GROUPED.fullmatch(cell):
        return grouped[2][0] if grouped[2] else {",": ".", ".": ","}.get(grouped[1], "")
    return next((mark for mark in ".," if mark in cell), "") if NUMBER.fullmatch(cell) else ""


def pick(columns: list[Column], wanted: str, key: str) -> Column:
    """The column that a scenario key gives by its name, with or without the unit, or by its position."""
    words = Column(wanted, 0, [], []).words
    for found in (
        [column for column in columns if column.name and column.name == wanted.strip()],
        [column for column in columns if words and column.words == words],
        [
            column
            for column in columns
            if re.split(r"[(\[]", column.name)[0].strip().lower() == wanted.lower()
        ],
        [column for column in columns if str(column.position) == wanted.strip()],
    ):
        if len(found) > 1:
            raise InputError(f'several columns are called "{wanted}". Set {key} to a position, from "1".')
        if found:
            return found[0]
    known = [column.name or str(column.position) for column in columns]
    raise InputError(f'it has no column "{wanted}" for {key}. {suggest(wanted, known)}')


def undecided(columns: list[Column], what: str, key: str) -> InputError:
    labels = ", ".join(column.label for column in columns[:12])
    return InputError(
        f"line {columns[0].lines[0]}: {what} could be in any of the columns {labels}. Set {key}."
    )


def split(text: str, delimiter: str, strict: bool = False) -> Any:
    """A `csv` reader, a type that has no public name."""
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict)


def too_wide(line: int, values: int, columns: int) -> InputError:
    remedy = "Quote any value that holds the delimiter, such as a decimal comma."
    return InputError(f"line {line} has {values} values for {columns} columns. {remedy}")


@contextlib.contextmanager
def naming(path: Path, warnings: list[str]) -> Iterator[list[str]]:
    """Puts the file's name on errors, and on the warnings added to the list that it yields."""
    notes: list[str] = []
    try:
        yield notes
    except csv.Error as error:
        raise InputError(f"{path}: {error}. Check that every quote is closed.") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    warnings += [f"{path.name}: {note}" for note in notes]
