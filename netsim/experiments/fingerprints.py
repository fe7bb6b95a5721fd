"""Digests of code and of objects, which are equal in two processes only if both would give the same numbers."""

import functools
import hashlib
import importlib.util
import io
import pkgutil
import sys
import types
import uuid
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import cloudpickle

_NO_PART_IN_A_RUN = ("cli", "lifetimes", "papers", "plots", "results")
"""The parts of netsim that no run of a comparison or sweep takes a number from. Any other part counts."""
_LIBRARIES = ("netsim", "numpy", "scipy", "pandas", "numba", "cloudpickle", "__main__")


@functools.cache
def netsim_digest() -> str:
    """A digest of all netsim's code that a run executes. A version number would miss an edit to a working copy."""
    parts = {module.name for module in pkgutil.iter_modules([str(Path(__file__).parents[1])])}
    # Where git made plain files of the links to these three, they are not listed.
    parts |= {"controllers", "models", "scenarios"}
    return modules_digest(f"netsim.{part}" for part in parts - set(_NO_PART_IN_A_RUN))


def modules_digest(names: Iterable[str]) -> str:
    """A digest of the paths and sources of importable modules and whole packages, wherever they are installed."""
    found = hashlib.sha256()
    for name in sorted(names):
        try:
            spec = importlib.util.find_spec(name)
        except (ImportError, ValueError):
            continue
        if spec is None:
            continue
        sources = {
            path.relative_to(folder).as_posix(): path
            for folder in reversed(list(spec.submodule_search_locations or []))
            for path in Path(folder).rglob("*.py")
        }
        for place, path in sorted((sources or {"": Path(spec.origin or "")}).items()):
            if path.is_file():
                found.update(
                    f"\0{name}/{place}\0".encode(errors="replace") + path.read_bytes().replace(b"\r\n", b"\n")
                )
    return found.hexdigest()


def users_package(module: str) -> set[str]:
    """A set of the module's top-level name. It is empty for a plug-in file, Python, netsim and its main libraries."""
    name = module.partition(".")[0]
    known = name in _LIBRARIES or name in sys.stdlib_module_names or name.startswith("netsim_plugin")
    return {name} if name.isidentifier() and not known else set()


class _FingerprintPickler(cloudpickle.Pickler):  # type: ignore[misc]
    """A pickler whose output is only compared, never loaded. It notes the packages that it refers to by name."""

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


def object_digest(value: Any) -> tuple[str, set[str]]:
    """A digest of an object's state and code, and the user's packages that it needs.

    The digest is random if the object cannot be pickled, so that its runs are never reused.
    """
    pickler = _FingerprintPickler(stream := io.BytesIO())
    try:
        pickler.dump(value)
    except Exception:
        return uuid.uuid4().hex, set()
    return hashlib.sha256(stream.getvalue()).hexdigest(), pickler.packages
