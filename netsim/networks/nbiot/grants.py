"""The requests that devices make of their base station, and the grants with which it answers."""

import dataclasses
from typing import NamedTuple

import simpy

from netsim.controllers.nbiot.problem import Request
from netsim.models.arrays import Ints
from netsim.models.nbiot.link import Format
from netsim.networks.nbiot.link_adaptation import LinkAdaptation, UplinkFormats


class Grant(NamedTuple):
    """An exchange that is booked in the calendar: its control message, downlink and uplink. A missing part is empty."""

    grant_ms: int
    granted_ms: int
    down_ms: int
    down_end_ms: int
    up_ms: int
    end_ms: int
    first_subcarrier: int
    choice: int
    """Which of the uplink's formats found room."""


@dataclasses.dataclass(slots=True)
class SchedulingRequest:
    """A request for one block of one device. Its `answer` comes with a Grant, or with None at the deadline."""

    request: Request
    level: int
    ready_ms: int
    deadline_ms: int
    answer: simpy.Event
    subframes: int
    use: int
    shapes: Ints


@dataclasses.dataclass(slots=True)
class Contention:
    """The devices that sent one preamble. The base station cannot tell that there are several."""

    link: LinkAdaptation
    """The link of the weakest device, which must hear the response."""
    msg3: UplinkFormats
    detected: bool = False
    answers: list[simpy.Event] = dataclasses.field(default_factory=list)
    senders: int = 0
    """How many devices heard the response, and so send Msg3."""
    response: Format | None = None
    received_mw: float = 0.0
    """The mean power of all their Msg3 together at the base station; kept only in a traced run."""
    collided: bool = False


@dataclasses.dataclass(slots=True)
class Occasion:
    """The preambles of one NPRACH occasion that still wait for their response."""

    level: int
    heard_ms: int
    ready_ms: int
    deadline_ms: int
    contentions: dict[int, Contention] = dataclasses.field(default_factory=dict)
    request: Request = dataclasses.field(init=False)
