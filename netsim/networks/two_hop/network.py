"""A two-hop network as the engine sees it."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, cast

import numpy as np
import simpy

from netsim.controllers.two_hop.problem import Observation, check
from netsim.engine.control import Control, Process
from netsim.engine.ledger import by_cause, ratio
from netsim.models.arrays import Floats, Ints
from netsim.models.decibels import linear
from netsim.models.slotted.state import NOBODY, Streams, make_streams
from netsim.models.traffic import causes
from netsim.networks.slotted.csi import CsiSnapshot
from netsim.networks.slotted.network import SlottedNetwork
from netsim.networks.slotted.nodes import Nodes, Phase
from netsim.networks.two_hop.aggregator import Aggregator, Rules, base_station
from netsim.networks.two_hop.backhaul import Backhaul, payload_shares
from netsim.networks.two_hop.backhaul_links import BackhaulLinks
from netsim.networks.two_hop.graph import graphml, route_graph
from netsim.networks.two_hop.link_budget import TwoHopLinkBudget
from netsim.networks.two_hop.service import Service
from netsim.scenarios.kinds.two_hop import Aggregators, TwoHopSettings
from netsim.scenarios.loading import Scenario

GRAPH = "network.graphml"


class TwoHopNetwork(SlottedNetwork):
    """The channels are the direct ones, then the relay ones. The backhaul has a cell of its own."""

    downlink = False
    flat_fading = False
    drops = (*SlottedNetwork.drops, causes.BUFFER_FULL, causes.AGGREGATOR_DOWN)
    attachment_names = (GRAPH,)

    def __init__(self, scenario: Scenario, control: Control, trace_path: Path | None) -> None:
        self._own = own = cast(TwoHopSettings, scenario.settings)
        super().__init__(scenario, control, trace_path)
        network, access_points, groups = (
            own.network,
            self.layout.access_points,
            list(own.access_points.values()),
        )
        self._links = links = BackhaulLinks(own, self.layout, self.world)
        self._backhaul = backhaul = Backhaul(own, links, self.net, access_points.spread(payload_shares(own)))
        group_of = access_points.spread(list(range(len(groups))))[links.aggregators]
        rules = Rules(self.mac.handle)
        self._aggregators = [
            Aggregator(index, cast(Aggregators, groups[group]), self.mac, backhaul, rules)
            for index, group in enumerate(group_of)
        ]
        self._coverage_m = access_points.spread([group.coverage_m or np.inf for group in groups])
        self._first_channel = np.where(links.is_aggregator, network.direct_channels, 0)
        self._channels = np.where(links.is_aggregator, network.relay_channels, network.direct_channels)
        self._backhaul_frames = np.zeros((len(links.aggregators), len(access_points)), np.int64)

        bandwidth_hz = self.bandwidths_hz[self._first_channel]
        snr_per_gain = self.control_channel.device_w[:, None] / self.noise_w[self._first_channel]
        with np.errstate(over="ignore"):
            needed_gain = np.expm1(np.log(2) * self.min_rate_bps[:, None] / bandwidth_hz) / snr_per_gain
        self._service = Service(self.net, self.frames, backhaul, self._channels, needed_gain)
        mean_gain, distance_m = self.world.geometries[-1]
        snr, in_range = mean_gain * snr_per_gain, distance_m <= self._coverage_m
        self._survey = TwoHopLinkBudget(
            own, self.layout, self.frames, self.min_rate_bps, snr, in_range, bandwidth_hz, backhaul
        )
        self.warnings = [*self._survey.warnings(), *self.sag_warnings(), *links.warnings]
        self._sampled_bound = self._sampled_frames = 0

    def channels_hz(self) -> Floats:
        network = self._own.network
        widths_hz = [network.direct_bandwidth_hz, network.relay_bandwidth_hz]
        return np.repeat(widths_hz, [network.direct_channels, network.relay_channels])

    def min_rates_bps(self) -> Floats:
        return self.layout.devices.spread([group.min_rate_bps for group in self._own.devices.values()])

    def observe(self, view: CsiSnapshot) -> Observation:
        links, access_points, margin = (
            self._links,
            view.access_points,
            float(linear(self.settings.controller.margin_db)),
        )
        first, channels = self._first_channel[access_points], self._channels[access_points]
        gain = np.zeros((len(access_points), len(view.devices), channels.max()))
        for ap in range(len(access_points)):
            gain[ap, :, : channels[ap]] = view.gain[:, ap, first[ap] : first[ap] + channels[ap]]
        links.attach(self.mac.working)
        known = links.known_gain(self.knowledge, view.frame, view.frame * self.frames.frame_ns)
        return Observation(
            frame=view.frame,
            time_s=view.time_s,
            seed=self.settings.seed,
            gain=gain,
            is_aggregator=links.is_aggregator[access_points],
            channels=channels,
            bandwidth_hz=self.bandwidths_hz[first],
            noise_w=self.noise_w[first],
            in_range=(view.distance_m <= self._coverage_m[access_points]).T,
            backhaul_bps=self._backhaul.payload_bps(links.rates_bps(known, True, margin))[access_points],
            shared_backhaul=self._backhaul.shared,
            min_rate_bps=self.min_rate_bps[view.devices],
            max_power_w=self.control_channel.device_w[view.devices],
            margin=margin,
            remaining_j=view.remaining_j,
            device_index=view.devices,
            ap_index=access_points,
        )

    def allocate(self, view: CsiSnapshot) -> Streams | None:
        decision = self.control.decide(self.observe(view), check)
        if decision is None:
            return None
        access_points = view.access_points[decision.access_point]
        return make_streams(
            view.devices,
            access_points,
            self._first_channel[access_points] + decision.channel,
            decision.power_w,
        )

    def start_access_points(self, env: simpy.Environment, nodes: Nodes) -> None:
        self._backhaul_slot_end = Phase(env)
        env.process(self._open_frames(nodes))
        for access_point in self._links.base_stations.tolist():
            env.process(nodes.access_point(access_point))
            env.process(
                base_station(access_point, self._backhaul, self._aggregators, self._backhaul_slot_end)
            )
        for aggregator in self._aggregators:
            env.process(aggregator.receive(nodes))
            env.process(aggregator.forward(env, nodes))

    def _open_frames(self, nodes: Nodes) -> Process:
        """A part-sent message starts again if its receiver changes, or has failed since."""
        stations = self.net.devices
        receiver = np.full(len(stations), NOBODY)
        while True:
            yield nodes.granted.next
            self._backhaul.begin_frame(self.mac.working)
            receiver[~self.mac.working[receiver]] = NOBODY
            moved = (
                (stations["access_point"] != NOBODY)
                & stations["grant_audible"]
                & (stations["access_point"] != receiver)
            )
            stations["unsent_bits"][moved] = 8.0 * stations["payload_bytes"][moved]
            receiver[moved] = stations["access_point"][moved]

    def in_slot(self, start_ns: int, last: bool) -> Iterator[simpy.Event]:
        backhaul, end_ns = self._backhaul, start_ns + self.frames.slot_ns
        self._service.watch(self.world.gain(start_ns), self._own.network.direct_channels)
        if backhaul.carry(start_ns, end_ns, last):
            stations = backhaul.net.devices
            self._backhaul_frames[stations["arrived"], stations["access_point"][stations["arrived"]]] += 1
            if self._trace:
                self._trace.add_relayed(backhaul.net, backhaul.streams, end_ns, self._links.aggregators)
            yield self._backhaul_slot_end.begin()

    def after_data(self, streams: Streams) -> None:
        in_range = (self.world.geometries[-1].distance_m <= self._coverage_m) & self.mac.working
        self._service.judge(streams, self.mac.totals, in_range)

    def device_totals(self) -> Floats:
        return self.mac.totals - self._service.shortfall

    def _second_hop(self) -> dict[str, Any]:
        net = self._backhaul.net
        return {
            "transmissions": int(net.devices["transmissions"].sum()),
            "received": int(net.devices["received"].sum()),
            "lost": by_cause(net.counters[0].lost, (causes.TOO_WEAK, causes.INTERFERENCE)),
        }

    def counts(self) -> dict[str, Any]:
        first, second = super().counts(), self._second_hop()
        lost = {cause: count + second["lost"].get(cause, 0) for cause, count in first["lost"].items()}
        return {name: first[name] + second[name] for name in ("transmissions", "received")} | {"lost": lost}

    def levels(self) -> dict[str, Any]:
        bound, frames = self._service.bound - self._sampled_bound, self.mac.frames_done - self._sampled_frames
        self._sampled_bound, self._sampled_frames = self._service.bound, self.mac.frames_done
        return super().levels() | {
            "mean_served_bound": ratio(bound, frames),
            "held_bytes": sum(one.buffer.held_bytes for one in self._aggregators),
        }

    def summary(self, now_ns: int) -> dict[str, Any]:
        service, relays, frames = self._service, self._links.is_aggregator, self.mac.frames_done
        served, power_w = service.frames_served.sum(axis=0), service.served_power_w
        counts, queues = [one.counts for one in self._aggregators], self.net.queues
        relayed, second_s = sum(one.delivered for one in counts), sum(one.latency_sum_s for one in counts)
        first_s = float(queues["latency_sum_s"].sum()) - second_s
        return super().summary(now_ns) | {
            "mean_served_bound": ratio(service.bound, frames),
            "mean_served_relayed": ratio(int(served[relays].sum()), frames),
            "served_power_w": ratio(float(power_w.sum()), int(served.sum())),
            "served_power_direct_w": ratio(float(power_w[~relays].sum()), int(served[~relays].sum())),
            "served_power_relayed_w": ratio(float(power_w[relays].sum()), int(served[relays].sum())),
            "first_hop": super().counts()
            | {"latency_mean_s": ratio(first_s, int(queues["delivered"].sum()))},
            "second_hop": self._second_hop()
            | {
                "latency_mean_s": ratio(second_s, relayed),
                "delivered": relayed,
                "packets": sum(one.packets for one in counts),
            },
        }

    def device_columns(self) -> dict[str, Any]:
        return super().device_columns() | {"next_hop": _rows_or_nan(self._service.last_access_point)}

    def access_point_columns(self, now_ns: int) -> dict[str, Any]:
        links, aggregators = self._links, self._aggregators

        def by_access_point(values: list[int], otherwise: int = 0) -> Ints:
            column = np.full(len(links.is_aggregator), otherwise)
            column[links.aggregators] = values
            return column

        self.net.access_points["radiated_j"][links.aggregators] = self._backhaul.net.devices["radiated_j"]
        return super().access_point_columns(now_ns) | {
            "role": np.where(links.is_aggregator, "aggregator", "base_station").tolist(),
            "next_hop": _rows_or_nan(by_access_point([one.base_station for one in aggregators], NOBODY)),
            "forwarded": by_access_point([one.counts.delivered for one in aggregators]),
            "dropped": by_access_point([one.counts.dropped for one in aggregators]),
            "held_bytes": by_access_point([one.buffer.held_bytes for one in aggregators]),
        }

    def attachments(self) -> dict[str, str]:
        return {GRAPH: graphml(route_graph(self.layout, self._links, self._service, self._backhaul_frames))}


def _rows_or_nan(rows: Ints) -> Floats:
    return np.where(rows == NOBODY, np.nan, rows)
