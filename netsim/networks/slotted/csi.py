"""Channel state information (CSI): what the network has been told of its channels, and shows a controller."""

import math
from typing import NamedTuple

import numpy as np

from netsim.models.arrays import Bools, Floats, Ints
from netsim.models.channel.correlated_fading import Fading, complex_normals, power
from netsim.networks.slotted.channel import SlottedChannel
from netsim.scenarios.kinds.slotted import SlottedController


class CsiSnapshot(NamedTuple):
    """What is known in one frame about the devices that wait for data and the access points that work."""

    frame: int
    time_s: float
    devices: Ints
    access_points: Ints
    gain: Floats
    """By device, access point and channel, as last reported."""
    distance_m: Floats
    remaining_j: Floats


class CsiStore:
    """The last report of each device.

    A report gives the channel of `age_frames` before: exactly, as its mean alone, or as the noisy amplitude
    rho h + sqrt(1 - rho^2) CN(0, 1), whose correlation with a Rayleigh h is rho.
    """

    def __init__(
        self, settings: SlottedController, assumed: str, channel: SlottedChannel, frame_ns: int
    ) -> None:
        self.mode = assumed if settings.knowledge == "assumed" else settings.knowledge
        self._channel = channel
        self._rho = settings.rho
        self._age_ns = settings.age_frames * frame_ns
        self._error_keys = channel.link_keys("estimation") if self.mode == "noisy" else np.empty(0, np.int64)
        self._gain = np.zeros(channel.shape)
        self._distance_m = np.zeros(channel.shape[:2])
        self._remaining_j = np.zeros(channel.shape[0])
        self.reported = np.zeros(channel.shape[0], bool)

    def take_reports(self, heard: Bools, frame: int, start_ns: int, stored_j: Floats) -> None:
        """Keep the reports of the devices that were heard, which describe the start of this frame."""
        channel = self._channel
        mean_gain, distance_m = channel.geometries[0]
        if self.mode == "path_loss":
            gain = mean_gain[..., None]
        elif self.mode == "perfect" and self._age_ns == 0:
            gain = channel.gain(start_ns)
        else:
            fades = self.fades(channel.fading, self._error_keys, frame, start_ns)
            gain = mean_gain[..., None] * fades.reshape(channel.shape)
        rows = self._rows(heard.nonzero()[0])
        self._gain[rows], self._distance_m[rows] = gain[rows], distance_m[rows]
        self._remaining_j[rows] = stored_j[rows]
        self.reported |= heard

    def fades(self, fading: Fading, error_keys: Ints, frame: int, start_ns: int) -> Floats:
        """The fading gains of some links as a report gives them: aged, and with its estimation error."""
        amplitudes = fading.amplitudes(start_ns - self._age_ns)
        if self._rho is not None:
            errors = complex_normals(error_keys, frame)
            amplitudes = self._rho * amplitudes + math.sqrt(1 - self._rho**2) * errors
        return power(amplitudes)

    def snapshot(self, frame: int, time_s: float, waiting: Bools, working: Bools) -> CsiSnapshot:
        """The last reports of the waiting devices that have ever been heard, about the working access points."""
        devices, access_points = (waiting & self.reported).nonzero()[0], working.nonzero()[0]
        rows = self._rows(devices)
        return CsiSnapshot(
            frame,
            time_s,
            devices,
            access_points,
            self._gain[rows][:, access_points],
            self._distance_m[rows][:, access_points],
            self._remaining_j[devices],
        )

    def _rows(self, devices: Ints) -> slice | Ints:
        """An index that picks these devices' rows. Usually they are all, and then a slice saves a copy."""
        return slice(None) if len(devices) == len(self.reported) else devices
