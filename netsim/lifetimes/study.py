"""The function `netsim.lifetime`, which checks a request, runs the study and stores its result."""

import contextlib
import dataclasses
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from netsim import signals
from netsim.console import Display
from netsim.experiments.grid import checked_count, seed_range
from netsim.lifetimes import updates
from netsim.lifetimes.planning import StudyRequest
from netsim.lifetimes.runner import RunFailed, StudyRunner
from netsim.lifetimes.summary import summary, tables
from netsim.results.base import store, write_report
from netsim.results.errors import raise_if_stopped
from netsim.results.lifetime import Lifetime, file_names
from netsim.results.storage.folder import OutputFolder
from netsim.scenarios.errors import InputError, suggest
from netsim.scenarios.fields.quantities import TIME, YEAR_S
from netsim.scenarios.loading import ScenarioSource, load
from netsim.scenarios.scenario import Scenario

METHODS = ("auto", "simulate", "project")
_TIME = dataclasses.replace(TIME, example="10 years", lowest=1e-3, highest=140 * YEAR_S)


@signals.stoppable()
def lifetime(
    scenario: ScenarioSource,
    seeds: int = 3,
    *,
    target: str = "10 years",
    method: str = "auto",
    horizon: str | None = None,
    span: str | None = None,
    reruns: bool | None = None,
    margin: float = 0.25,
    updates_per_year: float | None = None,
    out: str | os.PathLike[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    report: bool = True,
    overwrite: bool = False,
    progress: bool = False,
) -> Lifetime:
    """The life of every battery, on `seeds` seeds from the scenario's own upward.

    `method` is "simulate", "project" from a run of about `span`, or "auto". A life beyond `horizon` is only
    "at least" that. `reruns` tries changes and sizes harvesters: by default, unless that would take minutes.
    `margin` is the share by which the curves of harvester against store enlarge both.
    `updates_per_year` replaces `per_year` in each of the scenario's firmware updates, and 0 leaves them out.
    The other arguments, and the exceptions, are those of `compare`.

    See docs/guides/batteries/lifetime.md.
    """
    request = _request(method, target, horizon, span, margin)
    seeds, jobs = checked_count("seeds", seeds), None if jobs is None else checked_count("jobs", jobs)
    stopped: BaseException | None = None
    with contextlib.ExitStack() as stack:
        display = stack.enter_context(Display(progress))
        checked = load(scenario, overrides)
        _check_batteries(checked)
        if updates_per_year is not None:
            checked = updates.at_rate(checked, updates_per_year)
        display.note(checked.notes)
        table, inputs = checked.portable()
        output = None
        if out is not None:
            output = stack.enter_context(OutputFolder(Path(out), file_names(inputs, report), overwrite))
        runner = StudyRunner(checked, request, seed_range(checked, seeds), display, jobs)
        try:
            if progress:
                runner.time_a_sample()
            runner.run_seeds()
            runner.estimate_inputs()
            runner.find_size_curves()
            if reruns is None or reruns:
                runner.find_sizes(reruns)
                runner.try_changes(reruns)
                runner.rerun_inputs(reruns)
        except (KeyboardInterrupt, RunFailed) as error:
            stopped = error
        stopped_by = None if stopped is None else str(stopped) or "Interrupted."
        found = summary(runner, request.target_s, stopped_by)
        result = Lifetime(found, *tables(runner), tomli_w.dumps(table), inputs)
        if output is not None:
            store(result, output)
        display.warn(found["warnings"])
    if out is not None and report:
        write_report(result)
    raise_if_stopped(result, isinstance(stopped, KeyboardInterrupt), stopped_by)
    return result


def _request(method: str, target: str, horizon: str | None, span: str | None, margin: float) -> StudyRequest:
    if method not in METHODS:
        raise InputError(f'method: "{method}" is not known. {suggest(str(method), METHODS)}')
    if method == "simulate" and span is not None:
        raise InputError(
            "span: it is the run that a projection rests on. To cut a simulation short, use horizon."
        )
    if isinstance(margin, bool) or not isinstance(margin, int | float) or not 0 <= margin <= 10:
        raise InputError(f"margin: {margin!r} will not do. Give a share from 0 to 10, such as 0.25 for 25%.")
    return StudyRequest(
        method,
        _TIME.parse_argument("target", target),
        None if horizon is None else _TIME.parse_argument("horizon", horizon),
        None if span is None else _TIME.parse_argument("span", span),
        float(margin),
    )


def _check_batteries(scenario: Scenario) -> None:
    groups = scenario.settings.device_groups
    powered = scenario.settings.powered_groups
    if not any(group.battery for group in powered.values()):
        raise InputError(
            f"{scenario.label}: no device has a battery, so none has a lifetime. Add one, for example with "
            f"--set devices.{next(iter(groups))}.battery.preset=ER14505."
        )
    for name, access_points in scenario.settings.access_point_groups.items():
        table = scenario.settings.access_points_key
        if access_points.outages and (table, name) in powered and powered[table, name].battery:
            raise InputError(
                f"{scenario.label}: {table}.{name}.outages: a lifetime study would take them for an empty battery. "
                "Remove them, or the group's battery."
            )
    for name, group in groups.items():
        if group.outages:
            raise InputError(
                f"{scenario.label}: devices.{name}.outages: a lifetime study would take them for an empty battery. "
                "Remove them, or let the devices sleep through such times with joins_at, leaves_at or churn."
            )
