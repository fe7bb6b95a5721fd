"""Gathers a trace's bursts into events, and gives each step its role."""

import bisect
import dataclasses
import itertools
from typing import Literal

import numpy as np

from netsim.profiling.loads import NEAR_S, Load, find_loads
from netsim.profiling.pulses import Pulse
from netsim.profiling.sleep import Floor
from netsim.profiling.steps import Role, Step, Timeline, simplified
from netsim.profiling.uplinks import Uplink

MOST_STEPS = 6
"""The steps that are kept of one stretch of work."""
_AWAKE = 1.25
"""A step in a wait is work if it draws this many times the wait's usual current."""


@dataclasses.dataclass(frozen=True)
class Event:
    """Something that the board did between two sleeps: a message, one turn of a load, or other work."""

    kind: Literal["message", "load", "other"]
    steps: list[Step]
    is_cut: bool
    """Whether the trace starts or ends within it."""
    uplink: Uplink | None = None

    @property
    def start_s(self) -> float:
        """When it begins."""
        return self.steps[0].start_s

    @property
    def end_s(self) -> float:
        """When it ends."""
        return self.steps[-1].end_s

    @property
    def own_steps(self) -> list[Step]:
        """Its steps, without those of any load that fell within it."""
        return [step for step in self.steps if step.role != "load" or self.kind == "load"]

    @property
    def charge_c(self) -> float:
        """The charge of its own steps."""
        return sum(step.charge_c for step in self.own_steps)

    def steps_as(self, *roles: Role) -> list[Step]:
        """The steps that have one of these roles."""
        return [step for step in self.steps if step.role in roles]


