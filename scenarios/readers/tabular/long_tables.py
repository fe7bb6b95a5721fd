"""Reads a few columns of a table that has too many rows to keep as text.

The head goes through the ordinary reader, which finds the header and the delimiter. The rest is parsed in blocks by
pyarrow. A block that pyarrow refuses goes through the ordinary reader too, which reads it or names the faulty line.
"""

import dataclasses
import io
import itertools
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from netsim.models.arrays import Floats
from netsim.scenarios.errors import InputError, naming_file
from netsim.scenarios.fields.file_options import FileOptions
from netsim.scenarios.limits import MAX_LINE_CHARACTERS, MAX_LONG_BYTES, MAX_LONG_ROWS
from netsim.scenarios.readers.tabular.cells import MISSING, Column, Remarks, Sheet
from netsim.scenarios.readers.tabular.delimited import later_columns
from netsim.scenarios.readers.tabular.excel import is_workbook
from netsim.scenarios.readers.tabular.rows import DELIMITERS, split
from netsim.scenarios.readers.tabular.sheets import read_data
from netsim.scenarios.readers.text import decode, opened, require_file, too_large

T = TypeVar("T")

HEAD_BYTES = 2**18
BLOCK_BYTES = 2**20
_MOST_LINES_IN_A_CELL = 100
_COMMENT = re.compile(rb"^#[^\n]*", re.M)


class Wanted(NamedTuple):
    """A column to read. Its cells are plain numbers, unless `convert` says how to turn them into numbers."""

    column: Column
    convert: Callable[[Column], Floats] | None = None

    def values(self, column: Column) -> Floats:
        """The numbers in this column of the head or of a later block."""
        return self.convert(column) if self.convert else column.numbers()


class Selection(NamedTuple, Generic[T]):
    """What a reader makes of a table's head: all its columns, those to read by any key, and what they mean."""

    columns: list[Column]
    wanted: dict[str, Wanted]
    meaning: T


def read_long_table(
    path: Path, options: FileOptions, remarks: Remarks, select: Callable[[Sheet, Remarks], Selection[T]]
) -> tuple[T, dict[str, Floats]]:
    """Read the columns that `select` picks from a table's head, with NaN for missing values. Raises InputError."""
    require_file(path)
    with naming_file(path, []), opened(path) as stream:
        head = _next_block(stream, HEAD_BYTES)
        # Workbooks, UTF-16 and lines that end in a carriage return alone cannot be cut at a line feed.
        in_blocks = (
            head.endswith(b"\n") and b"\0" not in head and not is_workbook(head) and bool(stream.read(1))
        )

    def parse(sheet: Sheet, own: Remarks) -> tuple[T, dict[str, Floats]]:
        selection = select(sheet, own)
        parts = {key: [one.values(one.column)] for key, one in selection.wanted.items()}
        if in_blocks:
            blocks = _Blocks(sheet, selection.columns, selection.wanted, options.encoding, own.warnings)
            with opened(path) as stream:
                stream.seek(len(head))
                for values in blocks.read(stream, head.count(b"\n")):
                    for key, part in values.items():
                        parts[key].append(part)
        return selection.meaning, {key: np.concatenate(parts.pop(key)) for key in selection.wanted}

    return read_data(path, options, remarks, parse, head if in_blocks else b"")


def _next_block(stream: io.BufferedIOBase, size: int) -> bytes:
    """About so many bytes, up to the end of a row."""
    block = stream.read(size) + stream.readline(MAX_LINE_CHARACTERS)
    if block.count(b'"') % 2:
        for _ in range(_MOST_LINES_IN_A_CELL):
            block += (line := stream.readline(MAX_LINE_CHARACTERS))
            if line.count(b'"') % 2:
                break
    return block


