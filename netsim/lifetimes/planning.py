"""Plans the runs of a lifetime study: how long to simulate, and over which part to measure the drain."""

import contextlib
import dataclasses
import math
from collections.abc import Iterator
from typing import NamedTuple

from netsim.engine.network import Update
from netsim.lifetimes import updates
from netsim.lifetimes.fleets import DEVICES, GroupKey
from netsim.lifetimes.workload import DAY_S, Workload
from netsim.models.arrays import Floats
from netsim.models.clock import NS_PER_S, to_ns
from netsim.plots.text.wording import duration
from netsim.scenarios.errors import InputError
from netsim.scenarios.fields.quantities import YEAR_S

RUN_WORK = 200_000
"""The simulated messages that one run may cost unless the user asks for more: about ten seconds."""
READINGS = 62
"""The readings of the drain after the first: twice a prime, so that they seldom keep step with the traffic."""
PROJECTED_HORIZON_S = 100 * YEAR_S
_MESSAGES, _EVERY_FRAME_MESSAGES = (96, 4000), (4, 500)
"""The fewest and the most that a device makes in a run to project from."""
_HARVEST_RUN_S = 28 * DAY_S
_LONGER = 4
_DEATH_MARGIN = 1.1
_MESSAGES_BEFORE_A_ROUND, _LEAST_BEFORE_A_ROUND_S = 8, 3600.0


class StudyRequest(NamedTuple):
    """The user's choices for a lifetime study, with times in seconds. None leaves the choice to the study."""

    method: str
    target_s: float
    horizon_s: float | None
    span_s: float | None
    margin: float = 0.25


@dataclasses.dataclass(frozen=True)
class RunPlan:
    """How long one run of a lifetime study lasts, and which parts of it are measured."""

    run_s: float
    """The time to simulate. The run ends sooner if every battery is empty."""
    horizon_s: float
    """A longer life is only "at least" this."""
    steady_from_s: float | None = None
    """Batteries are projected by their drain from here to the end of the run, if at all."""
    last_cycles_s: tuple[tuple[GroupKey, float], ...] = ()
    """For each harvesting group, from when its stores must hold their level."""
    rounds: tuple[tuple[Update, float], ...] = ()
    """The updates that this run leaves out, each with the start of the round that a run of its own measures."""

    def workload(self, workload: Workload) -> Workload:
        """The workload of the run itself, which has every update unless it is to be projected from."""
        return (workload.whole or workload) if self.steady_from_s is None else workload

    def rounds_work(self, workload: Workload) -> float:
        """The work of measuring `rounds`, in one run with them and one without."""
        if not (self.rounds and workload.whole):
            return 0.0
        last, last_s = self.rounds[-1]
        work_per_s = workload.work_per_s + workload.whole.work_per_s
        return work_per_s * (last_s + last.length_s) + sum(one.work for one, _ in self.rounds)


def first_plan(workload: Workload, request: StudyRequest) -> RunPlan:
    """Plan a run from the scenario's workload alone, before anything is known of the drain. Raises InputError."""
    if workload.harvest_cycles_s:
        return _harvest_plan(workload, request)
    if request.method == "simulate":
        horizon_s = request.horizon_s or 2 * request.target_s
        return RunPlan(horizon_s, horizon_s)
    horizon_s = request.horizon_s or max(PROJECTED_HORIZON_S, request.target_s)
    return _projection_plan(workload, request, request.span_s or _usual_span_s(workload), horizon_s)


def revised_plan(workload: Workload, request: StudyRequest, plan: RunPlan, lives_s: Floats) -> RunPlan:
    """A plan to simulate to the last death if the projected lives show that this costs little, or else the old plan."""
    if request.method != "auto" or request.span_s or workload.harvest_cycles_s or plan.steady_from_s is None:
        return plan
    to_the_end = RunPlan(plan.horizon_s, plan.horizon_s)
    return to_the_end if to_the_end.workload(workload).work_until(lives_s) <= RUN_WORK else plan


