"""Splits one device's frame counters into series, in each of which a counter value is one frame."""

import dataclasses
from collections.abc import Iterator

from netsim.models.arrays import Floats, Ints
from netsim.scenarios.readers.logs.counters.counter_pace import NEAR, Pace

_WRAP = 2**16
_LOOK_AHEAD = 64
_OPEN_SERIES = 6
_FEW = 4


@dataclasses.dataclass
class Series:
    """A run of one counter. Events are numbered in order of time."""

    session: int
    is_jump: bool
    """Whether it began with a step up, and not with a restart."""
    first: int
    last: int
    low: int
    top: int
    top_s: float
    seen: set[int]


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
        current = self._begin(0, is_jump=False)
        one = self.series[current]
        events = zip(self._times_s, self.counters, self._sessions, strict=True)
        for at, (time_s, counter, session) in enumerate(events):
            if not (0 <= counter - one.top <= 2 and session == one.session):
                one = self.series[current := self._choose(at)]
                counter = self.counters[at] = self._unwrapped(one, at)
                one.low, one.session = min(one.low, counter), session if session >= 0 else one.session
            if counter > one.top:
                one.top, one.top_s = counter, time_s
            one.seen.add(counter)
            one.last = at
            self.owners.append(current)

    def _begin(self, at: int, is_jump: bool) -> int:
        counter, time_s = self.counters[at], self._times_s[at]
        self.series.append(Series(self._sessions[at], is_jump, at, at, counter, counter, time_s, set()))
        return len(self.series) - 1

    def _choose(self, at: int) -> int:
        """The series of an event that does not plainly follow the one before it."""
        latest = self.series[self.owners[-1]]
        if self._shares_session(latest, at) and 0 <= self._unwrapped(latest, at) - latest.top <= NEAR:
            return self.owners[-1]
        recent = list(dict.fromkeys(reversed(self.owners[-_LOOK_AHEAD:])))[:_OPEN_SERIES]
        steps = {
            number: self._unwrapped(self.series[number], at) - self.series[number].top
            for number in recent
            if self._shares_session(self.series[number], at)
        }
        if not steps:
            return self._begin(at, is_jump=False)
        # A series of one counter may be no more than a corrupt event.
        main = self.series[next((one for one in steps if len(self.series[one].seen) > 1), next(iter(steps)))]
        for number in sorted(steps, key=lambda number: abs(steps[number])):
            one, step = self.series[number], steps[number]
            is_open = one is main or one is latest or self._goes_on(one, main, at, step)
            if is_open and (self._is_late(one, at) if step < 0 else self._is_next(one, at, step)):
                return number
        return self._begin(at, is_jump=self._unwrapped(main, at) > main.top)

    def _shares_session(self, one: Series, at: int) -> bool:
        return self._sessions[at] == one.session or self._sessions[at] < 0 or one.session < 0

    def _unwrapped(self, one: Series, at: int) -> int:
        """An event's counter, with the high bits of a series if it has only 16 and the time agrees."""
        counter = self.counters[at]
        step = (counter - one.top + _WRAP // 2) % _WRAP - _WRAP // 2
        if counter >= _WRAP or one.top + step < _WRAP or step < -_LOOK_AHEAD:
            return counter
        if one.top >= _WRAP and len(one.seen) < 2:
            return counter
        return one.top + step if self._pace.expects(step, self._times_s[at] - one.top_s) else counter

    def _later(self, one: Series, at: int) -> Iterator[tuple[int, float]]:
        """Yield the counters and times of the next events of a series' session."""
        for later in range(at + 1, min(at + _LOOK_AHEAD, len(self.counters))):
            if self._shares_session(one, later):
                yield self._unwrapped(one, later), self._times_s[later]

    def _goes_on(self, one: Series, main: Series, at: int, step: int) -> bool:
        """Whether a series that another has interrupted may go on, as when two devices share an address."""
        counter = one.top + step
        if step < -NEAR or counter <= 2:
            return False
        if one.last > main.first or one.first > main.first:
            is_likely = counter > NEAR or at - one.last <= _FEW
            return len(one.seen) > 1 or (
                is_likely and self._pace.expects(step, self._times_s[at] - one.top_s)
            )
        is_apart = abs(counter - main.top) > NEAR
        return (
            is_apart
            and step <= NEAR
            and any(0 < other - main.top <= NEAR for other, _ in self._later(main, at))
        )

    def _is_next(self, one: Series, at: int, step: int) -> bool:
        """Whether the time could hold a step up, and the counter does not go on from below it afterwards."""
        gap_s = self._times_s[at] - one.top_s
        if step <= NEAR or not self._pace.allows(step, gap_s):
            return step <= NEAR
        if self._pace.expects(step, gap_s):
            return True
        return not any(0 < other - one.top < step / 2 for other, _ in self._later(one, at))

    def _is_late(self, one: Series, at: int) -> bool:
        """Whether a counter that has fallen is that of a late or repeated event, and not of a restart."""
        counter, pace = self._unwrapped(one, at), self._pace
        if counter < one.low - NEAR:
            return False
        gap_s = self._times_s[at] - one.top_s
        could_restart = counter <= (
            2 + 4 * (gap_s + pace.resolution_s) / pace.usual_s if pace.is_timed else NEAR
        )
        run = {counter}
        for other, time_s in self._later(one, at):
            if other < counter - NEAR:
                break
            if other < one.top:
                run.add(other)
            elif other > one.top and pace.expects(other - one.top, time_s - one.top_s):
                is_new = not run & one.seen
                is_alone = counter == max(run) > 1
                if len(run) <= _FEW and (is_new or is_alone or not could_restart):
                    return True
                # After a restart the counter needs the time to climb back.
                climbed = other - one.top + (one.top - counter + 1) / 2
                return time_s - one.top_s < climbed * pace.usual_s or (is_new and not pace.is_timed)
        # The series ends here, so its counter cannot decide.
        if len(run) > _FEW:
            return not (could_restart or run & one.seen)
        is_near = one.top - counter <= NEAR and counter > 1
        return not could_restart or (is_near and (counter > NEAR or not run & one.seen))
