"""The door through which every controller is called, and the frame clock."""

from collections.abc import Callable, Generator
from typing import Any, TypeVar

import simpy
from simpy.events import EventPriority

from netsim.controllers.contract import BaseObservation, LimitError, TooLargeError
from netsim.engine.stopwatch import Stopwatch
from netsim.scenarios.plugins.loader import describe

Process = Generator[simpy.Event, Any, None]
ObservationT = TypeVar("ObservationT", bound=BaseObservation)
CheckedT = TypeVar("CheckedT")


BOUNDARY_FIRST, FLEET_FIRST = EventPriority(0), EventPriority(-1)
_KIND_SPECIFIC_TRAITS = "assumes", "manages_rate"
"""The optional attributes of a controller that only some kinds of network use."""


class PriorityTimeout(simpy.Event):
    """A timeout that precedes the ordinary events of its instant. The lower priority goes first."""

    def __init__(self, env: simpy.Environment, delay_ns: int, priority: EventPriority) -> None:
        super().__init__(env)
        self._ok, self._value = True, None
        env.schedule(self, priority, delay_ns)


class ControllerFailure(Exception):
    """A controller or a protocol raised, or broke a limit."""


class Control:
    """Calls a controller, times it, and checks what it returns."""

    def __init__(self, controller: Any, name: str, decision_type: type) -> None:
        self.controller = controller
        self.name = name
        self.decisions = 0
        self.stopwatch = Stopwatch()
        self.failure: ControllerFailure | None = None
        self._decision_type = decision_type
        self._unread = [name for name in _KIND_SPECIFIC_TRAITS if hasattr(controller, name)]

    def trait(self, name: str, default: Any) -> Any:
        """An optional attribute of the controller, which need not inherit from anything."""
        self._unread = [other for other in self._unread if other != name]
        return getattr(self.controller, name, default)

    def warnings(self) -> list[str]:
        """A warning for each attribute that the controller sets, but that building the network did not read."""
        return [
            f'Controller "{self.name}" sets {name}, which has no effect in this kind of network.'
            for name in self._unread
        ]

    def decide(
        self, observation: ObservationT, check: Callable[[ObservationT, Any], CheckedT]
    ) -> CheckedT | None:
        """The checked decision, or None if the controller leaves things as they are."""
        self.decisions += 1
        try:
            with self.stopwatch:
                decision = self.controller.decide(observation)
        except TooLargeError as error:
            raise self._fail(observation, f"gave up: {error}") from error
        except (Exception, SystemExit) as error:
            raise self._fail(observation, f"raised {describe(error)}") from error
        if decision is None:
            return None
        if not isinstance(decision, self._decision_type):
            wanted = self._decision_type.__module__.removesuffix(".problem")
            problem = f"returned a {type(decision).__name__}, but must return a {wanted}.Decision or None"
            raise self._fail(observation, problem)
        try:
            return check(observation, decision)
        except LimitError as error:
            raise self._fail(observation, f"broke a limit: {error}") from None

    def _fail(self, observation: BaseObservation, problem: str) -> ControllerFailure:
        when = f"frame {observation.frame} ({observation.time_s:.10g} s)"
        return self.fail(f'Controller "{self.name}", in {when}, {problem}')

    def fail(self, message: str) -> ControllerFailure:
        """The exception that stops the run, and keeps its results so far."""
        self.failure = ControllerFailure(message.rstrip(".") + ".")
        return self.failure


def frame_clock(
    env: simpy.Environment, frame_ns: int, at_boundary: Callable[[int], None], until_ns: int
) -> Process:
    """Call `at_boundary` with each frame's number as it starts before `until_ns`, before any node acts."""
    for frame in range(-(-until_ns // frame_ns)):
        at_boundary(frame)
        yield PriorityTimeout(env, frame_ns, BOUNDARY_FIRST)
