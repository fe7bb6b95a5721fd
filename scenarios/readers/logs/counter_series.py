"""Splits one device's frame counters into series, in each of which a counter value is one frame."""

import dataclasses
from typing import NamedTuple

import numpy as np

from netsim.models.arrays import Floats, Ints
from netsim.scenarios.limits import MAX_COUNTER_GAP

WRAP = 2**16
_NEAR = 16
"""A step of the counter that needs no time to explain it."""
_LOOK_AHEAD = 64
_OPEN_SERIES = 4
_UNTIMED_GAP = 16_384
"""The most frames that LoRaWAN 1.0.2 lets a receiver miss, as MAX_FCNT_GAP."""


@dataclasses.dataclass
class Series:
    """A run of one counter. Events are numbered in order of time."""

    session: int
    first: int
    cause: str
    """Why it began: "start", "reset" or "jump"."""
    low: int
    top: int
    top_s: float
    last: int
    seen: set[int]


class Pace(NamedTuple):
    """How fast a device's counter moves. Without times, each event takes a second."""

    usual_s: float
    quick_s: float
    resolution_s: float
    is_timed: bool


def pace_of(times_s: Floats, counters: Ints, resolution_s: float, is_timed: bool) -> Pace:
    """The median time for one step of the counter, and a time that few steps beat."""
    moved = np.flatnonzero(np.diff(counters, prepend=-1))
    steps, gaps_s = np.diff(counters[moved]), np.diff(times_s[moved])
    if not (steps > 0).any():
        return Pace(1.0, 1.0, resolution_s, is_timed)
    each_s = np.sort(gaps_s[steps > 0] / steps[steps > 0])
    # Where frames share a time, the clock is coarser than their period.
    floor_s = max(resolution_s * float((each_s > 0).mean()) * (each_s[0] == 0), 0.01)
    return Pace(
        max(each_s[len(each_s) // 2], floor_s), max(each_s[len(each_s) // 4], 0.01), resolution_s, is_timed
    )


class Splitter:
    """Follows the events of one device in order of time."""

    def __init__(self, times_s: Floats, counters: Ints, sessions: Ints, pace: Pace) -> None:
        self._times_s: list[float] = times_s.tolist()
        self._sessions: list[int] = sessions.tolist()
        self._pace = pace
        self.counters: list[int] = counters.tolist()
        """Each event's counter, which goes on past a wrap at 16 bits."""
        self.series: list[Series] = []
        self.owners: list[int] = []
        """The series of each event."""

    def split(self) -> None:
        """Give every event its series."""
        current = self._begin(0, "start")
        for at, (time_s, counter, session) in enumerate(
            zip(self._times_s, self.counters, self._sessions, strict=True)
        ):
            one = self.series[current]
            if not (0 <= counter - one.top <= 2 and session == one.session):
                current = self._choose(at, current)
                one = self.series[current]
                counter = self.counters[at] = self._unwrapped(one, at)
                one.low, one.session = min(one.low, counter), session if session >= 0 else one.session
            if counter > one.top:
                one.top, one.top_s = counter, time_s
            one.seen.add(counter)
            one.last = at
            self.owners.append(current)

    def _begin(self, at: int, cause: str) -> int:
        counter = self.counters[at]
        self.series.append(
            Series(self._sessions[at], at, cause, counter, counter, self._times_s[at], at, set())
        )
        return len(self.series) - 1

    def _choose(self, at: int, current: int) -> int:
        """The series of an event that does not plainly follow the one before it."""
        recent = dict.fromkeys(reversed(self.owners[-_LOOK_AHEAD:]))
        steps = {
            number: self._unwrapped(self.series[number], at) - self.series[number].top
            for number in list(recent)[:_OPEN_SERIES]
            if self._shares_session(self.series[number], at)
        }
        if 0 <= steps.get(current, -1) <= _NEAR:
            return current
        for number in sorted(steps, key=lambda number: abs(steps[number])):
            one, step = self.series[number], steps[number]
            if number != current and not self._is_alive(one, at, step):
                continue
            if (
                self._is_late(one, at)
                if step < 0
                else self._can_step(one, at) and not self._is_spike(one, at)
            ):
                return number
        return self._begin(at, "jump" if steps.get(current, -1) > 0 else "reset")

    def _shares_session(self, one: Series, at: int) -> bool:
        return self._sessions[at] == one.session or self._sessions[at] < 0 or one.session < 0

    def _unwrapped(self, one: Series, at: int) -> int:
        """An event's counter, with the high bits of a series if it has 16 and the time agrees."""
        counter = self.counters[at]
        nearest = one.top + (counter - one.top + WRAP // 2) % WRAP - WRAP // 2
        if counter >= WRAP or nearest < WRAP:
            return counter
        step, pace = nearest - one.top, self._pace
        expected = (
            (self._times_s[at] - one.top_s + pace.resolution_s) / pace.usual_s
            if pace.is_timed
            else _LOOK_AHEAD
        )
        # A device that restarts just after a wrap looks like a late frame.
        return nearest if (-_NEAR if counter > 2 else 0) <= step <= _NEAR + 2 * expected else counter

    def _is_alive(self, one: Series, at: int, step: int) -> bool:
        """Whether a series that another has interrupted may go on, as when two devices share an address."""
        gap_s = self._times_s[at] - one.top_s
        if gap_s <= self._pace.resolution_s and step >= 0:
            return True
        if self._sessions[at] >= 0 and self._sessions[at] != self.series[self.owners[-1]].session:
            return True
        if len(one.seen) == 1 or len(self.series[self.owners[-1]].seen) == 1:
            return self.counters[at] > _NEAR or self.series[self.owners[-1]].top > _NEAR + one.top
        period_s = (one.top_s - self._times_s[one.first]) / (one.top - one.low)
        return step >= -_NEAR and self.counters[at] > 2 and gap_s <= 4 * max(step, 1) * period_s

    def _can_step(self, one: Series, at: int) -> bool:
        """Whether the time since a series' highest counter could hold the frames up to an event's."""
        step, pace = self._unwrapped(one, at) - one.top, self._pace
        if not pace.is_timed:
            return step <= _UNTIMED_GAP
        gap_s = self._times_s[at] - one.top_s + pace.resolution_s
        # A device of class A listens for a second after each frame. Few send ten times as fast as they used to.
        most = max(min(gap_s / min(pace.quick_s, 1.0), 256), 10 * gap_s / pace.quick_s)
        return step <= _NEAR + min(most, gap_s / min(pace.quick_s, 1.0), MAX_COUNTER_GAP)

    def _is_spike(self, one: Series, at: int) -> bool:
        """Whether the events after a step up go on from below it, and nearer to the old counter."""
        counter = self._unwrapped(one, at)
        if counter - one.top <= _NEAR:
            return False
        later = dict.fromkeys(self.counters[at + 1 : at + _LOOK_AHEAD])
        below = [
            one.top < other < (one.top + counter) / 2 for other in later if other not in (counter, one.top)
        ][:4]
        return 2 * sum(below) >= len(below) > 0

    def _is_late(self, one: Series, at: int) -> bool:
        """Whether a counter that has fallen is that of a late or repeated event, and not of a restart."""
        counter, pace = self._unwrapped(one, at), self._pace
        if counter < one.low - _NEAR:
            return False
        fall, run = one.top - counter, {counter}
        for later in range(at + 1, min(at + _LOOK_AHEAD, len(self.counters))):
            if not self._shares_session(one, later):
                break
            other = self._unwrapped(one, later)
            if other > one.top:
                if (len(run) == 1 and fall > 1) or (
                    counter not in one.seen and len(run & one.seen) <= len(run) // 2
                ):
                    return True
                # After a restart the counter needs the time to climb back.
                allowed_s = (other - one.top + (fall + 1) / 2) * pace.usual_s
                return self._times_s[later] - one.top_s < allowed_s or (len(run) == 1 and counter > 2)
            if other != one.top:
                run.add(other)
        if len(run) > 2:
            return not run & one.seen and counter > one.low
        is_prompt = pace.is_timed and self._times_s[at] - one.top_s < pace.usual_s / 2
        return fall <= _NEAR and (counter > _NEAR or (counter > 1 and (is_prompt or counter not in one.seen)))
