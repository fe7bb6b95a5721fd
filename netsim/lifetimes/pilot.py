"""A moment of a run, timed, to tell a user how long the whole will take. No figure or choice rests on it.

Counts of messages and frames cannot tell, since a controller's decision may take microseconds or seconds.
"""

import dataclasses
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from netsim.engine.simulation import Simulation
from netsim.engine.stopwatch import Stopwatch
from netsim.experiments.cases import Case
from netsim.experiments.execution.interrupts import Interrupts
from netsim.lifetimes.drain import handled
from netsim.lifetimes.planning import RunPlan
from netsim.lifetimes.probing import probe
from netsim.lifetimes.workload import Workload
from netsim.models.arrays import Floats
from netsim.models.clock import NS_PER_S, to_ns
from netsim.scenarios.scenario import Scenario

_ENOUGH_CPU_S = 0.3
_LONGEST_SHARE = 0.1
"""Of the run."""
_FIRST_STEP_WORK, _MOST_STEP_WORK = 10, 10_000


class Speed(NamedTuple):
    cpu_s_per_work: float
    lives_s: Floats
    """Roughly when each device stops costing time."""

    def cpu_s(self, load: Workload, plan: RunPlan) -> float:
        return self.cpu_s_per_work * load.work_until(np.minimum(self.lives_s, plan.run_s))


def measure_speed(scenario: Scenario, load: Workload, plan: RunPlan) -> Speed | None:
    """None if the run fails, which the study itself will report."""
    whole = probe(scenario.name, scenario, plan)
    case = _Pilot(whole.labels, whole.scenario, None, whole.method, whole.description, (), load)
    with Interrupts() as interrupts, interrupts.allowed():
        speed: Speed | None = case.run(scenario.seed).numbers.get("speed")
    return speed


@dataclasses.dataclass(frozen=True)
class _Pilot(Case):
    load: Workload

    def measure(self, simulation: Simulation, watch: Callable[[float], None]) -> Mapping[str, Any]:
        load, ledger = self.load, simulation.network.ledger
        if not load.work_per_s:
            return {}
        marks = [np.zeros(3)]

        def later_half() -> Floats:
            # The first steps also pay for imports and for setting up.
            return np.asarray(marks[-1] - marks[(len(marks) - 1) // 2])

        def visits_ns() -> Iterator[int]:
            stopwatch, now_s, end_s = Stopwatch(), 0.0, _LONGEST_SHARE * self.scenario.duration_s
            while now_s < end_s and (
                len(marks) < 3 or later_half()[0] < _ENOUGH_CPU_S or not later_half()[1]
            ):
                step_work = min(max(now_s * load.work_per_s, _FIRST_STEP_WORK), _MOST_STEP_WORK)
                now_s = min(now_s + max(step_work / load.work_per_s, load.frame_s, 1 / NS_PER_S), end_s)
                with stopwatch:
                    yield to_ns(now_s)
                # A moment may hold far more or fewer messages than the mean, but holds its share of frames.
                sent = load.rates_per_s * now_s if load.frame_s else handled(ledger)[load.rates_per_s > 0]
                work = load.message_work * sent.sum() + load.frame_work_per_s * now_s
                marks.append(np.array([stopwatch.cpu_s, work, now_s]))

        simulation.follow(visits_ns())
        (cpu_s, work, _), now_s, accounts = later_half(), marks[-1][2], ledger.accounts
        lives_s = np.full(len(accounts), np.nan)
        for rows, group in self.scenario.layout.devices.each(self.scenario.settings.device_groups):
            if group.battery:
                # By group, since few of its devices may have sent yet.
                initial_j, stored_j = (accounts[name][rows].sum() for name in ("initial_j", "stored_j"))
                lasts = group.harvester or stored_j >= initial_j
                lives_s[rows] = np.inf if lasts else now_s * initial_j / (initial_j - stored_j)
        # Devices without a battery send until the last battery is empty.
        lives_s[np.isnan(lives_s)] = np.nanmax(lives_s)
        return {"speed": Speed(cpu_s / max(work, 1), lives_s)}
