"""The radio that a protocol drives on a LoRa device."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from netsim.engine.nodes.devices import Work
from netsim.engine.protocols.context import ProtocolContext, Station
from netsim.engine.protocols.device_radio import DeviceRadio
from netsim.engine.protocols.messages import Frame, Message, whole_number
from netsim.engine.protocols.radio import Action, Steps
from netsim.models.arrays import Floats
from netsim.models.clock import NS_PER_S
from netsim.models.energy.accounting import RECEIVE, TRANSMIT
from netsim.models.lorawan.device import interrupts
from netsim.models.lorawan.protocols.radio import NO_REPLY
from netsim.networks.lorawan.protocols.carrier_sense import LOOK_EVERY_NS
from netsim.networks.lorawan.protocols.transceiver import LoRaContext, Transceiver


@dataclasses.dataclass(frozen=True)
class Downlink:
    """A frame from the network server that a device has decoded."""

    ack: bool
    payload_bytes: int | None
    """Of the application's message, if it carries one."""
    rx_power_dbm: float


class Radio(Transceiver, DeviceRadio):
    """A LoRa device's radio and message queue. Yield what its actions return: `yield radio.sleep(1.0)`."""

    def __init__(
        self,
        context: ProtocolContext,
        station: Station,
        lora: LoRaContext,
        powers_dbm: Floats,
        rates: Sequence[int],
    ) -> None:
        profile = lora.net.profiles[lora.net.devices[station.row].profile]
        before = Work(int(profile.before_ns), int(profile.before_state))
        after = Work(int(profile.after_ns), int(profile.after_state))
        DeviceRadio.__init__(self, context, station, (before, after))
        self._lora, self._node, self._powers_dbm, self._rates = lora, station.row, powers_dbm, rates
        # Python reads a column many times faster than a record's field.
        self._rate_column, self._power_column = lora.net.devices["rate"], lora.net.devices["power_index"]
        self._transmit_w: list[float] = profile.transmit_w.tolist()
        self._heard: Frame | None = None
        self._listened_ns = 0, -1
        """From and until when the receiver last listened for a downlink without a break."""
        self._sends_uplinks = self._sends_frames = False
        """Whether the protocol has ever dealt in LoRaWAN's uplinks, and in frames of its own."""
        self._in_hand: Message | None = None
        self._last_uplink: int | None = None
        """The id of the message in the last frame, if that was an uplink."""
        lora.air.listeners[station.row] = self

    @property
    def _rate(self) -> int:
        return int(self._rate_column.item(self._index))

    @_rate.setter
    def _rate(self, rate: int) -> None:
        self._rate_column[self._index] = rate

    @property
    def rx1_delay_s(self) -> float:
        """The time from the end of an uplink to the server's reply. A reply in RX2 comes a second later."""
        return int(self._lora.net.settings[0].rx1_delay_ns) / NS_PER_S

    @property
    def gateway_spreading_factor(self) -> int:
        """The spreading factor at which gateways start: the highest at which any device with a protocol does."""
        return self._lora.spreading_factor(self._lora.gateway_rate)

    @property
    def tx_power_dbm(self) -> float:
        """The output power. Setting it picks the highest of the region's 2 dB steps that does not exceed the value."""
        return float(self._powers_dbm[self._power_column[self._index]])

    @tx_power_dbm.setter
    def tx_power_dbm(self, value: float) -> None:
        top_dbm, least_dbm = self._powers_dbm[[0, -1]]
        # A step as it is printed must pick that step, whatever an antenna gain adds in binary.
        if not least_dbm - 1e-4 <= value <= top_dbm + 1e-4:
            raise ValueError(f"tx_power_dbm is {value!r}, but must be from {least_dbm:g} to {top_dbm:g}")
        self._power_column[self._index] = int(np.argmax(self._powers_dbm <= value + 1e-4))

    def airtime_s(self, message: Message | Frame) -> float:
        """How long a frame, or a message in a LoRaWAN uplink, takes to send at the present spreading factor."""
        return self._airtime_ns(message) / NS_PER_S

    def pick_channel(self, message: Message | Frame) -> Action:
        """Sleep until the duty cycle allows a frame, or a message's uplink. Gives an open channel in Hz, at random."""
        self._sends_uplinks |= isinstance(message, Message)
        self._sends_frames |= isinstance(message, Frame)
        self._airtime_ns(message)
        return self._action("pick_channel", self._pick_channel(message))

    def send(self, message: Message, channel_hz: int) -> Action:
        """Transmit a message in a LoRaWAN uplink at once. Like a real radio, it does not learn what became of it."""
        if isinstance(message, Frame):
            raise TypeError("send takes a Message. Send a Frame with radio.transmit")
        self._channel(channel_hz)
        channel = self._open_channel(self._airtime_ns(message), channel_hz)
        return self._action("send", self._send(message, channel))

    def listen(self, duration_s: float) -> Action:
        """Receive for a time, or to the end of a reply whose preamble it catches. Gives a `Downlink`, or None."""
        return self._action("listen", self._listen(self._end_ns(duration_s)))

    def receive(self, channel_hz: int, timeout_s: float | None = None) -> Action:
        """Receive until it decodes a frame of any node at its own SF. Gives a `Frame`, or None at the time-out."""
        return self._action("receive", self._receive(self._channel(channel_hz), self._deadline_ns(timeout_s)))

    def wait(self, channel_hz: int, timeout_s: float | None = None) -> Action:
        """As `receive` and `next_message` together. Gives a `Frame`, a `Message` or None, whichever is first."""
        return self._action("wait", self._wait(self._channel(channel_hz), self._deadline_ns(timeout_s)))

    def sense(self, channel_hz: int, duration_s: float) -> Action:
        """Receive for a time. Gives the peak power on the channel in dBm, without noise: -inf if silent."""
        return self._action("sense", self._sense(self._channel(channel_hz), self._end_ns(duration_s)))

    def cad(self, channel_hz: int, symbols: int = 2) -> Action:
        """Run channel activity detection. Gives whether it could detect a frame at its own SF in all the symbols."""
        return self._action(
            "cad", self._cad(self._channel(channel_hz), whole_number("symbols", symbols, 1, 16))
        )

    def _airtime_ns(self, frame: Message | Frame) -> int:
        if isinstance(frame, Frame):
            return super()._airtime_ns(frame)
        return self._lora.airtimes_ns[self._rate][self._uplink_bytes(frame)]

    def _uplink_bytes(self, message: Message) -> int:
        self._custody.check(message, self)
        lora = self._lora
        if message.payload_bytes > (most_bytes := lora.net.rates["max_uplink_bytes"].item(self._rate)):
            problem = (
                f"a message of {message.payload_bytes} B is too long: an uplink at SF{self.spreading_factor}"
            )
            raise ValueError(f"{problem} carries {most_bytes} B. Shorten it, or lower the spreading factor")
        return lora.uplink_bytes(
            lora.handle, self._index, message.payload_bytes, message.id == self._last_uplink
        )

    def _finish_message(self) -> Steps:
        # A protocol of uplinks alone has one message in hand, however long it refers to the last.
        if self._sends_uplinks and not self._sends_frames and self._in_hand is not None:
            self._custody.release(self._in_hand)
        self._in_hand = None
        return super()._finish_message()

    def _take_message(self) -> Steps:
        self._in_hand = yield from super()._take_message()
        return self._in_hand

    def _send(self, message: Message, channel: int) -> Steps:
        lora, journey = self._lora, self._custody.check(message, self)
        frame_bytes = self._uplink_bytes(message)
        airtime_ns = lora.airtimes_ns[self._rate][frame_bytes]
        fails_ns = self._begin_sending(airtime_ns)
        repeat, self._last_uplink, self._sends_uplinks = message.id == self._last_uplink, message.id, True
        facts = journey.origin, journey.number, journey.payload_bytes, journey.attempts
        lora.compose_uplink(lora.handle, self._index, repeat, *facts)
        yield from self._radiate(Frame(frame_bytes, None, (message,)), airtime_ns, channel, fails_ns)
        # The server's turn, so that any reply is booked before the protocol goes on.
        yield self._env.timeout(0)

    def _transmit(self, frame: Frame, airtime_ns: int, channel: int) -> Steps:
        self._last_uplink, self._in_hand, self._sends_frames = None, None, True
        fails_ns = self._begin_sending(airtime_ns)
        self._compose_own()
        yield from self._radiate(frame, airtime_ns, channel, fails_ns)

    def _begin_sending(self, airtime_ns: int) -> int:
        power_w = self._transmit_w[self._power_column.item(self._index)]
        return self._begin(self._now_ns + airtime_ns, TRANSMIT, power_w)

    def _radiate(self, frame: Frame, airtime_ns: int, channel: int, fails_ns: int) -> Steps:
        lora = self._lora
        self._put_on_air(frame.messages, in_hand=self._in_hand in frame.messages)
        lora.begin_at_device(lora.handle, self._index, self._now_ns, airtime_ns, channel, frame.size_bytes)
        lora.air.begin(self._index, frame)
        yield from self._pass(self._now_ns + airtime_ns, fails_ns)
        lora.air.end(self._index)

    def _listen(self, until_ns: int) -> Steps:
        lora, now_ns = self._lora, self._now_ns
        since_ns = self._listened_ns[0] if self._listened_ns[1] == now_ns else now_ns
        end_ns = lora.reply_end(lora.handle, self._index, since_ns, now_ns, until_ns)
        if end_ns != NO_REPLY:
            reply = lora.net.downlinks[self._index]
            reply.attended = True
            yield from self._stay(end_ns, RECEIVE, self._receive_w)
            if lora.take_reply(lora.handle, self._index, end_ns):
                queue = lora.net.queues[len(lora.net.devices) + self._index]
                payload_bytes = int(queue.served_bytes) if reply.with_message else None
                return Downlink(bool(reply.ack), payload_bytes, 10 * math.log10(reply.power_mw))
        yield from self._stay(until_ns, RECEIVE, self._receive_w)
        self._listened_ns = since_ns, self._now_ns

    def _receive(self, channel: int, until_ns: int, or_message: bool = False) -> Steps:
        receivers, index = self._lora.air.receivers, self._index
        receivers.tune(index, channel, self._rate)
        while self._heard is None:
            end_ns: int | None = min(until_ns, self._next_arrival_ns()) if or_message else until_ns
            if end_ns is not None and end_ns <= self._now_ns:
                # A radio that has caught a preamble stays on to the end of the frame.
                until_ns = end_ns
                end_ns = receivers.locked_until_ns(index, until_ns)
            if end_ns is None:
                receivers.switch_off(index, timed_out=True)
                return None
            yield from self._doze(end_ns, RECEIVE, self._receive_w)
        frame, self._heard = self._heard, None
        return frame

    def _take(self, frame: Frame) -> None:
        self._heard = frame
        self._wake()

    def _wait(self, channel: int, until_ns: int) -> Steps:
        if self._in_hand is not None or self._owes_work or self._reserving is not None:
            yield from self._finish_message()
        frame = yield from self._receive(channel, until_ns, or_message=True)
        if frame is None and self._next_arrival_ns() == self._now_ns:
            return (yield from self._take_message())
        return frame

    def _sense(self, channel: int, until_ns: int) -> Steps:
        sensing, peak_mw = self._lora.carrier_sense, 0.0
        while True:
            from_ns = self._now_ns
            peak_mw = max(peak_mw, sensing.power_mw(self._index, channel, from_ns))
            if from_ns == until_ns:
                return 10 * math.log10(peak_mw) if peak_mw else -math.inf
            yield from self._stay(min(from_ns + LOOK_EVERY_NS, until_ns), RECEIVE, self._receive_w)

    def _cad(self, channel: int, symbols: int) -> Steps:
        """As an SX126x does it: so many symbols of listening, and half a symbol to work on them."""
        from_ns, symbol_ns = self._now_ns, self._lora.symbols_ns[self._rate]
        frames = self._lora.air.receivers.detectable(self._index, channel, self._rate)
        heard_until_ns = from_ns + symbols * symbol_ns
        yield from self._stay(heard_until_ns + symbol_ns // 2, RECEIVE, self._receive_w)
        # A frame that starts in the same nanosecond is not heard, whichever event came first.
        return any(one.start_ns < from_ns and one.end_ns >= heard_until_ns for one in frames)

    def _stop(self, cause: int) -> None:
        lora = self._lora
        lora.air.cut(self._index, cause)
        lora.air.receivers.switch_off(self._index)
        interrupts.abandon(lora.handle, self._index, self._now_ns, cause)
        super()._stop(cause)
        self._heard = self._in_hand = self._last_uplink = None
