"""The radio that a user's protocol drives."""

import dataclasses
import functools
import math
import numbers
from collections.abc import Generator
from typing import Any, NamedTuple

import numpy as np
import simpy

from netsim.controllers.recording import RecordedMetrics
from netsim.engine.nodes.devices import PowerLost, failing_at
from netsim.models.arrays import Floats
from netsim.models.clock import NEVER, NS_PER_S, to_ns
from netsim.models.energy.accounting import RECEIVE, SLEEP, settle
from netsim.models.jit.records import entry_point
from netsim.models.lorawan import radio as rules
from netsim.models.lorawan import state
from netsim.models.lorawan.sending import DYING
from netsim.networks.lorawan.carrier_sense import LOOK_EVERY_NS, CarrierSense
from netsim.networks.lorawan.end_device import EndDevice

Steps = Generator[simpy.Event, Any, Any]


@dataclasses.dataclass(frozen=True, eq=False)
class Message:
    """An application message that a protocol has in hand: when it arose, and its size."""

    created_s: float
    payload_bytes: int


@dataclasses.dataclass(frozen=True)
class Downlink:
    """A frame from the network server that a device has decoded."""

    ack: bool
    payload_bytes: int | None
    """Of the application's message, if it carries one."""
    rx_power_dbm: float


class Action(NamedTuple):
    """What a radio's method returns. Nothing happens until the protocol yields it."""

    name: str
    steps: Steps


class RadioContext:
    """What all the radios of a network share: its state, its carrier sensing and the compiled rules."""

    def __init__(
        self,
        env: simpy.Environment,
        net: state.LoRaWANState,
        handle: state.LoRaWANState,
        carrier_sense: CarrierSense,
        recorded: RecordedMetrics,
    ) -> None:
        self.recorded = recorded
        self.env, self.net, self.handle, self.carrier_sense = env, net, handle, carrier_sense
        self.frequencies_hz: list[int] = net.channels["frequency_hz"].tolist()
        self.openings_ns = np.zeros(len(net.channels), np.int64)
        self.stay = entry_point(rules.stay, handle, 0, 0, 0, 0, 0.0)
        self.next_arrival = entry_point(rules.next_arrival, handle, 0, 0)
        self.oldest = entry_point(rules.oldest, handle, 0)
        self.give_up = entry_point(rules.give_up, handle, 0, 0)
        self.openings = entry_point(rules.openings, handle, 0, self.openings_ns)
        self.send = entry_point(rules.send, handle, 0, 0, 0)
        self.reply_end = entry_point(rules.reply_end, handle, 0, 0, 0, 0)
        self.take_reply = entry_point(rules.take_reply, handle, 0, 0)


