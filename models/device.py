"""What every device has, whatever its network: an energy account and a queue, which go off and on together."""

from typing import Protocol

from netsim.models.arrays import Floats
from netsim.models.energy import accounting
from netsim.models.energy.accounting import Account
from netsim.models.jit.kernel import kernel, rare_kernel
from netsim.models.jit.records import Table
from netsim.models.traffic import queueing
from netsim.models.traffic.causes import DEVICE_DEAD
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
    """Stop a device whose store has given out. It draws nothing more, and loses the messages that it holds."""
    accounting.begin_outage(net.accounts[index], net.energy_tables, now_ns)
    queueing.admit(net, net.queues[index], now_ns - 1)
    queueing.close(net.queues[index], DEVICE_DEAD)


@rare_kernel
def switch_on(net: DeviceTables, index: int, now_ns: int) -> None:
    """Start a device again. The messages that fell due while it was off were never generated."""
    accounting.end_outage(net.accounts[index], net.energy_tables, now_ns)
    queueing.reopen(net, net.queues[index], now_ns)
