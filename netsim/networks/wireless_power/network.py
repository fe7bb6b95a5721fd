"""A wireless-powered LoRa network as the engine sees it: a controller gives channels, and devices set power."""

import functools
from typing import Any

import numpy as np

from netsim.controllers.wireless_power.problem import UNSERVED, Observation, check
from netsim.engine.clock import Process
from netsim.engine.ledger import ratios
from netsim.engine.metrics import Mean, Metrics
from netsim.engine.network import RunContext
from netsim.models.arrays import Floats, Ints
from netsim.models.channel.markov_fading import ChainedFading
from netsim.models.clock import NS_PER_S
from netsim.models.slotted import device_mac
from netsim.models.slotted.lora_reception import AT_ITS_SINR
from netsim.models.slotted.medium import RATE_TOLERANCE
from netsim.models.slotted.state import ACHIEVED, Streams, make_streams
from netsim.models.traffic import causes
from netsim.networks.slotted.device import SlottedDevice
from netsim.networks.slotted.links.control_channel import LongestWaitingFirst
from netsim.networks.slotted.links.csi import CsiSnapshot
from netsim.networks.slotted.links.link_budget import SlottedLinkBudget
from netsim.networks.slotted.network import SlottedNetwork
from netsim.networks.slotted.totals import ServiceTotals, frame_counts
from netsim.networks.wireless_power.device import HarvestingDevice, HarvestingRules
from netsim.networks.wireless_power.link_budget import LoRaLinkBudget
from netsim.networks.wireless_power.links import IdealLinks, RealLinks
from netsim.networks.wireless_power.power_plans import PowerPlanner
from netsim.scenarios.kinds.wireless_power import WirelessPowerSettings


