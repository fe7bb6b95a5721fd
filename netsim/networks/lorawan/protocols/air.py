"""The frames of a LoRaWAN network that has protocols, from their start to the radios and the books at their end."""

import copy
import math
from typing import Any, Protocol

from netsim.engine.protocols.context import ProtocolContext
from netsim.engine.protocols.messages import Frame, Message
from netsim.models.jit.records import entry_point
from netsim.models.lorawan.air import uplink_medium
from netsim.models.lorawan.airtime import PREAMBLE_SYMBOLS
from netsim.models.lorawan.protocols import own_frames
from netsim.models.lorawan.state import DATA, NOBODY, OWN, LoRaWANState
from netsim.models.traffic.causes import (
    INTERFERENCE,
    NOT_FORWARDED,
    NOT_LISTENING,
    RECEIVED,
    RECEIVER_DOWN,
    TOO_WEAK,
)
from netsim.networks.lorawan.network_server import NetworkServer
from netsim.networks.lorawan.protocols.receivers import Receivers, Reception, Transmission


class Listener(Protocol):
    """A radio as the air sees it."""

    def _take(self, frame: Frame) -> None:
        """Take a frame that it has decoded."""


class Air:
    """Follows every frame that a protocol could hear: uplinks, and protocols' own frames. Downlinks are not among them.

    A node is a device's row, or else the number of devices plus a gateway's. `ids` has the id of each.
    """

    def __init__(
        self,
        context: ProtocolContext,
        net: LoRaWANState,
        server: NetworkServer,
        receivers: Receivers,
        ids: list[str],
    ) -> None:
        self._env, self._custody, self._handle = context.env, context.custody, context.handle
        self._net, self._server, self.receivers, self._ids = net, server, receivers, ids
        self._devices, self._outcomes = len(net.devices), net.links["outcome"]
        # Python reads a column many times faster than a record's field.
        names = "start_ns", "end_ns", "channel", "rate", "key", "output_mw"
        self._columns = [net.uplinks[name] for name in names]
        self._kinds, self._copies, self._best_links = (
            net.uplinks[name] for name in ("kind", "copy", "best_link")
        )
        self._noise_mw = [
            *net.profiles["noise_mw"][net.devices["profile"]].tolist(),
            *net.gateways["noise_mw"].tolist(),
        ]
        self._first_links, self._link_counts = net.uplinks["first_link"], net.uplinks["links"]
        self._on_air: dict[int, Transmission] = {}
        self._adopted: dict[int, Message] = {}
        """By plain device, the message that it is sending, once a protocol has decoded it."""
        self.listeners: dict[int, Listener] = {}
        """By node, the radios of the devices, and of the gateways while they wait for a frame."""
        self.own_frames = self.receptions = 0
        self.gateways_listen = False
        """Whether any gateway's protocol has ever waited for one."""
        self._end_at_gateways = entry_point(uplink_medium.end_uplink, self._handle, 0)
        self._count = entry_point(own_frames.count, self._handle, 0, 0)

    def begin(self, node: int, frame: Frame | None = None) -> None:
        """Take note of the frame that a node has just put on the air. A plain device gives none."""
        if node in self._adopted and not self._copies.item(node):
            self._custody.release(self._adopted.pop(node))
        if node in self._adopted:
            self._custody.count_attempt([self._adopted[node]])
        start_ns, end_ns, channel, rate, key, output_mw = [column.item(node) for column in self._columns]
        preamble = frame.preamble_symbols if frame else PREAMBLE_SYMBOLS
        self._on_air[node] = sent = Transmission(
            node, start_ns, end_ns, channel, rate, key, output_mw, preamble, frame
        )
        self.receivers.add(sent)

    def end(self, node: int) -> None:
        """Take a node's frame off the air as it ends, give it to those who decoded it, and settle its messages."""
        sent, own = self._on_air.pop(node), self._kinds.item(node) == OWN
        heard = self.receivers.judge(sent) if own or self.receivers.tuned else Reception()
        # A plain device drops its message as its last copy ends, unless it has passed into custody by then.
        frame = sent.frame or (self._plain_frame(node) if heard.decoded or node in self._adopted else None)
        if own:
            outcome = self._end_own(sent, heard)
        else:
            self._server.receive_uplink(node)
            outcome = self._outcomes.item(self._best_links.item(node))
        sent.frame = None
        self.receivers.remove(sent)
        at_gateways = self._decoded_by_gateways(node) if outcome == RECEIVED and self.gateways_listen else []
        if frame is None and not at_gateways:
            return
        frame = frame or self._plain_frame(node)
        unheard = heard.decoded and outcome == TOO_WEAK
        self._custody.conclude_attempt(frame.messages, NOT_FORWARDED if unheard else outcome)
        for device, _ in heard.decoded:
            self.receivers.switch_off(device)
        if heard.decoded or at_gateways:
            self._hand_over(sent, frame, [*heard.decoded, *at_gateways])
        if node in self._adopted and not self._net.devices[node].copies_left:
            self._custody.release(self._adopted.pop(node))

    def cut(self, node: int, cause: int) -> None:
        """Note that a node has been stopped. Its uplink is for the rules to end, and its own frame is ended here."""
        if node in self._adopted:
            self._custody.lose(node, cause)
            del self._adopted[node]
        if (sent := self._on_air.pop(node, None)) is not None:
            sent.end_ns = int(self._env.now)
            if self._kinds.item(node) == OWN:
                own_frames.cut(self._handle, node, sent.end_ns)
                self._trace(sent, cause, Reception())
            sent.frame = None
            self.receivers.remove(sent)

    def _end_own(self, sent: Transmission, heard: Reception) -> int:
        """Count and trace a protocol's own frame. Returns RECEIVED if a gateway decoded it, or else why none did."""
        self.own_frames += 1
        at_gateway = self._end_at_gateways(self._handle, sent.node)
        by_device = _nearer_at_a_device(heard, at_gateway, from_gateway=sent.node >= self._devices)
        outcome = heard.outcome if by_device else at_gateway
        self._count(self._handle, sent.node, outcome)
        self._trace(sent, outcome, heard if by_device else Reception(decoded=heard.decoded))
        return at_gateway if outcome == RECEIVED else outcome

    def _trace(self, sent: Transmission, outcome: int, heard: Reception) -> None:
        if len(self._net.trace):
            assert sent.frame is not None
            messages, first = sent.frame.messages, (NOBODY, NOBODY, NOBODY)
            if messages:
                journey = messages[0]._hold.journey
                first = journey.origin, journey.number, sum(message.payload_bytes for message in messages)
            own_frames.trace(self._handle, sent.node, outcome, first, len(heard.decoded), heard.nearest)

    def _plain_frame(self, device: int) -> Frame:
        """A plain device's uplink as a protocol gets it. An undelivered message in it passes into custody."""
        uplink = self._net.uplinks[device]
        if uplink.kind == DATA and self._net.queues[device].in_service:
            self._adopted[device] = self._custody.take_served(device, holder=device)
        return Frame(
            int(uplink.frame_bytes), None, [self._adopted[device]] if device in self._adopted else ()
        )

    def _decoded_by_gateways(self, node: int) -> list[tuple[int, float]]:
        """The gateways, as nodes, whose protocols wait and that have decoded a frame, each with its power there."""
        first, count = self._first_links.item(node), self._link_counts.item(node)
        links = self._net.links[first : first + count]
        decoded = links["outcome"] == RECEIVED
        pairs = zip(
            (self._devices + links["gateway"][decoded]).tolist(),
            links["power_mw"][decoded].tolist(),
            strict=True,
        )
        return [pair for pair in pairs if pair[0] in self.listeners]

    def _hand_over(self, sent: Transmission, frame: Frame, decoded: list[tuple[int, float]]) -> None:
        """Give each node that has decoded a frame its own copy."""
        self.receptions += len(decoded)
        rates, pass_on = self._net.rates, self._custody.pass_on
        noise_factor = rates["noise_factor"].item(sent.rate)
        common = vars(frame) | {
            "sender": self._ids[sent.node],
            "channel_hz": self._net.channels["frequency_hz"].item(sent.channel),
            "spreading_factor": rates["sf_column"].item(sent.rate) + 7,
        }
        for node, power_mw in decoded:
            # The constructor would check the fields again, for every listener.
            radio, received = self.listeners[node], object.__new__(Frame)
            vars(received).update(
                common,
                data=unshared(frame.data),
                messages=tuple([pass_on(message, radio) for message in frame.messages]),
                rx_power_dbm=10 * math.log10(power_mw),
                snr_db=10 * math.log10(power_mw / self._noise_mw[node] / noise_factor),
            )
            radio._take(received)


def _nearer_at_a_device(heard: Reception, at_gateway: int, from_gateway: bool) -> bool:
    """Whether a frame, which has no addressee, came nearer to being decoded at a device than at any gateway."""
    if from_gateway:
        return heard.outcome == RECEIVED or at_gateway != RECEIVED
    if heard.outcome == RECEIVED:
        return at_gateway != RECEIVED
    if heard.outcome == INTERFERENCE:
        return at_gateway in (TOO_WEAK, RECEIVER_DOWN)
    return heard.outcome == NOT_LISTENING and heard.nearest[0] != NOBODY and at_gateway == TOO_WEAK


def unshared(data: Any) -> Any:
    """A frame's data as a node of its own must have it: a deep copy, unless it is hashable, as immutable values are."""
    try:
        hash(data)
    except TypeError:
        return copy.deepcopy(data)
    return data
