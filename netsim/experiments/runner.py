"""Cases times seeds, here or in workers, whichever is sooner done. Where a run is made changes no number."""

import contextlib
from collections.abc import Callable, Sequence
from typing import NamedTuple

import pandas as pd

from netsim.console import Display
from netsim.experiments import rows
from netsim.experiments.cases import Case, Outcome, Task
from netsim.experiments.interrupts import Interrupts
from netsim.experiments.pace import Pace


class Batch(NamedTuple):
    runs: pd.DataFrame
    """A row for each run that ended: its case's labels, `seed`, `failed`, `error` and its numbers."""
    warnings: list[str]
    interrupted: bool


def run_cases(
    cases: Sequence[Case], seeds: Sequence[int], display: Display, title: str, jobs: int | None = None
) -> Batch:
    """Every case under every seed. A failure is a row, and Ctrl-C returns the runs that had ended."""
    outcomes: dict[Task, Outcome] = {}
    # Seed by seed, so that an interrupted batch still has pairs.
    tasks = [Task(case, seed) for seed in seeds for case in range(len(cases))]
    interrupted = True
    with contextlib.suppress(KeyboardInterrupt):
        run_tasks(cases, tasks, outcomes.__setitem__, display, title, jobs)
        interrupted = False
    return Batch(rows.tidy(cases, outcomes), rows.warnings(outcomes), interrupted)


def run_tasks(
    cases: Sequence[Case],
    tasks: Sequence[Task],
    keep: Callable[[Task, Outcome], None],
    display: Display,
    title: str,
    jobs: int | None = None,
) -> None:
    """Hand each outcome to `keep` as its run ends, in any order. Ctrl-C never cuts `keep` short."""
    import joblib

    jobs = jobs or joblib.cpu_count()
    pace, ended = Pace(tasks, jobs), 0
    failing: set[int] = set()

    def count(task: Task, outcome: Outcome) -> None:
        nonlocal ended
        keep(task, outcome)
        ended += 1
        if outcome.error and task.case not in failing:
            failing.add(task.case)
            name = ", ".join(map(str, cases[task.case].labels.values()))
            display.warn([f"{name} failed on seed {task.seed}; the other runs go on. {outcome.error}"])

    with Interrupts() as interrupts, display.bar(title, lambda: (ended + pace.progress) / max(len(tasks), 1)):
        left: list[Task] = []
        for task in tasks:
            case, outcome = cases[task.case], None
            if not (pace.has_tried(case) and (left or pace.workers_pay())):
                with interrupts.allowed():
                    outcome = pace.attempt(case, task)
            if outcome is None:
                left.append(task)
            else:
                count(task, outcome)
        if left:
            from netsim.experiments.workers import share_out

            left = share_out(cases, left, jobs, count, interrupts)
        if left:
            display.say(f"Worker processes could not take {len(left):,} of the runs. Making them one by one.")
        for task in left:
            with interrupts.allowed():
                outcome = cases[task.case].run(task.seed)
            count(task, outcome)
