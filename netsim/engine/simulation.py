"""One run, from a checked scenario to its result."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import pandas as pd
import simpy
import tomli_w

from netsim import signals
from netsim.engine import warm_up
from netsim.engine.control import Control, ControllerFailure, Process
from netsim.engine.network import Network
from netsim.engine.recorder import Recorder, default_step_ns
from netsim.engine.stopwatch import Stopwatch
from netsim.models.clock import NS_PER_S, to_ns
from netsim.plots.text.backlog import backlog_warnings
from netsim.results.result import Result, stamp
from netsim.scenarios.errors import InputError, suggest
from netsim.scenarios.loading import Scenario
from netsim.scenarios.registry import KINDS

ENGINES = ("auto", "process", "fleet")
_WHOLE_RUN = (
    "These figures cover the whole run, warm-up included. Those without it are under after_warm_up in "
    "summary.json, and compare and sweep use them."
)


def object_name(controller: Any) -> str:
    """What stands for a controller object in stored results. No scenario accepts it as a name."""
    return f"<object> {type(controller).__module__}.{type(controller).__qualname__}"


class Simulation:
    """Builds a network, and runs it once. `controller` is an object to use instead of the scenario's."""

    def __init__(
        self, scenario: Scenario, controller: Any = None, trace_path: Path | None = None, engine: str = "auto"
    ) -> None:
        settings = scenario.settings
        kind = KINDS[settings.network.kind]
        self._scenario = scenario
        self._named = controller is None
        if controller is None:
            controller, name = scenario.make_controller(), settings.controller.name
        elif isinstance(controller, type) or not callable(getattr(controller, "decide", None)):
            raise InputError(
                f"controller: {controller!r} cannot decide. Pass an instance with a decide method."
            )
        else:
            name = type(controller).__name__
        self.controller = controller
        self._control = Control(controller, name, kind.part("controllers").Decision)
        self.network: Network = kind.part("network")(scenario, self._control, trace_path)
        self.obstacle = self.network.why_no_fleet()
        if engine not in ENGINES:
            raise InputError(f'engine: "{engine}" is not known. {suggest(engine, ENGINES)}')
        if engine == "fleet" and self.obstacle:
            raise InputError(
                f"engine: the fleet path cannot run this, since {self.obstacle}. Use auto or process."
            )
        self.engine = "process" if engine == "process" or self.obstacle else "fleet"
        self.warnings = [*scenario.warnings, *scenario.layout.warnings, *self.network.warnings]
        self.warnings += self._control.warnings()
        self.stopped_by: BaseException | None = None
        """A ControllerFailure or a KeyboardInterrupt, if the run ended early."""
        self._env = simpy.Environment()
        self._duration_ns = to_ns(settings.duration_s)
        self._running = False
        self._stopwatch = Stopwatch()
        self._warm: dict[str, Any] | None = None
        """The numbers at the end of the warm-up."""

    def progress(self) -> float:
        return self._env.now / self._duration_ns

    def run(self) -> Result:
        """Run to the end, or until a controller fails or Ctrl-C is pressed. See `stopped_by`."""
        env, settings = self._env, self._scenario.settings
        recorder = Recorder(self.network, self._scenario.layout)
        self._await_warm_up()
        self._start(recorder.process(env, self._step_ns()))
        with contextlib.closing(self.network), self._interruptible():
            with self._stopwatch:
                self._step_until_stopped()
            numbers, devices, access_points, timeline = recorder.finish(int(env.now))
        self.warnings += backlog_warnings(numbers)
        if settings.warm_up_s:
            numbers |= {"warm_up_s": settings.warm_up_s, "after_warm_up": self._after_warm_up(numbers)}
            self.warnings.append(_WHOLE_RUN)
        summary = {
            **stamp(),
            "name": settings.name,
            "kind": settings.network.kind,
            "controller": self._control.name,
            "seed": settings.seed,
            "engine": self.engine,
            "complete": self.stopped_by is None,
            "stopped_by": None if self.stopped_by is None else str(self.stopped_by) or "Interrupted.",
            **self._extent(),
            **warm_up.plain(numbers),
            "notes": list(self._scenario.notes),
            "warnings": self.warnings,
        }
        table, inputs = self._scenario.portable()
        if not self._named:
            # A rerun from the file must not silently use another controller.
            table["controller"]["name"] = object_name(self.controller)
        attachments = self.network.attachments()
        return Result(summary, devices, access_points, timeline, tomli_w.dumps(table), inputs, attachments)

    def measure(self, watch: Callable[[float], None]) -> dict[str, Any]:
        """The numbers of the summary that `run` would give, without its tables. Raises what stops it early.

        With a warm-up, they are those of `after_warm_up`.
        `watch` is told the progress at each step of the timeline, and may raise to abandon the run.
        """
        env, network, step_ns = self._env, self.network, self._step_ns()

        def settle() -> Process:
            # At the recorder's moments, so that sums are rounded as in `run`, to the last bit.
            while True:
                yield env.timeout(step_ns)
                network.catch_up(int(env.now))
                watch(self.progress())

        self._await_warm_up()
        self._start(settle())
        with contextlib.closing(network):
            with self._stopwatch:
                self._step_until_stopped()
            if self.stopped_by is not None:
                raise self.stopped_by
            numbers = network.numbers(int(env.now))
        if (later := self._after_warm_up(numbers)) is not None:
            numbers = {"warm_up_s": self._scenario.settings.warm_up_s, **later}
        return self._extent() | warm_up.plain(numbers)

    def follow(self, visits_ns: Iterator[int]) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Run until `visits_ns` ends, and return the tables of devices and access points.

        It yields rising times, and is resumed at each with the books up to date. Raises what stops the run.
        """
        env, network = self._env, self.network

        def visit() -> Process:
            for time_ns in visits_ns:
                yield env.timeout(time_ns - env.now)
                network.catch_up(time_ns)
            self._running = False

        recorder = Recorder(network, self._scenario.layout)
        self._start(visit())
        with contextlib.closing(network):
            self._step_until_stopped()
            if self.stopped_by is not None:
                raise self.stopped_by
            return recorder.finish(int(env.now))[1:3]

    def _await_warm_up(self) -> None:
        def note(_: simpy.Event) -> None:
            self._warm = self.network.numbers(int(self._env.now))

        if warm_up_ns := to_ns(self._scenario.settings.warm_up_s or 0):
            # Scheduled first, like the end, so that the warm-up is exactly a run of that length.
            self._env.timeout(warm_up_ns).callbacks.append(note)

    def _after_warm_up(self, numbers: dict[str, Any]) -> dict[str, Any] | None:
        if self._warm is None:
            return None
        later, left_out = warm_up.since(self._warm, numbers, self.network.counts())
        if left_out:
            self.warnings.append(
                f"Left out, since they cannot be had without the warm-up: {', '.join(left_out)}."
            )
        return later

    def _extent(self) -> dict[str, Any]:
        return {
            "simulated_s": self._env.now / NS_PER_S,
            "cpu_s": self._stopwatch.cpu_s,
            "controller_cpu_s": self._control.stopwatch.cpu_s,
            "decisions": self._control.decisions,
            "devices": len(self._scenario.layout.devices),
            "access_points": len(self._scenario.layout.access_points),
        }

    def _step_ns(self) -> int:
        settings = self._scenario.settings
        return to_ns(settings.timeline_step_s or 0) or default_step_ns(
            settings.duration_s, self.network.grain_ns
        )

    def _start(self, sampler: Process) -> None:
        # Scheduled first, the end precedes all else at its time: a run covers [0, duration).
        end = self._env.timeout(self._duration_ns)
        end.callbacks.append(lambda _: setattr(self, "_running", False))
        self._env.process(sampler)
        (self.network.start_fleet if self.engine == "fleet" else self.network.start)(self._env)

    def _step_until_stopped(self) -> None:
        step = self._env.step
        self._running = self.stopped_by is None
        try:
            while self._running:
                step()
        except ControllerFailure:
            # SimPy raises a copy, which has lost the cause.
            self.stopped_by = self._control.failure
        except KeyboardInterrupt:
            self.stopped_by = KeyboardInterrupt()

    @contextlib.contextmanager
    def _interruptible(self) -> Iterator[None]:
        """Let Ctrl-C or SIGTERM end the run between two events, or inside the controller, where the books balance.

        An event that outlasts it by a second is taken for a user's endless loop, which another Ctrl-C breaks.
        """
        asked_s = math.inf

        def stop() -> None:
            nonlocal asked_s
            if self._running:
                self._running, self.stopped_by, asked_s = False, KeyboardInterrupt(), time.monotonic()
            if self._control.stopwatch.running or (
                self._stopwatch.running and time.monotonic() > asked_s + 1
            ):
                raise KeyboardInterrupt

        with signals.diverted(stop):
            # The compiler swallows an exception that is raised inside its callbacks.
            if signals.terminated():
                raise KeyboardInterrupt
            yield
