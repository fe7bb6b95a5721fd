"""Calling a controller: every network kind and `netsim solve` ask for decisions through `Control`."""

from collections.abc import Callable
from typing import Any, TypeVar

from netsim.controllers.contract import BaseObservation, LimitError, TooLargeError
from netsim.controllers.recording import RecordedMetrics
from netsim.engine.stopwatch import Stopwatch
from netsim.scenarios.plugins.loader import describe

ObservationT = TypeVar("ObservationT", bound=BaseObservation)
CheckedT = TypeVar("CheckedT")


class ControllerFailure(Exception):
    """Raised when a controller or a protocol has raised, or has broken a limit. It ends the run."""


class Control:
    """The wrapper that calls a controller, times it, and checks what it returns."""

    def __init__(self, controller: Any, name: str, decision_type: type) -> None:
        self.controller = controller
        self.name = name
        self.decisions = 0
        self.stopwatch = Stopwatch()
        self.failure: ControllerFailure | None = None
        self.recorded = RecordedMetrics()
        """What the controller, and all other code of the user's in this run, has recorded."""
        self._decision_type = decision_type

    def trait(self, name: str, default: Any) -> Any:
        """Read an optional attribute of the controller, which need not inherit from anything."""
        return getattr(self.controller, name, default)

    @property
    def decides_once(self) -> bool:
        """Whether the controller is asked at time zero alone, for a decision that lasts the run."""
        return bool(self.trait("decides_once", False))

    def decide(
        self, observation: ObservationT, check: Callable[[ObservationT, Any], CheckedT]
    ) -> CheckedT | None:
        """Ask the controller, and return what `check` makes of its decision, or None if it changes nothing."""
        self.decisions += 1
        vars(observation)["_recorded"] = self.recorded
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
        """Make the exception that stops the run and keeps its results so far. The first failure is the one reported."""
        failure = ControllerFailure(message.rstrip(".") + ".")
        self.failure = self.failure or failure
        return failure
