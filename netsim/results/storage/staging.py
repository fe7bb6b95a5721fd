"""Hidden folders in which files are written before they move into place, and the removal of those of dead runs."""

import contextlib
import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import BinaryIO

PREFIX, LOCK = ".unfinished-", ".lock"
_MID_SWAP = ".earlier"


class Staging:
    """A hidden folder inside `parent` for files that are not yet whole.

    It holds a lock, which the system releases however the process dies, so other runs can tell whether it is
    in use.
    """

    def __init__(self, parent: Path) -> None:
        while True:
            self.path = Path(tempfile.mkdtemp(prefix=PREFIX, dir=parent))
            # Until it is locked, another run may take it for a dead one's and clear it.
            with contextlib.suppress(FileNotFoundError):
                self._lock = (self.path / LOCK).open("ab")
                with contextlib.suppress(OSError):
                    _acquire(self._lock, wait=True)
                if (self.path / LOCK).exists():
                    break
                self._lock.close()
        self.aside = self.path / _MID_SWAP
        """Where the files that are being replaced wait. While it exists, the folder must not be removed."""

    def keep(self) -> Path:
        """Turn the hidden folder into an ordinary one that stays, and return its path."""
        if sys.platform == "win32":
            self._lock.close()
        kept = self.path.rename(self.path.with_name(self.path.name.replace(PREFIX, "kept-")))
        (kept / LOCK).unlink()
        return kept

    def close(self) -> None:
        """Release the lock and remove the folder, unless it holds a swap that another run must complete."""
        self._lock.close()
        if not self.aside.exists():
            shutil.rmtree(self.path, ignore_errors=True)


def staged_names(staging: Path) -> list[str]:
    """The files in a staging folder, by their sorted paths within it, without the lock and the files set aside."""
    names = (path.relative_to(staging).as_posix() for path in staging.rglob("*") if path.is_file())
    return sorted(name for name in names if not name.startswith("."))


def _acquire(lock: BinaryIO, wait: bool) -> None:
    """Lock a staging folder. Raises OSError if a live run holds the lock, or if the file system has no locks."""
    if sys.platform != "win32":
        import fcntl

        fcntl.flock(lock, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
    elif not wait:
        # Windows refuses to remove a file that any process has open.
        lock.close()
        os.unlink(lock.name)


def clear_dead(parent: Path, finish_swap: Callable[[Path, Path], None] | None = None) -> bool:
    """Remove the staging folders that dead runs left in `parent`, and say whether there were any.

    That of a run that died while it swapped files is left, unless `finish_swap` is given to complete the swap
    from the staging folder and its `aside`.
    """
    cleared = False
    with contextlib.suppress(OSError):
        for staging in list(parent.glob(f"{PREFIX}*")):
            if staging.is_symlink() or (staging / LOCK).is_symlink():
                continue
            with contextlib.suppress(OSError), (staging / LOCK).open("ab") as lock:
                _acquire(lock, wait=False)
                if (staging / _MID_SWAP).exists():
                    if finish_swap is None:
                        continue
                    finish_swap(staging, staging / _MID_SWAP)
                shutil.rmtree(staging, ignore_errors=True)
                cleared = True
            # A network disk keeps an open file, and with it the folder, until it is closed.
            with contextlib.suppress(OSError):
                staging.rmdir()
    return cleared


def flush(path: Path) -> None:
    """Force a file onto the disk, since some file systems report a full disk only then."""
    with path.open("r+b") as stream:
        os.fsync(stream.fileno())


def replace_files(folder: Path, contents: Mapping[str, bytes]) -> None:
    """Write all the files whole, and only then put them in place, in their order."""
    clear_dead(folder)
    with contextlib.closing(Staging(folder)) as staging:
        drafts = {name: staging.path / str(number) for number, name in enumerate(contents)}
        for name, draft in drafts.items():
            draft.write_bytes(contents[name])
            flush(draft)
        for name, draft in drafts.items():
            (folder / name).parent.mkdir(exist_ok=True)
            os.replace(draft, folder / name)
