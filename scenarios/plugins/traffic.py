"""The interface of traffic models, built-in and users' alike: a rule that recurs, or messages listed one by one."""

import abc
import dataclasses
import inspect
from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from netsim.models.clock import ns_or_never, to_ns
from netsim.models.traffic import generation
from netsim.scenarios.fields.quantities import TIME, Bytes, Seconds
from netsim.scenarios.fields.section import key
from netsim.scenarios.plugins.base import Model
from netsim.scenarios.plugins.device_groups import Group, call_model
from netsim.scenarios.plugins.validation import InvalidAnswer, brief, number, numbers

PATTERNS = {"periodic": generation.PERIODIC, "poisson": generation.POISSON, "burst": generation.ALARM}
MOST_LISTED = 10_000_000
"""The most messages that one model may list for one group. They take 24 bytes each."""


@dataclasses.dataclass(frozen=True)
class Recurring:
    """A rule by which messages are drawn as the run goes, which takes no memory.

    The fields are the built-in models' keys. `spread_s` is a periodic source's jitter, or the length of a
    burst.
    """

    pattern: Literal["periodic", "poisson", "burst"]
    period_s: float | None = None
    _: dataclasses.KW_ONLY
    start_s: float = 0.0
    phase_s: float | None = None
    spread_s: float = 0.0
    fraction: float = 1.0
    payload_bytes: int | None = None

    def __post_init__(self) -> None:
        if self.pattern not in PATTERNS:
            raise InvalidAnswer(f"pattern is {brief(self.pattern)}. Use one of: {', '.join(PATTERNS)}.")
        if self.period_s is not None or self.pattern != "burst":
            number("period_s", self.period_s, 1e-6, TIME.highest)
        number("start_s", self.start_s, 0, TIME.highest)
        number("phase_s", 0 if self.phase_s is None else self.phase_s, 0, TIME.highest)
        number(
            "spread_s", self.spread_s, 0, self.period_s or TIME.highest, ", so that messages keep their order"
        )
        number("fraction", self.fraction, 1e-6, 1)
        idle = {
            "phase_s": self.phase_s is not None and self.pattern != "periodic",
            "spread_s": self.spread_s != 0 and self.pattern == "poisson",
            "fraction": self.fraction != 1 and self.pattern != "burst",
        }
        for name in filter(idle.__getitem__, idle):
            raise InvalidAnswer(f"{name} has no effect on the pattern {self.pattern}. Leave it out.")


@dataclasses.dataclass(frozen=True)
class Listed:
    """Messages at the given times, in any order. With `repeat_s`, the list starts again that often."""

    times_s: ArrayLike
    payload_bytes: ArrayLike | None = None
    _: dataclasses.KW_ONLY
    repeat_s: float | None = None

    def __post_init__(self) -> None:
        if self.repeat_s is None:
            times_s = numbers("times_s", self.times_s, 0, TIME.highest)
        else:
            repeat_s = number("repeat_s", self.repeat_s, 1e-6, TIME.highest)
            times_s = numbers("times_s", self.times_s, 0, repeat_s, ", which is repeat_s")
        if times_s.ndim != 1:
            raise InvalidAnswer(f"times_s has shape {times_s.shape}. Give a flat list of one device's times.")
        order = np.argsort(times_s, kind="stable")
        object.__setattr__(self, "times_s", times_s[order])
        if self.payload_bytes is not None:
            sizes = numbers("payload_bytes", self.payload_bytes, 0, 1e9)
            if sizes.shape not in ((), times_s.shape):
                remedy = "Give one size, or one for each time."
                raise InvalidAnswer(
                    f"payload_bytes has shape {sizes.shape}, for {len(times_s):,} times. {remedy}"
                )
            object.__setattr__(self, "payload_bytes", sizes[order] if sizes.ndim else sizes)


Arrivals = Recurring | Listed