class _Blocks:
    """The reader of what follows a table's head."""

    def __init__(
        self,
        head: Sheet,
        columns: list[Column],
        wanted: dict[str, Wanted],
        encoding: str | None,
        warnings: list[str],
    ) -> None:
        self._names = [column.name for column in columns]
        self._wanted, self._encoding, self._warnings = wanted, encoding, warnings
        self._delimiter, self._width = _delimiter_and_width(head, columns)
        self._certain_mark = head.decimal_mark
        self._mark = head.decimal_mark or next(
            (one.column.likely_mark for one in wanted.values() if one.column.likely_mark), "."
        )

    def read(self, stream: io.BufferedIOBase, lines_above: int) -> Iterator[dict[str, Floats]]:
        """Yield the wanted columns of each block."""
        block = _next_block(stream, BLOCK_BYTES)
        while block:
            following = _next_block(stream, BLOCK_BYTES)
            yield self._quickly(block) or self._slowly(block, lines_above, is_last=not following)
            lines_above += block.count(b"\n")
            if lines_above > MAX_LONG_ROWS:
                raise InputError(
                    f"it has over {MAX_LONG_ROWS:,} lines. Keep a part, or average over longer steps."
                )
            if stream.tell() > MAX_LONG_BYTES:
                raise too_large(MAX_LONG_BYTES)
            block = following

    def _quickly(self, block: bytes) -> dict[str, Floats] | None:
        """A block's columns as pyarrow parses them, or None unless every row is plain."""
        import pyarrow as pa
        from pyarrow import csv

        types = {
            str(one.column.position): pa.string() if one.convert else pa.float64()
            for one in self._wanted.values()
        }
        values = {}
        try:
            table = csv.read_csv(
                pa.BufferReader(_COMMENT.sub(b"", block) if b"#" in block else block),
                csv.ReadOptions(column_names=[str(at + 1) for at in range(self._width)], use_threads=False),
                csv.ParseOptions(delimiter=self._delimiter, newlines_in_values=b'"' in block),
                csv.ConvertOptions(
                    column_types=types,
                    include_columns=list(types),
                    null_values=sorted(MISSING),
                    decimal_point=self._mark,
                ),
            )
            for key, one in self._wanted.items():
                cells = table[str(one.column.position)].combine_chunks()
                if one.convert:
                    # Times of day repeat from row to row, so each is converted once.
                    coded = cells.dictionary_encode()
                    texts = [text.strip() for text in coded.dictionary.to_pylist()]
                    distinct = dataclasses.replace(one.column, cells=texts, lines=[0] * len(texts))
                    values[key] = one.convert(distinct)[coded.indices.to_numpy()]
                else:
                    values[key] = cells.to_numpy(zero_copy_only=False, writable=True)
        except (pa.ArrowException, InputError):
            return None
        return None if any((np.abs(part) >= 1e30).any() for part in values.values()) else values

    def _slowly(self, block: bytes, lines_above: int, is_last: bool) -> dict[str, Floats]:
        # Only numbers and times are read, so the code page of any other text does not matter.
        text = decode(block, self._encoding or "latin-1", "save it as UTF-8", [])
        sheet = Sheet(text, self._delimiter, self._certain_mark)
        columns = later_columns(sheet, lines_above, self._names, self._warnings if is_last else None)
        return {
            key: one.values(dataclasses.replace(columns[one.column.position - 1], likely_mark=self._mark))
            for key, one in self._wanted.items()
        }


def _delimiter_and_width(head: Sheet, columns: list[Column]) -> tuple[str, int]:
    """The delimiter that gave the head's last row its cells, and how many it gave, with any empty ones at the end."""
    line = head.text.split("\n")[columns[0].lines[-1] - 1]
    known = [column.cells[-1] for column in columns]
    for delimiter in DELIMITERS:
        cells = split(line, delimiter)
        if all(one == other for one, other in itertools.zip_longest(cells, known, fillvalue="")):
            return delimiter, len(cells)
    raise InputError("it is too long for a table that is laid out with blanks. Save it as CSV.")
