"""Building what the devices of every network kind have: energy accounts, queues, and the power that they draw."""

from typing import NamedTuple

from netsim.engine.accounts import open_accounts
from netsim.engine.queues import Feed, open_queues
from netsim.models.arrays import Floats
from netsim.models.clock import to_ns
from netsim.models.energy.accounting import Account
from netsim.models.jit.records import Table
from netsim.models.traffic.generation import ListEntry, Source
from netsim.models.traffic.queueing import Queue, QueuedMessage
from netsim.scenarios.scenario import Scenario
from netsim.scenarios.schema.hardware import PoweredDevices


class PowerLost(Exception):
    """Raised in a device's process when its store gives out during a wait."""


class Devices(NamedTuple):
    """The tables of a scenario's devices at time zero, which a kind puts into its state under the same names."""

    accounts: Table[Account]
    energy_tables: Floats
    queues: Table[Queue]
    sources: Table[Source]
    list_entries: Table[ListEntry]
    messages: Table[QueuedMessage]


def build_devices(scenario: Scenario, *, downlink_queues: bool = False) -> Devices:
    """Give each device an energy account and a queue. With `downlink_queues`, a second queue for each follows."""
    nodes = scenario.layout.devices
    groups = list(nodes.each(scenario.settings.device_groups))
    feeds = [Feed("traffic", rows, group.sources, group.queue_limit) for rows, group in groups]
    if downlink_queues:
        feeds += [Feed("downlink", rows, group.downlink_sources, group.queue_limit) for rows, group in groups]
    accounts, energy_tables = open_accounts(scenario)
    return Devices(accounts, energy_tables, *open_queues(nodes, feeds))


class PowerDraw(NamedTuple):
    """What a group's radio draws from its supply while it does not send, and how long it takes to wake."""

    sleep_w: float
    standby_w: float
    receive_w: float
    wake_ns: int

    @classmethod
    def of(cls, group: PoweredDevices) -> "PowerDraw":
        """Convert a group's currents to powers at its supply voltage."""
        hardware, volts = group.hardware, group.supply_voltage_v
        currents_a = hardware.sleep_current_a, hardware.standby_current_a, hardware.rx_current_a
        sleep_w, standby_w, receive_w = (volts * current_a for current_a in currents_a)
        return cls(sleep_w, standby_w, receive_w, to_ns(hardware.wake_time_s))
