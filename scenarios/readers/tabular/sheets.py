"""Opens a data file, be it text or a workbook, and hands its text to a parser."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from netsim.scenarios.errors import InputError, NoTable, naming_file, printable
from netsim.scenarios.fields.file_options import FileOptions
from netsim.scenarios.readers import formats
from netsim.scenarios.readers.tabular.cells import Remarks, Sheet
from netsim.scenarios.readers.tabular.excel import is_workbook, read_sheets
from netsim.scenarios.readers.text import declared_encoding, decode, read_bytes, require_file

T = TypeVar("T")


def read_data(
    path: Path,
    options: FileOptions,
    remarks: Remarks,
    parse: Callable[[Sheet, Remarks], T],
    head: bytes = b"",
) -> T:
    """Open a data file and return what `parse` makes of it. Errors, warnings and notes get the file's name.

    `parse` raises NoTable for a sheet that holds no table of its sort, so that a workbook's others are tried.
    If `head` is given, it stands for the file's content.
    """

    def parsed(sheet: Sheet, own: Remarks) -> T:
        return parse(sheet._replace(decimal_mark=options.decimal_mark or sheet.decimal_mark), own)

    require_file(path)
    with naming_file(path, remarks.warnings) as warnings:
        own = Remarks(warnings)
        data = formats.unpacked(head or read_bytes(path))
        if is_workbook(data):
            found = _only_table(data, options.sheet, own, parsed)
        elif options.sheet is not None:
            raise InputError("it is not a workbook. Remove sheet.")
        else:
            encoding = options.encoding or declared_encoding(data)
            sheet = Sheet(decode(data, encoding, "set encoding beside file, or save it as UTF-8", warnings))
            del data
            found = parsed(sheet, own)
    remarks.notes.append(printable(f"{path.name}: {'; '.join(own.notes)}."))
    return found


def _only_table(data: bytes, wanted: str | None, remarks: Remarks, parse: Callable[[Sheet, Remarks], T]) -> T:
    """Parse the one sheet of a workbook that holds a table.

    A sheet with a faulty table counts too, so that a fault never causes another sheet to be read.
    """
    tables: dict[str, tuple[T, Remarks] | InputError] = {}
    others: list[tuple[int, str, InputError]] = []
    for name, sheet in read_sheets(data, wanted):
        own = Remarks(notes=[f'sheet "{name}"'])
        try:
            tables[name] = parse(sheet, own), own
        except NoTable as error:
            others.append((len(sheet.text), name, error))
        except InputError as error:
            tables[name] = error
        if len(tables) > 1:
            raise InputError('the sheets "{}" and "{}" both hold a table. Set sheet.'.format(*tables))
    if not tables and not others:
        raise InputError("it has no visible sheet. Set sheet.")
    name, found = next(iter(tables.items())) if tables else max(others, key=lambda other: other[0])[1:]
    if isinstance(found, InputError):
        raise InputError(f'sheet "{name}": {found}')
    remarks.warnings += found[1].warnings
    remarks.notes += found[1].notes
    return found[0]
