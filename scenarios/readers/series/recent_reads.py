"""Remembers the data files that were read last, since a study loads one scenario many times."""

import hashlib
import os
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any, TypeVar, cast

from netsim.scenarios.limits import MAX_FILE_BYTES
from netsim.scenarios.readers.tabular.cells import Remarks

T = TypeVar("T")

_MOST_KEPT = 16
_MOST_BYTES = 16 << 20
"""Among files above this size, only the one that was read last is kept."""
_kept: dict[Hashable, tuple[Any, Remarks]] = {}
_large: list[Hashable] = []


def read_once(read: Callable[..., T], path: Path, *options: Hashable, remarks: Remarks) -> T:
    """Return `read(path, *options, remarks)`, or repeat its answer and remarks if the file's content is the same."""
    digest = _digest(path)
    key = read, path, options, digest
    if (entry := _kept.pop(key, None)) is None:
        own = Remarks()
        entry = read(path, *options, own), own
        # The file may have been saved again while it was read.
        digest = digest if digest and digest == _digest(path) else None
    if digest:
        if path.stat().st_size > _MOST_BYTES:
            for other in _large:
                _kept.pop(other, None)
            _large[:] = [key]
        _kept[key] = entry
        for oldest in list(_kept)[:-_MOST_KEPT]:
            _kept.pop(oldest, None)
    remarks.warnings += entry[1].warnings
    remarks.notes += entry[1].notes
    return cast(T, entry[0])


def _digest(path: Path) -> bytes | None:
    """The digest of a file's content, or None if it is too large to keep or cannot be read."""
    try:
        is_small = os.path.isfile(path) and path.stat().st_size <= MAX_FILE_BYTES
        return hashlib.sha256(path.read_bytes()).digest() if is_small else None
    except OSError:
        return None
