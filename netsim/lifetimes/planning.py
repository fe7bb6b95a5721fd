"""How long to run, and which part of the run to project from."""

import contextlib
import dataclasses
import math
from typing import NamedTuple

import numpy as np

from netsim.lifetimes.drain import READINGS
from netsim.lifetimes.workload import DAY_S, Workload
from netsim.models.arrays import Floats
from netsim.models.clock import NS_PER_S, to_ns
from netsim.plots.text.wording import duration
from netsim.scenarios.errors import InputError
from netsim.scenarios.schema.quantities import YEAR_S

RUN_WORK = 200_000
"""What one run may cost unasked: about ten seconds."""
PROJECTED_HORIZON_S = 100 * YEAR_S
_MESSAGES, _SLOTTED_MESSAGES = (96, 4000), (4, 500)
"""The fewest and the most that a device makes in a run to project from."""
_HARVEST_RUN_S = 28 * DAY_S
_LONGER = 4


class StudyRequest(NamedTuple):
    method: str
    target_s: float
    horizon_s: float | None
    span_s: float | None


@dataclasses.dataclass(frozen=True)
class RunPlan:
    run_s: float
    """The run ends sooner if every battery is empty."""
    horizon_s: float
    """A longer life is only "at least" this."""
    steady_from_s: float | None = None
    """Batteries are projected by their drain from here to the end of the run, if at all."""
    last_cycles_s: tuple[tuple[str, float], ...] = ()
    """For each harvesting group, from when its stores must hold their level."""


def first_plan(load: Workload, request: StudyRequest) -> RunPlan:
    """The plan that needs no knowledge of the drain. Raises InputError."""
    if load.harvest_cycles_s:
        return _harvest_plan(load, request)
    if request.method == "simulate":
        horizon_s = request.horizon_s or 2 * request.target_s
        return RunPlan(horizon_s, horizon_s)
    horizon_s = request.horizon_s or max(PROJECTED_HORIZON_S, request.target_s)
    from_s, run_s = _steady_part(load, request, request.span_s or _usual_span_s(load), horizon_s)
    return RunPlan(run_s, horizon_s, from_s) if run_s < horizon_s else RunPlan(horizon_s, horizon_s)


def better_plan(load: Workload, request: StudyRequest, plan: RunPlan, lives_s: Floats) -> RunPlan:
    """Simulate to the end after all, if a first projection shows that it costs little."""
    if request.method != "auto" or request.span_s or load.harvest_cycles_s or plan.steady_from_s is None:
        return plan
    # Devices without a battery send until the last battery is empty.
    work = load.work_until(np.where(np.isnan(lives_s), np.nanmax(lives_s), lives_s))
    return RunPlan(plan.horizon_s, plan.horizon_s) if work <= RUN_WORK else plan


def longer_plan(load: Workload, request: StudyRequest, plan: RunPlan) -> RunPlan:
    """For a projection that has not settled: several times the run, and at least the one made by default."""
    plans = [first_plan(load, request._replace(span_s=_LONGER * plan.run_s))]
    # The default is refused if the load changes late, for which the given span has waited.
    with contextlib.suppress(InputError):
        plans.append(first_plan(load, request._replace(span_s=None)))
    return max(plans, key=lambda one: one.run_s)


def _affordable_s(load: Workload) -> float:
    return RUN_WORK / load.work_per_s if load.work_per_s else math.inf


def _usual_span_s(load: Workload) -> float:
    # Slotted networks pay for every frame between two messages, and have no rate adaptation to wait for.
    fewest, most = _SLOTTED_MESSAGES if load.frame_s else _MESSAGES
    return min(max(_affordable_s(load), fewest * load.interval_s), most * load.interval_s)


def _back_off_s(load: Workload) -> float:
    """How long the slowest group takes to back off, of those that do not keep the whole fleet waiting for long."""
    most_s = max(_LONGER * load.back_off_frames * load.interval_s, 10 * _affordable_s(load))
    spans_s = [load.back_off_frames * interval_s for interval_s in load.battery_intervals_s]
    return max((span_s for span_s in spans_s if span_s <= most_s), default=0.0)


