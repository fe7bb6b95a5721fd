"""How long the waiting runs will take, and so whether workers would finish them sooner."""

import collections
import time
from collections.abc import Iterable

from numba.core import event

from netsim.experiments.cases import Abandoned, Case, Outcome, Task

WORKER_START_S = 3.0
"""What a new process spends on imports and on loading compiled rules."""
IMPORTS_S = 1.0
"""How much of a controller's first run is put down to imports, which no later run repeats."""
TRIAL_S = 0.25
"""A run is not judged, or abandoned, any sooner."""


class TimeEstimate:
    """Makes runs in this process, and learns from them."""

    def __init__(self, tasks: Iterable[Task], jobs: int) -> None:
        self._jobs = jobs
        self._waiting = collections.Counter(task.case for task in tasks)
        self._cost_s: dict[int, float] = {}
        self._tried: set[str] = set()
        self.progress = 0.0
        """Of the run under way."""

    def has_tried(self, case: Case) -> bool:
        """Whether its controller has run here, so that its rules are compiled and on disk for workers."""
        return case.method in self._tried

    def workers_pay(self) -> bool:
        if self._jobs < 2 or not self._cost_s or (workers := min(self._jobs, self._waiting.total())) < 2:
            return False
        usual_s = sum(self._cost_s.values()) / len(self._cost_s)
        costs_s = [(self._cost_s.get(case, usual_s), runs) for case, runs in self._waiting.items() if runs]
        alone_s = sum(cost_s * runs for cost_s, runs in costs_s)
        return WORKER_START_S + max(alone_s / workers, max(costs_s)[0]) < alone_s

    def attempt(self, case: Case, task: Task) -> Outcome | None:
        """The outcome, or None if the run proved long and is better left to the workers."""
        allowance_s = 0.0 if self.has_tried(case) else IMPORTS_S
        self._tried.add(case.method)
        compiler, started_s = event.TimingListener(), time.perf_counter()

        def spent_s() -> float:
            return time.perf_counter() - started_s - (float(compiler.duration) if compiler.done else 0.0)

        def watch(progress: float) -> None:
            self.progress = progress
            # Past halfway, to start again elsewhere would waste more than it saves.
            if self._jobs > 1 and progress < 0.5 and spent_s() > TRIAL_S:
                self._cost_s[task.case] = max(spent_s() - allowance_s, 0.0) / progress
                if self.workers_pay():
                    raise Abandoned

        try:
            with event.install_listener("numba:compiler_lock", compiler):
                outcome = case.run(task.seed, watch)
        except Abandoned:
            return None
        finally:
            self.progress = 0.0
        self._cost_s[task.case] = max(spent_s() - allowance_s, 0.0)
        self._waiting[task.case] -= 1
        return outcome
