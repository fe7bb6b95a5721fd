"""Reads a stored result folder, and adds files to it. It opens as it was written, or the error says what is damaged."""

import contextlib
import json
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from netsim.results.storage import format_1
from netsim.results.storage.contents import CONTENTS, field_names, listed, read_described
from netsim.results.storage.csv_reader import DamagedFile
from netsim.results.storage.folder import FORMAT_VERSION, SUMMARY, read_summary, summary_bytes
from netsim.results.storage.staging import replace_files
from netsim.scenarios.errors import InputError


def stored_summary(folder: Path) -> dict[str, Any]:
    """A folder's summary. Raises InputError if it is missing, damaged or of a later format."""
    summary = read_summary(folder)
    if summary is None and (folder / SUMMARY).is_file():
        problem = "is damaged, unreadable or not netsim's"
        raise InputError(f"{folder / SUMMARY} {problem}. Restore it, or name a folder of netsim results.")
    if summary is None:
        raise InputError(f"{folder} holds no netsim results. Name the folder that has their {SUMMARY}.")
    if summary["format_version"] not in range(1, FORMAT_VERSION + 1):
        found = f"format {summary['format_version']}, from netsim {summary['netsim_version']}"
        raise InputError(f"{folder} holds results in {found}. Upgrade netsim to read them.")
    return summary


def add_files(folder: Path, contents: Mapping[str, bytes], subject: str) -> None:
    """Add files to stored results, or replace those of an earlier drawing.

    `subject` names them in the note on an OSError, as in "report was".
    """
    stored = stored_summary(folder)
    if new := contents.keys() - stored["files"]:
        for name in new:
            if os.path.lexists(folder / name):
                raise InputError(f"{folder / name} is not netsim's. Move it, and try again.")
        contents = {SUMMARY: summary_bytes(stored | {"files": sorted({*stored["files"], *new})}), **contents}
    try:
        replace_files(folder, contents)
    except OSError as error:
        error.add_note(f"The {subject} not written, but the tables in {folder} are whole.")
        raise


class StoredFolder:
    """The files of a result folder, each checked as it is read. A damaged one raises InputError.

    `again` says how to make the results anew, as in "run its scenario again".
    """

    def __init__(self, path: Path, again: str) -> None:
        self.path, self._again = path, again
        self.summary = stored_summary(path)
        self._entries: dict[str, Any] | None = None
        self._read: dict[str, pd.DataFrame] = {}
        if self.summary["format_version"] == 1:
            fields = format_1.field_names(self.summary)
        else:
            with self.reading(CONTENTS):
                contents = self.json(CONTENTS)
                fields, self._entries = list(contents["fields"]), dict(contents["tables"])
        present = set(field_names(self.summary))
        if missing := [name for name in (*fields, "files") if name not in present]:
            raise self.damaged(SUMMARY, f"lacks the {listed('field', missing)}")
        self.files: list[str] = self.summary.pop("files")

    def table(self, name: str) -> pd.DataFrame:
        """Read a CSV table, checked against contents.json or, in format 1, against the summary."""
        with self.reading(name):
            data = (self.path / name).read_bytes()
        # What else may go wrong lies with the file that says what to expect.
        with self.reading(SUMMARY if self._entries is None else CONTENTS):
            try:
                if self._entries is not None:
                    return read_described(data, self._entries[name])
                self._read[name] = format_1.read_table(data, name, self.summary, self._read)
            except DamagedFile as damage:
                raise self.damaged(name, str(damage)) from None
        return self._read[name]

    def text(self, name: str) -> str:
        """Read one of the folder's files as UTF-8 text."""
        with self.reading(name):
            return (self.path / name).read_text("utf-8-sig")

    def json(self, name: str) -> Any:
        """Read one of the folder's files as JSON."""
        with self.reading(name):
            return json.loads(self.text(name))

    def damaged(self, name: str, problem: str) -> InputError:
        """The error that says what `problem` the file `name` has, and what to do about it."""
        return InputError(f"{self.path} is damaged: {name} {problem}. Restore it, or {self._again}.")

    @contextlib.contextmanager
    def reading(self, name: str) -> Iterator[None]:
        """Report whatever goes wrong in the block as damage to the file `name`."""
        try:
            yield
        except InputError:
            raise
        except FileNotFoundError:
            raise self.damaged(name, "is missing") from None
        except KeyError as error:
            raise self.damaged(name, f"lacks {error}") from None
        except (OSError, ValueError, TypeError, IndexError, AttributeError, RecursionError) as error:
            raise self.damaged(
                name, f"cannot be read ({getattr(error, 'strerror', None) or error})"
            ) from None
