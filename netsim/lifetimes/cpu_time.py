"""Times the start of a run, to tell a user how long a study will take. No figure or choice rests on this.

Counts of messages and frames cannot tell, since a controller's decision may take microseconds or seconds.
"""

import dataclasses
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from netsim import signals
from netsim.engine.run import Run
from netsim.engine.stopwatch import Stopwatch
from netsim.experiments.cases import Case
from netsim.lifetimes.fleets import DEVICES, Fleet, fleets
from netsim.lifetimes.planning import RunPlan
from netsim.lifetimes.runs.drain import own_messages
from netsim.lifetimes.runs.lifetime_run import lifetime_case
from netsim.lifetimes.workload import Workload
from netsim.models.arrays import Floats
from netsim.models.clock import NS_PER_S, to_ns
from netsim.scenarios.scenario import Scenario

_ENOUGH_CPU_S = 0.3
_LONGEST_SHARE = 0.1
"""The most of the run that is timed."""
_FIRST_STEP_WORK, _MOST_STEP_WORK = 10, 10_000


class CpuCost(NamedTuple):
    """What a scenario costs to simulate on this machine, as measured on the start of a run."""

    cpu_s_per_work: float
    lives_s: Floats
    """Roughly when each device, and then each access point that counts, dies; NaN if it has no battery."""

    def cpu_s(self, workload: Workload, plan: RunPlan) -> float:
        """The CPU time that one run of a plan is expected to take."""
        work = plan.workload(workload).work_until(np.minimum(self.lives_s, plan.run_s))
        return self.cpu_s_per_work * (work + plan.rounds_work(workload))


def measure_cpu_cost(scenario: Scenario, workload: Workload, plan: RunPlan) -> CpuCost | None:
    """Time the start of a planned run. Returns None if it has no work, or fails, which the study itself will report."""
    whole = lifetime_case(scenario.name, scenario, plan, {})
    case = _TimedSample(
        whole.labels, whole.scenario, None, whole.method, whole.description, (), plan.workload(workload)
    )
    with signals.held() as interrupts, interrupts.allowed():
        cost: CpuCost | None = case.run(scenario.seed).numbers.get("cost")
    return cost


@dataclasses.dataclass(frozen=True)
class _TimedSample(Case):
    """A run that stops once it has used enough CPU time to show its speed, which it returns as `cost`."""

    workload: Workload

    def measure(self, simulation: Run, watch: Callable[[float], None]) -> Mapping[str, Any]:
        workload, ledger = self.workload, simulation.network.ledger
        if not workload.work_per_s:
            return {}
        marks = [np.zeros(3)]

        def later_half() -> Floats:
            # The first steps also pay for imports and for setting up.
            return np.asarray(marks[-1] - marks[(len(marks) - 1) // 2])

        def pauses_ns() -> Iterator[int]:
            stopwatch, now_s, end_s = Stopwatch(), 0.0, _LONGEST_SHARE * self.scenario.duration_s
            while now_s < end_s and (
                len(marks) < 3 or later_half()[0] < _ENOUGH_CPU_S or not later_half()[1]
            ):
                step_work = min(max(now_s * workload.work_per_s, _FIRST_STEP_WORK), _MOST_STEP_WORK)
                now_s = min(
                    now_s + max(step_work / workload.work_per_s, workload.frame_s, 1 / NS_PER_S), end_s
                )
                with stopwatch:
                    yield to_ns(now_s)
                # A moment may hold far more or fewer messages than the mean, but holds its share of frames.
                sent = (
                    workload.rates_per_s * now_s
                    if workload.runs_every_frame
                    else own_messages(ledger).dequeued[workload.rates_per_s > 0]
                )
                work = workload.message_work * sent.sum() + workload.frame_work_per_s * now_s
                marks.append(np.array([stopwatch.cpu_s, work, now_s]))

        simulation.follow(pauses_ns())
        (cpu_s, work, _), now_s = later_half(), marks[-1][2]
        lives_s = [_rough_lives_s(simulation, one, now_s) for one in fleets(self.scenario).values()]
        return {"cost": CpuCost(cpu_s / max(work, 1), np.concatenate(lives_s))}


def _rough_lives_s(simulation: Run, fleet: Fleet, now_s: float) -> Floats:
    network, nodes = simulation.network, simulation.scenario.layout.nodes_of(fleet.table)
    book = network.ledger if fleet.name == DEVICES else network.access_point_energy
    assert book is not None
    lives_s = np.full(len(nodes), np.nan)
    for rows, group in nodes.each(fleet.groups):
        if group.battery:
            # By group, since few of its devices may have sent yet.
            initial_j, stored_j = (book.accounts[name][rows].sum() for name in ("initial_j", "stored_j"))
            lasts = group.harvester or stored_j >= initial_j
            lives_s[rows] = np.inf if lasts else now_s * initial_j / (initial_j - stored_j)
    return lives_s
