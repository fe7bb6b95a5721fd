"""What every device has, whatever its network: an energy account and a queue, which go off and on together."""

from typing import Protocol

from netsim.models.arrays import Floats
from netsim.models.clock import NEVER
from netsim.models.energy import accounting, forecast
from netsim.models.energy.accounting import AT_ONCE, Account
from netsim.models.jit.kernel import kernel, rare_kernel
from netsim.models.jit.records import Table
from netsim.models.traffic import queueing
from netsim.models.traffic.causes import DEVICE_DEAD, DEVICE_LEFT
from netsim.models.traffic.queueing import QueueTables


class DeviceTables(QueueTables, Protocol):
    """The tables that the state of every network kind holds. Device i has account i and queue i."""

    @property
    def accounts(self) -> Table[Account]: ...
    @property
    def energy_tables(self) -> Floats: ...


@kernel
def settle_all(net: DeviceTables, now_ns: int) -> None:
    """Settle every device's account up to now."""
    for index in range(len(net.accounts)):
        accounting.settle(net.accounts[index], net.energy_tables, now_ns)


@rare_kernel
def switch_off(net: DeviceTables, index: int, now_ns: int) -> None:
    """Stop a device whose store has given out. It draws nothing more, and loses the messages that it holds.

    One that is off already is only settled.
    """
    if net.accounts[index].died_ns != NEVER:
        accounting.settle(net.accounts[index], net.energy_tables, now_ns)
        return
    accounting.begin_outage(net.accounts[index], net.energy_tables, now_ns)
    queueing.admit(net, net.queues[index], now_ns - 1)
    queueing.close(net, net.queues[index], now_ns, DEVICE_DEAD)


@rare_kernel
def switch_on(net: DeviceTables, index: int, now_ns: int) -> None:
    """Start a device again. The messages that fell due while it was off were never generated."""
    accounting.end_outage(net.accounts[index], net.energy_tables, now_ns)
    queueing.reopen(net, net.queues[index], now_ns)


@kernel
def fail(net: DeviceTables, index: int, now_ns: int) -> None:
    """Switch a device off until its account's `failed` is cleared. If it had power, it then restarts at once."""
    account = net.accounts[index]
    had_power = account.died_ns == NEVER
    switch_off(net, index, now_ns)
    account.failed = True
    if had_power:
        account.wakes_at_j = AT_ONCE


@kernel
def set_present(net: DeviceTables, index: int, now_ns: int, present: bool) -> None:
    """Let a device join or leave. One that is away generates no messages, and drops those that it held."""
    queue = net.queues[index]
    queueing.admit(net, queue, now_ns - 1)
    queue.paused = not present
    if queue.paused:
        queueing.drop_all(net, queue, now_ns, DEVICE_LEFT)


@kernel
def project(copy: Account, energy_tables: Floats, now_ns: int) -> bool:
    """Bring a copy of an account up to now, with any loss of power on the way. Returns whether the device works."""
    copy.watcher = 0
    if copy.died_ns == NEVER and forecast.fails_by(copy, energy_tables, now_ns):
        accounting.begin_outage(copy, energy_tables, copy.fails_ns)
    accounting.settle(copy, energy_tables, now_ns)
    return copy.died_ns == NEVER or (copy.wakes_at_j == AT_ONCE and not copy.failed)
