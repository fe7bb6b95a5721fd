"""Which nodes take part in a run, and the changes to that which its scenario sets: outages, joining and leaving."""

import collections
import heapq
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from netsim.models.arrays import Floats, Ints
from netsim.models.channel.mobility import churn_changes
from netsim.models.clock import NS_PER_S, ns_or_never, to_ns
from netsim.scenarios.deployment.layout import Layout
from netsim.scenarios.errors import KeyProblem
from netsim.scenarios.nodes import Nodes
from netsim.scenarios.schema.presence import Churn
from netsim.scenarios.schema.settings import Settings

DEVICE_OUTAGE, ACCESS_POINT_OUTAGE, ABSENCE = range(3)
"""The ways in which a node can be out."""


class Availability:
    """Which devices are in the network, which access points work, and for how long each has been down."""

    def __init__(self, layout: Layout) -> None:
        self.present = np.ones(len(layout.devices), bool)
        self.working = np.ones(len(layout.access_points), bool)
        self._down_ns, self._changed_ns = np.zeros((2, len(layout.access_points)), np.int64)

    def set_working(self, row: int, working: bool, now_ns: int) -> None:
        """Note that an access point has failed, or has been restored."""
        self._down_ns[row] += (now_ns - self._changed_ns[row]) * ~self.working[row]
        self.working[row], self._changed_ns[row] = working, now_ns

    def down_s(self, now_ns: int) -> Floats:
        """The time for which each access point has been down."""
        return np.asarray((self._down_ns + (now_ns - self._changed_ns) * ~self.working) / NS_PER_S)


class Change(NamedTuple):
    """The start or end of a spell in which a node is out. They sort by time, with starts first."""

    time_ns: int
    ends: bool
    way: int
    draw_number: int
    """It orders the nodes of one instant, so that the order of a list's rows does not."""
    row: int


def scheduled_changes(settings: Settings, layout: Layout) -> Iterator[Change]:
    """The changes that a scenario sets, in order, with spells that touch or overlap joined.

    Raises KeyProblem at once if an outage names a node that is not there.
    """
    devices, streams = layout.devices, list[Iterator[Change]]()
    ways = zip((DEVICE_OUTAGE, ACCESS_POINT_OUTAGE), (devices, layout.access_points), strict=True)
    for (way, nodes), (table, groups) in zip(ways, settings.node_tables, strict=True):
        for name, group in groups.items():
            for outage in group.outages:
                try:
                    rows = _rows(nodes, name) if outage.nodes is None else nodes.rows_of(name, outage.nodes)
                except ValueError as error:
                    raise KeyProblem(f"{table}.{name}.outages", str(error)) from None
                streams.append(_spell(way, nodes, rows, outage.start_s, outage.stop_s))
    for name, members in settings.device_groups.items():
        rows = _rows(devices, name)
        if members.joins_at_s:
            streams.append(_spell(ABSENCE, devices, rows, 0.0, members.joins_at_s))
        if members.leaves_at_s is not None:
            streams.append(_spell(ABSENCE, devices, rows, members.leaves_at_s, None))
        if members.churn:
            keys, numbers = devices.keys("churn")[rows].tolist(), devices.table_draw_numbers[rows].tolist()
            streams += [_churn(members.churn, *one) for one in zip(keys, numbers, rows.tolist(), strict=True)]
    return _joined(heapq.merge(*streams), to_ns(settings.duration_s))


def _rows(nodes: Nodes, group: str) -> Ints:
    return np.arange(nodes.spans[group].start, nodes.spans[group].stop)


def _spell(way: int, nodes: Nodes, rows: Ints, start_s: float, stop_s: float | None) -> Iterator[Change]:
    ordered = sorted(zip(nodes.table_draw_numbers[rows].tolist(), rows.tolist(), strict=True))
    for time_ns, ends in (to_ns(start_s), False), (ns_or_never(stop_s), True):
        for number, row in ordered:
            yield Change(time_ns, ends, way, number, row)


def _churn(churn: Churn, key: int, number: int, row: int) -> Iterator[Change]:
    for time_s, present in churn_changes(key, churn.present_s, churn.absent_s):
        if time_s or not present:
            yield Change(to_ns(time_s), present, ABSENCE, number, row)


def _joined(changes: Iterator[Change], horizon_ns: int) -> Iterator[Change]:
    spells = collections.Counter[tuple[int, int]]()
    for change in changes:
        if change.time_ns >= horizon_ns:
            return
        spells[change.way, change.row] += -1 if change.ends else 1
        if spells[change.way, change.row] == (0 if change.ends else 1):
            yield change
