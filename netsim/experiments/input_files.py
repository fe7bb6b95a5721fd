"""The files on which a scenario's numbers depend: data files, plug-ins, and what these import from beside them."""

import ast
import contextlib
import hashlib
import importlib
import importlib.util
import os
import re
import sys
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from netsim.scenarios.data_files import path_of
from netsim.scenarios.errors import InputError
from netsim.scenarios.plugins.loader import plugin_file
from netsim.scenarios.scenario import Scenario

_DYNAMIC_IMPORT = re.compile(rb"\b(import_module|__import__|spec_from_file_location|run_path|run_module)\b")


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
    """The scenario's plug-ins, and each file under a key `file`, at the paths where the loader finds them."""
    found, folder = [], scenario.folder.resolve()
    for key, text in strings(scenario.table):
        if typed := plugin_file(text):
            found.append(InputFile(text, typed, Path(os.path.realpath(folder / typed)), True))
        elif key == "file":
            found.append(InputFile(text, text, path_of(text, folder), False))
    # Loading may have put another file in a plug-in's place, such as the copy beside stored results.
    for _, text in strings(scenario.settings.model_dump()):
        if typed := plugin_file(text):
            path = Path(os.path.realpath(folder / typed))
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
            reached, waiting = {plugin}, [plugin]
            while waiting:
                found = set(_imported_files(self.read(waiting.pop()), plugin.parent)) - reached
                reached |= found
                waiting.extend(found)
            self._neighbours[plugin] = sorted(reached - {plugin})
        return self._neighbours[plugin]

    def files(self, named: InputFile) -> dict[str, Path]:
        """An input file and, for a plug-in, its neighbours, by names that stay the same if the project is moved."""
        self.read(named.path)
        beside = self.neighbours(named.path) if named.is_code else []
        return {named.typed: named.path} | {
            (Path(named.typed).parent / path.relative_to(named.path.parent)).as_posix(): path
            for path in beside
        }


def _imported_files(source: bytes, folder: Path) -> Iterator[Path]:
    """The files in `folder` that a source may import. If it imports by a computed name, that is all of them."""
    names = set()
    with contextlib.suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                names.add(node.module)
    if _DYNAMIC_IMPORT.search(source):
        names |= {path.stem for path in folder.glob("*.py")}
        names |= {path.parent.name for path in folder.glob("*/__init__.py")}
    for name in {name.partition(".")[0] for name in names} - {"netsim", ""}:
        yield from filter(os.path.isfile, [folder / f"{name}.py", *(folder / name).rglob("*.py")])


def module_name(plugin: Path, neighbour: Path) -> str:
    """The top-level name under which a plug-in imports a file beside it."""
    return neighbour.relative_to(plugin.parent).parts[0].removesuffix(".py")


def unload(plugin: Path, neighbours: Collection[Path]) -> None:
    """Make the next load of a plug-in execute it, and the modules beside it, as they are on disk.

    Runs are stored under a digest of these files, so stale code would put old numbers under a new
    fingerprint. Python has two caches that would give stale code. `sys.modules` keeps the first version that
    a process met, as in a notebook, and does not record which version that was. Cached bytecode is trusted if
    the source's size and second agree, which a quick edit may leave as they were. Bypassing it during the
    load would reach neither a worker nor an import inside `decide`, so these modules' bytecode is deleted,
    and Python writes it again.
    """
    names = {module_name(plugin, path) for path in neighbours} - sys.stdlib_module_names
    for name, file in loaded_files():
        ours = name.partition(".")[0] in names and "site-packages" not in file
        if ours or (file == str(plugin) and name.startswith("netsim_plugin")):
            del sys.modules[name]
    for path in neighbours:
        with contextlib.suppress(OSError):
            os.unlink(importlib.util.cache_from_source(str(path)))
    importlib.invalidate_caches()


def loaded_files() -> Iterable[tuple[str, str]]:
    """Each loaded module's name and file. That of a package without a file is empty."""
    modules = [(name, getattr(module, "__dict__", {})) for name, module in list(sys.modules.items())]
    return [(name, str(fields.get("__file__") or "")) for name, fields in modules if name != "__main__"]
