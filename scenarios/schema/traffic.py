"""The `traffic` and `downlink` tables: the built-in models of when a device's messages arise."""

import abc
from typing import Annotated, Literal

from pydantic import Field, WrapValidator

from netsim.scenarios.errors import KeyProblem
from netsim.scenarios.fields.quantities import Bytes, Period, Seconds
from netsim.scenarios.fields.section import OR_ONE, Fraction, Section, WrittenAs, cross_check, key
from netsim.scenarios.plugins.base import OneOf
from netsim.scenarios.plugins.device_groups import Group
from netsim.scenarios.plugins.traffic import Pace, Recurring, TrafficModel


class _Source(TrafficModel):
    """A built-in traffic model: one recurring rule for all devices, whose pace is known without a dry run."""

    @abc.abstractmethod
    def rule(self) -> Recurring:
        """The rule by which the messages are drawn."""

    def arrivals(self, group: Group) -> Recurring:
        return self.rule()

    @property
    def pace(self) -> Pace:
        return Pace.of(self.rule(), 0.0)


class Periodic(_Source):
    """One message each period, at a given or random phase, with optional jitter."""

    model: Literal["periodic"]
    """Each device generates one message in every period."""
    period_s: Period = key("period")
    """The time from one message to the next."""
    start_s: Seconds = key("start", 0.0)
    """The time at which the first period begins."""
    phase_s: Seconds | None = key("phase", None)
    """The time from `start` to the first message.

    Default: a random time within one period, drawn for each device.
    """
    jitter_s: Seconds = key("jitter", 0.0)
    """The longest delay of a message. Each delay is drawn uniformly, and the delays do not accumulate. It cannot
    exceed `period`.
    """

    @cross_check
    def _messages_keep_their_order(self) -> None:
        if self.jitter_s > self.period_s:
            raise KeyProblem("jitter", 'it exceeds the period. Lower it, or use model = "poisson".')

    def rule(self) -> Recurring:
        return Recurring(
            "periodic", self.period_s, start_s=self.start_s, phase_s=self.phase_s, spread_s=self.jitter_s
        )


class Poisson(_Source):
    """Messages at exponentially distributed intervals, whose mean is the period."""

    model: Literal["poisson"]
    """Each device generates messages at exponentially distributed intervals."""
    period_s: Period = key("period")
    """The mean time from one message to the next."""
    start_s: Seconds = key("start", 0.0)
    """The time at which the source begins."""

    def rule(self) -> Recurring:
        return Recurring("poisson", self.period_s, start_s=self.start_s)


class Alarm(_Source):
    """A burst in which a fraction of the devices each send a message within `spread`: once, or once a period."""

    model: Literal["alarm"]
    """The devices generate one message each in a common burst."""
    at_s: Seconds = key("at")
    """The time at which the burst begins."""
    spread_s: Seconds = key("spread", 10.0)
    """The length of the burst."""
    fraction: Annotated[Fraction, Field(ge=1e-6)] = 1.0
    """The chance that a device takes part in the burst."""
    period_s: Period | None = key("period", None)
    """The time from one burst to the next. Without this key there is only one burst."""

    @cross_check
    def _bursts_do_not_overlap(self) -> None:
        if self.period_s is not None and self.spread_s > self.period_s:
            raise KeyProblem("spread", "it exceeds the period, so bursts would overlap. Lower it.")

    def rule(self) -> Recurring:
        return Recurring(
            "burst", self.period_s, start_s=self.at_s, spread_s=self.spread_s, fraction=self.fraction
        )


class Saturated(Section):
    """A queue that is never empty. A message is generated as its first bit is sent."""

    model: Literal["saturated"]
    """The device's queue is always full. Only slotted networks take this model, and it must be the group's only
    source.
    """
    payload_bytes: Annotated[Bytes, Field(ge=1)] = key("payload", 100)
    """The size of each message in the full queue."""


_BuiltIn = Periodic | Poisson | Alarm
AnySource = _BuiltIn | TrafficModel


def messages_per_s(source: AnySource) -> float:
    """The long-run rate of one device's source; of a user's, an estimate for the mean device."""
    return source.pace.messages_per_s


def _one_or_many(choice: OneOf) -> WrapValidator:
    """A validator that takes one table for a list of one, and names its faults without an index."""
    return WrapValidator(
        lambda given, as_list: as_list(given) if isinstance(given, list) else [choice.pick(given)]
    )


_PICK, _PICK_ANY = OneOf(TrafficModel, _BuiltIn), OneOf(TrafficModel, _BuiltIn | Saturated)
Traffic = Annotated[
    list[Annotated[AnySource, _PICK]],
    Field(max_length=16),
    _one_or_many(_PICK),
    WrittenAs(Annotated[list[AnySource], OR_ONE]),
]
AnyTraffic = Annotated[
    list[Annotated[AnySource | Saturated, _PICK_ANY]],
    Field(max_length=16),
    _one_or_many(_PICK_ANY),
    WrittenAs(Annotated[list[AnySource | Saturated], OR_ONE]),
]
QueueLimit = Annotated[int, Field(ge=1, le=1_000_000)]
