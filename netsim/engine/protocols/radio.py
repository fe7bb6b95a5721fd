"""What the radio of every node has, on any medium: a clock of its own, sleep, memory and random numbers.

Names with an underscore are for subclasses and for the node's process. Protocols use the others.
"""

import functools
import math
import numbers
import operator
from collections.abc import Generator
from typing import Any, ClassVar, NamedTuple, cast

import numpy as np
import simpy
from simpy.events import NORMAL

from netsim.engine.clock import Alarm
from netsim.engine.nodes.devices import PowerLost
from netsim.engine.protocols.context import ProtocolContext, Station
from netsim.engine.protocols.messages import Message
from netsim.models.clock import NEVER, NS_PER_S, to_ns
from netsim.models.energy.accounting import SLEEP

Steps = Generator[simpy.Event, Any, Any]


class Action(NamedTuple):
    """What a radio's method returns. Nothing happens until the protocol yields it."""

    name: str
    steps: Steps


class BaseRadio:
    """A node's radio. Yield what its actions return: `yield radio.sleep(1.0)`. All times are on its own clock."""

    is_access_point: ClassVar[bool] = True
    """Whether the node is a gateway or an access point, or else a device."""
    _settable: ClassVar[tuple[str, ...]] = ()
    _sleep_w = 0.0
    _now_ns = cast(int, property(operator.attrgetter("_env.now")))
    """The true time, without the call of a method, since nothing is read more often."""

    def __init__(self, context: ProtocolContext, station: Station) -> None:
        self._context, self._station, self._index = context, station, station.row
        self._env, self._custody, self._clock_rate = context.env, context.custody, 1 + station.skew
        self._alarm = Alarm(context.env, NORMAL)
        self._memory: dict[Any, Any] = {}
        self._unyielded: Action | None = None
        self._out = False

    def __setattr__(self, name: str, value: Any) -> None:
        # A misspelt setting would otherwise be stored, and silently change nothing.
        if name[0] != "_" and name not in self._settable:
            others = f"{' and '.join(self._settable)} can. " if self._settable else ""
            raise AttributeError(f"radio.{name} cannot be set; {others}Keep your own values on self")
        object.__setattr__(self, name, value)

    @property
    def id(self) -> str:
        """The node's id, as in `devices.csv` or `access_points.csv`."""
        return self._station.id

    @property
    def device_ids(self) -> tuple[str, ...]:
        """The ids of all the devices that run this protocol, in an order that every node knows."""
        return self._station.device_ids

    @property
    def access_point_ids(self) -> tuple[str, ...]:
        """The ids of all the gateways or access points that run this protocol."""
        return self._station.access_point_ids

    @property
    def now_s(self) -> float:
        """The time on the node's own clock."""
        return self._own_s(self._now_ns)

    @property
    def clock_drift(self) -> float:
        """The most by which the clock may err, as a ratio: 20e-6 for 20 ppm. The node does not know its true error."""
        return float(self._station.group.clock_drift)

    @property
    def memory(self) -> dict[Any, Any]:
        """A dict that outlives a brown-out, an outage and an absence, with any messages in it."""
        return self._memory

    @functools.cached_property
    def rng(self) -> np.random.Generator:
        """This node's own random numbers, fixed by the seed. The simulator draws none of them."""
        return self._simulator_rng.spawn(1)[0]

    @functools.cached_property
    def _simulator_rng(self) -> np.random.Generator:
        return np.random.default_rng(self._station.key % 2**64)

    @property
    def queue_length(self) -> int:
        """How many messages wait to be taken."""
        return 0

    @property
    def payload_bytes(self) -> int:
        """The largest payload in the `traffic` of its group, or on an access point of `device_ids`; 0 without any."""
        return self._station.payload_bytes

    def record(self, name: str, value: float) -> None:
        """Add a value to a metric of your own, whose mean goes into the results. It takes no `yield`."""
        self._context.control.recorded.add(name, value)

    def release(self, *messages: Message) -> None:
        """Give up this node's copies of some messages. It takes no `yield`."""
        for message in messages:
            self._custody.check(message, self)
        for message in messages:
            self._custody.release(message)

    def next_message(self, timeout_s: float | None = None) -> Action:
        """Sleep until a message waits, and take it. Gives a `Message`, or None at the time-out."""
        return self._action("next_message", self._next_message(self._deadline_ns(timeout_s)))

    def sleep(self, duration_s: float) -> Action:
        """Sleep for a time."""
        return self._action("sleep", self._sleep(self._end_ns(duration_s)))

    def sleep_until(self, time_s: float) -> Action:
        """Sleep until a time. One that has passed means no sleep."""
        return self._action("sleep_until", self._sleep(self._true_ns(time_s)))

    def _own_s(self, true_ns: int) -> float:
        return true_ns / NS_PER_S * self._clock_rate

    def _true_ns(self, own_s: float) -> int:
        """A time or a span on the node's clock, in true nanoseconds. Raises ValueError if it is neither."""
        if not (type(own_s) is float or isinstance(own_s, numbers.Real)) or not own_s >= 0:
            raise ValueError(f"a time must be a number of seconds, zero or more, not {own_s!r}")
        true_ns = to_ns(float(own_s) / self._clock_rate)
        # A clock that drifts must not wake its node just short of the time that was asked for.
        early = self._clock_rate != 1 and true_ns != NEVER and self._own_s(true_ns) < own_s
        return true_ns + math.ceil(NS_PER_S * (own_s - self._own_s(true_ns))) if early else true_ns

    def _end_ns(self, duration_s: float) -> int:
        return min(self._now_ns + self._true_ns(duration_s), NEVER)

    def _deadline_ns(self, timeout_s: float | None) -> int:
        return NEVER if timeout_s is None else self._end_ns(timeout_s)

    def _action(self, name: str, steps: Steps) -> Action:
        if self._unyielded is not None:
            forgotten = self._unyielded.name
            raise RuntimeError(f"radio.{forgotten} did nothing. Write: yield radio.{forgotten}(...)")
        # Past `__setattr__`, which would cost as much as the rest of an action.
        self.__dict__["_unyielded"] = action = Action(name, steps)
        return action

    def _begin(self, until_ns: int, state: int, power_w: float) -> int:
        """Draw a power from now on. Returns when the store gives out if that is before `until_ns`, or else NEVER."""
        return NEVER

    def _stay(self, until_ns: int, state: int, power_w: float) -> Steps:
        """Stay in an energy state until a time. Raises PowerLost as the store gives out."""
        if until_ns > self._now_ns:
            yield from self._pass(until_ns, self._begin(until_ns, state, power_w))

    def _pass(self, until_ns: int, fails_ns: int = NEVER) -> Steps:
        end_ns = min(until_ns, fails_ns)
        # A timeout that never comes would stay in SimPy's queue after each interrupt.
        yield self._env.event() if end_ns == NEVER else self._env.timeout(end_ns - self._now_ns)
        if fails_ns != NEVER:
            raise PowerLost

    def _doze(self, until_ns: int, state: int, power_w: float) -> Steps:
        """As `_stay`, but it ends early on `_wake`, and sometimes without cause."""
        fails_ns = self._begin(until_ns, state, power_w)
        yield self._alarm.sleep(min(until_ns, fails_ns))
        if self._now_ns >= fails_ns:
            raise PowerLost

    def _wake(self) -> None:
        self._alarm.ring_by(self._now_ns)

    def _sleep(self, until_ns: int) -> Steps:
        return self._stay(until_ns, SLEEP, self._sleep_w)

    def _next_message(self, until_ns: int) -> Steps:
        return self._sleep(until_ns)

    def _stop(self, cause: int) -> None:
        """Give up all that the node is doing and holding, since it loses power, fails or leaves, or comes back."""
        self._custody.lose(self, cause, self._memory)

    def _switch_off(self) -> None:
        """Book that the store has given out."""

    def _stay_out(self) -> Steps:
        """Wait for as long as the node is off or away. An access point is so while `_out` is set."""
        if self._out:
            yield self._env.event()
