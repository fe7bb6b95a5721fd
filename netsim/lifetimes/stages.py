"""The runs of a study, in order of importance. Each is kept as it ends, so Ctrl-C loses only those under way."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import pandas as pd

from netsim.console import Display
from netsim.experiments.cases import Outcome, Task
from netsim.experiments.runner import run_tasks
from netsim.lifetimes import planning, sizing
from netsim.lifetimes.changes import changes
from netsim.lifetimes.planning import RUN_WORK, Plan, Request
from netsim.lifetimes.probing import probe
from netsim.lifetimes.workload import Workload, workload
from netsim.plots.wording import duration
from netsim.scenarios.errors import InputError
from netsim.scenarios.loading import Scenario, load
from netsim.scenarios.quantities import YEAR_S

_MOST_RERUN_WORK = 12 * RUN_WORK
_RUNS_A_SEARCH = 12


class RunFailed(Exception):
    """A run that the study cannot do without."""


class Variant(NamedTuple):
    label: str
    scenario: Scenario
    load: Workload
    plan: Plan


class Stages:
    def __init__(
        self, scenario: Scenario, request: Request, seeds: Sequence[int], display: Display, jobs: int | None
    ) -> None:
        """Raises InputError."""
        self._request, self.seeds, self._display, self._jobs = request, seeds, display, jobs
        self.base = self._variant(scenario.name, scenario)
        self.runs: dict[int, Outcome] = {}
        self.changed: dict[str, Outcome | str] = {}
        """By label, the run on the first seed, or why there was none."""
        self.sizes: list[dict[str, Any]] = []
        self.left_out: list[str] = []

    def _variant(self, label: str, scenario: Scenario) -> Variant:
        found = workload(scenario)
        return Variant(label, scenario, found, planning.first_plan(found, self._request))

    def _run(
        self, variants: Sequence[Variant], seeds: Sequence[int], keep: Callable[[Task, Outcome], None]
    ) -> None:
        cases = [probe(one.label, one.scenario, one.plan) for one in variants]
        tasks = [Task(case, seed) for seed in seeds for case in range(len(cases))]
        title = variants[0].label if len(variants) == 1 else "Trying changes"
        run_tasks(cases, tasks, keep, self._display, title, self._jobs)

    def _reconsidered(self, variant: Variant, outcome: Outcome) -> Variant:
        if outcome.error:
            return variant
        lives_s = outcome.numbers["devices"]["years"].to_numpy() * YEAR_S
        return variant._replace(plan=planning.better_plan(variant.load, self._request, variant.plan, lives_s))

    def run_seeds(self) -> None:
        def keep(task: Task, outcome: Outcome) -> None:
            self.runs[task.seed] = outcome

        base, seeds = self.base, self.seeds
        if base.load.work_per_s * base.plan.run_s > 10 * RUN_WORK and self._request.method != "simulate":
            self._display.say(
                f"Each seed needs a run of {duration(base.plan.run_s)}, which may take minutes."
            )
        if self._request.method == "auto" and base.plan.steady_from_s is not None:
            self._run([base], seeds[:1], keep)
            better = self._reconsidered(base, self.runs[seeds[0]])
            if better.plan != base.plan:
                self.base, self.runs = better, {}
        self._run([self.base], [seed for seed in seeds if seed not in self.runs], keep)
        for seed, outcome in sorted(self.runs.items()):
            if outcome.error:
                raise RunFailed(f"The run on seed {seed} failed: {outcome.error}")

    def _too_costly(self, what: str, work: float, reruns: bool | None) -> bool:
        if reruns is None and work > _MOST_RERUN_WORK:
            self.left_out.append(f"{what} would take minutes, and was left out. Ask for it with --reruns.")
            return True
        return False

    def try_changes(self, reruns: bool | None) -> None:
        base, wanted = self.base, list(changes(self.base.scenario))
        work = base.load.work_per_s * self.runs[self.seeds[0]].numbers["simulated_s"]
        if base.plan.steady_from_s is None and not base.load.harvest_cycles_s:
            lives_s = self.runs[self.seeds[0]].numbers["devices"]["years"] * YEAR_S
            work = base.load.work_until(lives_s.fillna(lives_s.max()).to_numpy())
        if self._too_costly("Trying other periods, payloads and rates", work * len(wanted), reruns):
            return
        variants, self.changed = [], {label: "It was not run." for label, _ in wanted}
        for label, overrides in wanted:
            try:
                variant = self._variant(label, load(base.scenario, overrides))
                # Uptimes can be compared only over one span.
                variants.append(variant._replace(plan=base.plan) if base.load.harvest_cycles_s else variant)
            except InputError as error:
                self.changed[label] = str(error).removeprefix(f"{base.scenario.label}: ")
        ended: dict[int, Outcome] = {}

        def keep(task: Task, outcome: Outcome) -> None:
            self.changed[variants[task.case].label] = ended[task.case] = outcome

        self._run(variants, self.seeds[:1], keep)
        if base.plan.steady_from_s is None:
            better = [self._reconsidered(one, ended[case]) for case, one in enumerate(variants)]
            variants = [new for new, old in zip(better, variants, strict=True) if new.plan != old.plan]
            self._run(variants, self.seeds[:1], keep)
        for label, outcome in self.changed.items():
            if isinstance(outcome, Outcome) and outcome.error:
                raise RunFailed(f"The run with {label} failed: {outcome.error}")

    def find_sizes(self, reruns: bool | None) -> None:
        base, dials = self.base, list(sizing.dials(self.base.scenario))
        if not dials:
            return
        plan = planning.shortest_harvest_plan(base.load, self._request)
        work = base.load.work_per_s * plan.run_s * len(dials) * (_RUNS_A_SEARCH + len(self.seeds))
        if self._too_costly("The search for the smallest harvester and store", work, reruns):
            return

        def run(scenario: Scenario, group: str, seed: int) -> pd.DataFrame:
            ended: dict[Task, Outcome] = {}
            case = probe(f"Sizing {group}", scenario, plan, group)
            run_tasks([case], [Task(0, seed)], ended.__setitem__, self._display, case.description, 1)
            (outcome,) = ended.values()
            if outcome.error:
                raise RunFailed(f"A run to size {group} failed on seed {seed}: {outcome.error}")
            devices: pd.DataFrame = outcome.numbers["devices"]
            return devices[devices["group"] == group]

        for dial in dials:
            self._display.say(f"Searching for the smallest {dial.part} of {dial.group}.")
            smallest, remark = sizing.Search(base.scenario, dial, self.seeds, run).smallest()
            found = {"given": dial.given, "smallest": smallest, "simulated_s": plan.run_s, "remark": remark}
            self.sizes.append({"group": dial.group, "key": f"{dial.part}.{dial.key}", **found})
