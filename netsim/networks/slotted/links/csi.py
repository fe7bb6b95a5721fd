"""Channel state information (CSI): what the network has been told of its channels, and shows a controller."""

import math
from typing import NamedTuple

import numpy as np

from netsim.models.arrays import Floats, Ints
from netsim.models.channel.correlated_fading import Fading, complex_normals, power
from netsim.networks.slotted.links.channel import SlottedChannel
from netsim.scenarios.kinds.slotted import SlottedController


class CsiSnapshot(NamedTuple):
    """What is known in one frame about the devices that a controller is shown and the access points that work."""

    frame: int
    time_s: float
    devices: Ints
    access_points: Ints
    gain: Floats
    """By device, access point and channel, as last reported; zero if never."""
    distance_m: Floats


class CsiStore:
    """The channel in the last report of each device.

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
        self.is_exact = self.mode == "perfect" and self._age_ns == 0
        """Whether a report gives the true channel at the start of its frame."""
        self._error_keys = channel.link_keys("estimation") if self.mode == "noisy" else None
        self._gain = np.zeros(channel.shape)
        self._distance_m = np.zeros(channel.shape[:2])
        self.mean_gain: Floats | None = None
        """By device and access point, as of the last report. It is kept only if a kind puts a table here."""

    def take_reports(self, heard: Ints, frame: int, start_ns: int) -> None:
        """Keep the reports of the devices that were heard, which describe the start of this frame."""
        channel = self._channel
        mean_gain, distance_m = channel.reported_geometry
        if self.mode == "path_loss":
            gain = mean_gain.take(heard, 0)[..., None]
        elif self.is_exact:
            gain = channel.gain(start_ns).take(heard, 0)
        else:
            keys = None if self._error_keys is None else self._error_keys[channel.links()]
            fades = self.fades(channel.fading_of_rows, keys, frame, start_ns).reshape(-1, *channel.shape[1:])
            gain = mean_gain.take(heard, 0)[..., None] * fades[channel.rows.searchsorted(heard)]
        self._gain[heard], self._distance_m[heard] = gain, distance_m.take(heard, 0)
        if self.mean_gain is not None:
            self.mean_gain[heard] = mean_gain.take(heard, 0)

    def fades(self, fading: Fading, error_keys: Ints | None, frame: int, start_ns: int) -> Floats:
        """The fading gains of some links as a report gives them: aged, and with its estimation error."""
        amplitudes = fading.amplitudes(start_ns - self._age_ns)
        if self._rho is not None and error_keys is not None:
            errors = complex_normals(error_keys, frame)
            amplitudes = self._rho * amplitudes + math.sqrt(1 - self._rho**2) * errors
        return power(amplitudes)

    def snapshot(self, frame: int, time_s: float, devices: Ints, access_points: Ints) -> CsiSnapshot:
        """The last reports of some devices about some access points."""
        gain, distance_m = self._gain.take(devices, 0), self._distance_m.take(devices, 0)
        if len(access_points) < gain.shape[1]:
            gain, distance_m = gain.take(access_points, 1), distance_m.take(access_points, 1)
        return CsiSnapshot(frame, time_s, devices, access_points, gain, distance_m)
