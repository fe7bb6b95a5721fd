"""Who is served over both hops in each frame, and how many could have been."""

import numpy as np

from netsim.engine.clock import Process
from netsim.models.arrays import Floats, Ints
from netsim.models.jit.handles import handle
from netsim.models.jit.records import entry_point
from netsim.models.slotted.state import NOBODY
from netsim.models.slotted.two_hop import end_to_end
from netsim.models.slotted.two_hop.flow_bound import served_bound
from netsim.networks.slotted.coordinator import Coordinator
from netsim.networks.slotted.links.channel import SlottedChannel
from netsim.networks.two_hop.backhaul import Backhaul


class EndToEndService:
    """Counts the devices that are served over both hops, and the most that any allocation could have served.

    The arrays are the first fields of `EndToEndTables`.
    """

    def __init__(
        self,
        coordinator: Coordinator,
        channel: SlottedChannel,
        backhaul: Backhaul,
        needed_gain: Floats,
        needed_nats: Floats,
        snr_per_gain: Floats,
        coverage_m: Floats,
        first_channel: Ints,
        channels: Ints,
        channels_per_device: Ints,
    ) -> None:
        self._coordinator, self._channel, self._backhaul = coordinator, channel, backhaul
        devices, access_points = needed_gain.shape
        self.tables = end_to_end.EndToEndTables(
            needed_gain,
            needed_nats,
            snr_per_gain,
            coverage_m.astype(float),
            first_channel,
            channels,
            channels_per_device,
            lost_frames=np.zeros(devices),
            lost_bits=np.zeros(devices),
            frames_served=np.zeros(needed_gain.shape, np.int64),
            served_power_w=np.zeros(access_points),
            usable=np.zeros(needed_gain.shape, bool),
            last_access_point=np.full(devices, NOBODY),
        )
        self.bound = 0
        """The most of the awake devices that could have been served, summed over frames."""

    def run(self) -> Process:
        """Count each frame that has awake devices, as it ends."""
        coordinator, frames, backhaul = self._coordinator, self._coordinator.frames, self._backhaul
        net, tables, channels = coordinator.medium.handle, handle(self.tables), self.tables.channels
        rates_bps, links = coordinator.medium.net.devices["min_rate_bps"], np.zeros((1, 1), bool)
        mark_strong = entry_point(
            end_to_end.mark_strong, net, tables, np.zeros((1, 1, 1)), np.zeros((1, 1)), links
        )
        count_frame = entry_point(end_to_end.count_frame, net, tables, np.zeros(1), 0.0, True, links)
        while True:
            yield coordinator.phases.data_end.next
            if not len(rows := coordinator.awake):
                continue
            boundary_ns = coordinator.frame * frames.frame_ns
            starts_ns = range(
                boundary_ns + frames.data_start_ns, boundary_ns + frames.data_end_ns, frames.slot_ns
            )
            # A link counts if it is strong in any slot, since a mean rate cannot beat that of the best.
            links, marked = np.zeros((len(channels), len(rows)), bool), None
            for start_ns in starts_ns:
                if (gain := self._channel.gain(start_ns)) is not marked:
                    mark_strong(net, tables, marked := gain, self._channel.geometry.distance_m, links)
            payload_bps, best_payload_bps = backhaul.frame_payload_bps(starts_ns)
            count_frame(net, tables, payload_bps, frames.data_s, backhaul.shared, links)
            self.bound += served_bound(links, channels, best_payload_bps, rates_bps[rows], backhaul.shared)
