"""Parses a result table's CSV file, as netsim wrote it or as a spreadsheet has saved it again."""

import collections
import csv
import itertools
import re
from collections.abc import Callable, Collection
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from netsim.scenarios.errors import InputError
from netsim.scenarios.readers.text import decode

_DELIMITERS = ",;\t|"
_TITLE_LINES = 20
_TYPES_TO_TRY = {"number": ("int", "float"), "unknown": ("int", "float"), "any": ("int", "float", "bool")}
_NO_VALUE = ("", "na", "n/a", "#n/a", "nan", "null", "none")


class DamagedFile(ValueError):
    """A stored file is not as it was written. The message says how; `StoredFolder` adds its name and the remedy."""


class CsvColumns:
    """The columns of a CSV file as text, each of which can be converted to a type. Raises DamagedFile.

    The header is the line with the most `expected` names. An encoding or an ambiguous decimal mark is guessed
    only if the values are `checked` against checksums afterwards.
    """

    def __init__(
        self, data: bytes, expected: Collection[str], unescape: Callable[[str], str], checked: bool
    ) -> None:

        self._unescape, self._checked = unescape, checked
        data, delimiter, header, self._first_line = _below_header(_as_utf8(data, checked), expected)
        self._padded = any(name != name.strip() for name in header)
        table = _parsed(data, delimiter, len(header), self._first_line)
        self._filled = np.zeros(len(table), bool)
        for column in table.columns:
            self._filled |= pc.not_equal(pc.utf8_trim_whitespace(column), "").to_numpy()
            if self._filled.all():
                break
        if not self._filled.all():
            table = table.filter(self._filled)
        names = [unescape(name.strip()) for name in header]
        for name, count in collections.Counter(filter(None, names)).items():
            if count > 1:
                raise DamagedFile(f'has {count} columns named "{name}"')
        # pandas and R write the rows' numbers in a column without a name.
        self._columns = {name: column for name, column in zip(names, table.columns, strict=True) if name}
        self.names, self.rows = list(self._columns), len(table)
        self._may_hold_commas, self._decimal_comma = delimiter != "," or b'"' in data, False

    def detect_decimal_mark(self, numeric: Collection[str]) -> None:
        """Take the comma as the decimal mark if some comma in these columns cannot be one that groups thousands.

        In a table that is not checked, there must also be no point that might group them.
        """

        def found(pattern: str) -> bool:
            return any(
                pc.any(pc.match_substring_regex(self._columns[name], pattern)).as_py() for name in numeric
            )

        proven = self._may_hold_commas and found(r"^\s*-?(0,\d|\d{4,},\d|\d+,(\d{1,2}|\d{4,})(\D|$))")
        self._decimal_comma = proven and (self._checked or not found(r"^\s*-?[1-9]\d{0,2}\.\d{3}\s*$"))

    def text(self, name: str) -> "pd.Series[Any]":
        """A column as text, without the escapes that keep a spreadsheet from running it."""
        column = pc.utf8_trim_whitespace(self._columns[name]) if self._padded else self._columns[name]
        return pd.Series([self._unescape(cell) for cell in column.to_pylist()], dtype=str)

    def typed(self, name: str, kind: str) -> "pd.Series[Any]":
        """A column converted to a `kind`: text, bool, int or float, or one of three that leave a choice.

        "number" is int or float. "unknown" is a number, or else text without digits. "any" is the first of
        int, float, bool and text that fits.
        """
        if kind == "text":
            return self.text(name)
        # Most columns are as netsim wrote them, and need no cleaning.
        plain = _cast(self._columns[name], kind) if kind in ("int", "float") else None
        cells = self._values(name) if plain is None else plain
        if kind in ("number", "any", "unknown") and cells.null_count == len(cells):
            kind = "float"
        for one in _TYPES_TO_TRY.get(kind, (kind,)):
            if (column := _cast(cells, one)) is not None:
                values: pd.Series[Any] = column.to_pandas()
                return values
        if kind == "int" and (whole := _cast(_cast(cells, "float"), "int")) is not None:
            # As 7.0, or 1E+05.
            return pd.Series(whole.to_numpy())
        if kind == "any" or (
            kind == "unknown" and not pc.any(pc.match_substring_regex(cells, r"\d")).as_py()
        ):
            return self.text(name)
        raise self._fault(name, cells, kind if kind in ("bool", "int") else "float")

    def _values(self, name: str) -> Any:
        cells = pc.utf8_lower(pc.utf8_trim_whitespace(self._columns[name]))
        if self._decimal_comma:
            cells = pc.replace_substring(cells, ",", ".")
        return pc.if_else(pc.is_in(cells, pa.array(_NO_VALUE)), pa.scalar(None, pa.string()), cells)

    def _fault(self, name: str, cells: Any, kind: str) -> DamagedFile:
        """The error for the first cell that is not of the kind, which is found by bisection."""
        row, stop = 0, len(cells)
        while stop - row > 1:
            middle = (row + stop) // 2
            row, stop = (row, middle) if _cast(cells[row:middle], kind) is None else (middle, stop)
        wanted = {"bool": "True or False", "int": "a whole number", "float": "a number"}[kind]
        line = self._first_line + int(np.flatnonzero(self._filled)[row])
        cell = self._columns[name][row].as_py()
        return DamagedFile(f'has "{cell:.40}" in line {line}, where column "{name}" needs {wanted}')