class Radio:
    """One device's radio and message queue. Yield what its actions return: `yield radio.sleep(1.0)`."""

    def __init__(
        self, context: RadioContext, node: EndDevice, id: str, powers_dbm: Floats, rates: list[int]
    ) -> None:
        self._id, self._context, self._server, self._index = id, context, node.server, node.index
        self._node, self._powers_dbm, self._rates = node, powers_dbm, rates
        self._device = context.net.devices[node.index]
        self._profile = context.net.profiles[self._device.profile]
        self._sleep_w, self._receive_w = float(self._profile.sleep_w), float(self._profile.receive_w)
        self._message: Message | None = None
        self._unyielded: Action | None = None
        self._listened_ns = 0, -1
        """From and until when the receiver last listened without a break."""

    def __setattr__(self, name: str, value: Any) -> None:
        # A misspelt setting would otherwise be stored, and silently change nothing.
        if not name.startswith("_") and name not in ("spreading_factor", "tx_power_dbm"):
            raise AttributeError(f"radio.{name} cannot be set; spreading_factor and tx_power_dbm can")
        super().__setattr__(name, value)

    @property
    def id(self) -> str:
        """The device's id, as in `devices.csv`."""
        return self._id

    @property
    def now_s(self) -> float:
        """The simulated time."""
        return self._now_ns / NS_PER_S

    @functools.cached_property
    def rng(self) -> np.random.Generator:
        """This device's own random numbers, fixed by the seed. The simulator draws none of them."""
        return self._channel_rng.spawn(1)[0]

    @functools.cached_property
    def _channel_rng(self) -> np.random.Generator:
        return np.random.default_rng(int(self._device.key) % 2**64)

    @property
    def channels_hz(self) -> tuple[int, ...]:
        """The channels that carry the present data rate."""
        channels = self._context.net.channels
        return tuple(channels["frequency_hz"][(channels["rates"] >> self._device.rate) & 1 == 1].tolist())

    @property
    def rx1_delay_s(self) -> float:
        """The time from the end of an uplink to the server's reply. A reply in RX2 comes a second later."""
        return int(self._context.net.settings[0].rx1_delay_ns) / NS_PER_S

    @property
    def battery(self) -> float:
        """The energy stored, as a share of the full store's, usable or not; NaN without a battery."""
        account = self._context.net.accounts[self._index]
        settle(account, self._context.net.energy_tables, self._now_ns)
        return float(account.stored_j) / float(account.capacity_j)

    @property
    def spreading_factor(self) -> int:
        """The spreading factor of the next transmission. It can be set."""
        return int(self._context.net.rates[self._device.rate].sf_column) + 7

    @spreading_factor.setter
    def spreading_factor(self, value: int) -> None:
        rates = {int(self._context.net.rates[rate].sf_column) + 7: rate for rate in self._rates}
        if value not in rates:
            raise ValueError(f"spreading_factor is {value!r}, but this device can use {sorted(rates)}")
        self._device.rate = rates[value]

    @property
    def tx_power_dbm(self) -> float:
        """The output power. Setting it picks the highest of the region's 2 dB steps that does not exceed the value."""
        return float(self._powers_dbm[self._device.power_index])

    @tx_power_dbm.setter
    def tx_power_dbm(self, value: float) -> None:
        top_dbm, least_dbm = self._powers_dbm[[0, -1]]
        # A step as it is printed must pick that step, whatever an antenna gain adds in binary.
        if not least_dbm - 1e-4 <= value <= top_dbm + 1e-4:
            raise ValueError(f"tx_power_dbm is {value!r}, but must be from {least_dbm:g} to {top_dbm:g}")
        self._device.power_index = int(np.argmax(self._powers_dbm <= value + 1e-4))

    def airtime_s(self, message: Message) -> float:
        """How long the message takes to send at the present spreading factor."""
        return self._openings(message)[0] / NS_PER_S

    def record(self, name: str, value: float) -> None:
        """Add a value to a metric of your own, whose mean goes into the results. It takes no `yield`."""
        self._context.recorded.add(name, value)

    def next_message(self) -> Action:
        """Give up the last message, and sleep until there is another. Gives a `Message`."""
        return self._action("next_message", self._next_message())

    def pick_channel(self, message: Message) -> Action:
        """Sleep until the duty cycle allows the message. Gives an open channel in Hz, at random."""
        self._openings(message)
        return self._action("pick_channel", self._pick_channel(message))

    def send(self, message: Message, channel_hz: int) -> Action:
        """Transmit a copy of the message at once. Like a real radio, it does not learn what became of it."""
        channel = self._channel(channel_hz)
        opens_ns = self._openings(message)[1][channel]
        if opens_ns == NEVER:
            raise ValueError(f"{channel_hz} Hz does not carry this data rate. Use radio.channels_hz")
        if opens_ns > self._now_ns:
            raise ValueError(
                f"the duty cycle shuts {channel_hz} Hz until {opens_ns / NS_PER_S:.9f} s. Wait for a channel "
                'with radio.pick_channel, or set network.duty_cycle = "none"'
            )
        return self._action("send", self._send(channel))

    def listen(self, duration_s: float) -> Action:
        """Receive for a time, or to the end of a reply whose preamble it catches. Gives a `Downlink`, or None."""
        return self._action("listen", self._listen(self._end_ns(duration_s)))

    def sense(self, channel_hz: int, duration_s: float) -> Action:
        """Receive for a time. Gives the peak power on the channel in dBm, without noise: -inf if silent."""
        return self._action("sense", self._sense(self._channel(channel_hz), self._end_ns(duration_s)))

    def sleep(self, duration_s: float) -> Action:
        """Sleep for a time."""
        return self._action("sleep", self._stay(self._end_ns(duration_s), SLEEP, self._sleep_w))

    def sleep_until(self, time_s: float) -> Action:
        """Sleep until a time. One that has passed means no sleep."""
        until_ns = max(_checked_ns(time_s), self._now_ns)
        return self._action("sleep_until", self._stay(until_ns, SLEEP, self._sleep_w))

    @property
    def _now_ns(self) -> int:
        return int(self._context.env.now)

    def _action(self, name: str, steps: Steps) -> Action:
        if self._unyielded is not None:
            forgotten = self._unyielded.name
            raise RuntimeError(f"radio.{forgotten} did nothing. Write: yield radio.{forgotten}(...)")
        self._unyielded = Action(name, steps)
        return self._unyielded

    def _end_ns(self, duration_s: float) -> int:
        return min(self._now_ns + _checked_ns(duration_s), NEVER)

    def _channel(self, channel_hz: int) -> int:
        if channel_hz not in self._context.frequencies_hz:
            raise ValueError(f"{channel_hz!r} is not a channel. Use one of radio.channels_hz")
        return self._context.frequencies_hz.index(channel_hz)

    def _openings(self, message: Message) -> tuple[int, list[int]]:
        if message is None or message is not self._message:
            raise ValueError("this is not the message in hand. Use what the last radio.next_message gave")
        context = self._context
        airtime_ns = context.openings(context.handle, self._index, context.openings_ns)
        return airtime_ns, context.openings_ns.tolist()

    def _pass(self, wait_ns: int) -> simpy.Event:
        if wait_ns == DYING:
            raise PowerLost
        env = self._context.env
        return env.timeout(wait_ns) if env.now + wait_ns < NEVER else env.event()

    def _begin(self, until_ns: int, state: int, power_w: float) -> simpy.Event:
        context = self._context
        return self._pass(context.stay(context.handle, self._index, self._now_ns, until_ns, state, power_w))

    def _stay(self, until_ns: int, state: int, power_w: float) -> Steps:
        if until_ns > self._now_ns:
            yield self._begin(until_ns, state, power_w)

    def _next_message(self) -> Steps:
        context, profile = self._context, self._profile
        if self._message is not None:
            context.give_up(context.handle, self._index, self._now_ns)
            self._message = None
            yield from self._stay(self._now_ns + int(profile.after_ns), profile.after_state, 0.0)
        while (arrival_ns := context.next_arrival(context.handle, self._index, self._now_ns)) > self._now_ns:
            yield from self._node.wait_idle(self._idle(arrival_ns))
        yield from self._stay(self._now_ns + int(profile.before_ns), profile.before_state, 0.0)
        created_ns, payload_bytes = context.oldest(context.handle, self._index)
        self._message = Message(created_ns / NS_PER_S, payload_bytes)
        return self._message

    def _idle(self, until_ns: int) -> simpy.Event:
        """Sleep until a time, or fail with PowerLost when the store gives out, since a message may come first."""
        try:
            return self._begin(until_ns, SLEEP, self._sleep_w)
        except PowerLost:
            fails_ns = int(self._context.net.accounts[self._index].fails_ns)
            return failing_at(self._context.env.event(), fails_ns)

    def _pick_channel(self, message: Message) -> Steps:
        context = self._context
        while min(openings_ns := self._openings(message)[1]) > self._now_ns:
            yield self._begin(min(openings_ns), SLEEP, self._sleep_w)
        open_hz = [
            hz for hz, ns in zip(context.frequencies_hz, openings_ns, strict=True) if ns <= self._now_ns
        ]
        return open_hz[int(self._channel_rng.random() * len(open_hz))]

    def _send(self, channel: int) -> Steps:
        context = self._context
        yield self._pass(context.send(context.handle, self._index, self._now_ns, channel))
        self._server.receive_uplink(self._index)
        # The server's turn, so that the message is delivered and any reply booked before the protocol goes on.
        yield context.env.timeout(0)

    def _listen(self, until_ns: int) -> Steps:
        context, now_ns = self._context, self._now_ns
        since_ns = self._listened_ns[0] if self._listened_ns[1] == now_ns else now_ns
        end_ns = context.reply_end(context.handle, self._index, since_ns, now_ns, until_ns)
        if end_ns != rules.NO_REPLY:
            reply, ended = context.net.downlinks[self._index], self._begin(end_ns, RECEIVE, self._receive_w)
            reply.attended = True
            yield ended
            if context.take_reply(context.handle, self._index, end_ns):
                queue = context.net.queues[len(context.net.devices) + self._index]
                payload_bytes = int(queue.served_bytes) if reply.with_message else None
                return Downlink(bool(reply.ack), payload_bytes, 10 * math.log10(reply.power_mw))
        yield from self._stay(until_ns, RECEIVE, self._receive_w)
        self._listened_ns = since_ns, self._now_ns

    def _sense(self, channel: int, until_ns: int) -> Steps:
        context, peak_mw = self._context, 0.0
        while True:
            from_ns = self._now_ns
            peak_mw = max(peak_mw, context.carrier_sense.power_mw(self._index, channel, from_ns))
            if from_ns == until_ns:
                return 10 * math.log10(peak_mw) if peak_mw else -math.inf
            yield self._begin(min(from_ns + LOOK_EVERY_NS, until_ns), RECEIVE, self._receive_w)


def _checked_ns(seconds: float) -> int:
    if not isinstance(seconds, numbers.Real) or not seconds >= 0:
        raise ValueError(f"a time must be a number of seconds, zero or more, not {seconds!r}")
    return to_ns(float(seconds))
