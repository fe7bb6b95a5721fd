"""Removal of the cache folders that no version of netsim has used for a long time.

`NETSIM_CACHE_DIR` may also hold the user's files, so a folder goes only if its name and the names of all its files
are such as netsim gives. To lose a folder costs a compilation and nothing else, so errors are ignored.
"""

import contextlib
import os
import re
import shutil
import time
from collections.abc import Container
from pathlib import Path

KEPT_UNUSED_S = 30 * 86_400
_FOLDER = re.compile(r"netsim\.(models|controllers)\.[\w.]+-[0-9a-f]{16}")
# Compiled code, an index of numba's own cache, which earlier releases use, or an unfinished draft of either.
_FILE = re.compile(r".+\.nb[ci](\.tmp\.\w+)?|\w+-[0-9a-f]{16}\.[0-9a-f]{16}")


def mark_used(folder: Path) -> None:
    """Record that a cache folder is in use now, as its time of modification."""
    with contextlib.suppress(OSError):
        os.utime(folder)


def prune(root: Path, spared: Container[Path]) -> None:
    """Delete netsim's folders in `root` that have gone unused for `KEPT_UNUSED_S`, other than `spared`."""
    for folder in root.glob("netsim.*"):
        with contextlib.suppress(OSError):
            if _FOLDER.fullmatch(folder.name) and folder not in spared and _is_abandoned(folder):
                shutil.rmtree(folder)


def _is_abandoned(folder: Path) -> bool:
    """Whether a folder holds only compiled code, and has been neither marked nor read for too long."""
    since_s = time.time() - KEPT_UNUSED_S
    if folder.is_symlink() or not folder.is_dir() or folder.stat().st_mtime > since_s:
        return False
    # Earlier releases mark nothing, nor can a user who may only read, but most file systems note a reading.
    return all(
        _FILE.fullmatch(path.name) and max(path.stat().st_atime, path.stat().st_mtime) <= since_s
        for path in folder.rglob("*")
        if path.is_symlink() or not path.is_dir()
    )
