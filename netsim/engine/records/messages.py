"""The record of every message: `messages.parquet`, and `downlink_messages.parquet` where there is a second flow."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from netsim.engine.ledger import Ledger
from netsim.engine.records.trace import Trace, labels
from netsim.models.jit.callbacks import Callbacks
from netsim.models.traffic import queueing
from netsim.models.traffic.causes import CAUSES, PENDING
from netsim.results.traces import DOWNLINK_MESSAGES, MESSAGES
from netsim.scenarios.scenario import Scenario

NO_MESSAGE = -1


def message_ids(rows: Any, numbers: Any, queues: int) -> Any:
    """The ids of messages, unique in a run of so many queues, from their queues' rows and their numbers in them.

    An id does not depend on when its message is taken in. A number below 1 gives NO_MESSAGE.
    """
    return np.where(numbers > 0, message_id(rows, numbers, queues), NO_MESSAGE)


def message_id(row: Any, number: Any, queues: int) -> Any:
    """The id of the message that has a number, from 1, in the queue of a row."""
    return (number - 1) * queues + row


def message_files(scenario: Scenario) -> list[str]:
    """The files that hold a traced run's messages."""
    downlinks = any(group.downlink_sources for group in scenario.settings.device_groups.values())
    return [MESSAGES, *[DOWNLINK_MESSAGES] * downlinks]


class MessageTrace(Trace):
    """The trace of messages, whose records the queues write as each is delivered or dropped.

    `record_relayed` adds those that are pending outside the queues.
    """

    def __init__(
        self,
        folder: Path,
        scenario: Scenario,
        ledger: Ledger,
        callbacks: Callbacks,
        record_relayed: Callable[[], None],
    ) -> None:
        super().__init__(folder, ledger.tables.fates, message_files(scenario))
        self.let_kernels_fill(ledger.tables.fate_buffer, callbacks)
        self._ledger, self._record_relayed = ledger, record_relayed
        self._device_ids = labels(scenario.layout.devices.ids)

    def conclude(self, now_ns: int) -> None:
        queueing.record_pending(self._ledger.handle)
        self._record_relayed()

    def rows_for(self, name: str, rows: Any) -> Any:
        return rows[(rows["queue"] < len(self._device_ids)) == (name == MESSAGES)]

    def columns(self, rows: Any) -> dict[str, Any]:
        return {
            "message": message_ids(rows["queue"], rows["number"], len(self._ledger.tables.queues)),
            "device": self._device_ids.take(rows["queue"] % len(self._device_ids)),
            "created_ns": rows["created_ns"],
            "settled_ns": np.ma.masked_array(rows["settled_ns"], rows["outcome"] == PENDING),
            "outcome": labels(["pending", "delivered", *CAUSES]).take(rows["outcome"] - PENDING),
            **{name: rows[name] for name in ("attempts", "hops", "payload_bytes")},
        }
