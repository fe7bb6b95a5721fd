"""Imports a plug-in's file, so that it and the modules beside it are the versions that are on disk.

Results are stored with a digest and a copy of these files, so stale code would put old numbers under new source.
Python has two caches that would give stale code. `sys.modules` keeps the first module of each name that a process
met, as in a notebook. Cached bytecode is trusted if the source's size and second agree, which a quick edit may
leave as they were.
"""

import contextlib
import hashlib
import importlib
import importlib.util
import os
import sys
import types
from collections.abc import Collection, Iterable
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

from netsim.scenarios.plugins.sources import module_name, read_source

_imported: dict[Path, dict[Path, bytes]] = {}
"""By folder, the files that its plug-ins import, as they were when this process last loaded one."""


class _CopyFinder:
    """Finds the modules beside a stored copy, so that an import inside a method does not reach the originals."""

    def __init__(self) -> None:
        self.folders: dict[str, Path] = {}

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [str(self.folders[name])]) if name in self.folders else None


_copies = _CopyFinder()


def import_file(plugin: Path) -> types.ModuleType:
    """Import a user's file under a name of its own, once for each version of it and of the modules beside it."""
    source = read_source(plugin)
    _prepare_neighbours(plugin, {plugin.parent / name: code for name, code in source.beside}, source.digest)
    name = "netsim_plugin_" + hashlib.sha256(bytes(plugin) + source.digest.encode()).hexdigest()[:16]
    if name not in sys.modules:
        module = sys.modules[name] = types.ModuleType(name)
        module.__file__ = str(plugin)
        # As for a script, the files beside it can be imported.
        sys.path.insert(0, str(plugin.parent))
        try:
            exec(compile(source.code, str(plugin), "exec", dont_inherit=True), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
        finally:
            sys.path.remove(str(plugin.parent))
    return sys.modules[name]


def _prepare_neighbours(plugin: Path, files: dict[Path, bytes], digest: str) -> None:
    """Drop the loaded modules that would stand in for a plug-in's own: edited ones, and namesakes from elsewhere.

    Others stay, since the user's program may share them with the plug-in.
    """
    if not files:
        return
    names, known = _module_names(plugin, files), _imported.setdefault(plugin.parent, {})
    if any(known.get(path, code) != code for path, code in files.items()):
        # Those that have not changed may hold on to the one that has.
        unload(plugin, known | files)
        known.clear()
    known |= files
    own = {os.path.realpath(path) for path in (plugin, *files, *(plugin.parent / name for name in names))}
    loaded = (Path(os.path.realpath(file)) for file in _loaded_as(names).values() if file)
    # A package beside it may also hold compiled modules, which are not among `files`.
    if any(own.isdisjoint(map(str, (file, *file.parents))) for file in loaded):
        for name in _loaded_as(names):
            del sys.modules[name]
    for name in names:
        _copies.folders.pop(name, None)
    if plugin.parent.name.endswith(f"-{digest}"):
        _copies.folders |= dict.fromkeys(names, plugin.parent)
        if _copies not in sys.meta_path:
            sys.meta_path.insert(0, _copies)


def unload(plugin: Path, neighbours: Collection[Path]) -> None:
    """Make the next load of a plug-in execute it, and the modules beside it, as they are on disk.

    Bypassing their bytecode during the load would reach neither a worker nor an import inside a method, so it is
    deleted, and Python writes it again.
    """
    own = [name for name, file in loaded_files() if file == str(plugin) and name.startswith("netsim_plugin")]
    for name in *own, *_loaded_as(_module_names(plugin, neighbours)):
        del sys.modules[name]
    for path in neighbours:
        with contextlib.suppress(OSError):
            os.unlink(importlib.util.cache_from_source(str(path)))
    importlib.invalidate_caches()


def _module_names(plugin: Path, neighbours: Iterable[Path]) -> set[str]:
    return {module_name(plugin, path) for path in neighbours} - sys.stdlib_module_names


def _loaded_as(names: Collection[str]) -> dict[str, str]:
    """The file of each loaded module that has one of these top-level names, and is not installed."""
    return {
        name: file
        for name, file in loaded_files()
        if name.partition(".")[0] in names and "site-packages" not in file
    }


def loaded_files() -> Iterable[tuple[str, str]]:
    """Each loaded module's name and file. That of a package without a file is empty."""
    modules = [(name, getattr(module, "__dict__", {})) for name, module in list(sys.modules.items())]
    return [(name, str(fields.get("__file__") or "")) for name, fields in modules if name != "__main__"]
