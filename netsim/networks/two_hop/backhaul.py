"""The second hop: aggregators' data frames, in the same slots as the devices' and under the same rules."""

import itertools

import numpy as np
import simpy

from netsim.engine.nodes.accounts import mains_accounts
from netsim.models.arrays import Bools, Floats
from netsim.models.jit.records import table
from netsim.models.slotted import state
from netsim.models.slotted.state import NOBODY, SlottedState, Streams
from netsim.networks.slotted.medium import SlottedMedium
from netsim.networks.slotted.trace import StreamTrace
from netsim.networks.two_hop.backhaul_links import BackhaulLinks
from netsim.scenarios.deployment.layout import Layout
from netsim.scenarios.kinds.two_hop import Aggregators, TwoHopSettings


class Backhaul(SlottedMedium):
    """The medium from aggregators to base stations. In its state the aggregators stand as the devices.

    The unshared backhaul of Moussa and Zhuang is always fully loaded, and gives each device behind it a lane at
    the link's whole rate.
    """

    def __init__(
        self,
        env: simpy.Environment,
        settings: TwoHopSettings,
        layout: Layout,
        links: BackhaulLinks,
        first_hop: SlottedState,
        trace: StreamTrace | None,
    ) -> None:
        network, count = settings.network, len(links.aggregators)
        net = first_hop._replace(
            frame=table(state.FrameState, 1),
            streams=table(state.Stream, count),
            devices=table(state.SlottedDeviceState, count),
            accounts=mains_accounts(count),
            counters=table(state.SlottedCounters, 1),
        )
        net.frame["slot_ns"] = first_hop.frame[0].slot_ns
        net.devices["node"] = len(first_hop.devices) + links.aggregators
        net.devices["site"] = links.aggregators
        net.devices["has_grant"], net.devices["access_point"] = True, NOBODY
        self._first_channel = network.direct_channels + network.relay_channels
        bandwidths_hz = np.full(self._first_channel + count, links.plan.bandwidth_hz)
        super().__init__(env, net, links.gain, self._lane_rates_bps, bandwidths_hz, trace)
        self.links, self.shared = links, network.backhaul == "shared"
        self.frames_received = np.zeros((count, len(layout.access_points)), np.int64)
        """The data frames that each access point has received from each aggregator, by aggregator first."""
        # Below the lowest rate that any device needs, the link is of use to none.
        self._min_rate_bps = float(first_hop.devices["min_rate_bps"].min())
        self._payload_share: Floats = layout.access_points.spread(
            list(map(_payload_share, settings.access_points.values()))
        )
        self._payload_without_streams_bps = np.where(links.is_aggregator, 0.0, np.inf)
        self._lanes = np.ones(count)
        self._attached: Streams | None = None
        self._link_rates_bps = self._frame_sums_bps = np.zeros((3, 0))
        self._slots, self._in_use = 0, False

    @property
    def in_use(self) -> bool:
        return self._in_use

    def begin_frame(self, working: Bools) -> None:
        """Open a stream for each aggregator that works and has a base station."""
        self.links.attach(working)
        if self._attached is not self.links.streams:
            self._attached = self.links.streams
            self.net.frame["streams"] = len(self._attached)
            self.streams = streams = self.net.streams[: len(self._attached)]
            streams[:], senders = self._attached, self.net.devices
            # Number the access points and the channels as the first hop does.
            streams["access_point"] = self.links.base_stations[streams["access_point"]]
            streams["channel"] += self._first_channel
            senders["access_point"] = NOBODY
            senders["access_point"][streams["device"]] = streams["access_point"]
        self._frame_sums_bps = np.zeros((3, len(self.streams)))
        self._slots, self._in_use = 0, False

    def put_on_air(self, row: int, bits: float, devices: int) -> None:
        """Start an aggregator's data frame, with so many bits from so many devices."""
        sender = self.net.devices[row]
        self._lanes[row] = lanes = 1 if self.shared else devices
        sender.on_air, sender.backlog_bits, sender.needed_bits = True, bits, 0.0
        sender.min_rate_bps = lanes * self._min_rate_bps
        sender.bits[:], self._in_use = 0.0, True

    def end_slot(self, start_ns: int, closes: bool) -> tuple[int, int]:
        counts = super().end_slot(start_ns, closes)
        self._frame_sums_bps += self._link_rates_bps
        self._slots += 1
        return counts

    def _own_rates_bps(self) -> Floats:
        return np.asarray(self._link_rates_bps[state.ACHIEVED])

    def _lane_rates_bps(self, streams: Streams, power_w: Floats, gain: Floats) -> Floats:
        self._link_rates_bps = self.links.rates_bps(gain, power_w if self.shared else None)
        return np.asarray(self._link_rates_bps * self._lanes[streams["device"]])

    def payload_bps(self, rates_bps: Floats) -> Floats:
        """Turn rates by stream into the payload that each access point can pass on, in full packets."""
        by_access_point = self._payload_without_streams_bps.copy()
        by_access_point[self.links.sites] = rates_bps
        return by_access_point * self._payload_share

    def loaded_payload_bps(self, gain: Floats, margin: float = 1.0) -> Floats:
        """The payload that each access point can pass on under some gains, while all aggregators send."""
        return self.payload_bps(self.links.rates_bps(gain, None, margin)[state.ACHIEVED])

    def frame_payload_bps(self, slot_starts_ns: range) -> tuple[Floats, Floats]:
        """What each access point could pass on in these data slots: as it went, and at best under any decision."""
        sums_bps, silent_w = self._frame_sums_bps, np.zeros(len(self.streams))
        for _, same in itertools.groupby(slot_starts_ns[self._slots :], self.links.epoch):
            first_ns, *others_ns = same
            self._lane_rates_bps(self.streams, silent_w, self.links.gain(first_ns))
            sums_bps = sums_bps + (1 + len(others_ns)) * self._link_rates_bps
        means_bps = sums_bps / len(slot_starts_ns)
        best = state.IF_ALONE if self.shared else state.ACHIEVED
        return self.payload_bps(means_bps[state.ACHIEVED]), self.payload_bps(means_bps[best])


def _payload_share(group: object) -> float:
    """The part of a full packet that is not header."""
    return (
        group.packet_bytes / (group.packet_bytes + group.header_bytes)
        if isinstance(group, Aggregators)
        else 1.0
    )
