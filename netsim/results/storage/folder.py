"""Writes result folders so that nothing is overwritten unasked, and nothing is left half written."""

import contextlib
import itertools
import json
import os
import re
import shutil
import sys
import unicodedata
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from netsim.results.storage.contents import CONTENTS, describe, field_names
from netsim.results.storage.staging import Staging, clear_dead, flush, staged_names
from netsim.results.storage.tables import write_table
from netsim.scenarios.errors import InputError

FORMAT_VERSION = 2
SUMMARY = "summary.json"


def read_summary(folder: Path) -> dict[str, Any] | None:
    """The summary of the results in a folder, or None if it holds none of ours."""
    try:
        summary = json.loads((folder / SUMMARY).read_text(encoding="utf-8-sig"))
    except (OSError, ValueError, RecursionError):
        return None
    if not (isinstance(summary, dict) and "format_version" in summary and "netsim_version" in summary):
        return None
    files = summary.get("files", [])
    return summary if isinstance(files, list) and all(isinstance(name, str) for name in files) else None


def fresh_folder(name: str) -> Path:
    """The first of results/NAME, results/NAME-2 and so on that is free, with NAME made safe for any file system."""
    # The file system's encoding may be ASCII, and Windows keeps some names for its devices.
    name = os.fsdecode(unicodedata.normalize("NFC", name).encode(sys.getfilesystemencoding(), "replace"))
    stem = re.sub(r"[^\w.-]+", "_", name).strip("._")[:60].rstrip(".") or "run"
    stem = re.sub(r"(?i)^(con|prn|aux|nul|com\d|lpt\d)(?=$|\.)", r"\1_", stem)
    folders = (Path("results", f"{stem}-{n}" if n > 1 else stem) for n in itertools.count(1))
    return next(folder for folder in folders if not os.path.lexists(folder) or _was_abandoned(folder))


def _was_abandoned(folder: Path) -> bool:
    """Clean a folder up, and say whether it held nothing but what dead runs left."""
    return clean_up(folder) and not any(folder.iterdir())


def clean_up(folder: Path) -> bool:
    """Clear what dead runs left in a folder, and say whether there was any. Live runs' files stay."""
    return clear_dead(folder, _finish_swap)


def _finish_swap(staging: Path, aside: Path) -> None:
    """Complete the swap of a run that died as its files moved into place. They were all whole by then."""
    folder, new = staging.parent, read_summary(staging)
    if new is None or os.path.lexists(folder / SUMMARY):
        return
    for name in _inside(folder, (read_summary(aside) or {}).get("files", [])):
        if name not in new.get("files", []):
            (folder / name).unlink(missing_ok=True)
    for name in sorted(_inside(folder, staged_names(staging)), key=lambda name: name == SUMMARY):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        os.replace(staging / name, folder / name)


def _inside(folder: Path, names: Iterable[str]) -> list[str]:
    """Those of the names that do not lead out of the folder."""
    return [name for name in names if (folder / name).resolve().is_relative_to(folder.resolve())]


class OutputFolder(contextlib.AbstractContextManager["OutputFolder"]):
    """A result folder that is being written. Files go to `staging`, and `commit` moves them into place together.

    The `names` that will be written are checked at once, so that a refusal comes before a long run and not
    after it.
    """

    def __init__(self, path: Path, names: Iterable[str], overwrite: bool) -> None:
        self.path = path
        self._overwrite = overwrite
        self._created = not os.path.lexists(path)
        self._committed = False
        self._tables: dict[str, Any] = {}
        clean_up(path)
        self._check(names)
        try:
            path.mkdir(parents=True, exist_ok=True)
            self._staging = Staging(path)
        except OSError as error:
            remedy = "Choose another folder with --out."
            raise InputError(f"{path}: cannot write there ({error.strerror}). {remedy}") from None
        self.staging = self._staging.path

    def allow_replacing_provisional(self) -> None:
        """Allow these results to replace the provisional ones that the caller has just stored in the folder."""
        self._overwrite = self._committed = True

    def add_table(self, name: str, table: pd.DataFrame) -> None:
        """Stage a table as CSV, and note its checksums for contents.json."""
        write_table(table, self.staging / name)
        self._tables[name] = describe(table, self.staging / name)

    def _check(self, names: Iterable[str]) -> list[str]:
        """Return the files of earlier results.

        Raises InputError if any other file would be replaced, or one of these without `overwrite`.
        """
        earlier = read_summary(self.path)
        if earlier is not None and not self._overwrite:
            remedy = "Choose another folder with --out, or add --overwrite to replace them."
            raise InputError(f"{self.path} holds earlier results. {remedy}")
        listed = [] if earlier is None else [SUMMARY, *earlier.get("files", [])]
        ours = _inside(self.path, listed)
        for name in (SUMMARY, CONTENTS, *names):
            if name not in ours and os.path.lexists(self.path / name):
                raise InputError(
                    f"{self.path / name} is not netsim's. Move it, or choose another folder with --out."
                )
        return ours

    def commit(self, summary: dict[str, Any]) -> None:
        """Add the summary, which lists the files, and move everything into place."""
        contents = {"fields": list(field_names(summary)), "tables": self._tables}
        (self.staging / CONTENTS).write_text(json.dumps(contents) + "\n", encoding="utf-8")
        names = staged_names(self.staging)
        # Results that were read from an older format are written in this one.
        stamped = summary | {"format_version": FORMAT_VERSION, "files": names}
        (self.staging / SUMMARY).write_bytes(summary_bytes(stamped))
        try:
            earlier = self._check(names)
        except InputError as error:
            # Something took the folder during the run. Neither result may be lost.
            raise InputError(f"{error} The new results are in {self._staging.keep()}.") from None
        self._swap(earlier, [*names, SUMMARY])
        self._committed = True

    def _swap(self, earlier: list[str], names: list[str]) -> None:
        """Move the earlier files out, their summary first, and the new ones in. A failure undoes every move."""
        for name in names:
            flush(self.staging / name)
        (aside := self._staging.aside).mkdir()
        moves = [
            (self.path / name, aside / name)
            for name in dict.fromkeys(earlier)
            if (self.path / name).is_file()
        ]
        moves += [(self.staging / name, self.path / name) for name in names]
        begun: list[tuple[Path, Path]] = []
        try:
            for source, target in moves:
                target.parent.mkdir(parents=True, exist_ok=True)
                begun.append((source, target))
                os.replace(source, target)
        except BaseException:
            # Should this fail too, the files stay as they are, and the next run completes the swap.
            for source, target in reversed(begun):
                if not source.exists():
                    os.replace(target, source)
            shutil.rmtree(aside, ignore_errors=True)
            raise
        shutil.rmtree(aside, ignore_errors=True)
        # Each version of a plug-in had a folder of its own. One that still holds anything stays.
        for emptied in sorted({one for name in earlier for one in Path(name).parents[:-1]}, reverse=True):
            with contextlib.suppress(OSError):
                (self.path / emptied).rmdir()

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        self._staging.close()
        with contextlib.suppress(OSError):
            if self._created:
                self.path.rmdir()
        if isinstance(error, OSError) and not self._committed:
            kept = " The earlier results there are unchanged." if read_summary(self.path) else ""
            error.add_note(f"No results were written to {self.path}.{kept}")


def summary_bytes(summary: dict[str, Any]) -> bytes:
    """A summary as the contents of summary.json."""
    return (json.dumps(summary, indent=2, allow_nan=False) + "\n").encode()
