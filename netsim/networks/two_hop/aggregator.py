"""The SimPy processes of aggregators, and of the base stations' side of the backhaul."""

import dataclasses
import functools
from collections.abc import Iterable

import numpy as np
import simpy

from netsim.engine.control import Process
from netsim.models.clock import NS_PER_S, to_ns
from netsim.models.jit.records import entry_point
from netsim.models.slotted import relay
from netsim.models.slotted.aggregation import Buffer, Held
from netsim.models.slotted.medium import RATE_TOLERANCE
from netsim.models.slotted.state import ACHIEVED, NOBODY, SlottedState
from netsim.models.traffic.causes import AGGREGATOR_DOWN, BUFFER_FULL
from netsim.networks.slotted.coordinator import Coordinator
from netsim.networks.slotted.nodes import Nodes, Phase
from netsim.networks.two_hop.backhaul import Backhaul
from netsim.scenarios.kinds.two_hop import Aggregators


@dataclasses.dataclass
class Counts:
    packets: int = 0
    delivered: int = 0
    dropped: int = 0
    latency_sum_s: float = 0.0


class Rules:
    """Those of `relay`, bound to the devices' cell once for all aggregators."""

    def __init__(self, net: SlottedState) -> None:
        self.take_over = functools.partial(entry_point(relay.take_over, net, 0), net)
        self.deliver = functools.partial(entry_point(relay.deliver, net, 0, 0, 0), net)
        self.drop = functools.partial(entry_point(relay.drop, net, 0, 0), net)


class Aggregator:
    """It takes in messages on one sub-band while it sends packets on another."""

    def __init__(
        self, index: int, group: Aggregators, mac: Coordinator, backhaul: Backhaul, rules: Rules
    ) -> None:
        self._index, self._access_point = index, int(backhaul.links.aggregators[index])
        self._mac, self._backhaul, self._rules = mac, backhaul, rules
        self._station = backhaul.net.devices[index]
        self.buffer = Buffer(
            group.buffer_bytes, group.packet_bytes, group.header_bytes, to_ns(group.timeout_s)
        )
        self.counts = Counts()
        self.base_station = NOBODY
        """The last to which it sent."""

    def receive(self, nodes: Nodes) -> Process:
        while True:
            yield nodes.slot_end.next
            arrived = map(Held._make, self._rules.take_over(self._access_point))
            self._lose([message for message in arrived if not self.buffer.offer(message)], BUFFER_FULL)

    def forward(self, env: simpy.Environment, nodes: Nodes) -> Process:
        """As a frame's data slots begin, send the packets that are full or overdue."""
        buffer, station = self.buffer, self._station
        while True:
            yield nodes.data.next
            if not self._mac.working[self._access_point]:
                self._lose(buffer.clear(), AGGREGATOR_DOWN)
            buffer.close_overdue(int(env.now))
            if buffer.ready_bits and station.access_point != NOBODY:
                if station.access_point != self.base_station:
                    buffer.restart()
                    self.base_station = int(station.access_point)
                self._backhaul.put_on_air(self._index, buffer.ready_bits, buffer.senders)

    def hand_over(self) -> None:
        """Its data frame has been received: the messages of each packet that it completes are delivered."""
        station, counts = self._station, self.counts
        station.arrived = False
        bits, now_ns = min(float(station.bits[ACHIEVED]), station.backlog_bits), int(station.stopped_ns)
        for packet in self.buffer.send(bits, 2 * RATE_TOLERANCE * bits):
            counts.packets += 1
            counts.delivered += len(packet)
            for message in packet:
                counts.latency_sum_s += (now_ns - message.arrived_ns) / NS_PER_S
                self._rules.deliver(message.device, now_ns - message.created_ns, message.payload_bytes)

    def _lose(self, messages: Iterable[Held], cause: int) -> None:
        for message in messages:
            self.counts.dropped += 1
            self._rules.drop(message.device, cause)


def base_station(
    access_point: int, backhaul: Backhaul, aggregators: list[Aggregator], slot_end: Phase
) -> Process:
    stations = backhaul.net.devices
    while True:
        yield slot_end.next
        for index in np.flatnonzero(stations["arrived"] & (stations["access_point"] == access_point)):
            aggregators[index].hand_over()