class Events:
    """The `messages`, the `loads` with their turns, and the `others` of a trace.

    `unproven` pulses may be transmissions, so they are never taken for a load or for a message's work.
    """

    def __init__(
        self, timeline: Timeline, floor: Floor, uplinks: list[Uplink], unproven: list[Pulse]
    ) -> None:
        self._timeline, self._floor, wave = timeline, floor, timeline.wave
        self._starts_s = [burst.start_s for burst in timeline.bursts]
        on_air = {self._burst_at(start_s) for one in uplinks for start_s, _ in one.spans_s}
        doubtful = {self._burst_at(pulse.start_s) for pulse in unproven} - on_air
        free = [burst for burst in timeline.bursts if burst not in on_air and burst not in doubtful]
        radio_s = np.array([(one.pulse.start_s, one.end_s) for one in uplinks]).reshape(-1, 2)
        whole = [burst for burst in free if not self._is_cut(burst.start_s, burst.end_s)]
        loads = find_loads(whole, radio_s, wave.end_s - wave.start_s)
        self._in_loads = {burst for load in loads for burst in load.bursts}
        self.loads: list[tuple[Load, list[Event]]] = [
            (load, [self._plain("load", one.start_s, one.end_s) for one in load.bursts]) for load in loads
        ]
        spans_s, left = self._message_spans_s(
            uplinks, [one for one in free if one not in self._in_loads], doubtful
        )
        self.messages = [
            self._message(uplink, *span_s) for uplink, span_s in zip(uplinks, spans_s, strict=True)
        ]
        self.others = [
            self._plain("other", *span_s) for span_s in _chained(sorted([*left, *doubtful]), spans_s)
        ]

    @property
    def in_order(self) -> list[Event]:
        """All events, by their start."""
        turns = (event for _, events in self.loads for event in events)
        return sorted([*self.messages, *turns, *self.others], key=lambda event: event.start_s)

    def _burst_at(self, time_s: float) -> Step:
        """The last burst that has begun by a time."""
        return self._timeline.bursts[max(bisect.bisect_right(self._starts_s, time_s) - 1, 0)]

    def _is_cut(self, start_s: float, end_s: float) -> bool:
        return start_s <= self._timeline.wave.start_s or end_s >= self._timeline.wave.end_s

    def _message_spans_s(
        self, uplinks: list[Uplink], bursts: list[Step], doubtful: set[Step]
    ) -> tuple[list[list[float]], list[Step]]:
        """The start and end of each message, with the bursts that are near it, and the bursts that are near none."""
        cores_s = [
            (
                self._burst_at(one.pulse.start_s).start_s,
                self._burst_at(one.spans_s[-1][0]).end_s,
            )
            for one in uplinks
        ]
        spans_s, left, walls_s = [list(core) for core in cores_s], [], sorted(one.start_s for one in doubtful)
        for burst in bursts:
            after = bisect.bisect_left(cores_s, (burst.start_s,))
            gaps_s = {
                at: (burst.end_s, cores_s[at][0]) if at == after else (cores_s[at][1], burst.start_s)
                for at in range(max(after - 1, 0), min(after + 1, len(cores_s)))
            }
            near = [
                (end_s - start_s, at)
                for at, (start_s, end_s) in gaps_s.items()
                if end_s - start_s <= NEAR_S
                and bisect.bisect(walls_s, start_s) >= bisect.bisect(walls_s, end_s)
            ]
            if near:
                span_s = spans_s[min(near)[1]]
                span_s[:] = min(span_s[0], burst.start_s), max(span_s[1], burst.end_s)
            else:
                left.append(burst)
        # A board that never sleeps between two messages has them in one burst. What lies between precedes the later.
        for at, earlier in enumerate(uplinks[:-1]):
            if spans_s[at][1] > spans_s[at + 1][0]:
                spans_s[at][1] = spans_s[at + 1][0] = earlier.end_s
        return spans_s, left

    def _finished(self, steps: list[Step]) -> list[Step]:
        """The steps with those of loads marked, and with each stretch of one role cut down to a few."""
        marked = [
            step._replace(role="load") if burst in self._in_loads and step.start_s < burst.end_s else step
            for step in steps
            for burst in [self._burst_at(step.start_s)]
        ]
        return [
            step
            for role, run in itertools.groupby(marked, lambda step: step.role)
            for step in simplified(list(run), 1 if role in ("transmit", "wait") else MOST_STEPS)
        ]

    def _plain(self, kind: Literal["load", "other"], start_s: float, end_s: float) -> Event:
        steps = [step._replace(role="unknown") for step in self._timeline.between(start_s, end_s)]
        return Event(kind, self._finished(steps), self._is_cut(start_s, end_s))

    def _message(self, uplink: Uplink, start_s: float, end_s: float) -> Event:
        pulse, timeline = uplink.pulse, self._timeline
        # If one wait is spent awake and the other asleep, the first holds work.
        waits = itertools.pairwise(uplink.spans_s)
        wait_a = min(
            (timeline.quantile_a(from_s, to_s, 0.5) for (_, from_s), (to_s, _) in waits), default=0.0
        )
        waiting_a = max(_AWAKE * wait_a, wait_a + self._floor.threshold_a - self._floor.level_a)

        def role(step: Step) -> Role:
            if step.start_s < pulse.start_s:
                return "before_send"
            if step.start_s < pulse.end_s:
                return "transmit_and_work" if step in pulse.raised else "transmit"
            if step in uplink.windows:
                return "rx1" if step == uplink.rx1 else "rx2"
            return "wait" if step.start_s < uplink.end_s and step.current_a <= waiting_a else "after_send"

        steps = [step._replace(role=role(step)) for step in timeline.between(start_s, end_s)]
        return Event(
            "message", self._finished(steps), self._is_cut(start_s, max(end_s, uplink.settled_s)), uplink
        )


def _chained(bursts: list[Step], messages_s: list[list[float]]) -> list[list[float]]:
    """The spans of bursts that follow each other closely, with no message between them."""
    spans_s: list[list[float]] = []
    for burst in bursts:
        passed = bisect.bisect(messages_s, [burst.start_s])
        if passed and burst.end_s <= messages_s[passed - 1][1]:
            continue
        if (
            spans_s
            and burst.start_s - spans_s[-1][1] <= NEAR_S
            and passed == bisect.bisect(messages_s, spans_s[-1])
        ):
            spans_s[-1][1] = burst.end_s
        else:
            spans_s.append([burst.start_s, burst.end_s])
    return spans_s