class WirelessPowerNetwork(SlottedNetwork):
    """The kind `wireless_power`, whose gateways are plain access points that share the places on the channels.

    A stream's layer is its spreading factor less 7.
    """

    settings: WirelessPowerSettings
    downlink = False
    flat_fading = False
    slot_by_slot = True
    # Such frames count in the mean of the lowest rate.
    sleeps_through_blackouts = False
    losses = (causes.TOO_WEAK,)

    def __init__(self, run: RunContext) -> None:
        super().__init__(run)
        network, channel, devices = self.settings.network, self.channel, self.layout.devices
        if chain := network.gain_chain:
            levels, odds = np.array(chain.levels, float), np.array(chain.transitions, float)
            keys = channel.link_keys("gain chain")
            channel.set_fading(ChainedFading(channel.fading, keys, levels, odds, self.frames.slot_ns))
        self._links = (RealLinks if network.links == "lora" else IdealLinks)(
            self.settings, self.net, self.noise_w
        )
        if network.links == "lora":
            self.medium.sinr_row = AT_ITS_SINR
        self._planner = PowerPlanner(run, devices, self.net, self.frames, channel, self._links)
        self._places = network.channels * network.max_per_channel
        self._turns = LongestWaitingFirst(len(devices))
        self._served, self._granted, self._simulated, self._planned = np.zeros((4, len(devices)))
        self._lowest_sum_bps, self._busy_frames = 0.0, 0

    def warnings(self) -> list[str]:
        found, devices = super().warnings(), len(self.layout.devices)
        if devices > self._places:
            outcome = "When more than that have data, they take turns by frame."
            if self.control.decides_once:
                outcome = "The controller decides once, so the devices after that many are never served."
            found.append(f"network.channels: {devices:,} devices share {self._places:,} places. {outcome}")
        return found

    @functools.cached_property
    def link_budget(self) -> SlottedLinkBudget:
        if self.settings.network.links == "lora":
            return LoRaLinkBudget(self.settings, self.layout, self.frames, self.best_snr())
        return super().link_budget

    def counts(self) -> Metrics:
        drowned = (causes.INTERFERENCE,) * (self.settings.network.links == "lora")
        return frame_counts([self.net], (*self.losses, *drowned, causes.DEVICE_DEAD))

    def channels_hz(self) -> Floats:
        return np.full(self.settings.network.channels, self.settings.network.channel_bandwidth_hz)

    def min_rates_bps(self) -> Floats:
        return self.layout.devices.spread([group.min_rate_bps for group in self.settings.devices.values()])

    def _in_turn(self, devices: Ints) -> Ints:
        """As many devices as there are places. Idle ones, for a controller that sees them, take only those left."""
        if not self.sees_idle:
            return self._turns.choose(devices, self._places)
        waiting = self.net.devices["known_waiting"][devices] & self.net.devices["awake"][devices]
        return np.append(self._turns.choose(devices[waiting], self._places), devices[~waiting])[
            : self._places
        ]

    def allocate(self, known: CsiSnapshot) -> Streams | None:
        rows = known.devices.searchsorted(np.sort(self._in_turn(known.devices)))
        devices, gain = known.devices[rows], known.gain[rows]
        full_w = self.device_w[devices]
        rx_power_w = full_w[:, None, None] * gain
        observation = Observation._of_run(
            **self.observer.devices(known, devices),
            **self._links.observed(rx_power_w),
            distance_m=known.distance_m[rows].min(axis=1),
            max_per_channel=self.settings.network.max_per_channel,
        )
        decision = self.control.decide(observation, check)
        if decision is None:
            return None
        placed = np.flatnonzero(decision.channel != UNSERVED)
        channel = decision.channel[placed]
        access_points = known.access_points[gain[placed, :, channel].argmax(axis=1)]
        if decision.spreading_factor is None:
            layer = _strongest_first(channel, rx_power_w[placed, :, channel].max(axis=1))
        else:
            layer = decision.spreading_factor[placed] - 7
        return make_streams(devices[placed], access_points, channel, full_w[placed], layer)

    def rates_bps(self, streams: Streams, power_w: Floats, gain: Floats) -> Floats:
        return self._links.rates_bps(streams, power_w, gain)

    def make_devices(self) -> list[SlottedDevice]:
        rules = HarvestingRules(self.medium.handle, self._planner.senders)
        return [
            HarvestingDevice(row, self.coordinator, self._planner, rules, self._links)
            for row in range(len(self.layout.devices))
        ]

    def start(self) -> None:
        self.env.process(self._count_frames())
        super().start()

    def _count_frames(self) -> Process:
        """Add up what each frame's matching offered, and what the devices planned and achieved in it."""
        slot_s, bandwidth_hz = self.frames.slot_ns / NS_PER_S, self.settings.network.channel_bandwidth_hz
        enough_bits = self.min_rate_bps * self.frames.data_slots * slot_s * (1 - RATE_TOLERANCE)
        while True:
            yield self.coordinator.phases.grants_end.next
            lowest_bps = self._lowest_rate_bps()
            yield self.coordinator.phases.data_end.next
            rows = self.coordinator.awake
            senders = self._planner.senders[:][rows]
            self._served[rows] += senders["caught_up"] | (senders["received_bits"] >= enough_bits[rows])
            self._granted[rows] += senders["has_channel"]
            self._simulated[rows] += senders["received_bits"] / slot_s / bandwidth_hz
            self._planned[rows] += senders["has_channel"] * self._planner.planned_bps_hz[rows]
            if lowest_bps is not None:
                self._lowest_sum_bps += lowest_bps
                self._busy_frames += 1

    def _lowest_rate_bps(self) -> float | None:
        """The lowest rate at full power now: zero if a device lacks a free place, and None if none has data."""
        now_ns, devices, streams = int(self.env.now), self.net.devices, self.medium.streams
        # Else a device that died in the grant slots would count unless the recorder had noticed.
        device_mac.switch_off_depleted_awake(self.medium.handle, now_ns - 1)
        streams = streams[
            devices["grant_audible"][streams["device"]] & devices["has_data"][streams["device"]]
        ]
        due = min(int(devices["has_data"][self.coordinator.awake].sum()), self._places)
        if len(streams) >= due > 0:
            return float(self._links.full_rates_bps(streams, self.channel.gain(now_ns))[ACHIEVED].min())
        return 0.0 if due else None

    def service_totals(self) -> ServiceTotals:
        # The medium counts received slots, but a device is served by the frame.
        return super().service_totals()._replace(served=self._served)

    def summary_metrics(self, now_ns: int) -> Metrics:
        frames = self._granted.sum()
        return {
            **super().summary_metrics(now_ns),
            "mean_lowest_rate_bps": Mean(self._lowest_sum_bps, self._busy_frames),
            "simulated_throughput_bps_hz": Mean(self._simulated.sum(), frames),
            "planned_throughput_bps_hz": Mean(
                self._planned.sum(), frames * self._planner.policy.follows_table
            ),
        }

    def device_columns(self) -> dict[str, Any]:
        return super().device_columns() | {
            "simulated_throughput_bps_hz": ratios(self._simulated, self._granted),
            "planned_throughput_bps_hz": ratios(
                self._planned, self._granted * self._planner.policy.follows_table
            ),
        }


def _strongest_first(channel: Ints, rx_power_w: Floats) -> Ints:
    """Each device's rank on its channel."""
    order = np.lexsort((-rx_power_w, channel))
    rank = np.empty(len(order), np.int64)
    rank[order] = np.arange(len(order)) - np.searchsorted(channel[order], channel[order])
    return rank
