"""What an NB-IoT device does to its energy account and its queues.

Each rule on energy plans up to a time, and returns when the store gives out before then, or NEVER.
"""

from typing import NamedTuple

from netsim.models.arrays import Floats, Ints
from netsim.models.clock import NEVER
from netsim.models.device import switch_off
from netsim.models.energy import accounting, forecast
from netsim.models.energy.accounting import RECEIVE, STANDBY, TRANSMIT, Account
from netsim.models.jit.kernel import kernel
from netsim.models.jit.records import Table
from netsim.models.nbiot.calendar import Calendar, after_usable
from netsim.models.nbiot.standard import NS_PER_MS
from netsim.models.traffic import queueing
from netsim.models.traffic.causes import DEVICE_DEAD
from netsim.models.traffic.generation import ListEntry, Source
from netsim.models.traffic.queueing import Queue, QueuedMessage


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
    latencies: Ints
    """A histogram for uplinks, and one for downlinks."""


@kernel
def _replan(devices: UeTables, index: int, now_ns: int, from_ns: int) -> Account:
    """Drop what was planned from a time on."""
    account = devices.accounts[index]
    accounting.settle(account, devices.energy_tables, now_ns)
    while account.planned and account.plan_from_ns[account.planned - 1] >= from_ns:
        account.planned -= 1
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
    account, downlinks = devices.accounts[index], devices.queues[len(devices.accounts) + index]
    switch_off(devices, index, now_ns)
    if downlinks.in_service:
        queueing.drop(downlinks, DEVICE_DEAD)
    return forecast.recharged_by(account, devices.energy_tables, NEVER)


@kernel
def next_arrivals_ns(devices: UeTables, index: int, now_ns: int) -> tuple[int, int]:
    """When the next uplink and the next downlink are there to be sent: now, if one waits."""
    up, down = devices.queues[index], devices.queues[len(devices.accounts) + index]
    return now_ns if up.waiting else max(up.next_ns, now_ns), now_ns if down.waiting else max(
        down.next_ns, now_ns
    )


@kernel
def take(devices: UeTables, row: int, now_ns: int) -> tuple[int, int, int]:
    """Take a queue's oldest message, which must be there, into service. Returns its number, time and payload."""
    queue = devices.queues[row]
    queueing.admit(devices, queue, now_ns)
    message = queueing.oldest(devices, queue)
    queueing.take(queue)
    return message.number, message.created_ns, message.payload_bytes


@kernel
def deliver(devices: UeTables, row: int, latency_ns: int, payload_bytes: int) -> None:
    """Count the message in service in a queue as delivered."""
    latencies = devices.latencies[row // len(devices.accounts)]
    queueing.deliver(devices.queues[row], latencies, latency_ns, payload_bytes)


@kernel
def drop(devices: UeTables, row: int, cause: int) -> None:
    """Count the message in service in a queue as dropped."""
    queueing.drop(devices.queues[row], cause)