def _steady_part(
    load: Workload, request: StudyRequest, span_s: float, horizon_s: float
) -> tuple[float, float]:
    """Half a span to settle, after the last change of load, and then two quarters in whole periods.

    Unless the user has set the span, the time to settle also outlasts ADR's back-off.
    """
    changes = {key: at_s for key, at_s in load.changes_s.items() if at_s < horizon_s}
    last_s = max(changes.values(), default=0.0)
    if last_s > max(span_s, 2 * _affordable_s(load)):
        raise InputError(
            f"{max(changes, key=changes.__getitem__)}: the load changes after {duration(last_s)}, which a "
            "short run would miss. Remove the key, give a --span beyond it, or use --method simulate."
        )
    step_s = _common_period_s(load, span_s / 4)
    if step_s == load.frame_s:
        # No period fits, so the drain will be corrected, for which readings must hold equally many frames.
        step_s *= READINGS // 2
    from_s = _whole(last_s + max(span_s / 2, 0 if request.span_s else _back_off_s(load)), load.frame_s)
    return from_s, from_s + 2 * _whole(span_s / 4, step_s)


def _common_period_s(load: Workload, window_s: float) -> float:
    """A multiple of the frame, and of as many periods as fit, the longest first."""
    common_ns = to_ns(load.frame_s) or 1
    for period_s in reversed(load.periods_s):
        both_ns = math.lcm(common_ns, to_ns(period_s))
        if both_ns <= 2 * window_s * NS_PER_S:
            common_ns = both_ns
    return common_ns / NS_PER_S if common_ns > 1 else 0.0


def _whole(span_s: float, step_s: float) -> float:
    return step_s * max(math.ceil(span_s / step_s - 1e-9), 1) if step_s else span_s


def shortest_harvest_plan(load: Workload, request: StudyRequest) -> RunPlan:
    """Two cycles of the harvest at least: in the first, a store still lives on its initial charge."""
    cycle_s, end_s = max(load.harvest_cycles_s.values()), request.horizon_s or request.target_s
    changed_s = max((at_s for at_s in load.changes_s.values() if at_s < end_s), default=0)
    usual_s = max(min(_HARVEST_RUN_S, _affordable_s(load) / 8), 8 * load.interval_s)
    settled_s = max(usual_s / 2, changed_s + _back_off_s(load))
    run_s = 2 * _whole(settled_s, cycle_s or _common_period_s(load, usual_s / 2))
    return _with_cycles(load, RunPlan(run_s, run_s))


def _with_cycles(load: Workload, plan: RunPlan) -> RunPlan:
    """Stores are judged over the whole cycles in the second half of the run, and not at all without one."""
    starts_s, half_s = [], plan.run_s / 2
    for name, cycle_s in load.harvest_cycles_s.items():
        step_s = cycle_s or _common_period_s(load, half_s / 2) or half_s
        if cycles := math.floor(half_s / step_s + 1e-9):
            starts_s.append((name, plan.run_s - cycles * step_s))
    return dataclasses.replace(plan, last_cycles_s=tuple(starts_s))


def _harvest_plan(load: Workload, request: StudyRequest) -> RunPlan:
    if request.method == "project" and not load.has_plain_batteries:
        raise InputError(
            "method: every battery here has a harvester, and seasons cannot be projected. "
            "Leave the method out, and set --horizon to the time to simulate."
        )
    end_s = request.horizon_s or request.target_s
    run_s = end_s
    if request.method != "simulate" and (load.has_plain_batteries or not request.horizon_s):
        shortest_s = shortest_harvest_plan(load, request).run_s
        whole_s = shortest_s if end_s > _affordable_s(load) else max(end_s, shortest_s)
        run_s = min(request.span_s or whole_s, request.horizon_s or math.inf)
    plan = RunPlan(run_s, run_s)
    horizon_s = request.horizon_s or max(PROJECTED_HORIZON_S, request.target_s)
    if load.has_plain_batteries and request.method != "simulate" and run_s < horizon_s:
        from_s, run_s = _steady_part(load, request, run_s, horizon_s)
        plan = RunPlan(run_s, horizon_s, from_s) if run_s < horizon_s else RunPlan(horizon_s, horizon_s)
    return _with_cycles(load, plan)
