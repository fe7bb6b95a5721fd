"""The true channel of a slotted network: where the devices are, and the gain of every link at any time."""

import collections
from typing import NamedTuple

import numpy as np

from netsim.engine.nodes.positions import Positions
from netsim.models.arrays import Floats, Ints
from netsim.models.channel.correlated_fading import Fading, doppler_hz, power
from netsim.models.channel.path_loss import SPEED_OF_LIGHT_M_S
from netsim.models.decibels import linear
from netsim.models.randomness import folds
from netsim.scenarios.deployment.layout import Layout
from netsim.scenarios.errors import KeyProblem
from netsim.scenarios.kinds.slotted import SlottedSettings

MAX_GAINS = 20_000_000


class Geometry(NamedTuple):
    """The linear gain before fading and the ground distance in one frame, by device and access point."""

    mean_gain: Floats
    distance_m: Floats


class SlottedChannel:
    """The links between all devices and access points.

    Devices move at frame boundaries, and fading may change with every slot.
    """

    def __init__(
        self, settings: SlottedSettings, layout: Layout, positions: Positions, channels: int, frame_ns: int
    ) -> None:
        self._layout, self._positions, self._placings = layout, positions, 0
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

        self._mobile = bool(positions.mobile.any())
        self.geometries = collections.deque(
            [self._geometry(layout.devices.positions_m)], settings.controller.age_frames + 1
        )
        """The geometries of the last few frames, for reports that are old. The present one is last."""
        self._epoch: int | None = None
        self._gain = np.empty(0)

    def fading_of(self, keys: Ints) -> Fading:
        """Make the scenario's fading for the links with these keys."""
        return Fading(keys, *self._fading)

    def link_keys(self, purpose: str) -> Ints:
        """A random key for each device, access point and channel, flattened."""
        device, access_point, channel = np.indices(self.shape).reshape(3, -1)
        own_keys, their_keys = self._layout.devices.keys(purpose), self._layout.access_points.keys(purpose)
        return folds(folds(own_keys[device], their_keys[access_point]), channel)

    def _geometry(self, positions_m: Floats) -> Geometry:
        return Geometry(
            linear(self._layout.gain_db(positions_m=positions_m)), self._layout.ground_m(positions_m)
        )

    def move(self, now_ns: int) -> None:
        """Take the devices to where they are at a frame boundary."""
        if self._mobile or self._placings != self._positions.placings:
            self.geometries.append(self._geometry(self._positions.of_all(now_ns)))
            self._epoch, self._placings = None, self._positions.placings
        elif self._placings:
            # Old reports catch up with a device that was put somewhere else.
            self.geometries.append(self.geometries[-1])

    def gain(self, time_ns: int) -> Floats:
        """The true gain by device, access point and channel. It is the same array until something changes."""
        if self._epoch != self.fading.epoch(time_ns):
            self._epoch = self.fading.epoch(time_ns)
            fades = power(self.fading.amplitudes(time_ns)).reshape(self.shape)
            self._gain = self.geometries[-1].mean_gain[..., None] * fades
        return self._gain
