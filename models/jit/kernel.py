"""Compilation of rules by numba, with a disk cache that cannot go stale.

numba checks only the file that holds a function, so an edit to a rule that it calls from another file
would go unnoticed. Here the cache folder is named after the sources of the module and of every netsim
module that it imports, directly or not.
"""

import ast
import functools
import hashlib
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from netsim.models.jit import cache, handles

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile `function` on first use and cache it. Division follows numpy: by zero gives inf or NaN."""
    # Rules are tiny and called in long chains; the controllers' solvers are neither.
    inline = function.__module__.startswith("netsim.models.")
    compiled = numba.njit(error_model="numpy", forceinline=inline)(function)
    # A closure's code also depends on the values that it captured, which no source file shows.
    if function.__closure__ is None:
        compiled._cache = cache.RuleCache(function, _cache_folder(function.__module__))
    return cast(F, compiled)


def source_fingerprint(module: str) -> str:
    """A digest of a loaded module's source and of all that it imports from its own top-level package."""
    # Handles are lowered into every rule that takes one, whether or not its module imports them.
    reached = {module, __name__, cache.__name__, handles.__name__}
    waiting = [module]
    while waiting:
        found = _imports(waiting.pop()) - reached
        reached |= found
        waiting.extend(found)
    return hashlib.sha256("".join(_code(name) for name in sorted(reached)).encode()).hexdigest()[:16]


@functools.cache
def _syntax_tree(module: str) -> ast.Module:
    return ast.parse(Path(str(sys.modules[module].__file__)).read_bytes())


@functools.cache
def _code(module: str) -> str:
    """A module's syntax tree as text, without the comments, docstrings and line numbers that compile to nothing."""
    tree = _syntax_tree(module)
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            node.body = [
                one
                for one in node.body
                if not (isinstance(one, ast.Expr) and isinstance(one.value, ast.Constant))
            ]
    return ast.dump(tree)


@functools.cache
def _imports(module: str) -> set[str]:
    names: set[str] = set()
    for node in _syntax_tree(module).body:
        if isinstance(node, ast.Import):
            names.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            for alias in node.names:
                submodule = f"{node.module}.{alias.name}"
                names.add(submodule if submodule in sys.modules else node.module)
    package = module.partition(".")[0] + "."
    return {name for name in names if name.startswith(package) and name in sys.modules}


@functools.cache
def _cache_folder(module: str) -> Path:
    """The folder for this version of the module, wherever it is installed."""
    home = (
        os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    )
    root = Path(os.environ.get("NETSIM_CACHE_DIR") or Path(home, "iot-netsim"))
    return root / f"{module}-{source_fingerprint(module)}"
