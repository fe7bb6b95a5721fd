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
from netsim.scenarios.deployment.device_traffic import largest_payloads_bytes
from netsim.scenarios.scenario import Scenario
from netsim.scenarios.schema.protocols import ProtocolKeys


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
    makers = {
        (where, name): scenario.protocol_maker(where, name)
        for where, members in groups.items()
        for name, group in members.items()
        if isinstance(group, ProtocolKeys) and group.protocol is not None
    }
    classes = {place: type(make()) for place, make in makers.items()}

    def running(where: str, protocol: type | None) -> list[str]:
        return [
            name for (other, name), found in classes.items() if other == where and protocol in (None, found)
        ]

    def ids(where: str, names: list[str]) -> tuple[str, ...]:
        among = layout.nodes_of(where)
        return tuple(id_ for name in names for id_ in among.ids[among.spans[name]])

    nodes, access_points = layout.nodes_of(table), layout.access_points.table
    sizes = largest_payloads_bytes(scenario.settings, layout.devices)
    for name in running(table, None):
        group, protocol = groups[table][name], classes[table, name]
        # An access point may have a class of its own, which then serves every device that has a protocol.
        devices = running("devices", protocol) or running("devices", None)
        most_bytes = max((int(sizes[layout.devices.spans[one]].max()) for one in devices), default=0)
        peers = ids("devices", devices), ids(access_points, running(access_points, protocol))
        keys, skews, make = nodes.keys("radio"), layout.clock_skews(table), makers[table, name]
        for row in range(nodes.spans[name].start, nodes.spans[name].stop):
            payload_bytes = sizes.item(row) if table == "devices" else most_bytes
            yield Station(
                row, nodes.ids[row], group, keys.item(row), skews.item(row), make, *peers, payload_bytes
            )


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
