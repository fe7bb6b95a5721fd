"""A wireless-powered LoRa network as the engine sees it: a controller gives channels, and devices set power."""

from pathlib import Path
from typing import Any, cast

import numpy as np
import simpy

from netsim.controllers.wireless_power.problem import UNSERVED, Observation, check
from netsim.engine.control import Control, Process
from netsim.engine.ledger import ratio, ratios
from netsim.models.arrays import Floats, Ints
from netsim.models.channel.markov_fading import ChainedFading
from netsim.models.clock import NS_PER_S
from netsim.models.slotted import device_mac
from netsim.models.slotted.harvest_then_transmit import orthogonal_rates
from netsim.models.slotted.medium import RATE_TOLERANCE
from netsim.models.slotted.state import ACHIEVED, Streams, make_streams
from netsim.models.traffic import causes
from netsim.networks.slotted.csi import CsiSnapshot
from netsim.networks.slotted.network import SlottedNetwork
from netsim.networks.wireless_power.device import HarvestingNodes, SlotBySlotMac
from netsim.networks.wireless_power.power_plans import PowerPlanner
from netsim.scenarios.errors import KeyProblem
from netsim.scenarios.kinds.wireless_power import WirelessPowerSettings
from netsim.scenarios.loading import Scenario


class WirelessPowerNetwork(SlottedNetwork):
    """A stream's layer is its spreading factor less 7. All gateways share the channels' places."""

    downlink = False
    flat_fading = False
    losses = (causes.TOO_WEAK,)
    mac_class = SlotBySlotMac

    def __init__(self, scenario: Scenario, control: Control, trace_path: Path | None) -> None:
        self._own = own = cast(WirelessPowerSettings, scenario.settings)
        super().__init__(scenario, control, trace_path)
        world, frames, devices = self.world, self.frames, self.layout.devices
        if chain := own.network.gain_chain:
            levels, odds = np.array(chain.levels, float), np.array(chain.transitions, float)
            keys = world.link_keys("gain chain")
            world.fading = ChainedFading(world.fading, keys, levels, odds, frames.slot_ns)
        try:
            self._plans = PowerPlanner(own, devices, self.net, frames, world, self.noise_w)
        except KeyProblem as fault:
            raise fault.in_file(scenario.label) from None
        self._places = own.network.channels * own.network.max_per_channel
        if len(devices) > self._places:
            outcome = "When more than that have data, they take turns by frame."
            if self.decides_once:
                outcome = "The controller decides once, so the devices after that many are never served."
            self.warnings.append(
                f"network.channels: {len(devices):,} devices share {self._places:,} places. {outcome}"
            )
        self._last_turn = np.full(len(devices), -1)
        self._served, self._attended, self._simulated, self._planned = np.zeros((4, len(devices)))
        self._lowest_bps: float | None = None
        self._lowest_sum_bps, self._busy_frames = 0.0, 0

    def channels_hz(self) -> Floats:
        return np.full(self._own.network.channels, self._own.network.channel_bandwidth_hz)

    def min_rates_bps(self) -> Floats:
        return self.layout.devices.spread([group.min_rate_bps for group in self._own.devices.values()])

    def allocate(self, view: CsiSnapshot) -> Streams | None:
        rows = self._take_turns(view.devices)
        devices, gain = view.devices[rows], view.gain[rows]
        full_w = self.control_channel.device_w[devices]
        snr = full_w[:, None] * gain.max(axis=1) / self.noise_w
        observation = Observation(
            frame=view.frame,
            time_s=view.time_s,
            seed=self.settings.seed,
            rate_bps=(self.bandwidths_hz * np.log1p(snr) / np.log(2)).T,
            distance_m=view.distance_m[rows].min(axis=1),
            max_per_channel=self._own.network.max_per_channel,
            device_index=devices,
        )
        decision = self.control.decide(observation, check)
        if decision is None:
            return None
        placed = np.flatnonzero(decision.channel != UNSERVED)
        channel = decision.channel[placed]
        access_points = view.access_points[gain[placed, :, channel].argmax(axis=1)]
        layer = _strongest_first(channel, snr[placed, channel])
        return make_streams(devices[placed], access_points, channel, full_w[placed], layer)

    def _take_turns(self, waiting: Ints) -> Ints:
        """Which of those waiting get a place: as many as fit, from the one that has waited longest."""
        rows = np.argsort(self._last_turn[waiting], kind="stable")[: self._places]
        self._last_turn[waiting[rows]] = self._last_turn.max() + 1 + np.arange(len(rows))
        return np.sort(rows)

    def rates_bps(self, streams: Streams, power_w: Floats, gain: Floats) -> Floats:
        rates = orthogonal_rates(streams, power_w, gain, self.noise_w)
        return rates * self._own.network.channel_bandwidth_hz

    def start(self, env: simpy.Environment) -> None:
        self._nodes = nodes = HarvestingNodes(env, self.mac.handle, self.frames.over_the_air, self._plans)
        self.start_access_points(env, nodes)
        for device in range(len(self.layout.devices)):
            env.process(nodes.device(device))
        env.process(self._judge_matchings())
        env.process(self.mac.process(env, nodes, self.decides_once))

    def _judge_matchings(self) -> Process:
        """The lowest rate at full power as the data slots begin. It is zero if a device lacks a free place."""
        while True:
            yield self._nodes.granted.next
            frame, members = self.net.frame[0], self.net.devices
            # Else a device that died in the grant slots would count unless the recorder had noticed.
            device_mac.switch_off_depleted(self.mac.handle, frame.data_from_ns - 1)
            streams = self.net.streams[: frame.streams]
            streams = streams[(members["grant_audible"] & members["has_data"])[streams["device"]]]
            due = min(int(members["has_data"].sum()), self._places)
            self._lowest_bps = 0.0 if due else None
            if len(streams) >= due > 0:
                gain = self.world.gain(frame.data_from_ns)
                self._lowest_bps = float(self.rates_bps(streams, streams["power_w"], gain)[ACHIEVED].min())

    def after_data(self, streams: Streams) -> None:
        senders, has_grant, slot_s = (
            self._plans.senders,
            self._nodes.has_grant,
            self.frames.slot_ns / NS_PER_S,
        )
        enough_bits = self.min_rate_bps * self.frames.data_slots * slot_s * (1 - RATE_TOLERANCE)
        self._served += senders["caught_up"] | (senders["received_bits"] >= enough_bits)
        self._attended += has_grant
        self._simulated += senders["received_bits"] / slot_s / self._own.network.channel_bandwidth_hz
        self._planned += has_grant * self._plans.planned_bps_hz
        if self._lowest_bps is not None:
            self._lowest_sum_bps += self._lowest_bps
            self._busy_frames += 1

    def device_totals(self) -> Floats:
        """The MAC counts received slots, but a device is served by the frame."""
        return np.vstack([self._served, self.mac.totals[1:]])

    @property
    def _follows_plan(self) -> bool:
        return self._own.controller.power != "offline"

    def summary(self, now_ns: int) -> dict[str, Any]:
        frames = float(self._attended.sum())
        planned = ratio(float(self._planned.sum()), frames)
        return super().summary(now_ns) | {
            "mean_lowest_rate_bps": ratio(self._lowest_sum_bps, self._busy_frames),
            "simulated_throughput_bps_hz": ratio(float(self._simulated.sum()), frames),
            "planned_throughput_bps_hz": planned if self._follows_plan else None,
        }

    def device_columns(self) -> dict[str, Any]:
        return super().device_columns() | {
            "simulated_throughput_bps_hz": ratios(self._simulated, self._attended),
            "planned_throughput_bps_hz": ratios(self._planned, self._attended * self._follows_plan),
        }


def _strongest_first(channel: Ints, snr: Floats) -> Ints:
    """Each device's rank on its channel."""
    order = np.lexsort((-snr, channel))
    rank = np.empty(len(order), np.int64)
    rank[order] = np.arange(len(order)) - np.searchsorted(channel[order], channel[order])
    return rank
