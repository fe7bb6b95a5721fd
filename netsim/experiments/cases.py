"""The units of an experiment. A case is a scenario with a controller, and a run is a case under one seed."""

import copy
import dataclasses
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from netsim.engine.control import ControllerFailure
from netsim.engine.run import Run, object_name
from netsim.experiments.garbage import make_room
from netsim.experiments.input_files import digest_on_disk
from netsim.scenarios.errors import InputError
from netsim.scenarios.plugins import loader
from netsim.scenarios.plugins.stored_copies import plugin_keys
from netsim.scenarios.scenario import Scenario

WORKER_DIED = "The process that made this run died. It crashed, was killed, or ran out of memory."


class Task(NamedTuple):
    """A run that is to be made: a case and a seed. Tasks sort in the order of the rows of runs.csv."""

    case: int
    """The index in the list of cases."""
    seed: int


class Outcome(NamedTuple):
    """What one run gave: its numbers and warnings or, if it failed, an error and no numbers.

    It is plain data, since it passes between processes and is kept in the journal.
    """

    numbers: Mapping[str, Any] = {}
    warnings: tuple[str, ...] = ()
    error: str = ""
    transient: bool = False
    """Whether the error may be no fault of the run's, so that a resumed sweep tries it again."""


class RunCancelled(BaseException):
    """Raised by a run's progress callback to drop the run. That is no failure, and leaves no outcome."""


@dataclasses.dataclass(frozen=True)
class Case:
    """A scenario with a controller, which can be run on any seed in any process. `checked_case` makes one."""

    labels: Mapping[str, Any]
    """The leading columns of its rows: `controller`, and whatever else sets it apart."""
    scenario: Scenario
    controller: Any
    """An object to copy for each run, or None for the controller that the scenario names."""
    method: str
    """The controller's class. A plug-in's module is named after its source, so an edit changes this."""
    description: str
    """The controller's name with its options, for the summary."""
    warnings: tuple[str, ...]
    """The warnings of building the network under the scenario's own seed."""
    code: Mapping[Path, str] = dataclasses.field(default_factory=dict, kw_only=True)
    """The digests of plug-in files. Unlike data, they are read again for each run."""

    @property
    def kind(self) -> str:
        """The kind of network that the scenario describes."""
        return self.scenario.settings.network.kind

    @property
    def objects(self) -> dict[str, Any]:
        """The controller and the protocols that were given from Python, each under the words for it in a message."""
        given = (named.section[named.key] for named in plugin_keys(self.scenario.table))
        found = {f'the protocol "{one.__name__}"': one for one in given if isinstance(one, type)}
        if self.controller is not None:
            return found | {f'the controller "{self.labels["controller"]}"': self.controller}
        return found

    def run(self, seed: int, watch: Callable[[float], None] = lambda _: None) -> Outcome:
        """Make one run. Any error becomes the outcome, and so does an edit of a plug-in before or during the run.

        `watch` is told the progress, from 0 to 1, and may raise RunCancelled.
        """
        if failure := self._edited():
            return failure
        outcome = self._attempt(seed, watch)
        return self._edited() or outcome

    def _edited(self) -> Outcome | None:
        """A failed outcome if a plug-in's file is not as it was when the case was made."""
        for path, digest in self.code.items():
            if digest_on_disk(path) != digest:
                return Outcome(
                    error=f"{path.name} was edited after the start. Restore it, or start afresh.",
                    transient=True,
                )
        return None

    def _attempt(self, seed: int, watch: Callable[[float], None]) -> Outcome:
        try:
            scenario = self.scenario.with_seed(seed)
            make_room(scenario.layout)
            simulation = Run(scenario, copy.deepcopy(self.controller))
            if self.controller is None and object_name(simulation.controller) != self.method:
                return Outcome(
                    error="The controller's file was edited after the first run. Start again.", transient=True
                )
            return Outcome(self.measure(simulation, watch), tuple(simulation.warnings))
        except (ControllerFailure, InputError) as error:
            return Outcome(error=str(error))
        except (Exception, SystemExit) as error:
            problem = f"The run raised {loader.describe(error).rstrip('.')}."
            return Outcome(error=problem, transient=isinstance(error, MemoryError | OSError))

    def measure(self, simulation: Run, watch: Callable[[float], None]) -> Mapping[str, Any]:
        """Run a simulation, and return the outcome's numbers. A subclass may measure something else."""
        return simulation.measure(watch)


def checked_case(labels: Mapping[str, Any], scenario: Scenario, controller: Any = None) -> Case:
    """Make a case, and build its network once to prove that it can run. Raises InputError.

    `controller` is an object from `copied_controller`, or None for the controller that the scenario names.
    """
    if controller is None:
        section = scenario.settings.controller
        name = section.name
        options = section.options.get(loader.options_table(name, section.options), {})
    else:
        name = object_name(controller)
        options = {
            key: value
            for key, value in getattr(controller, "__dict__", {}).items()
            if not key.startswith("_") and isinstance(value, int | float | str)
        }
    simulation = Run(scenario.with_seed(scenario.seed), copy.deepcopy(controller))
    listed = ", ".join(f"{key}={value!r:.200}" for key, value in options.items())
    description = f"{name}({listed})" if listed else name
    method = object_name(simulation.controller)
    # A copy, without any layout that loading has cached.
    return Case(
        labels, scenario.with_seed(scenario.seed), controller, method, description, tuple(simulation.warnings)
    )


def copied_controller(controller: Any) -> Any:
    """A copy of a user's controller object, for a case to keep. Raises InputError if there can be none."""
    if controller is None:
        raise InputError("controllers: None cannot decide. Pass a name, or an instance with a decide method.")
    try:
        return copy.deepcopy(controller)
    except Exception as error:
        raise InputError(
            f"controllers: {type(controller).__name__} cannot be copied for each run "
            f"({loader.describe(error)}). Open files and the like in decide, not in __init__."
        ) from None