def set_rule(sources: Any, rule: Recurring) -> None:
    """Write a recurring rule into rows of the simulator's table of traffic sources."""
    sources["model"], sources["fraction"] = PATTERNS[rule.pattern], rule.fraction
    sources["start_ns"], sources["spread_ns"] = to_ns(float(rule.start_s)), to_ns(float(rule.spread_s))
    sources["period_ns"] = ns_or_never(rule.period_s)
    if rule.pattern == "periodic":
        sources["phase_ns"] = generation.RANDOM_PHASE if rule.phase_s is None else to_ns(float(rule.phase_s))
    if rule.payload_bytes is not None:
        sources["payload_bytes"] = rule.payload_bytes


class Pace(NamedTuple):
    """A traffic model's rate and timing in outline, for estimates and planning. No result rests on a user's model's."""

    messages_per_s: float
    """The long-run rate of the mean device."""
    start_s: float
    cycle_s: float | None
    """The time after which the traffic repeats, if it does."""

    @classmethod
    def of(cls, answer: Arrivals, duration_s: float) -> "Pace":
        """The pace of one answer. Listed messages that do not repeat are averaged over `duration_s`."""
        if isinstance(answer, Listed):
            times_s = np.asarray(answer.times_s)
            count = len(times_s) if answer.repeat_s else int((times_s < duration_s).sum())
            return cls(count / (answer.repeat_s or duration_s), 0.0, answer.repeat_s)
        rate = answer.fraction / answer.period_s if answer.period_s else 0.0
        return cls(rate, answer.start_s, None if answer.pattern == "poisson" else answer.period_s)


class TrafficModel(Model):
    """The base of traffic models, which say when a device's messages arise and how large they are.

    `payload` is the usual size, and the largest.
    """

    method = "arrivals"

    payload_bytes: Bytes = key("payload")
    """The size of a message."""
    stop_s: Seconds | None = key("stop", None)
    """The time from which the source generates no more messages."""
    confirmed: bool | None = None
    """Whether this source's messages ask for an [acknowledgement](docs/models/lorawan/network.md#confirmation). Only
    LoRaWAN takes this key.

    Default: the group's `confirmed` for uplinks, and `false` for downlinks.
    """
    _pace: Pace = Pace(0.0, 0.0, None)

    @abc.abstractmethod
    def arrivals(self, group: Group) -> Arrivals | Iterator[Arrivals]:
        """Return one answer for the whole group, or yield one for each device."""

    @property
    def pace(self) -> Pace:
        """The pace that was found when the scenario was loaded; until then, that of no traffic."""
        return self._pace

    def checked_arrivals(self, key: str, group: Group) -> Iterator[tuple[slice, Arrivals]]:
        """Yield each validated answer of `arrivals` with its rows of the group. Raises InputError."""
        listed = 0

        def check(answer: Any, _: bool) -> Arrivals:
            nonlocal listed
            if not isinstance(answer, Arrivals):
                raise InvalidAnswer(f"it is {brief(answer)}. Return or yield a Listed or a Recurring.")
            if answer.payload_bytes is not None:
                self._check_sizes(answer.payload_bytes, isinstance(answer, Listed))
            listed += np.size(answer.times_s) if isinstance(answer, Listed) else 0
            if listed > MOST_LISTED:
                remedy = "List a shorter time and give repeat_s, answer with Recurring, or shorten the run."
                raise InvalidAnswer(
                    f"it lists over {MOST_LISTED:,} messages, which all stay in memory. {remedy}"
                )
            return answer

        return call_model(self, key, group, check)

    def _check_sizes(self, given: ArrayLike, many: bool) -> None:
        # Data rates and buffers are chosen for `payload`, and slotted networks carry no empty messages.
        limits = min(1, self.payload_bytes), self.payload_bytes, ", or raise the key payload"
        sizes = (numbers if many else number)("payload_bytes", given, *limits)
        if np.any(sizes != np.round(sizes)):
            raise InvalidAnswer("payload_bytes holds a fraction of a byte. Round it.")


def confirmation(source: TrafficModel) -> bool | None:
    """What a source's key `confirmed` says, unless a user's model has an option of its own under that name."""
    subclasses = type(source).__mro__[: type(source).__mro__.index(TrafficModel)]
    return (
        None if any("confirmed" in inspect.get_annotations(one) for one in subclasses) else source.confirmed
    )
