"""The runs of a study, in order of importance. Each is kept as it ends, so Ctrl-C loses only those under way."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from netsim.console import Display
from netsim.experiments.cases import Outcome, Task
from netsim.experiments.execution.runner import run_tasks
from netsim.lifetimes import assumptions, planning, sizing
from netsim.lifetimes.changes import changes
from netsim.lifetimes.estimator import LifeEstimator
from netsim.lifetimes.pilot import Speed, measure_speed
from netsim.lifetimes.planning import RUN_WORK, RunPlan, StudyRequest
from netsim.lifetimes.probing import probe
from netsim.lifetimes.workload import Workload, workload
from netsim.plots.text.lifetime_wording import roughly
from netsim.plots.text.wording import counted, duration
from netsim.scenarios.errors import InputError
from netsim.scenarios.loading import load
from netsim.scenarios.scenario import Scenario
from netsim.scenarios.schema.quantities import YEAR_S

_MOST_RERUN_WORK = 12 * RUN_WORK
_RUNS_A_SEARCH = 12
_MOST_LENGTHENINGS = 2
_NOTABLE_CPU_S = 60
AS_GIVEN = "as given"


class RunFailed(Exception):
    """A run that the study cannot do without."""


class Variant(NamedTuple):
    label: str
    scenario: Scenario
    load: Workload
    plan: RunPlan

    @property
    def work(self) -> float:
        return self.load.work_per_s * self.plan.run_s


def is_unsettled(outcome: Outcome) -> bool:
    return any(doubt.unsettled for doubt in outcome.numbers["doubts"])


class Stages:
    def __init__(
        self,
        scenario: Scenario,
        request: StudyRequest,
        seeds: Sequence[int],
        display: Display,
        jobs: int | None,
    ) -> None:
        """Raises InputError."""
        self._request, self.seeds, self._display, self._jobs = request, seeds, display, jobs
        self.base = self._variant(scenario.name, scenario)
        self.runs: dict[int, Outcome] = {}
        self.changed: dict[str, Outcome | str] = {}
        """By label, the run on the first seed, or why there was none."""
        self.sizes: list[dict[str, Any]] = []
        self.trials: list[assumptions.Trial] = []
        self.lengthened: set[str] = set()
        """The labels of the changes that were run again for longer, to let them settle."""
        self.left_out: list[str] = []
        self._speed: Speed | None = None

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

    def _longer(self, variant: Variant) -> Variant:
        return variant._replace(plan=planning.longer_plan(variant.load, self._request, variant.plan))

    def time_a_pilot(self) -> None:
        """Time a moment of the run, so that each later stage can say how long it will take."""
        self._speed = measure_speed(self.base.scenario, self.base.load, self.base.plan)

    def _announce(self, what: str, variants: Sequence[Variant], times: int = 1, remedy: str = "") -> None:
        if self._speed is None:
            return
        cpu_s = times * sum(self._speed.cpu_s(one.load, one.plan) for one in variants)
        if cpu_s > _NOTABLE_CPU_S:
            self._display.say(f"{what} will take about {roughly(cpu_s)} of CPU time. {remedy}".strip())

    def run_seeds(self) -> None:
        self._run_base()
        for _ in range(0 if self._request.span_s else _MOST_LENGTHENINGS):
            # A duty cycle may let fewer frames out than the traffic makes, and so draw out the back-off.
            causes = {doubt.cause for one in self.runs.values() for doubt in one.numbers["doubts"]}
            if "backing_off" not in causes or (longer := self._longer(self.base)).work > RUN_WORK:
                return
            self.base, self.runs = longer, {}
            self._run_base()

    def _run_base(self) -> None:
        def keep(task: Task, outcome: Outcome) -> None:
            self.runs[task.seed] = outcome

        base, seeds = self.base, self.seeds
        what = f"Simulating up to {duration(base.plan.run_s)} on {counted(len(seeds), 'seed')}"
        option = "--horizon" if base.plan.steady_from_s is None else "--span"
        self._announce(what, [base], len(seeds), f"A shorter {option} takes less.")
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
            self.left_out.append(
                f"{what} would take minutes or more, and was left out. Ask for it with --reruns."
            )
            return True
        return False

    @property
    def _first_run(self) -> Outcome:
        return self.runs[self.seeds[0]]

    def _rerun_work(self) -> float:
        base, numbers = self.base, self._first_run.numbers
        if base.plan.steady_from_s is None and not base.load.harvest_cycles_s:
            lives_s = numbers["devices"]["years"] * YEAR_S
            return base.load.work_until(lives_s.fillna(lives_s.max()).to_numpy())
        return float(base.load.work_per_s * numbers["simulated_s"])

    def _changed(self, label: str, scenario: Scenario) -> Variant:
        variant = self._variant(label, scenario)
        # Uptimes can be compared only over one span.
        return variant._replace(plan=self.base.plan) if self.base.load.harvest_cycles_s else variant

    def _rerun(self, what: str, variants: Sequence[Variant], into: dict[str, Any]) -> None:
        """Run each on the first seed, and keep its outcome by its label."""

        def keep(task: Task, outcome: Outcome) -> None:
            into[variants[task.case].label] = outcome

        self._announce(what, variants)
        self._run(variants, self.seeds[:1], keep)
        for one in variants:
            if error := into[one.label].error:
                raise RunFailed(f"The run with {one.label} failed: {error}")

    def try_changes(self, reruns: bool | None) -> None:
        base, wanted, what = (
            self.base,
            list(changes(self.base.scenario)),
            "Trying other periods, payloads and rates",
        )
        if not wanted or self._too_costly(what, self._rerun_work() * len(wanted), reruns):
            return
        variants = {}
        self.changed = {AS_GIVEN: self._first_run} | {label: "It was not run." for label, _ in wanted}
        for label, overrides in wanted:
            try:
                variants[label] = self._changed(label, load(base.scenario, overrides))
            except InputError as error:
                self.changed[label] = str(error).removeprefix(f"{base.scenario.label}: ")
        self._rerun(what, list(variants.values()), self.changed)
        ended: dict[str, Any] = self.changed
        if base.plan.steady_from_s is None:
            better = [self._reconsidered(one, ended[label]) for label, one in variants.items()]
            self._rerun(what, [one for one in better if one.plan != variants[one.label].plan], self.changed)
        # Every projected row is lengthened, since delivery too depends on the span.
        rows = [base._replace(label=AS_GIVEN), *variants.values()]
        for _ in range(_MOST_LENGTHENINGS):
            if not any(is_unsettled(ended[one.label]) for one in rows):
                return
            rows = [
                self._longer(one) for one in rows if ended[one.label].numbers["devices"]["projected"].any()
            ]
            if reruns is None and sum(one.work for one in rows) > _MOST_RERUN_WORK:
                return
            self._rerun("Waiting for changes to settle", rows, self.changed)
            self.lengthened |= {one.label for one in rows}

    def estimate_assumptions(self) -> None:
        numbers, scenario = self._first_run.numbers, self.base.scenario
        if found := list(assumptions.trials(scenario)):
            estimator = LifeEstimator(
                scenario, numbers["devices"], numbers["peaks_w"], self.base.plan.horizon_s
            )
            for trial in found:
                trial.estimate(numbers["devices"], *estimator.lives(trial.scenario))
        self.trials = found

    def rerun_assumptions(self, reruns: bool | None) -> None:
        """Run the scenario with each other value of an assumed figure whose effect could not be estimated."""
        wanted = {one.label: one for one in self.trials if one.needs_rerun}
        variants = [self._changed(label, one.scenario) for label, one in wanted.items()]
        # A run that ended early says nothing of the cost, since with another figure the cells may last.
        if reruns is None and sum(one.work for one in variants) > _MOST_RERUN_WORK:
            return
        ended: dict[str, Outcome] = {}
        self._rerun("Trying other values of assumed figures", variants, ended)
        for label, trial in wanted.items():
            trial.take_rerun(self._first_run.numbers["devices"], ended[label].numbers["devices"])

    def find_sizes(self, reruns: bool | None) -> None:
        base, dials = self.base, list(sizing.dials(self.base.scenario))
        if not dials:
            return
        plan = planning.shortest_harvest_plan(base.load, self._request)
        each, runs = base._replace(plan=plan), len(dials) * (_RUNS_A_SEARCH + len(self.seeds))
        what = "The search for the smallest harvester and store"
        if self._too_costly(what, each.work * runs, reruns):
            return
        self._announce(what, [each], runs)

        def run(scenario: Scenario, group: str, seed: int) -> Mapping[str, Any]:
            ended: dict[Task, Outcome] = {}
            case = probe(
                f"Sizing {group}", scenario, plan, group, sizing.looks_s(scenario, group, plan.run_s)
            )
            run_tasks([case], [Task(0, seed)], ended.__setitem__, self._display, case.description, 1)
            (outcome,) = ended.values()
            if outcome.error:
                raise RunFailed(f"A run to size {group} failed on seed {seed}: {outcome.error}")
            return outcome.numbers

        for dial in dials:
            self._display.say(f"Searching for the smallest {dial.part} of {dial.group}.")
            smallest = sizing.Search(base.scenario, dial, self.seeds, run).smallest()
            found = {"given": dial.given, "simulated_s": plan.run_s, **smallest}
            self.sizes.append({"group": dial.group, "key": f"{dial.part}.{dial.key}", **found})
