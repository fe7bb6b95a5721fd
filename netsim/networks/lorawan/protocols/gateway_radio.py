"""The radio that a protocol drives on a LoRa gateway."""

import collections
import math

from netsim.engine.protocols.context import ProtocolContext, Station
from netsim.engine.protocols.messages import Frame
from netsim.engine.protocols.radio import Action, Steps
from netsim.models.energy.accounting import RECEIVE
from netsim.models.lorawan.protocols import own_frames
from netsim.models.lorawan.server import bookings
from netsim.networks.lorawan.protocols.transceiver import LoRaContext, Transceiver


class GatewayRadio(Transceiver):
    """A gateway's radio. Whatever its protocol does, it delivers what it decodes and sends the server's downlinks."""

    def __init__(self, context: ProtocolContext, station: Station, lora: LoRaContext) -> None:
        super().__init__(context, station)
        self._lora, self._node, self._rate = lora, len(lora.net.devices) + station.row, lora.gateway_rate
        widths_hz = lora.net.rates["bandwidth_hz"]
        self._rates = [rate for rate in lora.network.uplink_rates if widths_hz[rate] == widths_hz[self._rate]]
        gateway = lora.net.gateways[station.row]
        self._out = bool(gateway.down)
        self._full_mw = self._most_mw = float(gateway.output_mw[lora.net.channels["band"]].max())
        self._heard = collections.deque[Frame]()
        self._heard_ns = -1

    @property
    def tx_power_dbm(self) -> float:
        """The output power of its own frames, as far as their sub-band allows. It can be set lower."""
        return 10 * math.log10(self._most_mw)

    @tx_power_dbm.setter
    def tx_power_dbm(self, value: float) -> None:
        if not -30 <= value <= (full_dbm := 10 * math.log10(self._full_mw)) + 1e-4:
            raise ValueError(f"tx_power_dbm is {value!r}, but must be from -30 to {full_dbm:g}")
        self._most_mw = 10 ** (value / 10)

    def receive(self, channel_hz: int | None = None, timeout_s: float | None = None) -> Action:
        """Wait for the next frame that it decodes, at any SF, on a channel or on any. Gives a `Frame`, or None."""
        if channel_hz is not None:
            self._channel(channel_hz)
        return self._action("receive", self._receive(channel_hz, self._deadline_ns(timeout_s)))

    wait = receive

    def _receive(self, channel_hz: int | None, until_ns: int) -> Steps:
        listeners, heard = self._lora.air.listeners, self._heard
        self._lora.air.gateways_listen = True
        # Frames that ended together are given one by one, to a protocol that asks again at once.
        if self._heard_ns != self._now_ns:
            heard.clear()
        while True:
            while heard:
                if channel_hz in (None, heard[0].channel_hz):
                    return heard.popleft()
                heard.popleft()
            if self._now_ns >= until_ns:
                return None
            listeners[self._node] = self
            yield from self._doze(until_ns, RECEIVE, 0.0)
            del listeners[self._node]

    def _take(self, frame: Frame) -> None:
        self._heard.append(frame)
        self._heard_ns = self._now_ns
        self._wake()

    def _transmit(self, frame: Frame, airtime_ns: int, channel: int) -> Steps:
        lora, index = self._lora, self._index
        # The server's downlinks go first, and may use up the duty cycle meanwhile.
        while True:
            free_ns = bookings.transmitter_free_from(lora.handle, index, self._now_ns, airtime_ns)
            if (free_ns := max(free_ns, self._openings_ns(airtime_ns)[channel])) <= self._now_ns:
                break
            yield from self._sleep(free_ns)
        self._compose_own()
        own_frames.begin_at_gateway(
            lora.handle, index, self._now_ns, airtime_ns, channel, frame.size_bytes, self._rate, self._most_mw
        )
        lora.air.begin(self._node, frame)
        yield from self._pass(self._now_ns + airtime_ns)
        lora.air.end(self._node)

    def _stop(self, cause: int) -> None:
        self._lora.air.cut(self._node, cause)
        self._lora.air.listeners.pop(self._node, None)
        self._heard.clear()
        super()._stop(cause)
