"""`netsim.Simulation`: a run that a program steps, steers and reads."""

import math
import numbers
from collections.abc import Generator, Mapping
from pathlib import Path
from typing import Any, BinaryIO, overload

import simpy
from simpy.events import NORMAL, EventPriority

from netsim import signals
from netsim.engine.clock import STEERING, PriorityTimeout
from netsim.engine.reporter import trace_files
from netsim.engine.run import Run
from netsim.live.nodes import LiveAccessPoint, LiveDevice, NodesById
from netsim.models.clock import NEVER, NS_PER_S, to_ns
from netsim.results.errors import Interrupted, RunError
from netsim.results.result import Result
from netsim.results.traces import Scratch
from netsim.scenarios.errors import InputError
from netsim.scenarios.fields.quantities import TIME
from netsim.scenarios.loading import ScenarioSource, load
from netsim.scenarios.notebook import facts_html
from netsim.scenarios.plugins.loader import describe
from netsim.scenarios.scenario import Scenario


class ProcessFailure(Exception):
    """A process that a user added has raised. It ends the run."""


def load_with(
    scenario: ScenarioSource, seed: int | None, controller: Any, overrides: Mapping[str, Any] | None
) -> tuple[Scenario, Any]:
    """Check a scenario under the arguments of `netsim.run`. Also returns the controller, if it is an object."""
    changes = dict(overrides or {})
    if seed is not None:
        changes["seed"] = seed
    if isinstance(controller, str):
        changes["controller.name"], controller = controller, None
    return load(scenario, changes), controller


