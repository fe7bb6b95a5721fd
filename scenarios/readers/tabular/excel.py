"""Reads Excel workbooks. Each sheet becomes the text of a table, so that one reader serves both."""

import csv
import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any

from netsim.scenarios.errors import InputError, suggest
from netsim.scenarios.limits import MAX_FILE_BYTES, MAX_VALUES
from netsim.scenarios.readers.formats import ZIP, ZIP_FAULTS
from netsim.scenarios.readers.tabular.cells import AMBIGUOUS_NUMBER, Sheet
from netsim.scenarios.readers.text import too_large

_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(rb'[<:]c [^<>]{0,200}?\br="([A-Z]{1,9})(\d{1,12})"[^<>/]{0,200}>(?!</)')
_CHUNK_BYTES = 2**20
_DAY_ZERO = datetime.datetime(1899, 12, 31)


def is_workbook(data: bytes) -> bool:
    """Whether the bytes start as a zip archive or an old Office file does."""
    return data.startswith((ZIP, _OLD_OFFICE))


def read_sheets(data: bytes, wanted: str | None) -> Iterator[tuple[str, Sheet]]:
    """Yield the name and text of the sheet that is wanted, or else of every visible one. Raises InputError."""
    import python_calamine as calamine

    _check_size(data)
    try:
        book = calamine.load_workbook(io.BytesIO(data))
        names = [
            one.name
            for one in book.sheets_metadata
            if one.typ == calamine.SheetTypeEnum.WorkSheet
            and (wanted is not None or one.visible == calamine.SheetVisibleEnum.Visible)
        ]
        chosen = [name for name in names if wanted is None or name.strip().lower() == wanted.strip().lower()]
        if not chosen and wanted is not None:
            raise InputError(f'it has no sheet "{wanted}". {suggest(wanted, names)}')
        for name in chosen:
            sheet = book.get_sheet_by_name(name, load_merged_cells=False)
            yield name, _as_text(sheet.to_python(), (sheet.start or (0, 0))[0])
    except (calamine.CalamineError, OverflowError) as error:
        raise _unreadable(error) from None


def _unreadable(cause: object) -> InputError:
    return InputError(
        f"it cannot be read as a workbook ({cause}). Save it as xlsx with no password, or as CSV."
    )


def _check_size(data: bytes) -> None:
    """Refuse a workbook that would not fit in memory.

    calamine fills the rectangle around a sheet's values, and ends the process if memory runs out.
    """
    if data.startswith(_OLD_OFFICE):
        raise _unreadable("it is an xls file, or encrypted")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(part.file_size for part in archive.infolist()) > MAX_FILE_BYTES:
                raise too_large(MAX_FILE_BYTES)
            for part in archive.infolist():
                with archive.open(part) as stream:
                    _check_extent(stream)
    except ZIP_FAULTS as error:
        raise _unreadable(error) from None


def _check_extent(stream: Any) -> None:
    last_row, last_column, tail = 0, b"", b""
    while chunk := stream.read(_CHUNK_BYTES):
        if cells := _FILLED_CELL.findall(tail + chunk):
            columns, rows = map(set, zip(*cells, strict=True))
            last_row = max(last_row, *map(int, rows))
            last_column = max(last_column, *columns, key=lambda letters: (len(letters), letters))
        tail = chunk[-500:]
        width = sum((letter - 64) * 26**place for place, letter in enumerate(last_column[::-1]))
        if last_row * width > MAX_VALUES:
            raise InputError(
                f"a sheet reaches to row {last_row} and column {last_column.decode()}, which is over "
                f"{MAX_VALUES:,} cells. Clear what stands far from the table."
            )


def _as_text(rows: list[list[Any]], rows_above: int) -> Sheet:
    """A sheet as text with a line for each row, so that a line's number in a message is the row's."""
    stream = io.StringIO()
    stream.write("\n" * rows_above)
    if all(len(row) == 1 for row in rows):
        # A CSV file that was opened with the wrong delimiter, and saved again.
        stream.writelines(f"{_cell(row[0])}\n" for row in rows)
        return Sheet(stream.getvalue())
    csv.writer(stream, delimiter="\t", lineterminator="\n").writerows(map(_cell, row) for row in rows)
    typed = any(
        isinstance(cell, str) and AMBIGUOUS_NUMBER.fullmatch(cell.strip()) for row in rows for cell in row
    )
    return Sheet(stream.getvalue(), "\t", "" if typed else ".")


def _cell(value: Any) -> str:
    if isinstance(value, float):
        # Fifteen digits are what a spreadsheet shows. Whole numbers may be ids.
        return f"{value:.0f}" if value.is_integer() and abs(value) < 1e18 else f"{value:.15g}"
    if isinstance(value, datetime.date) and value.year <= 1900:
        # A time from 24:00 up, in the format of a clock.
        value = datetime.datetime.fromisoformat(value.isoformat()) - _DAY_ZERO
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return re.sub(r"[\r\n]+", " ", str(value))
