"""The control slots, which carry devices' reports and access points' grants over the air.

Reports and grants take turns at one fixed rate, so they never collide, and one is decoded if its SNR supports
that rate. When there is not room for all, those that have waited longest go first.
"""

import numpy as np

from netsim.models.arrays import Bools, Floats, Ints
from netsim.models.decibels import watts
from netsim.models.slotted.state import NOBODY, SlottedState
from netsim.networks.slotted.channel import SlottedChannel
from netsim.networks.slotted.frame import FrameLayout
from netsim.scenarios.deployment.layout import Layout
from netsim.scenarios.kinds.slotted import SlottedSettings


class LongestWaitingFirst:
    """Gives a limited number of places to the devices whose last turn is longest ago."""

    def __init__(self, devices: int, places: int) -> None:
        self._places = places
        self._last = np.zeros(devices, np.int64)
        self._given = 0

    def choose(self, wanting: Ints) -> Ints:
        """Give the next turn to as many of these devices as fit, and return them in the order of their turns."""
        chosen = wanting[np.argsort(self._last[wanting], kind="stable")[: self._places]]
        self._last[chosen] = self._given + 1 + np.arange(len(chosen))
        self._given += len(chosen)
        return chosen


class ControlChannel:
    """The medium of the control slots: it judges from the true channel which reports and grants are decoded."""

    def __init__(
        self,
        settings: SlottedSettings,
        layout: Layout,
        frames: FrameLayout,
        net: SlottedState,
        channel: SlottedChannel,
    ) -> None:
        network, self._channel = settings.network, channel
        self._needed_w = (2**network.control_rate_bps_hz - 1) * network.noise_w(network.control_bandwidth_hz)
        self.device_w: Floats = layout.devices.spread(
            [watts(group.tx_power_dbm) for group in settings.device_groups.values()]
        )
        self.access_point_w: Floats = layout.access_points.spread(
            [watts(group.tx_power_dbm) for group in settings.access_point_groups.values()]
        )
        """Each node's full power, at which it sends control frames."""
        self.report_turns = LongestWaitingFirst(len(layout.devices), frames.reports)
        self.grant_turns = LongestWaitingFirst(len(layout.devices), frames.grants)
        self._report_turn, self._grant_audible = net.devices["report_turn"], net.devices["grant_audible"]

    def carry_reports(self, start_ns: int) -> Bools:
        """Say which of the reports just sent each access point could decode, by access point and device."""
        sent_w = self.device_w * (self._report_turn != NOBODY)
        return np.ascontiguousarray(sent_w * self._channel.gain(start_ns)[..., 0].T >= self._needed_w)

    def carry_grants(self, access_point: int, devices: Ints, now_ns: int) -> None:
        """Note which of an access point's grants their devices can decode."""
        gain = self._channel.gain(now_ns)[devices, access_point, 0]
        self._grant_audible[devices] = self.access_point_w[access_point] * gain >= self._needed_w