def after_deaths(workload: Workload, request: StudyRequest, plan: RunPlan, deaths_s: Floats) -> Workload:
    """The workload with a change of load at the last death of an access point that a projection can wait for.

    It is the same workload if `plan` measures the drain after all of those, or if the user has chosen the run.
    """
    if request.method != "auto" or request.span_s or plan.steady_from_s is None:
        return workload
    latest_s = min(_longest_wait_s(workload, 0.0), plan.horizon_s)
    awaited_s = deaths_s[(deaths_s > plan.steady_from_s) & (deaths_s < latest_s)]
    if not len(awaited_s):
        return workload
    # Deaths come a little sooner or later under another seed.
    last_s = min(_DEATH_MARGIN * float(awaited_s.max()), latest_s)
    return dataclasses.replace(workload, changes_s=workload.changes_s | {"an access point's death": last_s})


def longer_plan(workload: Workload, request: StudyRequest, plan: RunPlan) -> RunPlan:
    """A plan for a projection that has not settled: several times the run, and at least as long as the default."""
    plans = [first_plan(workload, request._replace(span_s=_LONGER * plan.run_s))]
    # The default is refused if the load changes late, for which the given span has waited.
    with contextlib.suppress(InputError):
        plans.append(first_plan(workload, request._replace(span_s=None)))
    return max(plans, key=lambda one: one.run_s)


def _affordable_s(workload: Workload) -> float:
    """The simulated time that RUN_WORK pays for."""
    return RUN_WORK / workload.work_per_s if workload.work_per_s else math.inf


def _longest_wait_s(workload: Workload, span_s: float) -> float:
    """The latest change of load that a projection waits for."""
    return max(span_s, 2 * _affordable_s(workload))


def _usual_span_s(workload: Workload) -> float:
    # Such a network pays for every frame between two messages, and has no rate adaptation to wait for.
    fewest, most = _EVERY_FRAME_MESSAGES if workload.runs_every_frame else _MESSAGES
    return min(max(_affordable_s(workload), fewest * workload.interval_s), most * workload.interval_s)


def _back_off_s(workload: Workload) -> float:
    """How long the slowest group takes to back off, of those that do not keep the whole fleet waiting for long."""
    most_s = max(_LONGER * workload.back_off_frames * workload.interval_s, 10 * _affordable_s(workload))
    spans_s = [workload.back_off_frames * interval_s for interval_s in workload.battery_intervals_s]
    return max((span_s for span_s in spans_s if span_s <= most_s), default=0.0)


def _projection_plan(workload: Workload, request: StudyRequest, span_s: float, horizon_s: float) -> RunPlan:
    """A plan that measures the drain in order to project it, or that simulates all if the horizon comes first.

    Half of `span_s` is left to settle, after the last change of load, and then come two quarters in whole
    periods. Unless the user has set the span, the time to settle also outlasts ADR's back-off.
    """
    changes = {key: at_s for key, at_s in workload.changes_s.items() if at_s < horizon_s}
    last_s = max(changes.values(), default=0.0)
    if last_s > _longest_wait_s(workload, span_s):
        raise InputError(
            f"{max(changes, key=changes.__getitem__)}: the load changes after {duration(last_s)}, which a "
            "short run would miss. Remove the key, give a --span beyond it, or use --method simulate."
        )
    step_s = _common_period_s(workload, span_s / 4)
    if step_s == workload.frame_s:
        # No period fits, so the drain will be corrected, for which readings must hold equally many frames.
        step_s *= READINGS // 2
    # Access points that go off at night change the drains with the cycle of their harvest.
    cycles_s = [cycle_s for (table, _), cycle_s in workload.harvest_cycles_s.items() if table != DEVICES]
    if 0 < (cycle_s := max(cycles_s, default=0.0)) <= span_s / 2:
        step_s = _round_up_s(step_s, cycle_s)
    settle_s = max(span_s / 2, workload.start_up_s, 0 if request.span_s else _back_off_s(workload))
    from_s = _round_up_s(last_s + settle_s, workload.frame_s)
    run_s = from_s + 2 * _round_up_s(span_s / 4, step_s)
    if run_s >= horizon_s:
        return RunPlan(horizon_s, horizon_s)
    return with_rounds(workload, RunPlan(run_s, horizon_s, from_s))


