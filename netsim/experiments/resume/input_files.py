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

from netsim.scenarios.errors import InputError
from netsim.scenarios.loading import Scenario
from netsim.scenarios.plugins.loader import plugin_file
from netsim.scenarios.readers.data_files import path_of

_IMPORTS_BY_TEXT = re.compile(rb"\b(import_module|__import__|spec_from_file_location|run_path|run_module)\b")


class Named(NamedTuple):
    """A file that a scenario names."""

    text: str
    """The scenario's value: a path, or "file.py:Class"."""
    typed: str
    """The path in it."""
    path: Path
    is_code: bool


def texts(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    """Every string in a scenario's table, with the key under which it stands."""
    if isinstance(value, str):
        yield key, value
    elif isinstance(value, dict):
        for name, item in value.items():
            yield from texts(item, name)
    elif isinstance(value, list):
        for item in value:
            yield from texts(item, key)


def named_files(scenario: Scenario) -> list[Named]:
    """Each plug-in, and each file under a key `file`, where the loader finds it."""
    found, folder = [], scenario.folder.resolve()
    for key, text in texts(scenario.table):
        if typed := plugin_file(text):
            found.append(Named(text, typed, Path(os.path.realpath(folder / typed)), True))
        elif key == "file":
            found.append(Named(text, text, path_of(text, folder), False))
    # Loading may have put another file in a plug-in's place, such as the copy beside stored results.
    for _, text in texts(scenario.settings.model_dump()):
        if typed := plugin_file(text):
            path = Path(os.path.realpath(folder / typed))
            if all(path != one.path for one in found):
                found.append(Named(text, typed, path, True))
    return [one for one in found if os.path.isfile(one.path)]


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def digest_on_disk(path: Path) -> str | None:
    with contextlib.suppress(OSError):
        return digest(path.read_bytes())
    return None


class Snapshot:
    """Each file as it was when first asked for, however many cases use it."""

    def __init__(self) -> None:
        self.contents: dict[Path, bytes] = {}
        self.digests: dict[Path, str] = {}
        self._neighbours: dict[Path, list[Path]] = {}

    def read(self, path: Path) -> bytes:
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
        """The modules and whole packages beside a file that it imports, directly or not."""
        if plugin not in self._neighbours:
            reached, waiting = {plugin}, [plugin]
            while waiting:
                found = set(_imported(self.read(waiting.pop()), plugin.parent)) - reached
                reached |= found
                waiting.extend(found)
            self._neighbours[plugin] = sorted(reached - {plugin})
        return self._neighbours[plugin]

    def files(self, named: Named) -> dict[str, Path]:
        """The file and its neighbours, by names that stay the same if the project is moved."""
        self.read(named.path)
        beside = self.neighbours(named.path) if named.is_code else []
        return {named.typed: named.path} | {
            (Path(named.typed).parent / path.relative_to(named.path.parent)).as_posix(): path
            for path in beside
        }


def _imported(source: bytes, folder: Path) -> Iterator[Path]:
    names = set()
    with contextlib.suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                names.add(node.module)
    if _IMPORTS_BY_TEXT.search(source):
        # Any of them may be meant.
        names |= {path.stem for path in folder.glob("*.py")}
        names |= {path.parent.name for path in folder.glob("*/__init__.py")}
    for name in {name.partition(".")[0] for name in names} - {"netsim", ""}:
        yield from filter(os.path.isfile, [folder / f"{name}.py", *(folder / name).rglob("*.py")])


def module_name(plugin: Path, neighbour: Path) -> str:
    return neighbour.relative_to(plugin.parent).parts[0].removesuffix(".py")


def forget(plugin: Path, neighbours: Collection[Path]) -> None:
    """Make the next load run these files as they are now. Python would keep the first version that it met."""
    names = {module_name(plugin, path) for path in neighbours} - sys.stdlib_module_names
    for name, file in loaded_files():
        ours = name.partition(".")[0] in names and "site-packages" not in file
        if ours or (file == str(plugin) and name.startswith("netsim_plugin")):
            del sys.modules[name]
    for path in neighbours:
        # Bytecode is trusted if size and second agree, which a quick edit may leave as they were.
        with contextlib.suppress(OSError):
            os.unlink(importlib.util.cache_from_source(str(path)))
    importlib.invalidate_caches()


def loaded_files() -> Iterable[tuple[str, str]]:
    """Each loaded module's name and file. That of a package without a file is empty."""
    modules = [(name, getattr(module, "__dict__", {})) for name, module in list(sys.modules.items())]
    return [(name, str(fields.get("__file__") or "")) for name, fields in modules if name != "__main__"]
