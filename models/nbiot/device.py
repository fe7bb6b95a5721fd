"""What an NB-IoT device does to its energy account and its queues.

Each rule on energy plans up to a time, and returns when the store gives out before then, or NEVER.
"""

from typing import NamedTuple

from netsim.models.arrays import Floats, Ints
from netsim.models.clock import NEVER
from netsim.models.device import switch_off
from netsim.models.energy import accounting, forecast
from netsim.models.energy.accounting import RECEIVE, STANDBY, TRANSMIT, Account
from netsim.models.jit.callbacks import RowBuffer
from netsim.models.jit.kernel import kernel
from netsim.models.jit.records import Table
from netsim.models.nbiot.calendar import Calendar, after_usable
from netsim.models.nbiot.standard import NS_PER_MS
from netsim.models.traffic import queueing
from netsim.models.traffic.causes import DEVICE_DEAD, RECEIVED
from netsim.models.traffic.generation import ListEntry, Source
from netsim.models.traffic.queueing import MessageFate, Queue, QueuedMessage


class UeTables(NamedTuple):
    """The energy accounts, queues and receiver powers of all the devices (user equipment, UE)."""

    accounts: Table[Account]
    energy_tables: Floats
    receive_w: Floats
    standby_w: Floats
    queues: Table[Queue]
    """Every device's uplink queue, then every device's downlink queue."""
    sources: Table[Source]
    list_entries: Table[ListEntry]
    messages: Table[QueuedMessage]
    fates: Table[MessageFate]
    fate_buffer: Table[RowBuffer]
    latencies: Ints
    """A histogram for uplinks, and one for downlinks."""


@kernel
def _replan(devices: UeTables, index: int, now_ns: int, from_ns: int) -> Account:
    """Drop what was planned from a time on."""
    account = devices.accounts[index]
    accounting.settle(account, devices.energy_tables, now_ns)
    accounting.cancel(account, from_ns)
    return account


@kernel
def _fails_ns(devices: UeTables, account: Account, until_ns: int) -> int:
    forecast.fails_by(account, devices.energy_tables, until_ns)
    return account.fails_ns


@kernel
def stay(
    devices: UeTables,
    index: int,
    now_ns: int,
    first_w: float,
    then_ns: int,
    state: int,
    then_w: float,
    until_ns: int,
) -> int:
    """Stand by at `first_w`, and from `then_ns` be in `state`."""
    account = _replan(devices, index, now_ns, now_ns)
    if then_ns > now_ns:
        accounting.plan(account, now_ns, STANDBY, first_w)
    accounting.plan(account, then_ns, state, then_w)
    return _fails_ns(devices, account, until_ns)


@kernel
def work(
    devices: UeTables, index: int, now_ns: int, steps: int, radio_w: float, length_ns: int, until_ns: int
) -> int:
    """Do some steps of work on top of what the radio draws, and then stand by at that alone."""
    account = _replan(devices, index, now_ns, now_ns)
    accounting.plan(account, now_ns, steps, radio_w)
    accounting.plan(account, now_ns + length_ns, STANDBY, radio_w)
    return _fails_ns(devices, account, until_ns)


@kernel
def monitor(
    devices: UeTables, index: int, now_ns: int, calendar: Calendar, level: int, from_ms: int, until_ns: int
) -> int:
    """Receive in the level's search spaces and stand by between them: exactly for two, then at the mean."""
    account, space = _replan(devices, index, now_ns, now_ns), calendar.spaces[level]
    receive_w, standby_w = devices.receive_w[index], devices.standby_w[index]
    accounting.plan(account, now_ns, STANDBY, standby_w)
    start_ms, planned = from_ms - from_ms % space.period_ms, 0
    while planned < 2:
        end_ms = after_usable(calendar, space.pattern, start_ms, space.max_repetitions)
        end_ms = min(end_ms, start_ms + space.period_ms)
        if end_ms > from_ms:
            accounting.plan(account, max(start_ms, from_ms) * NS_PER_MS, RECEIVE, receive_w)
            accounting.plan(account, end_ms * NS_PER_MS, STANDBY, standby_w)
            planned += 1
        start_ms += space.period_ms
    accounting.plan(
        account, start_ms * NS_PER_MS, RECEIVE, standby_w + space.listening * (receive_w - standby_w)
    )
    return _fails_ns(devices, account, until_ns)


@kernel
def exchange(
    devices: UeTables,
    index: int,
    now_ns: int,
    grant_ms: int,
    granted_ms: int,
    down_ms: int,
    down_end_ms: int,
    sending_ms: int,
    transmit_w: float,
    end_ms: int,
) -> int:
    """Monitor until the grant, receive it and the downlink, and send. An uplink's pauses are taken first."""
    account = _replan(devices, index, now_ns, grant_ms * NS_PER_MS)
    receive_w, standby_w = devices.receive_w[index], devices.standby_w[index]
    accounting.plan(account, grant_ms * NS_PER_MS, RECEIVE, receive_w)
    accounting.plan(account, granted_ms * NS_PER_MS, STANDBY, standby_w)
    if down_end_ms > down_ms:
        accounting.plan(account, down_ms * NS_PER_MS, RECEIVE, receive_w)
        accounting.plan(account, down_end_ms * NS_PER_MS, STANDBY, standby_w)
    if sending_ms:
        accounting.plan(account, (end_ms - sending_ms) * NS_PER_MS, TRANSMIT, transmit_w)
    return _fails_ns(devices, account, end_ms * NS_PER_MS)


@kernel
def die(devices: UeTables, index: int, now_ns: int) -> int:
    """Lose the uplinks, and the downlink under way. Returns when the store has recharged, or NEVER."""
    switch_off(devices, index, now_ns)
    lose_downlink(devices, index, now_ns, DEVICE_DEAD)
    return forecast.recharged_by(devices.accounts[index], devices.energy_tables, NEVER)


@kernel
def lose_downlink(devices: UeTables, index: int, now_ns: int, cause: int) -> None:
    """Drop the downlink that is under way to a device, if there is one."""
    downlinks = devices.queues[len(devices.accounts) + index]
    if downlinks.in_service:
        queueing.drop(devices, downlinks, now_ns, cause)


@kernel
def next_arrivals_ns(devices: UeTables, index: int, now_ns: int) -> tuple[int, int]:
    """When the next uplink and the next downlink are there to be sent: now, if one waits."""
    up, down = devices.queues[index], devices.queues[len(devices.accounts) + index]
    return now_ns if up.waiting else max(up.next_ns, now_ns), now_ns if down.waiting else max(
        down.next_ns, now_ns
    )


@kernel
def take(devices: UeTables, row: int, now_ns: int) -> tuple[int, int]:
    """Take a queue's oldest message, which must be there, into service. Returns its number and payload."""
    queue = devices.queues[row]
    queueing.admit(devices, queue, now_ns)
    queueing.take(devices, queue, now_ns)
    return queue.served_number, queue.served_bytes


@kernel
def settle(devices: UeTables, row: int, now_ns: int, outcome: int) -> None:
    """Deliver the message in service in a queue, or drop it for a cause."""
    if outcome == RECEIVED:
        queueing.deliver(
            devices, devices.queues[row], devices.latencies[row // len(devices.accounts)], now_ns
        )
    else:
        queueing.drop(devices, devices.queues[row], now_ns, outcome)
