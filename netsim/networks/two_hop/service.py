"""Who is served over both hops in each frame, and how many could have been."""

import numpy as np

from netsim.engine.clock import Process
from netsim.models.arrays import Bools, Floats, Ints
from netsim.models.slotted.backhaul import carries, loads
from netsim.models.slotted.flow_bound import served_bound
from netsim.models.slotted.state import NOBODY
from netsim.networks.slotted.channel import SlottedChannel
from netsim.networks.slotted.coordinator import Coordinator, ServiceTotals
from netsim.networks.two_hop.backhaul import Backhaul


class EndToEndService:
    """Counts the devices that are served over both hops, and the most that any allocation could have served.

    `channels` is each access point's number of channels. `needed_gain`, by device and access point, gives a
    device its rate when it is alone at full power.
    """

    def __init__(
        self,
        coordinator: Coordinator,
        channel: SlottedChannel,
        backhaul: Backhaul,
        channels: Ints,
        needed_gain: Floats,
    ) -> None:
        self._coordinator, self._channel, self._backhaul = coordinator, channel, backhaul
        self._channels, self._needed_gain = channels, needed_gain
        self._gain: Floats | None = None
        self._strong = self._strong_in_frame = np.zeros(needed_gain.shape, bool)
        self.lost_frames, self.lost_bits = np.zeros((2, len(needed_gain)))
        """By device, what the first hop carried and the backhaul could not."""
        self.bound = 0
        """The most devices that could have been served, summed over frames."""
        self.frames_served = np.zeros(needed_gain.shape, np.int64)
        self.served_power_w = np.zeros(len(channels))
        """The transmit power of the served devices, summed over frames for each access point."""
        self.usable = np.zeros(needed_gain.shape, bool)
        """The links that could have carried their device's rate in some frame."""
        self.last_access_point = np.full(len(needed_gain), NOBODY)

    def run(self, direct_channels: int, coverage_m: Floats) -> Process:
        """Look at the links in every data slot, and count each frame as it ends."""
        coordinator = self._coordinator
        while True:
            for _ in range(coordinator.frames.data_slots):
                start_ns = yield coordinator.phases.slot_end.next
                self._note_links(self._channel.gain(start_ns), direct_channels)
            yield coordinator.phases.data_end.next
            self._count_frame((self._channel.geometries[-1].distance_m <= coverage_m) & coordinator.working)

    def _note_links(self, gain: Floats, direct_channels: int) -> None:
        """Note the links that are strong enough in a slot. A mean rate cannot beat that of its best slot."""
        if gain is not self._gain:
            relays = self._backhaul.links.is_aggregator
            best = np.empty(self._needed_gain.shape)
            best[:, ~relays] = gain[:, ~relays, :direct_channels].max(axis=2)
            best[:, relays] = gain[:, relays, direct_channels:].max(axis=2)
            self._gain, self._strong = gain, best >= self._needed_gain
        self._strong_in_frame = self._strong_in_frame | self._strong

    def _count_frame(self, in_range: Bools) -> None:
        coordinator, shared = self._coordinator, self._backhaul.shared
        streams, rates_bps = coordinator.medium.streams, coordinator.medium.net.devices["min_rate_bps"]
        gained = ServiceTotals(*np.subtract(coordinator.running_totals(), coordinator.totals))
        payload_bps, best_payload_bps = self._backhaul.frame_payload_bps()

        received = streams[gained.served[streams["device"]] > 0]
        load_bps = loads(received["access_point"], rates_bps[received["device"]], shared)
        carried = carries(payload_bps[received["access_point"]], load_bps)
        self.lost_frames[received["device"][~carried]] += 1
        served = received[carried]
        self.frames_served[served["device"], served["access_point"]] += 1
        self.last_access_point[served["device"]] = served["access_point"]
        np.add.at(self.served_power_w, served["access_point"], served["power_w"])

        sent = streams[gained.bits[streams["device"]] > 0]
        bits = gained.bits[sent["device"]]
        passed = np.minimum(
            payload_bps[sent["access_point"]]
            * coordinator.frames.data_s
            / loads(sent["access_point"], bits, shared),
            1.0,
        )
        self.lost_bits[sent["device"]] += bits * (1 - passed)

        links = self._strong_in_frame & in_range
        # A grant made from an old position may outlast the device's stay in range.
        links[received["device"], received["access_point"]] = True
        self.usable |= links
        links &= gained.waiting[:, None] > 0
        self.bound += served_bound(links.T, self._channels, best_payload_bps, rates_bps, shared)
        self._strong_in_frame = np.zeros_like(links)
