"""The columns of text cells that every reader works on: how they are chosen, and how they become numbers."""

import dataclasses
import math
import re
from typing import NamedTuple

import numpy as np

from netsim.models.arrays import Bools, Floats
from netsim.scenarios.errors import InputError, suggest
from netsim.scenarios.fields.characters import narrow

MISSING = frozenset(("", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--", "---", "missing"))
NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?")
GROUPED_NUMBER = re.compile(r"[-+]?[1-9]\d{0,2}([,.' \u00a0\u202f\u2019])\d{3}(?:\1\d{3})*((?!\1)[.,]\d+)?")
AMBIGUOUS_NUMBER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
FORMULA = re.compile(r"'*[-=+@\t\r]")
"""Text that a spreadsheet would run. Its own apostrophes count too, or '=q would be taken for an escaped =q."""
NEGATIVE_CODES = (
    *(-99, -99.9, -99.99, -999, -999.9, -999.99),
    *(-6999, -7999, -9900, -9999, -9999.9, -32768, -99999),
)
POSITIVE_CODES = (999, 999.9, 6999, 7999, 9999, 9999.9, 32767, 65535, 99999, 999999)
"""What loggers write for no value."""


@dataclasses.dataclass
class Remarks:
    """The warnings and notes that readers collect, about one file or about all of a scenario's."""

    warnings: list[str] = dataclasses.field(default_factory=list)
    """What may be wrong, or was left out."""
    notes: list[str] = dataclasses.field(default_factory=list)
    """What a reader chose: a sentence for each file, or for one file its clauses, such as 'ids from "name"'."""


class Sheet(NamedTuple):
    """The text of a file or of one sheet of a workbook, with its delimiter and decimal mark if they are certain."""

    text: str
    delimiter: str = ""
    decimal_mark: str = ""


@dataclasses.dataclass(frozen=True)
class Column:
    """One column of a table: its header, its cells as text, and the line of the file that each came from."""

    name: str
    """The header; empty if the file has none."""
    position: int
    """The column's number, from 1."""
    cells: list[str]
    lines: list[int]
    likely_mark: str = ""
    """The decimal mark that the rest of the file shows, if any."""
    decimal_mark: str = ""
    """The decimal mark that is certain, if any."""
    counted_in: str = "line"
    """What messages call a row, such as "line" or "feature"."""

    @property
    def label(self) -> str:
        """The column's name, or else its position, quoted for a message."""
        return f'"{self.name:.60}"' if self.name else f'"{self.position}"'

    @property
    def words(self) -> list[str]:
        """The words of the header in lower case, split at punctuation and at the capitals of camelCase."""
        return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", self.name).lower())

    def name_matches(self, *patterns: re.Pattern[str]) -> bool:
        """Whether any of the patterns occurs in the header's words, joined by blanks."""
        return any(pattern.search(" ".join(self.words)) for pattern in patterns)

    @property
    def is_filled(self) -> bool:
        """Whether any cell holds a value."""
        return any(cell.lower() not in MISSING for cell in self.cells)

    def only(self, kept: Bools) -> "Column":
        """The column with some of its rows."""
        if kept.all():
            return self
        rows = np.flatnonzero(kept).tolist()
        return dataclasses.replace(
            self, cells=[self.cells[row] for row in rows], lines=[self.lines[row] for row in rows]
        )

    def place(self, row: int) -> str:
        """Where a row stands in the file, such as "line 12"."""
        return f"{self.counted_in} {self.lines[row]}"

    def fault(self, row: int, problem: str) -> InputError:
        """The error for a bad cell, which gives its place and quotes it."""
        return InputError(f'{self.place(row)}: "{self.cells[row]:.40}" {problem}')

    def refuse(self, wrong: Bools, problem: str) -> None:
        """Raise the error for the first cell that `wrong` marks, if it marks any."""
        if wrong.any():
            raise self.fault(int(np.argmax(wrong)), problem)

    def mostly_matches(self, *patterns: re.Pattern[str]) -> bool:
        """Whether most of a sample of the filled cells match one of the patterns.

        A majority is enough, so that a bad cell is reported at its line and does not hide its column.
        """
        given = [cell for cell in self.cells if cell and cell.lower() not in MISSING]
        sample = given[:: len(given) // 200 + 1]
        return 2 * sum(any(form.fullmatch(cell) for form in patterns) for cell in sample) > len(sample)

    def numbers(self) -> Floats:
        """The cells as numbers, with NaN where a value is missing. Raises InputError at a bad or ambiguous cell."""
        plain = {cell: narrow(cell) for cell in self.cells}
        mark = self.decimal_mark or self._own_mark(plain)
        known: dict[str, float] = {}
        for cell, text in plain.items():
            if (grouped := GROUPED_NUMBER.fullmatch(text)) and (grouped[1] != mark or decimal_mark(text)):
                text = text.replace(grouped[1], "")
            if text.lower() in MISSING:
                known[cell] = math.nan
            elif NUMBER.fullmatch(text) and abs(number := float(text.replace(",", "."))) < 1e30:
                known[cell] = number
            else:
                raise self.fault(self.cells.index(cell), "is not a number. Mend or clear it.")
        return np.array([known[cell] for cell in self.cells])

    def _own_mark(self, plain: dict[str, str]) -> str:
        """The decimal mark, which settles whether 1,200 and 1.200 are above a thousand."""
        doubtful = {cell: text[-4] for cell, text in plain.items() if AMBIGUOUS_NUMBER.fullmatch(text)}
        if not doubtful:
            return "."
        shown = set(map(decimal_mark, plain.values())) - {""}
        if len(shown) == 1:
            return shown.pop()
        if not shown and set(doubtful.values()) == {self.likely_mark}:
            return self.likely_mark
        remedy = 'Set decimal_mark to "." or ",", or save with no thousands separator.'
        raise self.fault(self.cells.index(next(iter(doubtful))), f"is ambiguous. {remedy}")

    def in_decimals(self) -> "Column":
        """The column with 1,200 or 1.200 taken as a decimal, and not as twelve hundred.

        This suits numbers that are known to be small, or whose scale does not matter.
        """
        mark = "," if any("," in cell for cell in self.cells) else "."
        return dataclasses.replace(self, likely_mark=mark)


def decimal_mark(cell: str) -> str:
    """The decimal mark that a number's spelling proves, or empty text if it proves none."""
    if AMBIGUOUS_NUMBER.fullmatch(cell):
        return ""
    if grouped := GROUPED_NUMBER.fullmatch(cell):
        return grouped[2][0] if grouped[2] else {",": ".", ".": ","}.get(grouped[1], "")
    return next((mark for mark in ".," if mark in cell), "") if NUMBER.fullmatch(cell) else ""


def before_brackets(name: str) -> str:
    """A header up to its first bracket, which usually holds the unit."""
    return re.split(r"[(\[]", name)[0].strip()


def pick_column(columns: list[Column], wanted: str, key: str) -> Column:
    """The column that a scenario key gives by its name, with or without the unit, or by its position."""
    words = Column(wanted, 0, [], []).words
    for found in (
        [column for column in columns if column.name and column.name == wanted.strip()],
        [column for column in columns if words and column.words == words],
        [column for column in columns if before_brackets(column.name).lower() == wanted.lower()],
        [column for column in columns if column.name.lower().startswith(f"{wanted.lower()} (")],
        [column for column in columns if str(column.position) == wanted.strip()],
    ):
        if len(found) > 1:
            raise InputError(f'several columns are called "{wanted}". Set {key} to a position, from "1".')
        if found:
            return found[0]
    known = [column.name or str(column.position) for column in columns]
    raise InputError(f'it has no column "{wanted}" for {key}. {suggest(wanted, known)}')


def labels(columns: list[Column], most: int = 12) -> str:
    """The labels of the first few columns, as a list for a message."""
    return ", ".join([column.label for column in columns[:most]] + ["..."] * (len(columns) > most))


def ambiguous_column(columns: list[Column], what: str, key: str) -> InputError:
    """The error for a quantity that could be in any of several columns, which asks for `key` to be set."""
    return InputError(
        f"{columns[0].place(0)}: {what} could be in any of the columns {labels(columns)}. Set {key}."
    )


def choice_note(what: str, taken: Column, candidates: list[Column]) -> str:
    """A note that names the column that was read, and the others that could have been."""
    others = [column for column in candidates if column is not taken]
    return f"{what} from {taken.label}" + (f" (not {labels(others, 3)})" if others else "")


def unescape(cell: str) -> str:
    """A cell without the apostrophe that result tables put before text which looks like a formula."""
    return cell[1:] if cell[:1] == "'" and FORMULA.match(cell, 1) else cell
