"""A digest of the source code from which a module's kernels are compiled, which names their cache folder."""

import ast
import functools
import hashlib
import sys
from pathlib import Path

from netsim.models.jit import handles, linking

_COMPILER = {handles.__name__, linking.__name__, f"{__package__}.cache", f"{__package__}.kernel"}
"""The modules that shape every kernel's code, whether or not the kernel's module imports them."""


def source_fingerprint(module: str) -> str:
    """A digest of a loaded module's code, and of all that it imports from its own top-level package."""
    reached = {module, *_COMPILER}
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
    """The loaded modules of its own top-level package that a module imports at its top level."""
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
