"""Who is served over both hops in each frame, and how many could have been."""

import numpy as np

from netsim.models.arrays import Bools, Floats, Ints
from netsim.models.clock import NS_PER_S
from netsim.models.slotted.backhaul import carries, loads
from netsim.models.slotted.flow_bound import served_bound
from netsim.models.slotted.state import NOBODY, SlottedState, Streams
from netsim.networks.slotted.build import FrameLayout
from netsim.networks.slotted.coordinator import TOTALS
from netsim.networks.two_hop.backhaul import Backhaul

_SERVED, _WAITING, _BITS = map(TOTALS.index, ("received", "frames_waiting", "total_bits"))


class Service:
    def __init__(
        self, net: SlottedState, frames: FrameLayout, backhaul: Backhaul, channels: Ints, needed_gain: Floats
    ) -> None:
        """`needed_gain[device, site]` gives the device its rate, alone at full power."""
        self._net, self._backhaul, self._channels, self._needed_gain = net, backhaul, channels, needed_gain
        self._data_s = frames.data_slots * frames.slot_ns / NS_PER_S
        self._gain: Floats | None = None
        self._strong = self._strong_in_frame = np.zeros(needed_gain.shape, bool)
        self.shortfall = np.zeros((len(TOTALS), len(net.devices)))
        """What the second hop takes off the MAC's totals, which know only the first."""
        self.bound = 0
        """Summed over frames, like the rest."""
        self.frames_served = np.zeros(needed_gain.shape, np.int64)
        self.served_power_w = np.zeros(len(channels))
        """By access point."""
        self.usable = np.zeros(needed_gain.shape, bool)
        """The links that could have carried their device's rate in some frame."""
        self.last_access_point = np.full(len(net.devices), NOBODY)

    def watch(self, gain: Floats, direct_channels: int) -> None:
        """Note the links that are strong enough in a slot. A mean rate cannot beat that of its best slot."""
        if gain is not self._gain:
            relays = self._backhaul.links.is_aggregator
            best = np.empty(self._needed_gain.shape)
            best[:, ~relays] = gain[:, ~relays, :direct_channels].max(axis=2)
            best[:, relays] = gain[:, relays, direct_channels:].max(axis=2)
            self._gain, self._strong = gain, best >= self._needed_gain
        self._strong_in_frame = self._strong_in_frame | self._strong

    def judge(self, streams: Streams, before: Floats, in_range: Bools) -> None:
        """Book a frame. `before` holds the MAC's totals without it; `in_range` is by device and site."""
        stations, shared = self._net.devices, self._backhaul.shared
        rates_bps = stations["min_rate_bps"]
        gained = np.array([stations[name] for name in TOTALS]) - before
        payload_bps, best_payload_bps = self._backhaul.frame_payload_bps()

        received = streams[gained[_SERVED, streams["device"]] > 0]
        load_bps = loads(received["access_point"], rates_bps[received["device"]], shared)
        carried = carries(payload_bps[received["access_point"]], load_bps)
        self.shortfall[_SERVED, received["device"][~carried]] += 1
        served = received[carried]
        self.frames_served[served["device"], served["access_point"]] += 1
        self.last_access_point[served["device"]] = served["access_point"]
        np.add.at(self.served_power_w, served["access_point"], served["power_w"])

        sent = streams[gained[_BITS, streams["device"]] > 0]
        bits = gained[_BITS, sent["device"]]
        passed = np.minimum(
            payload_bps[sent["access_point"]] * self._data_s / loads(sent["access_point"], bits, shared), 1.0
        )
        self.shortfall[_BITS, sent["device"]] += bits * (1 - passed)

        links = self._strong_in_frame & in_range
        # A grant made from an old position may outlast the device's stay in range.
        links[received["device"], received["access_point"]] = True
        self.usable |= links
        links &= gained[_WAITING, :, None] > 0
        self.bound += served_bound(links.T, self._channels, best_payload_bps, rates_bps, shared)
        self._strong_in_frame = np.zeros_like(links)
