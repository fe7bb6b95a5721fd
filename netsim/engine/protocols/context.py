"""What the protocols of one run share, and each node's place among them."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import simpy

from netsim.engine.control import Control
from netsim.engine.ledger import Ledger
from netsim.engine.protocols.custody import Custody
from netsim.models import activity
from netsim.models.jit.records import entry_point
from netsim.models.traffic import custody
from netsim.scenarios.scenario import Scenario


class Station(NamedTuple):
    """A device or an access point that runs a protocol."""

    row: int
    id: str
    group: Any
    """Its group's settings."""
    key: int
    skew: float
    """Its clock runs at 1 + `skew` times the true rate."""
    make: Callable[[], Any]
    """Makes a fresh instance of its protocol."""
    device_ids: tuple[str, ...]
    """The devices that run the same protocol."""
    access_point_ids: tuple[str, ...]
    payload_bytes: int
    """The largest in its own traffic, or on an access point in that of those devices."""


def stations(scenario: Scenario, table: str) -> Iterator[Station]:
    """The nodes that run a protocol, among the devices or among the access points. Raises KeyProblem."""
    layout, groups = scenario.layout, dict(scenario.settings.node_tables)
    nodes = layout.nodes_of(table)

    def running(protocol: str, where: str) -> tuple[str, ...]:
        among = layout.nodes_of(where)
        spans = (rows for rows, group in among.each(groups[where]) if _protocol(group) == protocol)
        return tuple(id_ for rows in spans for id_ in among.ids[rows])

    for name, group in groups[table].items():
        if (protocol := _protocol(group)) is not None:
            make, keys, skews = (
                scenario.protocol_maker(table, name),
                nodes.keys("radio"),
                layout.clock_skews(table),
            )
            shared = make, running(protocol, "devices"), running(protocol, layout.access_points.table)
            alike = (one for one in groups["devices"].values() if _protocol(one) == protocol)
            senders: list[Any] = [group] if table == "devices" else list(alike)
            payload_bytes = max(
                (source.payload_bytes for one in senders for source in one.traffic), default=0
            )
            for row in range(nodes.spans[name].start, nodes.spans[name].stop):
                yield Station(
                    row, nodes.ids[row], group, keys.item(row), skews.item(row), *shared, payload_bytes
                )


def _protocol(group: Any) -> Any:
    name = group.protocol
    return name.lower() if isinstance(name, str) and ":" not in name else name


class ProtocolContext:
    """What all the radios of a network share: the clock, the ledger, the custody of messages, and compiled rules."""

    def __init__(self, env: simpy.Environment, scenario: Scenario, ledger: Ledger, control: Control) -> None:
        self.env, self.control, self.tables = env, control, ledger.tables
        self.handle: Any = ledger.handle
        """On all the tables of the network's kind."""
        layout = scenario.layout
        self.custody = Custody(env, ledger, layout.devices.ids, layout.clock_skews("devices"))
        self.next_arrival = entry_point(custody.next_arrival, self.handle, 0, 0)
        self.vacate = entry_point(custody.vacate, self.handle, 0, 0)
        self.begin_activity = entry_point(activity.begin, self.handle, 0, 0, 0, 0, 0.0, 0.0)
        self.read_meters = entry_point(activity.read_meters, self.handle, 0, 0)
        self.work_at_once = entry_point(activity.work_at_once, self.handle, 0, 0, 0.0)
