"""SimPy events whose order within one instant matters: readings, interventions, frame boundaries and phases."""

from collections.abc import Callable, Generator
from typing import Any

import simpy
from simpy.events import EventPriority

Process = Generator[simpy.Event, Any, None]
"""The generator that a SimPy process runs."""

FLEET, READING, PAUSE, STEERING, BOUNDARY = map(EventPriority, range(-4, 1))
"""The order within one instant, ahead of the nodes' own events.

The fleet path catches up; the recorder reads what came before the instant; a stepped run pauses; outages and users'
processes act; and a frame begins.
"""


class PriorityTimeout(simpy.Event):
    """A timeout that precedes the ordinary events of its instant. The lower priority goes first."""

    def __init__(self, env: simpy.Environment, delay_ns: int, priority: EventPriority) -> None:
        super().__init__(env)
        self._ok, self._value = True, None
        env.schedule(self, priority, delay_ns)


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
