"""Which nodes of a slotted network take part in a frame: devices join and leave, and access points fail."""

from collections.abc import Iterator

import numpy as np

from netsim.models.arrays import Bools, Ints
from netsim.models.channel.mobility import ExponentialChurn
from netsim.models.clock import NS_PER_S, ns_or_never, to_ns
from netsim.scenarios.deployment.layout import Layout
from netsim.scenarios.errors import KeyProblem
from netsim.scenarios.kinds.slotted import SlottedSettings


class Availability:
    """The scenario's `joins_at`, `leaves_at`, `churn` and `outages`. They take effect at frame boundaries."""

    def __init__(self, settings: SlottedSettings, layout: Layout) -> None:
        devices, groups = layout.devices, settings.device_groups
        self._joins_ns = devices.spread([to_ns(group.joins_at_s) for group in groups.values()])
        self._leaves_ns = devices.spread([ns_or_never(group.leaves_at_s) for group in groups.values()])
        self._churns = [
            (rows, ExponentialChurn(devices.keys("churn")[rows], churn.present_s, churn.absent_s))
            for rows, group in devices.each(groups)
            if (churn := group.churn)
        ]
        self._access_points, self._outages = len(layout.access_points), list(_outages(settings, layout))

    def present(self, now_ns: int) -> Bools:
        """Which devices are in the network. The times asked about must not go back."""
        here: Bools = (self._joins_ns <= now_ns) & (now_ns < self._leaves_ns)
        for rows, churn in self._churns:
            here[rows] &= churn.present(now_ns / NS_PER_S)
        return here

    def working(self, now_ns: int) -> Bools:
        """Which access points are not in an outage."""
        up = np.ones(self._access_points, bool)
        for rows, start_ns, stop_ns in self._outages:
            if start_ns <= now_ns < stop_ns:
                up[rows] = False
        return up


def _outages(settings: SlottedSettings, layout: Layout) -> Iterator[tuple[Ints, int, int]]:
    for name, group in settings.access_point_groups.items():
        members = np.arange(len(layout.access_points))[layout.access_points.spans[name]]
        for outage in group.outages:
            if max(outage.nodes or [0]) >= len(members):
                problem = f"the group has no such node. Number them from 0 to {len(members) - 1}."
                raise KeyProblem(f"{settings.access_points_key}.{name}.outages", problem)
            rows = members if outage.nodes is None else members[outage.nodes]
            yield rows, to_ns(outage.start_s), ns_or_never(outage.stop_s)
