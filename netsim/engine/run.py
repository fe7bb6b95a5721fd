"""One run, from a checked scenario to its result."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

import pandas as pd
import simpy

from netsim import signals
from netsim.engine.clock import PAUSE, READING, PriorityTimeout, Process
from netsim.engine.control import Control, ControllerFailure
from netsim.engine.metrics import Metrics, values
from netsim.engine.network import Network, RunContext
from netsim.engine.recorder import Recorder, default_step_ns
from netsim.engine.records.watch import watched_rows
from netsim.engine.reporter import Reporter
from netsim.engine.steering import Steering
from netsim.engine.stopwatch import Stopwatch
from netsim.models.clock import NS_PER_S, to_ns
from netsim.models.jit.callbacks import Callbacks
from netsim.results.result import Result
from netsim.results.traces import Scratch
from netsim.scenarios.errors import InputError, KeyProblem, suggest
from netsim.scenarios.registry import KINDS, TRAITS
from netsim.scenarios.scenario import Scenario

ENGINES = ("auto", "process", "fleet")


def object_name(controller: Any) -> str:
    """The name that stands for a controller object in stored results. No scenario accepts it."""
    return f"<object> {type(controller).__module__}.{type(controller).__qualname__}"


class Run:
    """One run of a scenario: it builds the network, steps SimPy, and makes the result.

    `controller` is an object to use instead of the scenario's. Watched devices, and with `trace` all frames and
    messages, are written to `folder`. Raises InputError if the network cannot be built.
    """

    def __init__(
        self,
        scenario: Scenario,
        controller: Any = None,
        engine: str = "auto",
        folder: Path | None = None,
        trace: bool = False,
        uplink_log: BinaryIO | None = None,
    ) -> None:
        settings = scenario.settings
        kind = KINDS[settings.network.kind]
        self.scenario, stored_name = scenario, None
        if controller is None:
            controller, name = scenario.make_controller(), settings.controller.name
        elif isinstance(controller, type) or not callable(getattr(controller, "decide", None)):
            raise InputError(
                f"controller: {controller!r} cannot decide. Pass an instance with a decide method."
            )
        else:
            name, stored_name = type(controller).__name__, object_name(controller)
        self.controller = controller
        self.control = Control(controller, name, kind.part("controllers").Decision)
        self.env = simpy.Environment()
        context = RunContext(
            self.env, scenario, self.control, Callbacks(self._abort), folder if trace else None, uplink_log
        )
        try:
            watched_rows(scenario)
            self.network: Network = kind.part("network")(context)
            self.steering = Steering(self.network)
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
            if self.control.trait(trait, None) is not None
        ]
        self.stopped_by: BaseException | None = None
        """What ended the run early, if anything did: a ControllerFailure, say, or a KeyboardInterrupt."""
        self.blame: Callable[[Exception], Exception | None] = lambda _: None
        """Given an exception from an event, it returns the failure to end the run with, or None to raise it."""
        self.duration_ns = to_ns(settings.duration_s)
        self.stepping = self._started = False
        self._aborted_by: BaseException | None = None
        self._stopwatch = Stopwatch()
        self._warm: Metrics | None = None
        """The metrics at the end of the warm-up."""
        self._step_ns = to_ns(settings.timeline_step_s or 0) or default_step_ns(
            settings.duration_s, self.network.grain_ns
        )
        self._recorder = Recorder(self.network)
        self._reporter = Reporter(context, self.network, self._recorder, folder, self._step_ns, stored_name)
        self._final: Result | None = None
        self.steering.begin()

    @property
    def now_ns(self) -> int:
        """The simulated time."""
        return int(self.env.now)

    @property
    def ended(self) -> bool:
        """Whether the run has reached its duration, or has been stopped for good."""
        return self.stopped_by is not None or self.env.now >= self.duration_ns

    def progress(self) -> float:
        """The share of the duration that has been simulated."""
        return self.env.now / self.duration_ns

    def run(self) -> Result:
        """Run to the end, or until a controller fails or Ctrl-C is pressed. See `stopped_by`."""
        self.advance(self.duration_ns)
        return self.result()

    def advance(self, until_ns: int) -> None:
        """Run all that happens before a time. As the run ends, its result is made."""
        if self.ended:
            return
        self._start(self._recorder.run(self._step_ns))
        if until_ns < self.duration_ns:
            PriorityTimeout(self.env, until_ns - self.now_ns, PAUSE).callbacks.append(self._pause)
        try:
            with self._interruptible():
                self._step_until_stopped()
                if self.ended:
                    self._final = self._report()
        except BaseException as error:
            self.stopped_by = self.stopped_by or error
            self._reporter.close()
            raise

    def result(self) -> Result:
        """The result so far. Asking for it changes nothing in the rest of the run."""
        if self._final is not None:
            return self._final
        self._start(self._recorder.run(self._step_ns))
        with self.network.unchanged(), self._reporter.branched() as scratch:
            return self._report(scratch)

    def _report(self, scratch: Scratch | None = None) -> Result:
        why = None if self.stopped_by is None else str(self.stopped_by) or "Interrupted."
        facts = {
            "controller": self.control.name,
            "seed": self.scenario.seed,
            "engine": self.engine,
            "complete": self.ended and why is None,
            "stopped_by": why if self.ended else "The simulation had not yet been run to its end.",
            **self._extent(),
        }
        result = self._reporter.result(facts, self._warm, self.warnings, scratch, self.ended)
        self._raise_if_aborted()
        return result

    def measure(self, watch: Callable[[float], None]) -> dict[str, Any]:
        """Run to the end, and return the summary's numbers without making tables. Raises what stops the run early.

        With a warm-up, the numbers are those of `after_warm_up`. `watch` is told the progress at each step of
        the timeline, and may raise to abandon the run.
        """

        def settle() -> Process:
            # At the recorder's moments, so that sums are rounded as in `run`, to the last bit.
            while True:
                yield PriorityTimeout(self.env, self._step_ns, READING)
                self.network.catch_up(self.now_ns)
                watch(self.progress())

        self._complete(settle())
        if self._warm is None:
            self.network.conclude()
        warm_up = {} if self._warm is None else {"warm_up_s": self.scenario.settings.warm_up_s}
        return self._extent() | warm_up | values(self.network.snapshot(self.now_ns), self._warm)

    def follow(self, visits_ns: Iterator[int]) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Run until `visits_ns` ends, and return the tables of devices and access points.

        It yields rising times, and is resumed at each with the ledger up to date. Raises what stops the run.
        """

        def visit() -> Process:
            for time_ns in visits_ns:
                yield PriorityTimeout(self.env, time_ns - self.now_ns, READING)
                self.network.catch_up(time_ns)
            self.stepping = False

        self._complete(visit(), warm_up=False)
        return self._recorder.tables(self.now_ns)[:2]

    def _complete(self, sampler: Process, warm_up: bool = True) -> None:
        self._start(sampler, warm_up)
        self._step_until_stopped()
        if self.stopped_by is not None:
            raise self.stopped_by

    def _extent(self) -> dict[str, Any]:
        return {
            "simulated_s": self.env.now / NS_PER_S,
            "cpu_s": self._stopwatch.cpu_s,
            "controller_cpu_s": self.control.stopwatch.cpu_s,
            "decisions": self.control.decisions,
            "devices": len(self.scenario.layout.devices),
            "access_points": len(self.scenario.layout.access_points),
        }

    def _start(self, sampler: Process, warm_up: bool = True) -> None:
        def note_warm_up(_: simpy.Event) -> None:
            self._warm = self.network.snapshot(self.now_ns)
            self.network.ledger.end_warm_up()

        if self._started:
            return
        self._started = True
        # These two precede all else at their times: a run covers [0, duration), and its warm-up is exactly a run
        # of that length.
        if warm_up and (warm_up_ns := to_ns(self.scenario.settings.warm_up_s or 0)):
            PriorityTimeout(self.env, warm_up_ns, READING).callbacks.append(note_warm_up)
        PriorityTimeout(self.env, self.duration_ns, READING).callbacks.append(self._pause)
        self.env.process(sampler)
        (self.network.start_fleet if self.engine == "fleet" else self.network.start)()

    def _pause(self, _: simpy.Event) -> None:
        self.stepping = False

    def _abort(self, error: BaseException) -> None:
        self.stepping, self._aborted_by = False, self._aborted_by or error

    def _raise_if_aborted(self) -> None:
        error, self._aborted_by = self._aborted_by, None
        if error is not None:
            raise error

    def _step_until_stopped(self) -> None:
        step = self.env.step
        self.stepping = self.stopped_by is None
        try:
            with self._stopwatch:
                while self.stepping:
                    step()
            self._raise_if_aborted()
        except ControllerFailure:
            # SimPy raises a copy, which has lost the cause.
            self.stopped_by = self.control.failure
        except KeyboardInterrupt:
            self.stopped_by = KeyboardInterrupt()
        except Exception as error:
            self.stopped_by = self.blame(error)
            if self.stopped_by is None:
                raise
        finally:
            self.stepping = False

    @contextlib.contextmanager
    def _interruptible(self) -> Iterator[None]:
        """Let Ctrl-C or SIGTERM end the run between two events, or inside the controller, where the ledger balances.

        An event that outlasts it by a second is taken for a user's endless loop, which another Ctrl-C breaks.
        """
        asked_s = math.inf

        def stop() -> None:
            nonlocal asked_s
            if self.stepping:
                self.stepping, self.stopped_by, asked_s = False, KeyboardInterrupt(), time.monotonic()
            if self.control.stopwatch.running or (self._stopwatch.running and time.monotonic() > asked_s + 1):
                raise KeyboardInterrupt

        with signals.diverted(stop):
            # The compiler swallows an exception that is raised inside its callbacks.
            if signals.terminated():
                raise KeyboardInterrupt
            yield
