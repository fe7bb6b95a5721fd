"""What the radios of LoRa devices and gateways share: channels, data rates, the duty cycle and their own frames."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from netsim.engine.protocols.context import ProtocolContext
from netsim.engine.protocols.messages import Frame
from netsim.engine.protocols.radio import Action, BaseRadio, Steps
from netsim.models.arrays import Ints
from netsim.models.clock import NEVER, NS_PER_S
from netsim.models.jit.records import entry_point
from netsim.models.lorawan.airtime import MAX_FRAME_BYTES, PREAMBLE_SYMBOLS
from netsim.models.lorawan.protocols import own_frames, radio
from netsim.models.lorawan.state import RATES, LoRaWANState
from netsim.networks.lorawan.protocols.air import Air, unshared
from netsim.networks.lorawan.protocols.carrier_sense import CarrierSense
from netsim.scenarios.kinds.lorawan.network import LoRaWANSection
from netsim.scenarios.plugins.validation import brief

DWELL_LIMIT_NS = 400_000_000
_ROUNDING_NS = 1000
"""More than a time loses as a number of seconds, so that a protocol which waits until a channel opens is not early."""


class LoRaContext:
    """What all the radios of a LoRaWAN network share: its tables, its air, and the compiled rules."""

    def __init__(
        self,
        context: ProtocolContext,
        net: LoRaWANState,
        network: LoRaWANSection,
        air: Air,
        sensing: CarrierSense,
        listeners: Ints,
    ) -> None:
        self.net, self.network, self.air, self.carrier_sense = net, network, air, sensing
        self.handle = handle = context.handle
        self.frequencies_hz: list[int] = net.channels["frequency_hz"].tolist()
        self.channels_hz = [
            tuple(net.channels["frequency_hz"][(net.channels["rates"] >> rate) & 1 == 1].tolist())
            for rate in range(RATES)
        ]
        """By data rate."""
        self.symbols_ns: list[int] = net.rates["symbol_ns"].tolist()
        self.airtimes_ns: list[list[int]] = net.rates["uplink_ns"].tolist()
        """By data rate and frame size."""
        rates = net.devices["rate"]
        self.gateway_rate = int(rates[listeners].min() if len(listeners) else rates.min())
        """The slowest at which any of the devices that could listen to a gateway starts."""
        self.openings_ns = np.zeros(len(net.channels), np.int64)
        self.openings = entry_point(own_frames.openings, handle, 0, 0, 0, self.openings_ns)
        self.compose_own = entry_point(own_frames.compose, handle, 0, 0)
        self.begin_at_device = entry_point(own_frames.begin_at_device, handle, 0, 0, 0, 0, 0)
        self.uplink_bytes = entry_point(radio.uplink_bytes, handle, 0, 0, True)
        self.compose_uplink = entry_point(radio.compose, handle, 0, True, 0, 0, 0, 0)
        self.reply_end = entry_point(radio.reply_end, handle, 0, 0, 0, 0)
        self.take_reply = entry_point(radio.take_reply, handle, 0, 0)

    def spreading_factor(self, rate: int) -> int:
        """The spreading factor of a data rate."""
        return int(self.net.rates["sf_column"].item(rate)) + 7

    def dwell_limited(self, rate: int) -> bool:
        """Whether the region allows a frame at a data rate no more than DWELL_LIMIT_NS on the air."""
        narrow = self.net.rates["bandwidth_hz"].item(rate) < 500_000
        return self.network.dwell_limit or (self.network.plan.always_dwell_limited and narrow)


class Transceiver(BaseRadio):
    """The part of a LoRa radio that sends frames of a protocol's own."""

    _settable = "spreading_factor", "tx_power_dbm"
    _lora: LoRaContext
    _node: int
    _rate: int
    _rates: Sequence[int]
    """The data rates that it may be set to."""
    _frames_sent = 0

    @property
    def channels_hz(self) -> tuple[int, ...]:
        """The channels that carry the present data rate."""
        return self._lora.channels_hz[self._rate]

    @property
    def spreading_factor(self) -> int:
        """The spreading factor of the next transmission, and of a device's next reception. It can be set."""
        return self._lora.spreading_factor(self._rate)

    @spreading_factor.setter
    def spreading_factor(self, value: int) -> None:
        rates = {self._lora.spreading_factor(rate): rate for rate in self._rates}
        if value not in rates:
            raise ValueError(f"spreading_factor is {value!r}, but this radio can use {sorted(rates)}")
        self._rate = rates[value]

    @property
    def symbol_s(self) -> float:
        """The length of a symbol at the present spreading factor."""
        return self._lora.symbols_ns[self._rate] / NS_PER_S

    def airtime_s(self, frame: Frame) -> float:
        """How long a frame takes to send at the present spreading factor."""
        return self._airtime_ns(frame) / NS_PER_S

    def opens_at_s(self, frame: Frame, channel_hz: int) -> float:
        """The time, which is `now_s` or later, from which the duty cycle lets a frame onto a channel."""
        opens_ns = self._opens_ns(self._airtime_ns(frame), channel_hz)
        return self._own_s(opens_ns + _ROUNDING_NS if opens_ns > self._now_ns else self._now_ns)

    def pick_channel(self, frame: Frame) -> Action:
        """Sleep until the duty cycle allows a frame. Gives an open channel in Hz, at random."""
        self._airtime_ns(frame)
        return self._action("pick_channel", self._pick_channel(frame))

    def transmit(self, frame: Frame, channel_hz: int) -> Action:
        """Send a frame of your own at once. Like a real radio, it does not learn what became of it."""
        if not isinstance(frame, Frame):
            raise TypeError(
                f"transmit takes a Frame, not {brief(frame)}. Make one like Frame(12, messages=[message])"
            )
        for message in frame.messages:
            self._custody.check(message, self)
        airtime_ns = self._airtime_ns(frame)
        channel = self._open_channel(airtime_ns, channel_hz)
        if (data := unshared(frame.data)) is not frame.data:
            frame = dataclasses.replace(frame, data=data)
        return self._action("transmit", self._transmit(frame, airtime_ns, channel))

    def _transmit(self, frame: Frame, airtime_ns: int, channel: int) -> Steps:
        raise NotImplementedError

    def _compose_own(self) -> None:
        self._frames_sent += 1
        self._lora.compose_own(self._lora.handle, self._node, self._frames_sent)

    def _airtime_ns(self, frame: Frame) -> int:
        """Raises ValueError for a frame that is too long."""
        if not isinstance(frame, Frame):
            raise TypeError(f"{brief(frame)} is no Frame. Make one like Frame(12, data='hello')")
        lora, rate = self._lora, self._rate
        if frame.size_bytes > MAX_FRAME_BYTES:
            raise ValueError(
                f"a frame of {frame.size_bytes} B is too long: LoRa carries {MAX_FRAME_BYTES} B. Split it"
            )
        longer_ns = (frame.preamble_symbols - PREAMBLE_SYMBOLS) * lora.symbols_ns[rate]
        airtime_ns = lora.airtimes_ns[rate][frame.size_bytes] + longer_ns
        if airtime_ns > DWELL_LIMIT_NS and lora.dwell_limited(rate):
            lasts = f"at SF{self.spreading_factor} it lasts {airtime_ns / 1e6:.0f} ms"
            problem = f"a frame of {frame.size_bytes} B is too long: {lasts}, and the dwell limit is 400 ms"
            raise ValueError(f"{problem}. Split it, or lower the spreading factor")
        return airtime_ns

    def _channel(self, channel_hz: int) -> int:
        if channel_hz not in self._lora.frequencies_hz:
            raise ValueError(f"{channel_hz!r} is not a channel. Use one of radio.channels_hz")
        return self._lora.frequencies_hz.index(channel_hz)

    def _openings_ns(self, airtime_ns: int) -> list[int]:
        lora = self._lora
        lora.openings(lora.handle, self._node, self._rate, airtime_ns, lora.openings_ns)
        return list(lora.openings_ns.tolist())

    def _opens_ns(self, airtime_ns: int, channel_hz: int) -> int:
        if (opens_ns := self._openings_ns(airtime_ns)[self._channel(channel_hz)]) == NEVER:
            raise ValueError(f"{channel_hz} Hz does not carry this data rate. Use radio.channels_hz")
        return opens_ns

    def _open_channel(self, airtime_ns: int, channel_hz: int) -> int:
        """The row of a channel. Raises ValueError if a frame may not be sent on it now."""
        if (opens_ns := self._opens_ns(airtime_ns, channel_hz)) > self._now_ns:
            raise ValueError(
                f"the duty cycle shuts {channel_hz} Hz until {opens_ns / NS_PER_S:.9f} s. Wait for a channel "
                'with radio.pick_channel, or set network.duty_cycle = "none"'
            )
        return self._channel(channel_hz)

    def _pick_channel(self, frame: Any) -> Steps:
        while min(openings_ns := self._openings_ns(self._airtime_ns(frame))) > self._now_ns:
            yield from self._sleep(min(openings_ns))
        pairs = zip(self._lora.frequencies_hz, openings_ns, strict=True)
        open_hz = [hz for hz, opens_ns in pairs if opens_ns <= self._now_ns]
        return open_hz[int(self._simulator_rng.random() * len(open_hz))]
