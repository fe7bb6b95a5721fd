"""Compiled kernels on disk, where a damaged file, a full disk or a read-only folder costs only time.

numba's own cache keeps an index beside its data, trusts both, and needs a folder that it can write to. Here
each compiled function is one file with a checksum, so it is either whole or absent.

numba also checks only the file that holds a function, and would miss an edit to a rule that it calls in
another. Here the folder is named after the code of the module and of every netsim module that it imports,
directly or not.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import sys
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, compiler, serialize, sigutils

from netsim.models.jit import pruning
from netsim.models.jit.fingerprint import source_fingerprint

_TOOLS = (
    sys.version_info[:2],
    getattr(sys, "abiflags", ""),
    numba.__version__,
    llvmlite.__version__,
    np.__version__,
)
_CHECKSUM_BYTES = hashlib.sha256().digest_size

unsaved: dict[Path, OSError] = {}
"""The cache folders to which this process could not add, and why."""
_folders: dict[str, Path] = {}
"""The cache folder of each loaded module that has kernels."""


def _folder_of(module: str) -> Path:
    """The cache folder for this version of a module, wherever it is installed."""
    if module not in _folders:
        home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
        default = Path(home or os.path.expanduser("~/.cache"), "iot-netsim")
        root = Path(os.environ.get("NETSIM_CACHE_DIR") or default)
        _folders[module] = root / f"{module}-{source_fingerprint(module)}"
    return _folders[module]


@functools.cache
def _prune_once(root: Path) -> None:
    pruning.prune(root, spared=set(_folders.values()))


class KernelCache(caching.NullCache):  # type: ignore[misc]
    """The disk cache of one kernel. numba asks it for machine code before compiling, and hands it the result."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function, self._folder = function, _folder_of(function.__module__)

    @property
    def cache_path(self) -> str:
        return str(self._folder)

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        pruning.mark_used(self._folder)
        try:
            stored = self._path(signature, context.codegen()).read_bytes()
        except OSError:
            return None
        checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        if hashlib.sha256(content).digest() != checksum:
            return None
        stored_signature, parts = pickle.loads(content)
        # Two types may share the name from which the path is made.
        return compiler.CompileResult._rebuild(context, *parts) if stored_signature == signature else None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals or compiled.lifted:
            # Such code holds addresses that are valid in this process only.
            return
        content = serialize.dumps((signature, compiled._reduce()))
        path = self._path(signature, compiled.codegen)
        draft = path.with_suffix(f".{uuid.uuid4().hex[:16]}")
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(hashlib.sha256(content).digest() + content)
            draft.replace(path)
        except OSError as error:
            unsaved[self._folder.parent] = error
        else:
            _prune_once(self._folder.parent)
        finally:
            with contextlib.suppress(OSError):
                draft.unlink()

    def _path(self, signature: Any, codegen: Any) -> Path:
        arguments = [
            (str(one), getattr(one, "fields", ())) for one in sigutils.normalize_signature(signature)[0]
        ]
        key = self._function.__qualname__, arguments, codegen.magic_tuple(), _TOOLS
        return (
            self._folder
            / f"{self._function.__name__}-{hashlib.sha256(repr(key).encode()).hexdigest()[:16]}.nbc"
        )
