"""The journal, in which each run's outcome is saved as it ends.

SQLite makes each entry whole or absent however the process dies, and its lock keeps a second process out.
"""

import contextlib
import errno
import json
import os
import sqlite3
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from netsim.experiments.cases import Outcome, Task
from netsim.scenarios.errors import InputError

JOURNAL = "journal.sqlite"
NEXT_JOURNAL = "journal-next.sqlite"
"""The journal of runs that will replace a folder's results once their own tables are whole."""
UNFINISHED = "It was killed, or its disk failed. The same command resumes it."
"""A summary's `stopped_by` until the tables are stored."""
_SUFFIXES = "-wal", "-journal", ""
"""On a full disk, SQLite may leave a log beside the journal."""
_APPLICATION_ID = int.from_bytes(b"nsim")
_TABLES = f"""
BEGIN;
PRAGMA application_id = {_APPLICATION_ID};
CREATE TABLE IF NOT EXISTS notes (name TEXT PRIMARY KEY, value TEXT);
CREATE TABLE IF NOT EXISTS runs (
    fingerprint TEXT, seed INTEGER, failed INTEGER, transient INTEGER, outcome TEXT,
    PRIMARY KEY (fingerprint, seed)
);
COMMIT;
"""


class Journal(Mapping[Task, Outcome], contextlib.AbstractContextManager["Journal"]):
    """An SQLite file that holds a plan, and maps its finished runs to their outcomes in the order of runs.csv.

    Without a folder it is temporary. It raises InputError if the file is in use or is no journal, and OSError
    if the disk fails.
    """

    def __init__(self, folder: Path | None, name: str = JOURNAL) -> None:

        self._path = None if folder is None else folder / name
        with self._translated_errors():
            self._db = sqlite3.connect("" if self._path is None else self._path.absolute(), timeout=0.2)
        try:
            with self._translated_errors():
                self._open()
                self.record: dict[str, Any] | None = self._note("plan")
                """The plan on record, as `ExperimentPlan.record` gave it."""
                self.was_killed = bool(self._note("running"))
        except BaseException:
            self._db.close()
            raise

    @classmethod
    def create(cls, folder: Path, name: str, record: dict[str, Any]) -> "Journal":
        """Make a new journal with a plan on record. If the disk fails, no file is left."""
        try:
            with contextlib.ExitStack() as stack:
                journal = stack.enter_context(cls(folder, name))
                journal.begin(record, resume=False, retry_failed=False)
                stack.pop_all()
        except OSError:
            _remove(folder, name)
            raise
        return journal

    def _open(self) -> None:
        run = self._db.execute
        # Held until closed. It also spares the log its shared memory, which network disks lack.
        run("PRAGMA locking_mode = EXCLUSIVE")
        ours = run("PRAGMA application_id").fetchone()[0] == _APPLICATION_ID
        if not ours and run("SELECT count(*) FROM sqlite_master").fetchone()[0]:
            raise InputError(f"{self._path} is not netsim's. Move it, or choose another folder with --out.")
        run("PRAGMA journal_mode = WAL")
        run("PRAGMA synchronous = NORMAL")
        if not ours:
            self._db.executescript(_TABLES)

    def _note(self, name: str) -> Any:
        found = self._select("SELECT value FROM notes WHERE name = ?", name)
        return json.loads(found[0]) if found else None

    def _set(self, name: str, value: Any) -> None:
        self._db.execute("REPLACE INTO notes VALUES (?, ?)", (name, json.dumps(value)))

    def begin(self, record: dict[str, Any], resume: bool, retry_failed: bool) -> None:
        """Put a plan on record, and drop the runs that are to be made again."""
        with self._translated_errors(), self._db:
            self._db.execute(
                "DELETE FROM runs WHERE ? OR transient OR (failed AND ?)", (not resume, retry_failed)
            )
            self._set("plan", record)
            self._set("running", True)
        self.record, self.was_killed = record, self.was_killed and resume

    def end(self) -> None:
        """Record that the experiment stopped in good order, and so was not killed."""
        with self._translated_errors(), self._db:
            self._set("running", False)

    def save(self, task: Task, outcome: Outcome) -> None:
        """Commit a run's outcome, under its case's fingerprint and its seed."""
        row = self._keys[task.case], task.seed, bool(outcome.error), outcome.transient, json.dumps(outcome)
        with self._translated_errors(), self._db:
            self._db.execute("REPLACE INTO runs VALUES (?, ?, ?, ?, ?)", row)

    @property
    def _keys(self) -> list[str]:
        return [] if self.record is None else self.record["keys"]

    def _select(self, query: str, *values: Any) -> list[Any]:
        """The one value in each row that a query finds."""
        with self._translated_errors():
            return [value for (value,) in self._db.execute(query, values)]

    def __getitem__(self, task: Task) -> Outcome:
        query = "SELECT outcome FROM runs WHERE fingerprint = ? AND seed = ?"
        if not (found := self._select(query, self._keys[task.case], task.seed)):
            raise KeyError(task)
        numbers, warnings, error, transient = json.loads(found[0])
        return Outcome(numbers, tuple(warnings), error, transient)

    def __iter__(self) -> Iterator[Task]:
        for case, key in enumerate(self._keys):
            seeds = self._select("SELECT seed FROM runs WHERE fingerprint = ? ORDER BY seed", key)
            yield from (Task(case, seed) for seed in seeds)

    def __len__(self) -> int:
        return int(self._select("SELECT count(*) FROM runs")[0])

    def __exit__(self, *_: object) -> None:
        self._db.close()

    @contextlib.contextmanager
    def _translated_errors(self) -> Iterator[None]:
        """Turn SQLite's errors into an InputError with a remedy or, for a failing disk, an OSError."""
        try:
            yield
        except sqlite3.DatabaseError as error:
            path, elsewhere = self._path or "A temporary file", "choose another folder with --out"
            match getattr(error, "sqlite_errorcode", 0) & 0xFF:
                case sqlite3.SQLITE_BUSY | sqlite3.SQLITE_LOCKED:
                    raise InputError(
                        f"{path} is in use by another netsim. Let it end, or {elsewhere}."
                    ) from None
                case sqlite3.SQLITE_NOTADB | sqlite3.SQLITE_CORRUPT:
                    raise InputError(f"{path} is damaged or not netsim's. Move it, or {elsewhere}.") from None
                case sqlite3.SQLITE_CANTOPEN | sqlite3.SQLITE_READONLY | sqlite3.SQLITE_PERM:
                    raise InputError(f"{path}: cannot write there. Allow that, or {elsewhere}.") from None
                case sqlite3.SQLITE_FULL:
                    raise OSError(errno.ENOSPC, "The disk is full", str(path)) from None
                case sqlite3.SQLITE_IOERR:
                    raise OSError(errno.EIO, str(error), str(path)) from None
            raise


def promote_journal(folder: Path) -> None:
    """Make the next journal the folder's own. Both must be closed."""
    _remove(folder, JOURNAL)
    for suffix in _SUFFIXES:
        with contextlib.suppress(FileNotFoundError):
            os.replace(folder / f"{NEXT_JOURNAL}{suffix}", folder / f"{JOURNAL}{suffix}")


def _remove(folder: Path, name: str) -> None:
    for suffix in _SUFFIXES:
        (folder / f"{name}{suffix}").unlink(missing_ok=True)
