"""The door through which every data file is read, be it text or a workbook."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from netsim.scenarios.errors import InputError, NoTable, naming
from netsim.scenarios.file_options import FileOptions
from netsim.scenarios.tables import Sheet
from netsim.scenarios.text import decode, read_bytes, require_file
from netsim.scenarios.workbooks import is_workbook, read_sheets

T = TypeVar("T")


def read_data(
    path: Path, options: FileOptions, warnings: list[str], parse: Callable[[Sheet, list[str]], T]
) -> T:
    """What `parse` makes of the file. It adds its warnings to the list, and raises NoTable for a wrong sheet."""

    def parsed(sheet: Sheet, notes: list[str]) -> T:
        return parse(sheet._replace(decimal_mark=options.decimal_mark or sheet.decimal_mark), notes)

    require_file(path)
    with naming(path, warnings) as notes:
        data = read_bytes(path)
        if is_workbook(data):
            return _only_table(data, options.sheet, notes, parsed)
        if options.sheet is not None:
            raise InputError("it is not a workbook. Remove sheet.")
        sheet = Sheet(decode(data, options.encoding, "set encoding beside file, or save it as UTF-8", notes))
        del data
        return parsed(sheet, notes)


def _only_table(
    data: bytes, wanted: str | None, notes: list[str], parse: Callable[[Sheet, list[str]], T]
) -> T:
    """A sheet with a faulty table counts too, so that a fault never makes us read another one."""
    tables: dict[str, tuple[T, list[str]] | InputError] = {}
    others: list[tuple[int, str, InputError]] = []
    for name, sheet in read_sheets(data, wanted):
        own: list[str] = []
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
    notes += found[1]
    return found[0]
