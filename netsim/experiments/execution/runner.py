"""Makes a list of runs in this process, in local workers or on a cluster. The place changes no number.

Runs start in this process, which compiles the rules once for all and finishes a small experiment before a worker
could start. As soon as their average pace shows that workers would finish sooner, all unfinished runs go to workers.
"""

import contextlib
import math
import time
from collections.abc import Callable, Sequence

from numba.core import event

from netsim import signals
from netsim.console import Display
from netsim.experiments.cases import Case, Outcome, RunCancelled, Task

WORKER_START_S = 3.0
"""What a new process spends on imports and on loading compiled rules."""
IMPORTS_S = 1.0
"""How much of the time in this process is put down to imports, which later runs do not repeat."""
_MOST_WARNINGS = 10

SaveOutcome = Callable[[Task, Outcome], None]


class ClusterLost(Exception):
    """The cluster has gone or cannot make the runs. They have not failed, and are left to be resumed."""


def workers_save_time(spent_s: float, done: float, total: int, jobs: int) -> bool:
    """Whether `jobs` new workers would finish `total` runs sooner than this process, at its pace so far.

    `done` counts the runs made in `spent_s`, with a fraction for the one under way, which a worker would start again.
    """
    run_s = max(spent_s - IMPORTS_S, 0.0) / done if done else 0.0
    rounds = math.ceil((total - int(done)) / jobs)
    return WORKER_START_S + rounds * run_s < (total - done) * run_s


def run_tasks(
    cases: Sequence[Case],
    tasks: Sequence[Task],
    save: SaveOutcome,
    display: Display,
    title: str,
    jobs: int | None = None,
    *,
    on_cluster: Callable[[Sequence[Task], SaveOutcome, signals.Interrupts], None] | None = None,
    only_workers: bool = False,
) -> None:
    """Make the runs, and hand each outcome to `save` as it ends, in any order. Ctrl-C never cuts `save` short.

    `on_cluster`, if given, makes all the runs. With `only_workers`, local workers do, even where they save no time.
    """
    import joblib

    jobs = jobs or joblib.cpu_count()
    ended, progress = 0, 0.0
    failing: set[int] = set()
    compiler, started_s = event.TimingListener(), time.perf_counter()

    def finish(task: Task, outcome: Outcome) -> None:
        nonlocal ended, progress
        save(task, outcome)
        ended, progress = ended + 1, 0.0
        if outcome.error and task.case not in failing and len(failing) < _MOST_WARNINGS:
            failing.add(task.case)
            name = ", ".join(map(str, cases[task.case].labels.values()))
            display.warn([f"{name} failed on seed {task.seed}; the other runs go on. {outcome.error}"])

    def check_pace(share: float) -> None:
        # Within a run too: waiting for the end of the first would make two long runs take turns on one core.
        nonlocal progress
        progress = share
        spent_s = time.perf_counter() - started_s - (compiler.duration if compiler.done else 0.0)
        if only_workers or workers_save_time(spent_s, ended + progress, len(tasks), jobs):
            progress = 0.0
            raise RunCancelled

    with signals.held() as interrupts, display.bar(title, lambda: (ended + progress) / max(len(tasks), 1)):
        if on_cluster is not None:
            on_cluster(tasks, finish, interrupts)
            return
        with contextlib.suppress(RunCancelled), event.install_listener("numba:compiler_lock", compiler):
            for task in tasks:
                check_pace(0.0)
                with interrupts.allowed():
                    outcome = cases[task.case].run(task.seed, check_pace)
                finish(task, outcome)
        if left := tasks[ended:]:
            from netsim.experiments.execution.local import run_in_workers

            left = run_in_workers(cases, left, jobs, finish, interrupts)
        if left:
            display.say(f"Worker processes could not take {len(left):,} of the runs. Making them one by one.")
        for task in left:
            with interrupts.allowed():
                outcome = cases[task.case].run(task.seed)
            finish(task, outcome)
