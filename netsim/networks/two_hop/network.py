"""A two-hop network as the engine sees it."""

import functools
from typing import Any

import numpy as np

from netsim.controllers.two_hop.problem import Observation, check
from netsim.engine.clock import Process
from netsim.engine.metrics import Level, Mean, Metrics, Total
from netsim.engine.network import RunContext
from netsim.models.arrays import Floats, Ints
from netsim.models.clock import NS_PER_S
from netsim.models.decibels import linear
from netsim.models.jit.records import entry_point
from netsim.models.slotted.state import NOBODY, Streams, make_streams
from netsim.models.slotted.two_hop import relay
from netsim.models.traffic import causes
from netsim.networks.slotted.access_point import AccessPoint
from netsim.networks.slotted.links.csi import CsiSnapshot
from netsim.networks.slotted.network import SlottedNetwork
from netsim.networks.slotted.totals import ServiceTotals, frame_counts
from netsim.networks.two_hop.aggregator import Aggregator, RelayRules
from netsim.networks.two_hop.backhaul import Backhaul
from netsim.networks.two_hop.backhaul_links import BackhaulLinks
from netsim.networks.two_hop.base_station import TwoHopBaseStation
from netsim.networks.two_hop.datasheets import Datasheets
from netsim.networks.two_hop.graph import graphml, route_graph
from netsim.networks.two_hop.link_budget import TwoHopLinkBudget
from netsim.networks.two_hop.service import EndToEndService
from netsim.scenarios.kinds.two_hop import Aggregators, TwoHopSettings

GRAPH = "network.graphml"


