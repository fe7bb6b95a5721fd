"""The tables that describe a device's messages."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, WrapValidator, model_validator

from netsim.models import traffic
from netsim.models.clock import NEVER, to_ns
from netsim.models.records import Table, table
from netsim.scenarios.errors import KeyProblem
from netsim.scenarios.quantities import Bytes, Period, Seconds
from netsim.scenarios.section import Fraction, Section, chosen_by, key


class _Source(Section):
    model: str
    payload_bytes: Bytes = key("payload")
    stop_s: Seconds | None = key("stop", None)

    def _record(self, model: int, start_s: float, period_s: float | None) -> Table[traffic.Source]:
        source = table(traffic.Source, 1)
        source["model"], source["payload_bytes"], source["start_ns"] = (
            model,
            self.payload_bytes,
            to_ns(start_s),
        )
        source["period_ns"] = NEVER if period_s is None else to_ns(period_s)
        source["stop_ns"] = NEVER if self.stop_s is None else to_ns(self.stop_s)
        return source


class Periodic(_Source):
    model: Literal["periodic"]
    period_s: Period = key("period")
    start_s: Seconds = key("start", 0.0)
    phase_s: Seconds | None = key("phase", None)
    jitter_s: Seconds = key("jitter", 0.0)

    @model_validator(mode="after")
    def _messages_keep_their_order(self) -> Self:
        if self.jitter_s > self.period_s:
            raise KeyProblem("jitter", 'it exceeds the period. Lower it, or use model = "poisson".')
        return self

    def record(self) -> Table[traffic.Source]:
        source = self._record(traffic.PERIODIC, self.start_s, self.period_s)
        source["phase_ns"] = traffic.RANDOM_PHASE if self.phase_s is None else to_ns(self.phase_s)
        source["spread_ns"] = to_ns(self.jitter_s)
        return source


class Poisson(_Source):
    model: Literal["poisson"]
    period_s: Period = key("period")
    start_s: Seconds = key("start", 0.0)

    def record(self) -> Table[traffic.Source]:
        return self._record(traffic.POISSON, self.start_s, self.period_s)


class Alarm(_Source):
    model: Literal["alarm"]
    at_s: Seconds = key("at")
    spread_s: Seconds = key("spread", 10.0)
    fraction: Annotated[Fraction, Field(ge=1e-6)] = 1.0
    period_s: Period | None = key("period", None)

    @model_validator(mode="after")
    def _bursts_do_not_overlap(self) -> Self:
        if self.period_s is not None and self.spread_s > self.period_s:
            raise KeyProblem("spread", "it exceeds the period, so bursts would overlap. Lower it.")
        return self

    def record(self) -> Table[traffic.Source]:
        source = self._record(traffic.ALARM, self.at_s, self.period_s)
        source["spread_ns"], source["fraction"] = to_ns(self.spread_s), self.fraction
        return source


class Saturated(Section):
    """A queue that is never empty. A message is generated as its first bit is sent."""

    model: Literal["saturated"]
    payload_bytes: Annotated[Bytes, Field(ge=1)] = key("payload", 100)


Source = Periodic | Poisson | Alarm


def messages_per_s(source: Source) -> float:
    """The long-run rate of one device's source."""
    share = source.fraction if isinstance(source, Alarm) else 1.0
    return 0.0 if source.period_s is None else share / source.period_s


def _one_or_many(pick: Any) -> WrapValidator:
    """One table stands for a list of one, and its faults are named without an index."""
    return WrapValidator(
        lambda given, as_list: as_list(given) if isinstance(given, list) else [pick.func(given)]
    )


_PICK, _PICK_ANY = chosen_by("model", Source), chosen_by("model", Source | Saturated)
Traffic = Annotated[list[Annotated[Source, _PICK]], Field(max_length=16), _one_or_many(_PICK)]
AnyTraffic = Annotated[
    list[Annotated[Source | Saturated, _PICK_ANY]], Field(max_length=16), _one_or_many(_PICK_ANY)
]
QueueLimit = Annotated[int, Field(ge=1, le=1_000_000)]
