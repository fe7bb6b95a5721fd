"""The function `netsim.risk`, which finds each device's chance of missing a delivery target."""

import contextlib
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

from netsim import signals
from netsim.console import Display
from netsim.engine.records.node_tables import node_table
from netsim.engine.run import Run
from netsim.experiments.cases import Outcome, Task
from netsim.experiments.execution.runner import run_tasks
from netsim.experiments.grid import checked_count, seed_range
from netsim.planning.arguments import checked_share
from netsim.planning.deliveries import DeliveryCase
from netsim.planning.tally import RiskTally
from netsim.plots.text.wording import counted, duration
from netsim.results.base import planned_files, stamp, store, write_report
from netsim.results.errors import raise_if_stopped
from netsim.results.risk import EXPERIMENT, Risk
from netsim.results.storage.folder import OutputFolder
from netsim.scenarios.loading import ScenarioSource, load
from netsim.scenarios.scenario import Scenario

_FEWEST_LOSSES = 5
"""A run tells the target from chance only if the target allows a device about so many lost messages."""


@signals.stoppable()
def risk(
    scenario: ScenarioSource,
    seeds: int = 20,
    *,
    target: float = 0.9,
    out: str | os.PathLike[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    report: bool = True,
    overwrite: bool = False,
    progress: bool = False,
) -> Risk:
    """Each device's chance of delivering less than `target` of its messages in a run.

    Positions stay the same on all seeds. The other arguments, and the exceptions, are those of `compare`.

    See docs/guides/real-networks/risk.md.
    """
    target, count = checked_share("target", target), checked_count("seeds", seeds)
    jobs = None if jobs is None else checked_count("jobs", jobs)
    interrupted = False
    with contextlib.ExitStack() as stack:
        display = stack.enter_context(Display(progress))
        checked = load(scenario, overrides)
        if checked.settings.placement_seed is None:
            checked = load(checked, {"placement_seed": checked.seed})
        study, tasks = _Study(checked, target), [Task(0, seed) for seed in seed_range(checked, count)]
        display.note(checked.notes)
        table, inputs = checked.portable()
        output = None
        if out is not None:
            output = stack.enter_context(
                OutputFolder(Path(out), planned_files(Risk, inputs, report), overwrite)
            )
        try:
            run_tasks([DeliveryCase.of(checked)], tasks, study.keep, display, checked.name, jobs)
        except KeyboardInterrupt:
            interrupted = True
        stopped_by = "Interrupted." if interrupted else study.failure()
        devices = node_table(checked.layout, checked.layout.devices, study.tally.columns())
        access_points = node_table(checked.layout, checked.layout.access_points, {})
        result = Risk(
            study.summary(devices, stopped_by), devices, access_points, tomli_w.dumps(table), inputs
        )
        if output is not None:
            store(result, output)
        display.warn(result.summary["warnings"])
    if out is not None and report:
        write_report(result)
    raise_if_stopped(result, interrupted, stopped_by)
    return result


class _Study:
    """Takes in the runs as they end, and sums them up. Making one raises InputError if the network cannot be built."""

    def __init__(self, scenario: Scenario, target: float) -> None:
        self._scenario, self._target = scenario, target
        first = Run(scenario)
        self._first_warnings = [
            text + f" (Seed {scenario.seed}.)" * (text in first.network_warnings) for text in first.warnings
        ]
        self.tally = RiskTally(len(scenario.layout.devices), target)
        self._missing: dict[int, int] = {}
        """By seed, how many devices missed the target."""
        self._errors: dict[int, str] = {}
        self._runs_with_outages = 0

    def keep(self, task: Task, outcome: Outcome) -> None:
        """Count a run that has ended."""
        if outcome.error:
            self._errors[task.seed] = outcome.error
            return
        self._missing[task.seed] = self.tally.add(outcome.numbers["deliveries"])
        self._runs_with_outages += bool(outcome.numbers["outages"] or outcome.numbers["deaths"])

    def failure(self) -> str | None:
        """A message about the runs that failed, if any did."""
        if not self._errors:
            return None
        seed, error = min(self._errors.items())
        return f"{counted(len(self._errors), 'run')} failed, and the figures leave them out. On seed {seed}: {error}"

    def summary(self, devices: pd.DataFrame, stopped_by: str | None) -> dict[str, Any]:
        """The fields of summary.json."""
        settings, risks, missing = self._scenario.settings, devices["risk"], list(self._missing.values())
        return {
            **stamp(),
            "experiment": EXPERIMENT,
            "name": settings.name,
            "kind": settings.network.kind,
            "controller": settings.controller.name,
            "complete": stopped_by is None,
            "stopped_by": stopped_by,
            "target": self._target,
            "seeds": sorted(self._missing),
            "placement_seed": settings.placement_seed,
            "simulated_s": settings.duration_s,
            "warm_up_s": settings.warm_up_s or 0.0,
            "devices": len(devices),
            "never_missed": int((risks == 0).sum()),
            "sometimes_missed": int(risks.between(0, 1, inclusive="neither").sum()),
            "always_missed": int((risks == 1).sum()),
            "without_messages": int(risks.isna().sum()),
            "missing_mean": sum(missing) / len(missing) if missing else None,
            "missing_least": min(missing, default=None),
            "missing_most": max(missing, default=None),
            "delivery_mean": float(devices["delivery_mean"].mean()) if risks.notna().any() else None,
            "lost": self.tally.lost(),
            "notes": list(self._scenario.notes),
            "warnings": [*self._first_warnings, *(self._warnings(devices) if missing else [])],
        }

    def _warnings(self, devices: pd.DataFrame) -> list[str]:
        settings, found = self._scenario.settings, []
        if silent := int(devices["risk"].isna().sum()):
            found.append(
                f"{silent:,} of {len(devices):,} devices had no message to judge in any run, so their risk is unknown."
            )
        saturated = [name for name, group in settings.device_groups.items() if group.saturated_bytes]
        found += [
            f"devices.{name}: a saturated device has no load to keep up with, so it misses the target only if it drops "
            "messages or is never served. Give the group its real traffic."
            for name in saturated
        ]
        messages = devices.loc[~devices["group"].isin(saturated), "messages_mean"]
        enough = math.ceil(round(_FEWEST_LOSSES / (1 - self._target), 6)) if self._target < 1 else 0
        if len(few := messages[messages < enough]):
            typical = float(few.median())
            span_s = (settings.duration_s - (settings.warm_up_s or 0)) * enough / typical + (
                settings.warm_up_s or 0
            )
            found.append(
                f"{len(few):,} of {len(devices):,} devices have too few messages in a run, typically {typical:.0f}, to "
                f"tell {100 * self._target:g}% from chance: a few unlucky losses make a miss, and a few lucky "
                f"messages hide one. It takes {enough:,}, so raise duration to about {duration(span_s)} or more."
            )
        if self._runs_with_outages:
            found.append(
                f"Devices switched off in {self._runs_with_outages:,} of {counted(len(self._missing), 'run')}. "
                "One that is off makes no messages, so that time does not count against it. See netsim lifetime."
            )
        return found