def _cast(cells: Any, kind: str) -> Any:
    """The cells as the kind, or None if any is not of it. Only a float may be missing. Arrow reads floats exactly."""
    if cells is None or (kind != "float" and cells.null_count):
        return None
    try:
        return pc.cast(cells, {"bool": pa.bool_(), "int": pa.int64(), "float": pa.float64()}[kind])
    except pa.ArrowInvalid:
        return None


def _as_utf8(data: bytes, may_guess: bool) -> bytes:
    try:
        if b"\0" not in data[:100]:
            return data.decode("utf-8-sig").encode()
    except UnicodeError:
        pass
    guesses: list[str] = []
    try:
        text = decode(data, None, "", guesses)
    except InputError:
        text = None
    if text is None or (guesses and not may_guess):
        raise DamagedFile("is not UTF-8 text")
    return text.encode()


def _below_header(data: bytes, expected: Collection[str]) -> tuple[bytes, str, list[str], int]:
    """Find the header, and return the rows below it, their delimiter, its names, and the first row's line number."""
    most, best = 0, None
    lines = itertools.islice(re.finditer(rb"([^\r\n]*)(\r\n?|\n|$)", data), _TITLE_LINES)
    for (number, line), delimiter in itertools.product(enumerate(lines, 1), _DELIMITERS):
        try:
            names = next(csv.reader([line[1].decode()], delimiter=delimiter), [])
        except csv.Error:
            continue
        if (known := sum(name.strip() in expected for name in names)) > most:
            most, best = known, (line.end(), delimiter, names, number + 1)
    if best is None:
        raise DamagedFile(
            f'has no header with the column "{next(iter(expected))}"' if data.strip() else "is empty"
        )
    return data[best[0] :], *best[1:]


def _parsed(data: bytes, delimiter: str, width: int, first_line: int) -> Any:
    names = [str(place) for place in range(width)]
    if not data.strip():
        return pa.table({name: pa.array([], pa.string()) for name in names})
    ragged = []

    def on_invalid_row(row: Any) -> str:
        if row.text.strip(f" {delimiter}\x1a"):
            ragged.append(row)
        return "error" if ragged else "skip"

    try:
        return pyarrow.csv.read_csv(
            pa.py_buffer(data),
            pyarrow.csv.ReadOptions(use_threads=False, column_names=names),
            pyarrow.csv.ParseOptions(
                delimiter=delimiter,
                newlines_in_values=True,
                ignore_empty_lines=False,
                invalid_row_handler=on_invalid_row,
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid as error:
        if not ragged:
            raise DamagedFile(f"is no table ({error})") from None
        line = first_line + ragged[0].number - 1
        raise DamagedFile(
            f"has {ragged[0].actual_columns} values for {width} columns in line {line}"
        ) from None
