"""Building what the devices of every network kind have: energy accounts, queues, and the power that they draw."""

from typing import NamedTuple

import numpy as np
import simpy

from netsim.engine.nodes.accounts import open_accounts
from netsim.engine.nodes.queues import Feed, open_queues
from netsim.models.arrays import Floats
from netsim.models.clock import to_ns
from netsim.models.energy.accounting import PROCESS, Account, work_table
from netsim.models.jit.callbacks import RowBuffer
from netsim.models.jit.records import Table, table
from netsim.models.traffic.generation import ListEntry, Source
from netsim.models.traffic.queueing import MessageFate, Queue, QueuedMessage
from netsim.scenarios.scenario import Scenario
from netsim.scenarios.schema.powered import PoweredNodes


class PowerLost(Exception):
    """Raised in a device's process when its store gives out during a wait."""


def failing_at(event: simpy.Event, fails_ns: int) -> simpy.Event:
    """Make an event fail with PowerLost at a time, unless it has happened by then or nobody waits for it any more."""

    def fail(_: simpy.Event) -> None:
        if not event.triggered:
            event.defused = True
            event.fail(PowerLost())

    event.env.timeout(fails_ns - event.env.now).callbacks.append(fail)
    return event


class Devices(NamedTuple):
    """The tables of a scenario's devices at time zero, which a kind puts into its state under the same names."""

    accounts: Table[Account]
    energy_tables: Floats
    queues: Table[Queue]
    sources: Table[Source]
    list_entries: Table[ListEntry]
    messages: Table[QueuedMessage]
    fates: Table[MessageFate]
    fate_buffer: Table[RowBuffer]


def build_devices(scenario: Scenario, trace_rows: int, *, downlink_queues: bool = False) -> Devices:
    """Give each device an energy account and a queue. With `downlink_queues`, a second queue for each follows.

    `trace_rows` is the size of the buffer for the record of messages.
    """
    nodes = scenario.layout.devices
    groups = list(nodes.each(scenario.settings.device_groups))
    skews = scenario.layout.clock_skews("devices")
    feeds = [Feed("traffic", rows, group.sources, group.queue_limit, skews[rows]) for rows, group in groups]
    if downlink_queues:
        feeds += [
            Feed("downlink", rows, group.downlink_sources, group.queue_limit if group.downlink_sources else 1)
            for rows, group in groups
        ]
    accounts, energy_tables = open_accounts(scenario)
    fates = table(MessageFate, trace_rows), table(RowBuffer, 1)
    return Devices(accounts, energy_tables, *open_queues(nodes, feeds), *fates)


class Work(NamedTuple):
    """The steps of work before or after a message: how long they take, and what stands for them in a plan."""

    length_ns: int
    state: int


def with_work(devices: Devices, scenario: Scenario) -> tuple[Devices, list[tuple[Work, Work]]]:
    """Add each group's `before_send` and `after_send` to the energy tables. Also returns the two, by group."""
    energy_tables, works = devices.energy_tables, []
    for group in scenario.settings.device_groups.values():
        for steps in group.work_steps.values():
            works.append(Work(sum(length_ns for _, length_ns in steps), PROCESS + len(energy_tables)))
            if steps:
                energy_tables = np.append(energy_tables, work_table(steps))
    return devices._replace(energy_tables=energy_tables), list(zip(works[::2], works[1::2], strict=True))


class PowerDraw(NamedTuple):
    """What a group's radio draws from its supply while it does not send, and how long it takes to wake."""

    sleep_w: float
    standby_w: float
    receive_w: float
    wake_ns: int

    @classmethod
    def of(cls, group: PoweredNodes) -> "PowerDraw":
        """Convert a group's currents to powers at its supply voltage."""
        hardware, volts = group.electronics, group.supply_voltage_v
        currents_a = hardware.sleep_current_a, hardware.standby_current_a, hardware.rx_current_a
        sleep_w, standby_w, receive_w = (volts * current_a for current_a in currents_a)
        return cls(sleep_w, standby_w, receive_w, to_ns(hardware.wake_time_s))