class Simulation:
    """A scenario that is run to a time, read, changed and run on. See docs/guides/running/live-simulation.md.

    The arguments are those of `netsim.run`. Raises InputError if the scenario cannot be used.
    """

    def __init__(
        self,
        scenario: ScenarioSource,
        *,
        seed: int | None = None,
        controller: Any = None,
        overrides: Mapping[str, Any] | None = None,
        trace: bool = False,
        engine: str = "auto",
        _folder: Path | None = None,
        _uplink_log: BinaryIO | None = None,
    ) -> None:
        checked, controller = load_with(scenario, seed, controller, overrides)
        self._scratch = Scratch() if _folder is None and trace_files(checked, trace) else None
        self._run = run = Run(
            checked, controller, engine, self._scratch.path if self._scratch else _folder, trace, _uplink_log
        )
        self._failed_process: simpy.Event | None = None
        self.devices = NodesById(run, checked.layout.devices, LiveDevice, "device")
        """The devices by id."""
        self.access_points = NodesById(run, checked.layout.access_points, LiveAccessPoint, "access point")
        """The gateways, base stations, aggregators or other access points, by id."""

    @property
    def scenario(self) -> Scenario:
        """The scenario, with the seed and the overrides."""
        return self._run.scenario

    @property
    def now_s(self) -> float:
        """The simulated time."""
        return self._run.now_ns / NS_PER_S

    @property
    def env(self) -> simpy.Environment:
        """The SimPy environment, for events, stores and resources of your own. Its clock counts nanoseconds."""
        self._open_to_user()
        return self._run.env

    def timeout(self, delay: str | float) -> simpy.Event:
        """An event after a delay, such as "6 h" or a number of seconds. It precedes what the nodes do at that time."""
        return PriorityTimeout(self.env, _to_ns("timeout", delay), STEERING)

    def process(self, generator: Generator[simpy.Event, Any, Any]) -> simpy.Process:
        """Start a SimPy process now. An exception that it leaves unhandled ends the run."""
        if not isinstance(generator, Generator):
            remedy = "Call a function that yields, like sim.process(storm(sim))."
            raise InputError(f"process: {generator!r:.80} is not a generator. {remedy}")
        if self._run.ended:
            raise InputError("process: the simulation has ended. Make a new one, and add it before the end.")
        process = self.env.process(generator)
        process.callbacks.append(self._note_end)
        return process

    def record(self, name: str, value: float) -> None:
        """Add a value to a metric of your own, whose mean goes into the summary and the timeline."""
        if self._run.ended:
            raise InputError(
                "record: the simulation has ended, and its result is made. Record before the end."
            )
        try:
            self._run.control.recorded.add(name, value)
        except ValueError as error:
            raise InputError(str(error)) from None

    @overload
    def run(self, until: None = None) -> Result: ...
    @overload
    def run(self, until: str | float) -> None: ...
    def run(self, until: str | float | None = None) -> Result | None:
        """Run all that happens before a time since the start; or else run to the end, and return the result.

        Raises RunError if a controller, protocol or process fails, and Interrupted on Ctrl-C. Either ends the run.
        """
        run = self._run
        if run.stepping:
            raise InputError(
                "run: the simulation is running. In a process, wait with: yield sim.timeout(...)"
            )
        until_ns = run.duration_ns if until is None else self._until_ns(until)
        with signals.stoppable():
            run.advance(until_ns)
            if isinstance(run.stopped_by, KeyboardInterrupt):
                raise Interrupted(self.result())
        if run.stopped_by is not None:
            raise RunError(str(run.stopped_by), self.result()) from run.stopped_by.__cause__
        return self.result() if until is None else None

    def result(self) -> Result:
        """The result so far, which is marked incomplete before the end. Asking changes nothing in the run."""
        result = self._run.result()
        if self._run.ended and result.folder is None:
            result._traces.scratch = result._traces.scratch or self._scratch
        return result

    def _until_ns(self, until: str | float) -> int:
        run, until_ns = self._run, _to_ns("until", until)
        # Seconds cannot hold every nanosecond of a long run.
        for known_ns in run.now_ns, run.duration_ns:
            if until == known_ns / NS_PER_S:
                return known_ns
        asked, now, end = (TIME.write(one / NS_PER_S) for one in (until_ns, run.now_ns, run.duration_ns))
        if until_ns < run.now_ns:
            raise InputError(
                f"until: {asked} is in the past, at {now}. Give a later time, counted from the start."
            )
        if until_ns > run.duration_ns:
            remedy = 'Call run() to finish, or start again with a longer "duration".'
            raise InputError(f"until: {asked} is after the scenario's end at {end}. {remedy}")
        return until_ns

    def _open_to_user(self) -> None:
        """Prepare for a user's events, at a small cost in speed that other runs are spared."""
        env = self._run.env
        if "schedule" in vars(env):
            return
        schedule = env.schedule

        def schedule_whole(event: simpy.Event, priority: EventPriority = NORMAL, delay: float = 0) -> None:
            # One delay with a fraction would turn the clock into a float for good.
            schedule(event, priority, delay if type(delay) is int else round(min(delay, NEVER)))

        vars(env).update(schedule=schedule_whole, run=_refuse_to_run)
        self._run.blame = self._blame

    def _note_end(self, process: simpy.Event) -> None:
        if not process.ok:
            self._failed_process = process

    def _blame(self, error: Exception) -> Exception:
        # SimPy raises a copy of a process's exception, or fails to make one.
        failed = self._failed_process
        cause: Any = failed.value if failed is not None and not failed.defused else error.__cause__ or error
        failure = ProcessFailure(f"A process, at {self.now_s:.10g} s, raised {describe(cause).rstrip('.')}.")
        failure.__cause__ = cause
        return failure

    def _facts(self) -> dict[str, str]:
        run, working = self._run, self._run.network.availability.working
        return {
            "Time": f"{TIME.write(self.now_s)} of {TIME.write(self.scenario.duration_s)}",
            "State": "stopped early" if run.stopped_by else "at its end" if run.ended else "can be run on",
            "Controller": run.control.name,
            "Engine": run.engine,
            "Devices": f"{len(self.scenario.layout.devices):,}",
            "Access points": f"{len(working):,}, of which {(~working).sum():,} down",
        }

    def __repr__(self) -> str:
        return f"Simulation(name={self.scenario.name!r}, seed={self.scenario.seed}, now_s={self.now_s!r})"

    def _repr_html_(self) -> str:
        return facts_html(f"Simulation of {self.scenario.name}, seed {self.scenario.seed}", self._facts())


def _refuse_to_run(*_: object, **__: object) -> None:
    raise InputError(
        "env.run: it would pass the simulation's end and make no result. Use sim.run(until=...)."
    )


def _to_ns(argument: str, time: str | float) -> int:
    if isinstance(time, str):
        return to_ns(TIME.parse_argument(argument, time))
    if isinstance(time, bool) or not isinstance(time, numbers.Real) or math.isnan(time):
        raise InputError(f'{argument}: {time!r:.60} is not a time. Give seconds, or a quantity like "6 h".')
    if time < 0:
        raise InputError(f"{argument}: {time:g} s is in the past. Give zero or more seconds.")
    return to_ns(float(time))
