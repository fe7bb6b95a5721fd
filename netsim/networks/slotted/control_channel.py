"""Reports and grants over the air.

They take turns in the control slots at one fixed rate, so they never collide, and one is decoded if its SNR
supports that rate. When there is not room for all, those that have waited longest go first.
"""

import numpy as np

from netsim.models.arrays import Bools, Floats, Ints
from netsim.models.decibels import watts
from netsim.networks.slotted.build import FrameLayout
from netsim.scenarios.deployment.layout import Layout
from netsim.scenarios.kinds.slotted import SlottedSettings


class _Turns:
    def __init__(self, devices: int, room: int) -> None:
        self._room = room
        self._last = np.zeros(devices, np.int64)
        self._given = 0

    def choose(self, wanting: Ints) -> Ints:
        chosen = wanting[np.argsort(self._last[wanting], kind="stable")[: self._room]]
        self._last[chosen] = self._given + 1 + np.arange(len(chosen))
        self._given += len(chosen)
        return chosen


class ControlChannel:
    def __init__(self, settings: SlottedSettings, layout: Layout, frames: FrameLayout) -> None:
        network = settings.network
        self._needed_w = (2**network.control_rate_bps_hz - 1) * network.noise_w(network.control_bandwidth_hz)
        self.device_w = layout.devices.spread(
            [watts(one.tx_power_dbm) for one in settings.device_groups.values()]
        )
        self.access_point_w = layout.access_points.spread(
            [watts(one.tx_power_dbm) for one in settings.access_point_groups.values()]
        )
        self.report_turns = _Turns(len(layout.devices), frames.reports)
        self.grant_turns = _Turns(len(layout.devices), frames.grants)

    def reports_audible(self, gain: Floats, working: Bools) -> Bools:
        """Whether some working access point would decode each device."""
        return np.asarray(self.device_w * gain[:, working, 0].max(axis=1, initial=0.0) >= self._needed_w)

    def grants_audible(self, gain: Floats, devices: Ints, access_points: Ints) -> Bools:
        return np.asarray(
            self.access_point_w[access_points] * gain[devices, access_points, 0] >= self._needed_w
        )
