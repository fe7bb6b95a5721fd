"""The second hop: aggregators' data frames, in the same slots as the devices' and under the same rules."""

import numpy as np

from netsim.engine.accounts import mains_accounts
from netsim.models.arrays import Bools, Floats
from netsim.models.jit.handles import handle
from netsim.models.jit.records import entry_point, table
from netsim.models.slotted import medium, state
from netsim.models.slotted.state import NOBODY, SlottedState
from netsim.networks.two_hop.backhaul_links import BackhaulLinks
from netsim.scenarios.kinds.two_hop import Aggregators, TwoHopSettings


class Backhaul:
    """A cell of its own, whose stations are the aggregators. Its access points are those of the devices.

    The paper's unshared backhaul is always fully loaded, and gives each device behind it a lane at the
    link's whole rate.
    """

    def __init__(
        self, settings: TwoHopSettings, links: BackhaulLinks, devices: SlottedState, payload_share: Floats
    ) -> None:
        network, count = settings.network, len(links.aggregators)
        self.links = links
        self.shared = network.backhaul == "shared"
        self.net = net = devices._replace(
            frame=table(state.Frame, 1),
            streams=table(state.Stream, count),
            devices=table(state.SlottedDeviceState, count),
            accounts=mains_accounts(count),
            counters=table(state.SlottedCounters, 1),
        )
        net.frame["slot_ns"] = devices.frame[0].slot_ns
        net.devices["has_grant"], net.devices["access_point"] = True, NOBODY
        self._handle = handle(net)
        self._carry = entry_point(medium.carry, self._handle, np.zeros((3, 1)), 0, True)
        self._first_channel = network.direct_channels + network.relay_channels
        # Below the lowest rate that any device needs, the link is of use to none.
        self._min_rate_bps = float(devices.devices["min_rate_bps"].min())
        self._payload_share = payload_share
        self._lanes = np.ones(count)
        self._epoch: int | None = None
        self._rates_bps = self._lane_rates_bps = np.zeros((3, 0))
        self._sums_bps = np.zeros((3, 0))
        self._slots = 0

    @property
    def streams(self) -> state.Streams:
        """With the access points and channels numbered as for the devices."""
        return self.net.streams[: self.net.frame[0].streams]

    def begin_frame(self, working: Bools) -> None:
        links, net = self.links, self.net
        links.attach(working)
        net.frame["streams"] = len(links.streams)
        streams = self.streams
        streams[:] = links.streams
        streams["access_point"] = links.base_stations[streams["access_point"]]
        streams["channel"] += self._first_channel
        net.devices["access_point"] = NOBODY
        net.devices["access_point"][streams["device"]] = streams["access_point"]
        self._epoch, self._sums_bps, self._slots = None, np.zeros((3, len(streams))), 0

    def put_on_air(self, index: int, bits: float, senders: int) -> None:
        station = self.net.devices[index]
        self._lanes[index] = lanes = 1 if self.shared else senders
        station.on_air, station.backlog_bits, station.needed_bits = True, bits, 0.0
        station.min_rate_bps = lanes * self._min_rate_bps
        station.bits[:] = 0.0

    def carry(self, start_ns: int, end_ns: int, last: bool) -> int:
        """Add a slot to each data frame. Returns how many of them end with it."""
        links = self.links
        if self._epoch != links.epoch(start_ns):
            self._epoch, gain, senders = links.epoch(start_ns), links.gain(start_ns), links.streams["device"]
            achieved_bps = links.rates_bps(gain, self.net.devices["on_air"][senders] | (not self.shared))
            self._rates_bps = np.array([achieved_bps, achieved_bps, links.rates_bps(gain, False)])
            self._lane_rates_bps = self._rates_bps * self._lanes[senders]
        self._sums_bps += self._rates_bps
        self._slots += 1
        ended = self._carry(self._handle, self._lane_rates_bps, end_ns, last)
        if ended and self.shared:
            self._epoch = None
        return ended

    def payload_bps(self, rates_bps: Floats) -> Floats:
        """By access point, from the rates by stream: what full packets leave for payload."""
        links = self.links
        by_access_point = np.where(links.is_aggregator, 0.0, np.inf)
        by_access_point[links.aggregators[links.streams["device"]]] = rates_bps
        return by_access_point * self._payload_share

    def frame_payload_bps(self) -> tuple[Floats, Floats]:
        """What each access point could pass on in this frame: as it went, and at best under any decision."""
        means_bps = self._sums_bps / self._slots
        best = state.IF_ALONE if self.shared else state.ACHIEVED
        return self.payload_bps(means_bps[state.ACHIEVED]), self.payload_bps(means_bps[best])


def payload_shares(settings: TwoHopSettings) -> list[float]:
    """For each group of access points, the part of a full packet that is not header."""
    return [
        group.packet_bytes / (group.packet_bytes + group.header_bytes)
        if isinstance(group, Aggregators)
        else 1.0
        for group in settings.access_points.values()
    ]
