"""`netsim.run`: one scenario, from its file to its result folder."""

import contextlib
import os
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from netsim import signals
from netsim.console import Display
from netsim.engine.simulation import Simulation
from netsim.results.base import store, write_report
from netsim.results.capture import Capture
from netsim.results.comparison import Comparison
from netsim.results.result import PACKETS, Result, file_names, keep_trace
from netsim.results.storage.folder import OutputFolder
from netsim.scenarios.loading import ScenarioSource, load
from netsim.scenarios.registry import KINDS

if TYPE_CHECKING:
    from netsim.results.lifetime import Lifetime


class RunError(RuntimeError):
    """Raised when a run has failed. `result` holds the run up to then, or the whole comparison, marked incomplete."""

    def __init__(self, message: str, result: "Result | Comparison | Lifetime") -> None:
        super().__init__(message, result)
        self.result = result

    def __str__(self) -> str:
        return str(self.args[0])


class Interrupted(KeyboardInterrupt):
    """Raised on Ctrl-C or SIGTERM. `result` holds the run or the comparison up to then, marked incomplete."""

    def __init__(self, result: "Result | Comparison | Lifetime") -> None:
        super().__init__()
        self.result = result


@signals.stoppable()
def run(
    scenario: ScenarioSource,
    *,
    out: str | os.PathLike[str] | None = None,
    seed: int | None = None,
    controller: Any = None,
    overrides: Mapping[str, Any] | None = None,
    trace: bool = False,
    pcap: str | os.PathLike[str] | None = None,
    engine: str = "auto",
    report: bool = True,
    overwrite: bool = False,
    progress: bool = False,
) -> Result:
    """Simulate a scenario: a file, a bundled name, a dict, or what `load` returned.

    Nothing is written unless `out` names a folder. `controller` is a name, as in a scenario, or an object
    with a `decide` method. `engine` is "auto", "process" or "fleet", which give the same
    results. `pcap` names a file for LoRaWAN's frames. `progress` shows warnings and a progress bar on standard error.
    Raises InputError before anything runs, RunError if the controller fails, and Interrupted on Ctrl-C.
    """
    changes = dict(overrides or {})
    if seed is not None:
        changes["seed"] = seed
    if isinstance(controller, str):
        changes["controller.name"], controller = controller, None
    with contextlib.ExitStack() as stack:
        display = stack.enter_context(Display(progress))
        checked = load(scenario, changes)
        display.note(checked.notes)
        display.warn(early := [*checked.warnings, *checked.layout.warnings])
        output = trace_path = None
        if out is not None:
            attached = KINDS[checked.settings.network.kind].part("network").attachment_names
            names = file_names([*checked.portable()[1], *attached], trace, report)
            output = stack.enter_context(OutputFolder(Path(out), names, overwrite))
        capture = None if pcap is None else stack.enter_context(Capture(Path(pcap), checked, overwrite))
        if output and trace:
            trace_path = output.staging / PACKETS
        elif capture:
            trace_path = capture.scratch / PACKETS
        elif trace:
            trace_path = Path(stack.enter_context(tempfile.TemporaryDirectory()), PACKETS)
        simulation = Simulation(checked, controller, trace_path, engine)
        display.warn(simulation.network_warnings)
        printed = {*early, *simulation.network_warnings}
        if engine == "auto" and simulation.network.has_fleet_path and simulation.obstacle:
            display.say(f"Running a process for each device, which is slower, since {simulation.obstacle}.")
        with display.bar(checked.name, simulation.progress):
            result = simulation.run()
        display.warn(text for text in result.summary["warnings"] if text not in printed)
        if output is not None:
            store(result, output)
        if capture and trace_path:
            capture.write(simulation.network, output.path / PACKETS if output and trace else trace_path)
        if output is None and trace and trace_path:
            keep_trace(result, trace_path)
    if out is not None and report:
        write_report(result)
    if isinstance(simulation.stopped_by, KeyboardInterrupt):
        raise Interrupted(result)
    if simulation.stopped_by is not None:
        raise RunError(str(simulation.stopped_by), result) from simulation.stopped_by.__cause__
    return result
