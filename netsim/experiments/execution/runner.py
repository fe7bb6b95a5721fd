"""Cases times seeds, here or in workers, whichever is sooner done. Where a run is made changes no number."""

from collections.abc import Callable, Sequence

from netsim.console import Display
from netsim.experiments.cases import Case, Outcome, Task
from netsim.experiments.execution.interrupts import Interrupts
from netsim.experiments.execution.time_estimate import TimeEstimate

_MOST_WARNINGS = 10

Keep = Callable[[Task, Outcome], None]


class ClusterLost(Exception):
    """The cluster has gone or proved unfit. It is no failure of the runs, which are left to be resumed."""


def run_tasks(
    cases: Sequence[Case],
    tasks: Sequence[Task],
    keep: Keep,
    display: Display,
    title: str,
    jobs: int | None = None,
    *,
    elsewhere: Callable[[Sequence[Task], Keep, Interrupts], None] | None = None,
    in_workers: bool = False,
) -> None:
    """Hand each outcome to `keep` as its run ends, in any order. Ctrl-C never cuts `keep` short.

    `elsewhere` takes all the runs. With `in_workers`, local workers do, even where they save no time.
    """
    import joblib

    jobs = jobs or joblib.cpu_count()
    pace, ended = TimeEstimate(tasks, jobs), 0
    failing: set[int] = set()

    def count(task: Task, outcome: Outcome) -> None:
        nonlocal ended
        keep(task, outcome)
        ended += 1
        if outcome.error and task.case not in failing and len(failing) < _MOST_WARNINGS:
            failing.add(task.case)
            name = ", ".join(map(str, cases[task.case].labels.values()))
            display.warn([f"{name} failed on seed {task.seed}; the other runs go on. {outcome.error}"])

    with Interrupts() as interrupts, display.bar(title, lambda: (ended + pace.progress) / max(len(tasks), 1)):
        if elsewhere is not None:
            elsewhere(tasks, count, interrupts)
            return
        left: list[Task] = []
        for task in tasks:
            case, outcome = cases[task.case], None
            if not (in_workers or (pace.has_tried(case) and (left or pace.workers_pay()))):
                with interrupts.allowed():
                    outcome = pace.attempt(case, task)
            if outcome is None:
                left.append(task)
            else:
                count(task, outcome)
        if left:
            from netsim.experiments.execution.local import share_out

            left = share_out(cases, left, jobs, count, interrupts)
        if left:
            display.say(f"Worker processes could not take {len(left):,} of the runs. Making them one by one.")
        for task in left:
            with interrupts.allowed():
                outcome = cases[task.case].run(task.seed)
            count(task, outcome)
