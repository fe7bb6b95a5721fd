"""Each link's mean gain over the fading, learnt from its reports."""

import numpy as np

from netsim.controllers.multi_ap.problem import Observation
from netsim.controllers.multi_ap.robust.tables import with_room
from netsim.models.arrays import Floats, Ints
from netsim.models.jit.kernel import kernel

# How many reports of a link are remembered.
REPORT_MEMORY = 200
# Reports fade by 1 / e when their link's length changes by this fraction, which is about 1 dB of path loss.
DISTANCE_MEMORY = 0.06

_MEAN, _REPORTS, _LAST_GAIN, _LAST_DISTANCE = range(4)


class MeanGains:
    """The running mean of each link's reports, which forgets as the device moves."""

    def __init__(self) -> None:
        self._links = np.zeros((0, 0, 4))

    def update(self, observation: Observation) -> Floats:
        """Take in the reports, and return the mean gains by device and access point."""
        devices, aps, gain = observation.device_index, observation.ap_index, observation.gain
        if devices is None or aps is None:
            return np.array(gain.T, order="C")
        self._links = with_room(self._links, devices, aps)
        distance_m = gain * 0 if observation.distance_m is None else observation.distance_m
        return _take_reports(self._links, devices, aps, gain, distance_m)


@kernel
def _take_reports(links: Floats, devices: Ints, aps: Ints, gain: Floats, distance_m: Floats) -> Floats:
    mean_gain = np.zeros((len(devices), len(aps)))
    for n in range(len(devices)):
        for k in range(len(aps)):
            link = links[devices[n], aps[k]]
            # The same gain again is an old report, or a fade that still holds.
            if gain[k, n] != link[_LAST_GAIN]:
                moved_m = abs(distance_m[k, n] - link[_LAST_DISTANCE])
                if moved_m > 0:
                    link[_REPORTS] *= np.exp(-moved_m / (DISTANCE_MEMORY * distance_m[k, n]))
                link[_REPORTS] = min(link[_REPORTS] + 1, REPORT_MEMORY)
                link[_MEAN] += (gain[k, n] - link[_MEAN]) / link[_REPORTS]
                link[_LAST_GAIN], link[_LAST_DISTANCE] = gain[k, n], distance_m[k, n]
            mean_gain[n, k] = link[_MEAN]
    return mean_gain
