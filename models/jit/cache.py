"""Compiled rules on disk, where a damaged file, a full disk or a read-only folder costs only time.

numba's own cache keeps an index beside its data, trusts both, and needs a folder that it can write to. Here
each compiled function is one file with a checksum, so it is either whole or absent.
"""

import contextlib
import hashlib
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


class RuleCache(caching.NullCache):  # type: ignore[misc]
    """What numba asks for a function's machine code before compiling it, and hands the code to afterwards."""

    def __init__(self, function: Callable[..., Any], folder: Path) -> None:
        self._function, self._folder = function, folder

    @property
    def cache_path(self) -> str:
        return str(self._folder)

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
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
