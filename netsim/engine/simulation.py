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
from netsim.engine.clock import Process
from netsim.engine.control import Control, ControllerFailure
from netsim.engine.metrics import Metrics, values
from netsim.engine.network import Network, RunContext
from netsim.engine.recorder import Recorder, default_step_ns
from netsim.engine.stopwatch import Stopwatch
from netsim.models.clock import NS_PER_S, to_ns
from netsim.plots.text.backlog import backlog_warnings
from netsim.results.base import stamp
from netsim.results.result import Result
from netsim.scenarios.errors import InputError, KeyProblem, suggest
from netsim.scenarios.registry import KINDS, TRAITS
from netsim.scenarios.scenario import Scenario

ENGINES = ("auto", "process", "fleet")
_WHOLE_RUN = (
    "These figures cover the whole run, warm-up included. Those without it are under after_warm_up in "
    "summary.json, and compare and sweep use them."
)


def object_name(controller: Any) -> str:
    """The name that stands for a controller object in stored results. No scenario accepts it."""
    return f"<object> {type(controller).__module__}.{type(controller).__qualname__}"


class Simulation:
    """One run of a scenario: it builds the network, steps SimPy, and makes the result.

    `controller` is an object to use instead of the scenario's. Raises InputError if the network cannot be
    built.
    """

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
        self._env = simpy.Environment()
        try:
            self.network: Network = kind.part("network")(
                RunContext(self._env, scenario, self._control, trace_path)
            )
        except KeyProblem as fault:
            raise fault.in_file(scenario.label) from None
        self.obstacle = self.network.why_no_fleet()
        if engine not in ENGINES:
            raise InputError(f'engine: "{engine}" is not known. {suggest(engine, ENGINES)}')
        if engine == "fleet" and self.obstacle:
            raise InputError(
                f"engine: the fleet path cannot run this, since {self.obstacle}. Use auto or process."
            )
        self.engine = "process" if engine == "process" or self.obstacle else "fleet"
        self.network_warnings = self.network.warnings()
        self.warnings = [*scenario.warnings, *scenario.layout.warnings, *self.network_warnings]
        self.warnings += [
            f'Controller "{name}" sets {trait}, which has no effect in this kind of network.'
            for trait in sorted(TRAITS - set(kind.traits))
            if self._control.trait(trait, None) is not None
        ]
        self.stopped_by: BaseException | None = None
        """A ControllerFailure or a KeyboardInterrupt, if the run ended early."""
        self._duration_ns = to_ns(settings.duration_s)
        self._running = False
        self._stopwatch = Stopwatch()
        self._warm: Metrics | None = None
        """The metrics at the end of the warm-up."""

    def progress(self) -> float:
        """The share of the duration that has been simulated."""
        return self._env.now / self._duration_ns

    def run(self) -> Result:
        """Run to the end, or until a controller fails or Ctrl-C is pressed. See `stopped_by`."""
        env, settings = self._env, self._scenario.settings
        recorder = Recorder(self.network)
        self._start(recorder.run(self._step_ns()))
        with contextlib.closing(self.network), self._interruptible():
            with self._stopwatch:
                self._step_until_stopped()
            devices, access_points, timeline = recorder.finish(int(env.now))
            metrics = self.network.snapshot(int(env.now))
        numbers = values(metrics)
        self.warnings += backlog_warnings(numbers)
        if settings.warm_up_s:
            later = None if self._warm is None else values(metrics, self._warm)
            numbers |= {"warm_up_s": settings.warm_up_s, "after_warm_up": later}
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
            **numbers,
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
        """Run to the end, and return the summary's numbers without making tables. Raises what stops the run early.

        With a warm-up, the numbers are those of `after_warm_up`. `watch` is told the progress at each step of
        the timeline, and may raise to abandon the run.
        """
        env, network, step_ns = self._env, self.network, self._step_ns()

        def settle() -> Process:
            # At the recorder's moments, so that sums are rounded as in `run`, to the last bit.
            while True:
                yield env.timeout(step_ns)
                network.catch_up(int(env.now))
                watch(self.progress())

        self._complete(settle())
        warm_up = {} if self._warm is None else {"warm_up_s": self._scenario.settings.warm_up_s}
        return self._extent() | warm_up | values(network.snapshot(int(env.now)), self._warm)

    def follow(self, visits_ns: Iterator[int]) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Run until `visits_ns` ends, and return the tables of devices and access points.

        It yields rising times, and is resumed at each with the ledger up to date. Raises what stops the run.
        """
        env, network = self._env, self.network

        def visit() -> Process:
            for time_ns in visits_ns:
                yield env.timeout(time_ns - env.now)
                network.catch_up(time_ns)
            self._running = False

        self._complete(visit(), warm_up=False)
        return Recorder(network).finish(int(env.now))[:2]

    def _complete(self, sampler: Process, warm_up: bool = True) -> None:
        self._start(sampler, warm_up)
        with contextlib.closing(self.network), self._stopwatch:
            self._step_until_stopped()
        if self.stopped_by is not None:
            raise self.stopped_by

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

    def _start(self, sampler: Process, warm_up: bool = True) -> None:
        def note_warm_up(_: simpy.Event) -> None:
            self._warm = self.network.snapshot(int(self._env.now))

        # Scheduled first, these two precede all else at their times: a run covers [0, duration), and its
        # warm-up is exactly a run of that length.
        if warm_up and (warm_up_ns := to_ns(self._scenario.settings.warm_up_s or 0)):
            self._env.timeout(warm_up_ns).callbacks.append(note_warm_up)
        end = self._env.timeout(self._duration_ns)
        end.callbacks.append(lambda _: setattr(self, "_running", False))
        self._env.process(sampler)
        (self.network.start_fleet if self.engine == "fleet" else self.network.start)()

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
        """Let Ctrl-C or SIGTERM end the run between two events, or inside the controller, where the ledger balances.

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
