"""What is done to nodes from outside the network, by a scenario's outages and by a user's program alike."""

import itertools
from collections.abc import Iterator

from netsim.engine.clock import STEERING, PriorityTimeout, Process
from netsim.engine.network import Network
from netsim.engine.nodes.availability import (
    ABSENCE,
    ACCESS_POINT_OUTAGE,
    DEVICE_OUTAGE,
    Change,
    scheduled_changes,
)
from netsim.engine.records.messages import message_ids
from netsim.models import device
from netsim.models.traffic import queueing
from netsim.models.traffic.causes import DEVICE_DEAD, DEVICE_LEFT
from netsim.scenarios.errors import InputError


class Steering:
    """Fails, restores and moves nodes, and gives devices messages, in any kind. Failing a failed node does nothing."""

    def __init__(self, network: Network) -> None:
        self._network, self._ledger, self._availability = network, network.ledger, network.availability
        self._changes = scheduled_changes(network.settings, network.layout)
        self._setters = {
            DEVICE_OUTAGE: self.set_device_working,
            ACCESS_POINT_OUTAGE: self.set_access_point_working,
            ABSENCE: self._set_present,
        }

    @property
    def _now_ns(self) -> int:
        return int(self._network.env.now)

    def begin(self) -> None:
        """Make the scenario's changes of time zero, and start the process that makes the later ones."""
        for change in self._changes:
            if change.time_ns:
                self._network.env.process(self._follow(itertools.chain([change], self._changes)))
                return
            self._setters[change.way](change.row, change.ends)

    def _follow(self, changes: Iterator[Change]) -> Process:
        for change in changes:
            if change.time_ns > self._now_ns:
                yield PriorityTimeout(self._network.env, change.time_ns - self._now_ns, STEERING)
            self._setters[change.way](change.row, change.ends)

    def set_access_point_working(self, row: int, working: bool) -> None:
        """Fail or restore an access point."""
        if working != self._availability.working[row]:
            self._availability.set_working(row, working, self._now_ns)
            self._network.switch_access_point(row, working)

    def set_device_working(self, row: int, working: bool) -> None:
        """Fail or restore a device. A restored one still needs energy to run."""
        account = self._ledger.accounts[row]
        if working == account.failed:
            self._network.interrupt_device(row, DEVICE_DEAD)
            if working:
                account.failed = False
            else:
                device.fail(self._ledger.handle, row, self._now_ns)

    def _set_present(self, row: int, present: bool) -> None:
        self._availability.present[row] = present
        if self._network.joins_at_boundaries:
            self._network.wake_device(row)
        else:
            self._network.interrupt_device(row, DEVICE_LEFT)
            device.set_present(self._ledger.handle, row, self._now_ns, present)

    def enqueue(self, row: int, payload_bytes: int) -> int:
        """Give a device a message now, and return its id. A device that is off or away drops it."""
        handle, queue, now_ns = self._ledger.handle, self._ledger.tables.queues[row], self._now_ns
        if not self._ledger.reading(row, now_ns).working:
            queueing.refuse(handle, queue, now_ns, payload_bytes, DEVICE_DEAD)
        elif not self._availability.present[row]:
            queueing.refuse(handle, queue, now_ns, payload_bytes, DEVICE_LEFT)
        else:
            queueing.admit(handle, queue, now_ns - 1)
            if queueing.offer(handle, queue, now_ns, payload_bytes):
                self._network.wake_device(row)
        return int(message_ids(row, queue.generated, len(self._ledger.tables.queues)))

    def move(self, row: int, x_m: float, y_m: float) -> None:
        """Put a device somewhere else. Raises InputError if it cannot be."""
        if (measured := self._network.layout.measured_links) and measured.has_device(row):
            problem = "the device has measured links, which hold only where they were measured"
            raise InputError(f"move_to: {problem}. Remove its rows from the file of measured_links.")
        self._network.prepare_move(row)
        self._network.positions.place(row, x_m, y_m)
        self._network.device_moved(row)
