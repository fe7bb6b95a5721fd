"""The files on which a scenario's numbers depend: data files, plug-ins, and what these import from beside them."""

import contextlib
import hashlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from netsim.scenarios.data_files import FILE_KEYS, path_of
from netsim.scenarios.errors import InputError
from netsim.scenarios.plugins.loader import plugin_file
from netsim.scenarios.plugins.sources import neighbours
from netsim.scenarios.scenario import Scenario


class InputFile(NamedTuple):
    """A data file or a plug-in that a scenario names."""

    text: str
    """The scenario's value: a path, or "file.py:Class"."""
    typed: str
    """The path within `text`, as the user typed it."""
    path: Path
    is_code: bool


def strings(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    """Every string in a scenario's table, with the key under which it stands."""
    if isinstance(value, str):
        yield key, value
    elif isinstance(value, dict):
        for name, item in value.items():
            yield from strings(item, name)
    elif isinstance(value, list):
        for item in value:
            yield from strings(item, key)


def named_files(scenario: Scenario) -> list[InputFile]:
    """The scenario's plug-ins, and its data files, at the paths where the loader finds them."""
    found, folder = [], scenario.folder.resolve()
    running = {
        Path(os.path.realpath(folder / typed)): (text, typed)
        for _, text in strings(scenario.resolved())
        if (typed := plugin_file(text))
    }
    for key, text in strings(scenario.table):
        if typed := plugin_file(text):
            if (path := Path(os.path.realpath(folder / typed))) in running:
                found.append(InputFile(text, typed, path, True))
        elif key in FILE_KEYS:
            found.append(InputFile(text, text, path_of(text, folder), False))
    # Loading may have put another file in a plug-in's place, such as the copy beside stored results.
    for path, (text, typed) in running.items():
        if all(path != one.path for one in found):
            found.append(InputFile(text, typed, path, True))
    return [one for one in found if os.path.isfile(one.path)]


def digest(content: bytes) -> str:
    """The SHA-256 of some bytes, in hexadecimal."""
    return hashlib.sha256(content).hexdigest()


def digest_on_disk(path: Path) -> str | None:
    """The digest of a file as it is at this moment, or None if it cannot be read."""
    with contextlib.suppress(OSError):
        return digest(path.read_bytes())
    return None


class FileSnapshot:
    """The contents and digests of input files, each as it was when first read, however many cases use it."""

    def __init__(self) -> None:
        self.contents: dict[Path, bytes] = {}
        self.digests: dict[Path, str] = {}
        self._neighbours: dict[Path, list[Path]] = {}

    def read(self, path: Path) -> bytes:
        """A file's contents, from the disk only the first time. Raises InputError if it cannot be read."""
        if path not in self.contents:
            try:
                self.contents[path] = path.read_bytes()
            except OSError as error:
                raise InputError(
                    f"{path} cannot be read ({error.strerror}). Check its permissions."
                ) from None
            self.digests[path] = digest(self.contents[path])
        return self.contents[path]

    def neighbours(self, plugin: Path) -> list[Path]:
        """The files of the modules and whole packages beside a plug-in that it imports, directly or not."""
        if plugin not in self._neighbours:
            self._neighbours[plugin] = neighbours(plugin, self.read)
        return self._neighbours[plugin]

    def files(self, named: InputFile) -> dict[str, Path]:
        """An input file and, for a plug-in, its neighbours, by names that stay the same if the project is moved."""
        self.read(named.path)
        beside = self.neighbours(named.path) if named.is_code else []
        return {named.typed: named.path} | {
            (Path(named.typed).parent / path.relative_to(named.path.parent)).as_posix(): path
            for path in beside
        }

    def code_digests(self, named: list[InputFile]) -> dict[Path, str]:
        """The digest of each plug-in among some input files, and of each of its neighbours."""
        paths = [path for one in named if one.is_code for path in self.files(one).values()]
        return {path: self.digests[path] for path in paths}