def with_rounds(workload: Workload, plan: RunPlan) -> RunPlan:
    """The plan with a time at which to measure a round of each update, if it projects."""
    if plan.steady_from_s is None:
        return plan
    # A round's cost needs settled radio settings, but no long run, which would be dear off the fleet path.
    least_s = max(
        _MESSAGES_BEFORE_A_ROUND * workload.interval_s, _LEAST_BEFORE_A_ROUND_S, workload.start_up_s
    )
    changed_s = max((at_s for at_s in workload.changes_s.values() if at_s < plan.horizon_s), default=0.0)
    at_s, rounds = min(changed_s + max(least_s, _back_off_s(workload)), plan.steady_from_s), []
    for update in workload.projected_updates:
        rounds.append((update, at_s))
        at_s += update.length_s + 1
    return dataclasses.replace(plan, rounds=tuple(rounds))


def _common_period_s(workload: Workload, window_s: float) -> float:
    """A common multiple of the frame and of as many traffic periods as fit, the longest first; 0 if there is none."""
    common_ns = to_ns(workload.frame_s) or 1
    for period_s in reversed(workload.periods_s):
        both_ns = math.lcm(common_ns, to_ns(period_s))
        if both_ns <= 2 * window_s * NS_PER_S:
            common_ns = both_ns
    return common_ns / NS_PER_S if common_ns > 1 else 0.0


def _round_up_s(span_s: float, step_s: float) -> float:
    return step_s * max(math.ceil(span_s / step_s - 1e-9), 1) if step_s else span_s


def shortest_harvest_plan(workload: Workload, request: StudyRequest) -> RunPlan:
    """The shortest plan that can show whether stores are sustained.

    It covers two cycles of the harvest at least, since in the first a store still lives on its initial
    charge.
    """
    cycle_s, end_s = max(workload.harvest_cycles_s.values()), request.horizon_s or request.target_s
    changed_s = max((at_s for at_s in workload.changes_s.values() if at_s < end_s), default=0)
    usual_s = max(min(_HARVEST_RUN_S, _affordable_s(workload) / 8), 8 * workload.interval_s)
    settled_s = max(usual_s / 2, changed_s + max(_back_off_s(workload), workload.start_up_s))
    settled_s = max([settled_s, *_awaited_rounds_s(workload, settled_s, end_s)])
    run_s = 2 * _round_up_s(settled_s, cycle_s or _common_period_s(workload, usual_s / 2))
    return _with_cycles(workload, RunPlan(run_s, run_s))


def _awaited_rounds_s(workload: Workload, settled_s: float, end_s: float) -> Iterator[float]:
    """Times by which harvesting devices have met an update, for which half of their run can afford to wait.

    With a whole period in each half, the stores must also make up for one round before the next.
    """
    for update in workload.harvest_updates:
        for wait_s, share in (update.start_s + update.length_s, 1), (updates.period_s(update), 1 / 8):
            if update.start_s < end_s and wait_s <= min(
                max(_LONGER * settled_s, share * _affordable_s(workload)), end_s
            ):
                yield wait_s


def _with_cycles(workload: Workload, plan: RunPlan) -> RunPlan:
    """The plan with the time from which each harvesting group's stores are judged.

    They are judged over the whole cycles in the second half of the run, and not at all without one.
    """
    starts_s, half_s = [], plan.run_s / 2
    for group, cycle_s in workload.harvest_cycles_s.items():
        step_s = cycle_s or _common_period_s(workload, half_s / 2) or half_s
        if cycles := math.floor(half_s / step_s + 1e-9):
            starts_s.append((group, plan.run_s - cycles * step_s))
    return dataclasses.replace(plan, last_cycles_s=tuple(starts_s))


def _harvest_plan(workload: Workload, request: StudyRequest) -> RunPlan:
    if request.method == "project" and not workload.has_plain_batteries:
        raise InputError(
            "method: every battery here has a harvester, and seasons cannot be projected. "
            "Leave the method out, and set --horizon to the time to simulate."
        )
    end_s = request.horizon_s or request.target_s
    run_s = end_s
    if request.method != "simulate" and (workload.has_plain_batteries or not request.horizon_s):
        shortest_s = shortest_harvest_plan(workload, request).run_s
        whole_s = shortest_s if end_s > _affordable_s(workload) else max(end_s, shortest_s)
        run_s = min(request.span_s or whole_s, request.horizon_s or math.inf)
    plan = RunPlan(run_s, run_s)
    horizon_s = request.horizon_s or max(PROJECTED_HORIZON_S, request.target_s)
    if workload.has_plain_batteries and request.method != "simulate" and run_s < horizon_s:
        plan = _projection_plan(workload, request, run_s, horizon_s)
    return _with_cycles(workload, plan)
