"""Finds the files of a log, tells a table from JSON events, and has each read."""

import itertools
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from netsim.scenarios.errors import InputError, NoTable, naming_file, printable
from netsim.scenarios.fields.file_options import FileOptions
from netsim.scenarios.limits import MAX_LINE_CHARACTERS, MAX_LOG_FILES
from netsim.scenarios.readers import formats
from netsim.scenarios.readers.logs.collector import Collector, Tally
from netsim.scenarios.readers.logs.events.event_formats import EVENT_KEY
from netsim.scenarios.readers.logs.events.json_logs import JsonLog
from netsim.scenarios.readers.logs.log_text import LogText
from netsim.scenarios.readers.logs.tables.table_columns import NO_LOG, ColumnLayout, find_layout
from netsim.scenarios.readers.logs.tables.table_logs import TableLog
from netsim.scenarios.readers.tabular.cells import Remarks, Sheet
from netsim.scenarios.readers.tabular.excel import is_workbook
from netsim.scenarios.readers.tabular.sheets import read_data
from netsim.scenarios.readers.text import opened, require_file


class LogFiles:
    """The reader of the paths that a user names, which adds what they hold to a log."""

    def __init__(
        self, roles: Sequence[str] | None, options: FileOptions, log: Collector, remarks: Remarks
    ) -> None:
        self._roles, self._options, self._log, self._remarks = roles, options, log, remarks
        self._seen: set[str] = set()
        self.strays, self.cut = Tally(), Tally()
        """The files in folders that are no logs, and the files whose packing ends early."""

    def read(self, path: Path) -> None:
        """Read a file, or all those below a folder. Raises InputError."""
        if not os.path.isdir(path):
            require_file(path)
            with naming_file(path, self._remarks.warnings) as warnings:
                self._read_file(path, path.name, warnings)
            return
        for file in _files_below(path):
            name = str(file.relative_to(path))
            with naming_file(file, self._remarks.warnings) as warnings:
                try:
                    self._read_file(file, name, warnings)
                except NoTable:
                    self.strays.add(name, 0)

    def _read_file(self, path: Path, name: str, warnings: list[str]) -> None:
        """Read a file unless it has been read. Raises NoTable if it is no log."""
        if (real := os.path.realpath(path)) in self._seen:
            return
        self._seen.add(real)
        if len(self._seen) > MAX_LOG_FILES:
            raise InputError(f"the logs are over {MAX_LOG_FILES:,} files. Join them, or keep fewer.")
        self._log.file += 1
        with opened(path) as stream:
            text = LogText(stream, self._options.encoding)
            if is_workbook(text.head):
                sheet, layout = self._workbook(path)
                mark = self._options.decimal_mark or sheet.decimal_mark
                skipped = self._table(iter([sheet.text]), layout, mark, name, warnings)
            else:
                skipped = self._text(text, path, name, warnings)
        self._log.skipped_lines.add(skipped.first, 0, skipped.count)
        self.cut.add(name, 0, text.is_cut)

    def _text(self, text: LogText, path: Path, name: str, warnings: list[str]) -> Tally:
        try:
            formats.unpacked(text.head)
        except InputError as error:
            raise NoTable(str(error)) from None
        blocks = text.blocks()
        head = next(blocks)
        blocks = itertools.chain([head], blocks)
        has_events = EVENT_KEY.search(head)
        no_log = NoTable(NO_LOG)
        if not (has_events and formats.is_json(head)):
            try:
                layout = find_layout(head, "", self._roles)
            except NoTable as error:
                no_log = error
            else:
                if layout.header or not has_events:
                    mark = self._options.decimal_mark or ""
                    return self._table(_without_cut_row(blocks, text), layout, mark, name, warnings)
        events = JsonLog(path, name, self._options.encoding, self._log)
        skipped = events.read(blocks)
        if not (has_events or events.has_events):
            raise (
                no_log
                if text.head.strip()
                else NoTable("it is empty, or is cut at its start. Export it again.")
            )
        return skipped

    def _workbook(self, path: Path) -> tuple[Sheet, ColumnLayout]:
        def parse(sheet: Sheet, _: Remarks) -> tuple[Sheet, ColumnLayout]:
            return sheet, find_layout(sheet.text, sheet.delimiter, self._roles)

        try:
            return read_data(path, self._options, Remarks(), parse)
        except InputError as error:
            problem = str(error).removeprefix(printable(f"{path}: "))
            raise NoTable(problem.replace("Set sheet", "Set --sheet")) from None

    def _table(
        self, blocks: Iterator[str], layout: ColumnLayout, mark: str, name: str, warnings: list[str]
    ) -> Tally:
        table = TableLog(layout, mark, name, self._log, Remarks(warnings))
        table.read(blocks)
        if layout.header and self._roles is None:
            # Only names that match a known spelling are shown, so none is a payload.
            taken = ", ".join(
                f'{role} from "{layout.header[at]:.40}"' for role, at in layout.positions.items()
            )
            if not any(note.endswith(printable(f": {taken}.")) for note in self._remarks.notes):
                self._remarks.notes.append(printable(f"{name}: {taken}."))
        return table.skipped


def _without_cut_row(blocks: Iterator[str], text: LogText) -> Iterator[str]:
    """The text, with its last row spoilt if the file was cut in it, since -11 may be what is left of -118."""
    last = ""
    for block in blocks:
        last = block[-1:] or last
        yield block
    if text.is_cut and last != "\n":
        yield "\0" * MAX_LINE_CHARACTERS


def _files_below(folder: Path) -> Iterator[Path]:
    """Yield the regular files that are not hidden, with 9.json before 10.json."""

    def natural(name: str) -> list[str]:
        return [part.zfill(30) if part.isdecimal() else part for part in re.split(r"(\d+)", name)]

    for parent, folders, names in os.walk(folder):
        folders[:] = sorted((name for name in folders if not name.startswith(".")), key=natural)
        for name in sorted(names, key=natural):
            if not name.startswith(".") and os.path.isfile(file := Path(parent, name)):
                yield file
