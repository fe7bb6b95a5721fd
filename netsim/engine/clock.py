"""SimPy events whose order within one instant matters: readings, interventions, frame boundaries and phases."""

from collections.abc import Callable, Generator
from typing import Any, cast

import simpy
from simpy.events import EventPriority

from netsim.models.clock import NEVER

Process = Generator[simpy.Event, Any, None]
"""The generator that a SimPy process runs."""

FLEET, READING, PAUSE, STEERING, BOUNDARY = map(EventPriority, range(-4, 1))
"""The order within one instant, ahead of the nodes' own events.

The fleet path catches up; the recorder reads what came before the instant; a stepped run pauses; outages and users'
processes act; and a frame begins.
"""
WAKING, SLOTTED_FRAME = map(EventPriority, (2, 3))
"""After all else in their instant, a slotted network's sleeping devices wake, and then its frame begins."""


class PriorityTimeout(simpy.Event):
    """A timeout with its own place among the events of its instant. The lower priority goes first."""

    def __init__(self, env: simpy.Environment, delay_ns: int, priority: EventPriority) -> None:
        super().__init__(env)
        self._ok, self._value = True, None
        env.schedule(self, priority, delay_ns)


class Alarm:
    """One process's sleep, which others may cut short. It costs one event, where an interrupt costs three."""

    __slots__ = "_due_ns", "_env", "_event", "_priority", "_spare", "_spare_ns"

    def __init__(self, env: simpy.Environment, priority: EventPriority) -> None:
        self._env, self._priority = env, priority
        self._due_ns = self._spare_ns = -1
        self._event: simpy.Event
        self._spare: simpy.Event
        """A timeout that was given up. SimPy cannot remove it, so the next sleep uses it, lest such pile up."""

    def sleep(self, until_ns: int) -> simpy.Event:
        """The event to yield in order to sleep until a time or NEVER. The sleep may end early without cause."""
        now_ns = int(self._env.now)
        if now_ns < self._spare_ns <= until_ns:
            self._event, until_ns, self._spare_ns = self._spare, self._spare_ns, -1
        elif until_ns == NEVER:
            self._event = self._env.event()
        else:
            self._event = PriorityTimeout(self._env, until_ns - now_ns, self._priority)
        self._due_ns = until_ns
        return self._event

    def ring_by(self, time_ns: int) -> None:
        """End the sleep at a time, unless it ends sooner or the process is not asleep."""
        if time_ns < self._due_ns and self._event.callbacks:
            late, self._event = (
                self._event,
                PriorityTimeout(self._env, time_ns - int(self._env.now), self._priority),
            )
            self._event.callbacks, late.callbacks = late.callbacks, []
            for resume in self._event.callbacks:
                # An interrupt looks for its process among the callbacks of the event that it is known to await.
                cast(Any, resume).__self__._target = self._event
            if self._spare_ns < self._due_ns < NEVER:
                self._spare, self._spare_ns = late, self._due_ns
            self._due_ns = time_ns


class Phase:
    """A moment that recurs, such as the start of a frame's data slots. Nodes yield `next` to wait for it.

    One event wakes them all, in the order in which they began to wait.
    """

    def __init__(self, env: simpy.Environment) -> None:
        self.next = env.event()

    @property
    def awaited(self) -> bool:
        """Whether any node waits for this phase. One that nobody awaits need not begin, which saves an event."""
        return bool(self.next.callbacks)

    def begin(self, value: Any = None) -> simpy.Event:
        """Wake the waiting nodes with a value. Whoever yields the result goes on once they all have acted."""
        event, self.next = self.next, self.next.env.event()
        return event.succeed(value)


def frame_clock(
    env: simpy.Environment, frame_ns: int, at_boundary: Callable[[int], None], until_ns: int
) -> Process:
    """Call `at_boundary` with each frame's number as it starts before `until_ns`, before any node acts."""
    for frame in range(-(-until_ns // frame_ns)):
        at_boundary(frame)
        yield PriorityTimeout(env, frame_ns, BOUNDARY)
