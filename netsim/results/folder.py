"""Output folders in which nothing is overwritten unasked, and nothing is half written."""

import contextlib
import itertools
import json
import os
import re
import shutil
import sys
import tempfile
import unicodedata
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Self

from netsim.scenarios.errors import InputError

SUMMARY = "summary.json"


def read_summary(folder: Path) -> dict[str, Any] | None:
    """The summary of the results in a folder, or None if it holds none of ours."""
    try:
        summary = json.loads((folder / SUMMARY).read_text(encoding="utf-8"))
    except (OSError, ValueError, RecursionError):
        return None
    if not (isinstance(summary, dict) and "format_version" in summary and "netsim_version" in summary):
        return None
    files = summary.get("files", [])
    return summary if isinstance(files, list) and all(isinstance(name, str) for name in files) else None


def fresh_folder(name: str) -> Path:
    """results/NAME or, if that is taken, results/NAME-2 and so on."""
    # The file system's encoding may be ASCII, and Windows keeps some names for its devices.
    name = os.fsdecode(unicodedata.normalize("NFC", name).encode(sys.getfilesystemencoding(), "replace"))
    stem = re.sub(r"[^\w.-]+", "_", name).strip("._")[:60].rstrip(".") or "run"
    stem = re.sub(r"(?i)^(con|prn|aux|nul|com\d|lpt\d)(?=$|\.)", r"\1_", stem)
    folders = (Path("results", f"{stem}-{n}" if n > 1 else stem) for n in itertools.count(1))
    return next(folder for folder in folders if not os.path.lexists(folder))


class OutputFolder:
    """Files are written to `staging` and moved into place together. Checks come first, before a long run."""

    def __init__(self, path: Path, names: Iterable[str], overwrite: bool) -> None:
        self.path = path
        self._overwrite = overwrite
        self._created = not os.path.lexists(path)
        self._committed = False
        self._check(names)
        try:
            path.mkdir(parents=True, exist_ok=True)
            self.staging = Path(tempfile.mkdtemp(prefix=".unfinished-", dir=path))
        except OSError as error:
            remedy = "Choose another folder with --out."
            raise InputError(f"{path}: cannot write there ({error.strerror}). {remedy}") from None

    def _check(self, names: Iterable[str]) -> list[str]:
        """Refuse to replace anything but earlier results, when asked to. Returns their files."""
        earlier = read_summary(self.path)
        if earlier is not None and not self._overwrite:
            remedy = "Choose another folder with --out, or add --overwrite to replace them."
            raise InputError(f"{self.path} holds earlier results. {remedy}")
        listed = [] if earlier is None else [SUMMARY, *earlier.get("files", [])]
        ours = [name for name in listed if (self.path / name).resolve().is_relative_to(self.path.resolve())]
        for name in (SUMMARY, *names):
            if name not in ours and os.path.lexists(self.path / name):
                raise InputError(
                    f"{self.path / name} is not netsim's. Move it, or choose another folder with --out."
                )
        return ours

    def commit(self, summary: dict[str, Any]) -> None:
        """Add the summary, which lists the files, and move everything into place."""
        names = sorted(
            path.relative_to(self.staging).as_posix() for path in self.staging.rglob("*") if path.is_file()
        )
        write_summary(self.staging, summary | {"files": names})
        try:
            earlier = self._check(names)
        except InputError as error:
            # Something took the folder during the run. Neither result may be lost.
            kept = self.staging.rename(
                self.staging.with_name(self.staging.name.replace(".unfinished", "kept"))
            )
            raise InputError(f"{error} The new results are in {kept}.") from None
        self._swap(earlier, [*names, SUMMARY])
        self._committed = True

    def _swap(self, earlier: list[str], names: list[str]) -> None:
        """Move the earlier files out, their summary first, and the new ones in. A failure undoes every move."""
        for name in names:
            _flush(self.staging / name)
        aside = Path(tempfile.mkdtemp(prefix=".earlier-", dir=self.path))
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
            # Should this fail too, the earlier files stay where they were put aside.
            for source, target in reversed(begun):
                if not source.exists():
                    os.replace(target, source)
            shutil.rmtree(aside, ignore_errors=True)
            raise
        shutil.rmtree(aside, ignore_errors=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        shutil.rmtree(self.staging, ignore_errors=True)
        with contextlib.suppress(OSError):
            if self._created:
                self.path.rmdir()
        if isinstance(error, OSError) and not self._committed:
            kept = " The earlier results there are unchanged." if read_summary(self.path) else ""
            error.add_note(f"No results were written to {self.path}.{kept}")


def _flush(path: Path) -> None:
    """Some file systems report a full disk only now."""
    with path.open("r+b") as stream:
        os.fsync(stream.fileno())


def write_summary(folder: Path, summary: dict[str, Any]) -> None:
    replace_text(folder / SUMMARY, json.dumps(summary, indent=2, allow_nan=False) + "\n")


def replace_text(path: Path, text: str) -> None:
    """Write a file whole, or leave the old one."""
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        draft.write_text(text, encoding="utf-8")
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)
