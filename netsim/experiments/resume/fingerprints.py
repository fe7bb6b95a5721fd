"""Digests of code and objects, equal in two processes only if they would give the same numbers."""

import functools
import hashlib
import importlib.util
import io
import sys
import types
import uuid
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import cloudpickle

import netsim

_NO_PART_IN_A_RUN = ("cli", "lifetimes", "papers", "plots", "results")
_LIBRARIES = ("netsim", "numpy", "scipy", "pandas", "numba", "cloudpickle", "__main__")


@functools.cache
def netsim_code() -> str:
    """Of all that a run executes. A version number would miss an edit to a working copy."""
    parts = {path.stem for path in Path(netsim.__file__).parent.iterdir() if path.is_dir()}
    parts = (parts | {"controllers", "models", "scenarios"}) - {*_NO_PART_IN_A_RUN, "__pycache__", ""}
    return module_code(f"netsim.{part}" for part in parts)


def module_code(names: Iterable[str]) -> str:
    """Of the sources of importable modules and whole packages, wherever they are installed."""
    found = hashlib.sha256()
    for name in sorted(names):
        try:
            spec = importlib.util.find_spec(name)
        except (ImportError, ValueError):
            continue
        if spec is None:
            continue
        folders = spec.submodule_search_locations or []
        paths = [path for folder in folders for path in sorted(Path(folder).rglob("*.py"), key=Path.as_posix)]
        for path in filter(Path.is_file, paths or [Path(spec.origin or "")]):
            found.update(path.name.encode() + path.read_bytes().replace(b"\r\n", b"\n"))
    return found.hexdigest()


def users_package(module: str) -> set[str]:
    """The top-level name of a module, unless it is Python's, a library's that netsim needs, or not importable."""
    name = module.partition(".")[0]
    known = name in _LIBRARIES or name in sys.stdlib_module_names or name.startswith("netsim_plugin")
    return {name} if name.isidentifier() and not known else set()


class _Describer(cloudpickle.Pickler):  # type: ignore[misc]
    """Pickles only to compare. It notes the packages that a pickle merely refers to."""

    def __init__(self, stream: io.BytesIO) -> None:
        super().__init__(stream)
        self.packages: set[str] = set()

    def reducer_override(self, value: Any) -> Any:
        reduced = super().reducer_override(value)
        if isinstance(value, types.ModuleType):
            self.packages |= users_package(value.__name__)
        elif isinstance(value, type | types.FunctionType) and reduced is NotImplemented:
            self.packages |= users_package(value.__module__ or "")
        elif isinstance(value, type) and len(reduced) > 2:
            # The last two arguments hold a number that cloudpickle draws for each class in each process.
            return reduced[0], reduced[1][:-2], *reduced[2:]
        return reduced


def object_code(value: Any) -> tuple[str, set[str]]:
    """Of an object's state and code, with the packages that it needs. Random if it cannot be pickled."""
    describer = _Describer(stream := io.BytesIO())
    try:
        describer.dump(value)
    except Exception:
        return uuid.uuid4().hex, set()
    return hashlib.sha256(stream.getvalue()).hexdigest(), describer.packages
