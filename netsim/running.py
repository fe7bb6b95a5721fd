"""`netsim.run`: one scenario, from its file to its result folder."""

import contextlib
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from netsim import signals
from netsim.console import Display
from netsim.engine.reporter import trace_files
from netsim.live.simulation import Simulation, load_with
from netsim.results.base import store, write_report
from netsim.results.capture import Capture, UplinkLogFile
from netsim.results.errors import Interrupted, RunError
from netsim.results.result import Result, file_names
from netsim.results.storage.folder import OutputFolder
from netsim.results.traces import PACKETS
from netsim.scenarios.errors import InputError
from netsim.scenarios.loading import ScenarioSource
from netsim.scenarios.registry import KINDS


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
    uplink_log: str | os.PathLike[str] | None = None,
    engine: str = "auto",
    report: bool = True,
    overwrite: bool = False,
    progress: bool = False,
) -> Result:
    """Simulate a scenario: a file, a bundled name, a dict, or what `load` returned.

    Nothing is written unless `out` names a folder. `controller` is a name, as in a scenario, or an object
    with a `decide` method. `engine` is "auto", "process" or "fleet", which give the same
    results. `pcap` names a file for LoRaWAN's frames, and `uplink_log` one for its network server's log.
    `progress` shows warnings and a progress bar on standard error.
    Raises InputError before anything runs, RunError if the controller fails, and Interrupted on Ctrl-C.
    """
    failure: RunError | Interrupted | None = None
    with contextlib.ExitStack() as stack:
        display = stack.enter_context(Display(progress))
        checked, controller = load_with(scenario, seed, controller, overrides)
        display.note(checked.notes)
        display.warn(early := [*checked.warnings, *checked.layout.warnings])
        output = None
        if out is not None:
            attached = KINDS[checked.settings.network.kind].part("network").attachment_names
            names = file_names([*checked.portable()[1], *attached, *trace_files(checked, trace)], report)
            output = stack.enter_context(OutputFolder(Path(out), names, overwrite))
        capture = None if pcap is None else stack.enter_context(Capture(Path(pcap), checked, overwrite))
        if (
            pcap is not None
            and uplink_log is not None
            and os.path.realpath(pcap) == os.path.realpath(uplink_log)
        ):
            raise InputError(f"uplink_log: {os.fspath(pcap)} is also the pcap file. Name another.")
        log = (
            None
            if uplink_log is None
            else stack.enter_context(UplinkLogFile(Path(uplink_log), checked, overwrite))
        )
        folder = capture.scratch if capture and not (output and trace) else output.staging if output else None
        simulation = Simulation(
            checked,
            controller=controller,
            trace=trace or bool(capture),
            engine=engine,
            _folder=folder,
            _uplink_log=log.stream if log else None,
        )
        engine_run = simulation._run
        display.warn(engine_run.network_warnings)
        printed = {*early, *engine_run.network_warnings}
        if engine == "auto" and engine_run.network.has_fleet_path and engine_run.obstacle:
            display.say(f"Running a process for each device, which is slower, since {engine_run.obstacle}.")
        with display.bar(checked.name, engine_run.progress):
            try:
                simulation.run()
            except (RunError, Interrupted) as error:
                failure = error
        result = simulation.result()
        display.warn(text for text in result.summary["warnings"] if text not in printed)
        result._traces.keep_only(trace_files(checked, trace))
        if output is None:
            result._traces.read_all()
        else:
            store(result, output)
        if capture:
            capture.write(
                engine_run.network, (output.path if output and trace else capture.scratch) / PACKETS
            )
        if log:
            log.keep()
    if out is not None and report:
        write_report(result)
    if failure is not None:
        raise failure
    return result
