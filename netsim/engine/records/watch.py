"""The record of the devices under `watch`, `watched.parquet`: their states, stored energy and queues over time.

Accounts and queues are both brought up to date late, and each at its own times. So a watched account is copied
before each settling, and the copy is replayed once the queue's changes in that span of time are known too.

Some loads are no change of state: class B's empty ping slots are a mean power in the background, and its beacon
windows are lumps, drawn at once as they end. Both count in the energy that a row says is booked to each state.
"""

import collections
import contextlib
import copy
import dataclasses
import functools
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import numpy as np

from netsim.engine.ledger import Ledger
from netsim.engine.records.trace import TRACE_ROWS, Trace, labels
from netsim.models.arrays import Floats
from netsim.models.clock import NEVER
from netsim.models.energy import accounting
from netsim.models.jit.callbacks import Callbacks
from netsim.models.jit.records import entry_point, table
from netsim.results.traces import WATCHED
from netsim.scenarios.errors import KeyProblem, suggest
from netsim.scenarios.scenario import Scenario

_OFF = len(accounting.STATES)
_ROUNDING = 1e-13
"""The share by which a replayed total of energy may differ from the original."""


def watched_rows(scenario: Scenario) -> list[int]:
    """The rows of the devices that a scenario watches and has not excluded. Raises KeyProblem for an unknown id."""
    devices, wanted = scenario.layout.devices, dict.fromkeys(scenario.settings.watch)
    if not wanted:
        return []
    ids = (devices.before_exclusion[0] if devices.before_exclusion else devices).ids
    known = set(ids)
    for one in wanted:
        if one not in known:
            raise KeyProblem("watch", f'there is no device "{one}". {suggest(one, ids)}')
    return [row for row, one in enumerate(devices.ids) if one in wanted]


class _WatchedRow:
    """A device's state and queue from an instant on, and the energy that it holds and has used by then."""

    device: int
    time_ns: int
    state: int
    stored_j: float
    queue_length: int
    used_by_state_j: Annotated[Floats, len(accounting.STATES)]
    lump_j: float  # what was drawn at once at this instant


@dataclasses.dataclass
class _Backlog:
    """What is known of one device and is not yet in the record."""

    spans: collections.deque[tuple[Any, int]] = dataclasses.field(default_factory=collections.deque)
    """Copies of its account, each with the time up to which the original was then settled."""
    lengths: collections.deque[tuple[int, int]] = dataclasses.field(default_factory=collections.deque)
    """The times at which its queue changed, and to what length."""
    length: int = 0
    shown: tuple[int, int, float] | None = None
    """The state, the length and the power in the background in its last row."""
    used_j: float = 0.0
    """What it had used at the end of the last span that was replayed."""


class Watch(Trace):
    """A row for each change in a watched device's state, queue or background, each lump of energy, and each step."""

    def __init__(
        self, folder: Path, scenario: Scenario, ledger: Ledger, callbacks: Callbacks, step_ns: int
    ) -> None:
        super().__init__(folder, table(_WatchedRow, TRACE_ROWS), [WATCHED])
        self._tables, self._step_ns = ledger.tables, step_ns
        self._device_ids = labels(scenario.layout.devices.ids)
        self._settle = entry_point(accounting.settle, ledger.accounts[0], ledger.tables.energy_tables, 0)
        self._backlogs = {row: _Backlog() for row in watched_rows(scenario)}
        for row in self._backlogs:
            ledger.accounts[row].watcher = callbacks.address(functools.partial(self._settling, row))
            ledger.tables.queues[row].watcher = callbacks.address(functools.partial(self._queue_changed, row))

    def _queue_changed(self, row: int, now_ns: int) -> None:
        self._backlogs[row].lengths.append((now_ns, int(self._tables.queues[row].waiting)))

    def _settling(self, row: int, now_ns: int) -> None:
        spans = self._backlogs[row].spans
        if now_ns > self._tables.accounts[row].settled_ns:
            spans.append((self._tables.accounts[row : row + 1].copy(), now_ns))
        while spans and spans[0][1] <= self._tables.queues[row].next_ns:
            self._replay(row, *spans.popleft())

    def _replay(self, row: int, copied: Any, until_ns: int, is_last: bool = False) -> None:
        backlog, account = self._backlogs[row], copied[0]
        account.watcher, time_ns, lengths = 0, int(account.settled_ns), backlog.lengths
        lump_j = account.used_j - backlog.used_j
        lump_j *= lump_j > _ROUNDING * backlog.used_j
        while time_ns < until_ns:
            self._settle(account, self._tables.energy_tables, time_ns)
            while lengths and lengths[0][0] <= time_ns:
                backlog.length = lengths.popleft()[1]
            state = int(account.state) if account.died_ns == NEVER else _OFF
            shown = state, backlog.length, float(account.background_w)
            if is_last or lump_j or shown != backlog.shown or time_ns % self._step_ns == 0:
                energies_j = account.used_by_state_j, lump_j
                self.append((row, time_ns, state, account.stored_j, backlog.length, *energies_j))
                backlog.shown, lump_j = shown, 0.0
            planned_ns = int(account.plan_from_ns[0]) if account.planned else NEVER
            time_ns = min(planned_ns, lengths[0][0] if lengths else NEVER)
        if not is_last:
            self._settle(account, self._tables.energy_tables, until_ns)
            backlog.used_j = float(account.used_j)

    def conclude(self, now_ns: int) -> None:
        for row, backlog in self._backlogs.items():
            while backlog.spans:
                self._replay(row, *backlog.spans.popleft())
            self._replay(row, self._tables.accounts[row : row + 1].copy(), now_ns + 1, is_last=True)

    @contextlib.contextmanager
    def branched(self, folder: Path) -> Iterator[None]:
        own, self._backlogs = self._backlogs, copy.deepcopy(self._backlogs)
        try:
            with super().branched(folder):
                yield
        finally:
            self._backlogs = own

    def columns(self, rows: Any) -> dict[str, Any]:
        return {
            "device": self._device_ids.take(rows["device"]),
            "time_ns": rows["time_ns"],
            "state": labels([*accounting.STATES, "off"]).take(rows["state"]),
            "stored_j": np.where(np.isfinite(rows["stored_j"]), rows["stored_j"], np.nan),
            "queue_length": rows["queue_length"],
            **{
                f"energy_{name}_j": rows["used_by_state_j"][:, at]
                for at, name in enumerate(accounting.STATES)
            },
            "lump_j": rows["lump_j"],
        }