class TwoHopNetwork(SlottedNetwork):
    """The kind `two_hop`. Its channels are the direct ones, then the relay ones; the backhaul is a second medium."""

    settings: TwoHopSettings
    downlink = False
    flat_fading = False
    drops = (*SlottedNetwork.drops, causes.BUFFER_FULL, causes.AGGREGATOR_DOWN)
    attachment_names = (GRAPH,)

    def __init__(self, run: RunContext) -> None:
        super().__init__(run)
        settings, network, nodes = self.settings, self.settings.network, self.layout.access_points
        self._links = links = BackhaulLinks(settings, self.layout, self.channel)
        self._backhaul = Backhaul(self.env, settings, self.layout, links, self.net, self.trace)
        # The backhaul goes first in each slot, so that what it carries away makes room for what arrives.
        self.coordinator.data_slots.media.insert(0, self._backhaul)
        self._coverage_m = nodes.spread(
            [group.coverage_m or np.inf for group in settings.access_points.values()]
        )
        self._buffer_bytes = nodes.spread(
            [
                one.buffer_bytes if isinstance(one, Aggregators) else np.inf
                for one in settings.access_points.values()
            ]
        ).astype(float)
        self._datasheets = Datasheets(settings, self.layout.devices, self.frames, self.medium, self._backhaul)
        self._first_channel = np.where(links.is_aggregator, network.direct_channels, 0)
        direct_channels = network.direct_channels - links.plan.direct_channels_taken
        self._channels = np.where(links.is_aggregator, network.relay_channels, direct_channels)
        self._channels_per_device = np.minimum(self._channels, network.channels_per_device)
        self._bandwidth_hz = self.bandwidths_hz[self._first_channel]
        self._snr_per_gain = self.device_w[:, None] / self.noise_w[self._first_channel]
        needed_nats = np.log(2) * self.min_rate_bps[:, None] / self._bandwidth_hz
        with np.errstate(over="ignore"):
            needed_gain = np.expm1(needed_nats) / self._snr_per_gain
        links_known = (
            *(needed_gain, needed_nats, self._snr_per_gain, self._coverage_m),
            *(self._first_channel, self._channels, self._channels_per_device),
        )
        self._service = EndToEndService(self.coordinator, self.channel, self._backhaul, *links_known)

    @functools.cached_property
    def link_budget(self) -> TwoHopLinkBudget:
        mean_gain, distance_m = self.first_geometry
        snr, bandwidth_hz = self._on_all_its_channels(mean_gain * self._snr_per_gain)
        links = snr, distance_m <= self._coverage_m, bandwidth_hz
        return TwoHopLinkBudget(
            self.settings, self.layout, self.frames, self.min_rate_bps, *links, self._backhaul
        )

    def _on_all_its_channels(self, snr: Floats) -> tuple[Floats, Floats]:
        """The SNR and the bandwidth of links whose power is spread evenly over as many channels as is allowed."""
        return snr / self._channels_per_device, self._bandwidth_hz * self._channels_per_device

    def warnings(self) -> list[str]:
        return [*super().warnings(), *self._links.warnings]

    def link_margins_db(self, rows: slice, gain_db: Floats) -> Floats:
        return self._margins_db(rows, gain_db, self.first_geometry.distance_m[rows])

    def margins_elsewhere_db(self, row: int, gain_db: Floats, ground_m: Floats) -> Floats:
        return self._margins_db(slice(row, row + 1), gain_db, ground_m)

    def _margins_db(self, rows: slice, gain_db: Floats, ground_m: Floats) -> Floats:
        snr = np.where(ground_m <= self._coverage_m, linear(gain_db) * self._snr_per_gain[rows], np.nan)
        return self.link_budget.margins_db(rows, *self._on_all_its_channels(snr))

    def channels_hz(self) -> Floats:
        network = self.settings.network
        widths_hz = [network.direct_bandwidth_hz, network.relay_bandwidth_hz]
        return np.repeat(widths_hz, [network.direct_channels, network.relay_channels])

    def most_streams(self) -> int:
        network = self.settings.network
        widest = max(network.direct_channels, network.relay_channels)
        return len(self.layout.devices) * min(network.channels_per_device, widest)

    def min_rates_bps(self) -> Floats:
        return self.layout.devices.spread([group.min_rate_bps for group in self.settings.devices.values()])

    def observe(self, known: CsiSnapshot) -> Observation:
        """Make the controller's observation from the reports, and from what is known of the backhaul."""
        links, access_points = self._links, known.access_points
        margin = float(linear(self.settings.controller.margin_db))
        first, channels = self._first_channel[access_points], self._channels[access_points]
        gain = np.zeros((len(access_points), len(known.devices), channels.max()))
        for ap in range(len(access_points)):
            gain[ap, :, : channels[ap]] = known.gain[:, ap, first[ap] : first[ap] + channels[ap]]
        links.attach(self.coordinator.working)
        backhaul_gain = links.known_gain(self.csi, known.frame, known.frame * self.frames.frame_ns)
        observed = self.observer.devices(known, known.devices)
        held_bytes = np.zeros(len(links.is_aggregator))
        held_bytes[links.aggregators] = [one.buffer.held_bytes for one in self._aggregators]
        return Observation._of_run(
            **observed,
            **self.observer.access_points(known),
            **self._datasheets.observed(known.devices, access_points),
            gain=gain,
            is_aggregator=links.is_aggregator[access_points],
            channels=channels,
            bandwidth_hz=self.bandwidths_hz[first],
            noise_w=self.noise_w[first],
            in_range=(known.distance_m <= self._coverage_m[access_points]).T,
            backhaul_bps=self._backhaul.loaded_payload_bps(backhaul_gain, margin)[access_points],
            shared_backhaul=self._backhaul.shared,
            lacks_unit=links.lacks_unit[access_points],
            channels_per_device=self.settings.network.channels_per_device,
            min_rate_bps=self.min_rate_bps[known.devices],
            max_power_w=self.device_w[known.devices],
            margin=margin,
            remaining_j=observed["battery_j"],
            held_bytes=held_bytes[access_points],
            buffer_bytes=self._buffer_bytes[access_points],
            slot_s=self.frames.slot_ns / NS_PER_S,
            delay_frames=self.settings.controller.delay_frames,
        )

    def allocate(self, known: CsiSnapshot) -> Streams | None:
        decision = self.control.decide(self.observe(known), check)
        if decision is None:
            return None
        devices, aps, channels, power_w = decision.by_channel()
        sites = known.access_points[aps]
        return make_streams(known.devices[devices], sites, self._first_channel[sites] + channels, power_w)

    def make_access_points(self) -> list[AccessPoint]:
        coordinator, backhaul, relay_rules = self.coordinator, self._backhaul, RelayRules(self.medium.handle)
        self._aggregators = [
            Aggregator(row, coordinator, relay_rules, group, backhaul)
            for rows, group in self.layout.access_points.each(self.settings.access_points)
            if isinstance(group, Aggregators)
            for row in range(rows.start, rows.stop)
        ]
        base_stations = [
            TwoHopBaseStation(row, coordinator, backhaul, self._aggregators)
            for row in self._links.base_stations.tolist()
        ]
        return sorted([*self._aggregators, *base_stations], key=lambda node: node.index)

    def start(self) -> None:
        self.env.process(self._follow_routes())
        self.env.process(self._service.run())
        super().start()

    def _follow_routes(self) -> Process:
        """Open the backhaul in each frame, and restart a part-sent message whose receiver has changed or failed."""
        follow_routes = entry_point(relay.follow_routes, self.medium.handle)
        while True:
            yield self.coordinator.phases.grants_end.next
            self._backhaul.begin_frame(self.coordinator.working)
            follow_routes(self.medium.handle)

    def record_relayed(self) -> None:
        for aggregator in self._aggregators:
            aggregator.record_pending()

    def service_totals(self) -> ServiceTotals:
        first, service = super().service_totals(), self._service.tables
        return first._replace(served=first.served - service.lost_frames, bits=first.bits - service.lost_bits)

    def counts(self) -> Metrics:
        return frame_counts([self.net, self._backhaul.net], (*self.losses, causes.DEVICE_DEAD))

    def timeline_metrics(self) -> Metrics:
        return {
            **super().timeline_metrics(),
            "mean_served_bound": Mean(self._service.bound, self.coordinator.frames_done),
            "held_bytes": Level(sum(one.buffer.held_bytes for one in self._aggregators)),
        }

    def summary_metrics(self, now_ns: int) -> Metrics:
        service, relays, frames = (
            self._service.tables,
            self._links.is_aggregator,
            self.coordinator.frames_done,
        )
        served, power_w = service.frames_served.sum(axis=0, dtype=float), service.served_power_w
        aggregators, queues = self._aggregators, self.net.queues
        relayed, second_s = (
            sum(one.delivered for one in aggregators),
            sum(one.latency_sum_s for one in aggregators),
        )
        first_s = queues["latency_sum_s"].sum() - second_s
        return {
            **super().summary_metrics(now_ns),
            "mean_served_bound": Mean(self._service.bound, frames),
            "mean_served_relayed": Mean(served[relays].sum(), frames),
            "served_power_w": Mean(power_w.sum(), served.sum()),
            "served_power_direct_w": Mean(power_w[~relays].sum(), served[~relays].sum()),
            "served_power_relayed_w": Mean(power_w[relays].sum(), served[relays].sum()),
            "first_hop": {**super().counts(), "latency_mean_s": Mean(first_s, queues["delivered"].sum())},
            "second_hop": {
                **frame_counts([self._backhaul.net], (causes.TOO_WEAK, causes.INTERFERENCE)),
                "latency_mean_s": Mean(second_s, relayed),
                "delivered": Total(relayed),
                "packets": Total(sum(one.packets for one in aggregators)),
            },
        }

    def device_columns(self) -> dict[str, Any]:
        return super().device_columns() | {"next_hop": _rows_or_nan(self._service.tables.last_access_point)}

    def access_point_columns(self, now_ns: int) -> dict[str, Any]:
        links, aggregators = self._links, self._aggregators

        def of_aggregators(values: list[int], otherwise: int = 0) -> Ints:
            column = np.full(len(links.is_aggregator), otherwise)
            column[links.aggregators] = values
            return column

        return super().access_point_columns(now_ns) | {
            "role": np.where(links.is_aggregator, "aggregator", "base_station").tolist(),
            "next_hop": _rows_or_nan(of_aggregators([one.base_station for one in aggregators], NOBODY)),
            "forwarded": of_aggregators([one.delivered for one in aggregators]),
            "dropped": of_aggregators([one.dropped for one in aggregators]),
            "held_bytes": of_aggregators([one.buffer.held_bytes for one in aggregators]),
        }

    def attachments(self) -> dict[str, str]:
        graph = route_graph(self.layout, self._links, self._service.tables, self._backhaul.frames_received)
        return {GRAPH: graphml(graph)}


def _rows_or_nan(rows: Ints) -> Floats:
    return np.where(rows == NOBODY, np.nan, rows)
