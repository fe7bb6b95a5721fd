"""The truth from frame to frame: where devices are, who is there, and every link's gain."""

import collections
from typing import NamedTuple

import numpy as np

from netsim.models.arrays import Bools, Floats, Ints
from netsim.models.channel.correlated_fading import Fading, doppler_hz, power
from netsim.models.channel.link_gain import ground_distance_m
from netsim.models.channel.mobility import ExponentialChurn, RandomWaypoint
from netsim.models.channel.path_loss import SPEED_OF_LIGHT_M_S
from netsim.models.clock import NEVER, NS_PER_S, to_ns
from netsim.models.decibels import linear
from netsim.models.randomness import folds, stream_key
from netsim.scenarios.deployment.layout import Layout
from netsim.scenarios.errors import KeyProblem
from netsim.scenarios.kinds.slotted import SlottedDevices, SlottedSettings

MAX_GAINS = 20_000_000


class Geometry(NamedTuple):
    mean_gain: Floats
    """By device and access point, like the distance."""
    distance_m: Floats


class SlottedChannel:
    """Positions, presence and outages change at frame boundaries; fading may change with every slot."""

    def __init__(self, settings: SlottedSettings, layout: Layout, channels: int, frame_ns: int) -> None:
        self._layout = layout
        self.shape = len(layout.devices), len(layout.access_points), channels
        if np.prod(self.shape) > MAX_GAINS:
            problem = f"devices x access points x channels exceeds {MAX_GAINS:,}"
            raise KeyProblem("devices", f"{problem}. Simulate a part of the network.")
        model = settings.propagation
        shift_hz = model.coherence_time_s and doppler_hz(model.coherence_time_s)
        if model.speed_m_s:
            shift_hz = model.speed_m_s * settings.frequency_hz / SPEED_OF_LIGHT_M_S
        self._fading = model.k_factor, frame_ns * (model.block_frames or 1), shift_hz
        self.fading = self.fading_of(self.link_keys("fading"))

        groups = list(layout.devices.each(settings.device_groups))
        self._positions_m = layout.devices.positions_m.copy()
        self._walks = [
            (layout.devices.spans[name], self._walk(name, group))
            for name, group in settings.device_groups.items()
            if group.mobility
        ]
        self._churns = [
            (
                rows,
                ExponentialChurn(
                    layout.devices.keys("churn")[rows], group.churn.present_s, group.churn.absent_s
                ),
            )
            for rows, group in groups
            if group.churn
        ]
        self._stay_ns = np.empty((2, len(layout.devices)), np.int64)
        for rows, group in groups:
            self._stay_ns[:, rows] = [[to_ns(group.joins_at_s)], [_or_never(group.leaves_at_s)]]
        self._outages = _outages(settings, layout)

        self.geometries = collections.deque([self._geometry()], settings.controller.age_frames + 1)
        """Those of the last few frames, the present one last."""
        self._epoch: int | None = None
        self._gain = np.empty(0)

    def fading_of(self, keys: Ints) -> Fading:
        """The scenario's fading, on the links with these keys."""
        return Fading(keys, *self._fading)

    def link_keys(self, purpose: str) -> Ints:
        """A random key for each device, access point and channel, flattened."""
        device, access_point, channel = np.indices(self.shape).reshape(3, -1)
        return folds(
            folds(
                self._layout.devices.keys(purpose)[device],
                self._layout.access_points.keys(purpose)[access_point],
            ),
            channel,
        )

    def _walk(self, name: str, group: SlottedDevices) -> RandomWaypoint:
        devices, shape, mobility = self._layout.devices, group.placement, group.mobility
        assert shape is not None
        assert mobility is not None
        rows, area_key = devices.spans[name], stream_key(devices.seed, "placement", devices.table, name)
        return RandomWaypoint(
            devices.keys("waypoints")[rows],
            devices.positions_m[rows],
            lambda keys: shape.draw(keys, area_key) + shape.centre_m,
            mobility.speed_m_s,
            mobility.pause_s,
        )

    def _geometry(self) -> Geometry:
        moved_m = self._positions_m
        return Geometry(
            linear(self._layout.gain_db(positions_m=moved_m)),
            ground_distance_m(
                self._layout.devices.antennas()._replace(positions_m=moved_m),
                self._layout.access_points.antennas(),
            ),
        )

    def move(self, now_ns: int) -> None:
        if self._walks:
            for rows, walk in self._walks:
                self._positions_m[rows] = walk.positions_m(now_ns / NS_PER_S)
            self.geometries.append(self._geometry())
            self._epoch = None

    def present(self, now_ns: int) -> Bools:
        here: Bools = (self._stay_ns[0] <= now_ns) & (now_ns < self._stay_ns[1])
        for rows, churn in self._churns:
            here[rows] &= churn.present(now_ns / NS_PER_S)
        return here

    def working(self, now_ns: int) -> Bools:
        up = np.ones(self.shape[1], bool)
        for access_points, start_ns, stop_ns in self._outages:
            if start_ns <= now_ns < stop_ns:
                up[access_points] = False
        return up

    def gain(self, time_ns: int) -> Floats:
        """The true gain by device, access point and channel. It is the same array until something changes."""
        if self._epoch != self.fading.epoch(time_ns):
            self._epoch = self.fading.epoch(time_ns)
            fades = power(self.fading.amplitudes(time_ns)).reshape(self.shape)
            self._gain = self.geometries[-1].mean_gain[..., None] * fades
        return self._gain


def _or_never(time_s: float | None) -> int:
    return NEVER if time_s is None else to_ns(time_s)


def _outages(settings: SlottedSettings, layout: Layout) -> list[tuple[Ints, int, int]]:
    found = []
    for name, group in settings.access_point_groups.items():
        members = np.arange(len(layout.access_points))[layout.access_points.spans[name]]
        for outage in group.outages:
            if max(outage.nodes or [0]) >= len(members):
                remedy = f"Number them from 0 to {len(members) - 1}."
                raise KeyProblem(
                    f"{settings.access_points_key}.{name}.outages", f"the group has no such node. {remedy}"
                )
            struck = members if outage.nodes is None else members[outage.nodes]
            found.append((struck, to_ns(outage.start_s), _or_never(outage.stop_s)))
    return found
