"""Makes the runs of a lifetime study, in order of importance.

Each is kept as it ends, so Ctrl-C loses only those under way.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from netsim.console import Display
from netsim.experiments.cases import Outcome, Task
from netsim.experiments.execution.runner import run_tasks
from netsim.experiments.input_files import FileSnapshot, named_files
from netsim.lifetimes import planning
from netsim.lifetimes.cpu_time import CpuCost, measure_cpu_cost
from netsim.lifetimes.fleets import ACCESS_POINTS, DEVICES, GroupKey, fleet_name, fleets
from netsim.lifetimes.planning import RUN_WORK, RunPlan, StudyRequest
from netsim.lifetimes.runs.lifetime_run import lifetime_case
from netsim.lifetimes.what_if import assumptions, inputs, sizing
from netsim.lifetimes.what_if.changes import changes
from netsim.lifetimes.what_if.estimator import LifeEstimator
from netsim.lifetimes.what_if.size_curve import size_curves
from netsim.lifetimes.what_if.trials import Question, Trial
from netsim.lifetimes.workload import Workload, workload
from netsim.models.arrays import Floats
from netsim.plots.text.lifetime_wording import rough_duration
from netsim.plots.text.wording import counted, duration
from netsim.scenarios.errors import InputError
from netsim.scenarios.fields.quantities import YEAR_S
from netsim.scenarios.loading import load
from netsim.scenarios.scenario import Scenario

_MOST_RERUN_WORK = 12 * RUN_WORK
_RUNS_A_SEARCH = 12
_MOST_LENGTHENINGS = 2
_MOST_REVISIONS = 3
_NOTABLE_CPU_S = 60
AS_GIVEN = "as given"


class RunFailed(Exception):
    """A run that the study cannot do without has failed."""


class Variant(NamedTuple):
    """The scenario as given or with one change, together with its workload and the plan for running it."""

    label: str
    scenario: Scenario
    workload: Workload
    plan: RunPlan

    @property
    def work(self) -> float:
        """The cost of the whole planned run, in simulated messages."""
        return self.plan.workload(self.workload).work_per_s * self.plan.run_s + self.plan.rounds_work(
            self.workload
        )


def is_unsettled(outcome: Outcome) -> bool:
    """Whether a run's drain was still on its way to another level while it was measured."""
    return any(caveat.unsettled for caveat in outcome.numbers["caveats"])


def _lives_s(outcome: Outcome) -> Floats:
    """When the life of each device, and then of each access point that counts, ends at the drain that was measured."""
    return np.concatenate(list(outcome.numbers["ends_s"].values()))


def _all_died(outcome: Outcome) -> bool:
    tables = (outcome.numbers[name] for name in outcome.numbers["ends_s"])
    return not any((nodes["projected"] | nodes["at_least"]).any() for nodes in tables)


def is_projected(outcome: Outcome) -> bool:
    """Whether any life of a run was projected."""
    return any(outcome.numbers[name]["projected"].any() for name in outcome.numbers["ends_s"])


class StudyRunner:
    """Runs the stages of a lifetime study one by one, and holds what each has found.

    A stage with the argument `reruns` is cut short or left out if that is None and it would take minutes.
    """

    def __init__(
        self,
        scenario: Scenario,
        request: StudyRequest,
        seeds: Sequence[int],
        display: Display,
        jobs: int | None,
    ) -> None:
        """Plan the run of the scenario as given. Raises InputError if it cannot be built or planned."""
        self._request, self.seeds, self._display, self._jobs = request, seeds, display, jobs
        self._code = FileSnapshot().code_digests(named_files(scenario))
        self.base = self._variant(scenario.name, scenario)
        self.fleets = fleets(scenario)
        self.runs: dict[int, Outcome] = {}
        self.changed: dict[str, Outcome | str] = {}
        """By label, the run on the first seed, or why there was none."""
        self.sizes: dict[str, list[dict[str, Any]]] = {name: [] for name in self.fleets}
        """By fleet, the smallest harvesters and stores."""
        self.size_curves: dict[str, list[dict[str, Any]]] = {name: [] for name in self.fleets}
        self.trials: list[Trial] = []
        """The other values of the assumed figures."""
        self.nudges: list[Trial] = []
        """A little less and a little more of the other figures."""
        self.lengthened: set[str] = set()
        """The labels of the changes that were run again for longer, to let them settle."""
        self.left_out: list[str] = []
        self._cpu_cost: CpuCost | None = None

    def _variant(self, label: str, scenario: Scenario) -> Variant:
        found = workload(scenario)
        return Variant(label, scenario, found, planning.first_plan(found, self._request))

    def _run(
        self, variants: Sequence[Variant], seeds: Sequence[int], keep: Callable[[Task, Outcome], None]
    ) -> None:
        cases = [lifetime_case(one.label, one.scenario, one.plan, self._code) for one in variants]
        tasks = [Task(case, seed) for seed in seeds for case in range(len(cases))]
        title = variants[0].label if len(variants) == 1 else "Trying changes"
        run_tasks(cases, tasks, keep, self._display, title, self._jobs)

    def _replanned(self, variant: Variant, outcome: Outcome) -> Variant:
        if outcome.error:
            return variant
        plan = planning.revised_plan(variant.workload, self._request, variant.plan, _lives_s(outcome))
        if plan != variant.plan or ACCESS_POINTS not in self.fleets:
            return variant._replace(plan=plan)
        # A harvesting access point comes back, and its first outage is never projected.
        groups, nodes = self.fleets[ACCESS_POINTS].groups, variant.scenario.layout.access_points
        plain = nodes.spread([not group.harvester for group in groups.values()])
        deaths_s = outcome.numbers["ends_s"][ACCESS_POINTS][plain]
        later = planning.after_deaths(variant.workload, self._request, plan, deaths_s)
        if later is variant.workload:
            return variant
        return variant._replace(workload=later, plan=planning.first_plan(later, self._request))

    def _longer(self, variant: Variant) -> Variant:
        return variant._replace(plan=planning.longer_plan(variant.workload, self._request, variant.plan))

    def time_a_sample(self) -> None:
        """Time the start of a run, so that each later stage can say how long it will take."""
        self._cpu_cost = measure_cpu_cost(self.base.scenario, self.base.workload, self.base.plan)

    def _announce(self, what: str, variants: Sequence[Variant], times: int = 1, remedy: str = "") -> None:
        if self._cpu_cost is None:
            return
        cpu_s = times * sum(self._cpu_cost.cpu_s(one.workload, one.plan) for one in variants)
        if cpu_s > _NOTABLE_CPU_S:
            self._display.say(f"{what} will take about {rough_duration(cpu_s)} of CPU time. {remedy}".strip())

    def run_seeds(self) -> None:
        """Run the scenario as given on every seed, and again for longer if devices were still backing off."""
        self._run_base()
        for _ in range(0 if self._request.span_s else _MOST_LENGTHENINGS):
            # A duty cycle may let fewer frames out than the traffic makes, and so draw out the back-off.
            causes = {caveat.cause for one in self.runs.values() for caveat in one.numbers["caveats"]}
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
        for _ in range(_MOST_REVISIONS if self._request.method == "auto" else 0):
            if self.runs or self.base.plan.steady_from_s is None:
                break
            self._run([self.base], seeds[:1], keep)
            better = self._replanned(self.base, self.runs[seeds[0]])
            if better.plan != self.base.plan:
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
        base, run = self.base, self._first_run
        own = base.plan.workload(base.workload)
        if base.plan.steady_from_s is None and not own.harvest_cycles_s:
            return own.work_until(_lives_s(run))
        return float(own.work_per_s * run.numbers["simulated_s"] + base.plan.rounds_work(base.workload))

    def _changed(self, label: str, scenario: Scenario) -> Variant:
        variant = self._variant(label, scenario)
        if not self.base.workload.harvest_cycles_s:
            return variant
        # Uptimes can be compared only over one span. The rounds to measure are the variant's own.
        return variant._replace(plan=planning.with_rounds(variant.workload, self.base.plan))

    def _rerun(self, what: str, variants: Sequence[Variant], into: dict[str, Any]) -> None:
        """Run each variant on the first seed, and keep its outcome in `into` by its label."""

        def keep(task: Task, outcome: Outcome) -> None:
            into[variants[task.case].label] = outcome

        self._announce(what, variants)
        self._run(variants, self.seeds[:1], keep)
        for one in variants:
            if error := into[one.label].error:
                raise RunFailed(f"The run with {one.label} failed: {error}")

    def _revise(self, what: str, variants: Sequence[Variant], ended: dict[str, Any]) -> list[Variant]:
        """Run again each variant for which its first run shows a better plan, and return all as they were last run."""
        if self.base.workload.harvest_cycles_s:
            return list(variants)
        better = [
            one if _all_died(ended[one.label]) else self._replanned(one, ended[one.label]) for one in variants
        ]
        self._rerun(
            what, [new for new, old in zip(better, variants, strict=True) if new.plan != old.plan], ended
        )
        return better

    def try_changes(self, reruns: bool | None) -> None:
        """Run each change worth trying on the first seed, and again for longer if any drain has not settled."""
        base, wanted = self.base, list(changes(self.base.scenario))
        what = "Trying other periods, payloads and rates"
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
        rows = list(variants.values())
        if base.plan.steady_from_s is None or ACCESS_POINTS in self.fleets:
            rows = self._revise(what, rows, ended)
        # Every projected row is lengthened, since delivery too depends on the span.
        rows = [base._replace(label=AS_GIVEN), *rows]
        for _ in range(_MOST_LENGTHENINGS):
            if not any(is_unsettled(ended[one.label]) for one in rows):
                return
            rows = [self._longer(one) for one in rows if is_projected(ended[one.label])]
            if reruns is None and sum(one.work for one in rows) > _MOST_RERUN_WORK:
                return
            self._rerun("Waiting for changes to settle", rows, self.changed)
            self.lengthened |= {one.label for one in rows}

    def question(self, fleet: str) -> Question:
        """What a fleet's inputs are ranked by: the lives of its plain batteries or, if it has none, of all."""
        groups = {name: one for name, one in self.fleets[fleet].groups.items() if one.battery}
        plain = [name for name, one in groups.items() if not one.harvester]
        return Question(plain or list(groups), self._request.target_s / YEAR_S)

    def estimate_inputs(self) -> None:
        """Estimate from the first seed's run how far other values of its figures would move the lives."""
        numbers, scenario = self._first_run.numbers, self.base.scenario
        for name, fleet in self.fleets.items():
            trials = list(assumptions.trials(scenario, fleet.table))
            nudges = list(inputs.nudges(scenario, fleet.table, trials))
            if trials or nudges:
                # The access points' own figures would move the death that limits the projection.
                until_s = numbers["until_s"] if name == DEVICES else self.base.plan.horizon_s
                estimator = LifeEstimator(scenario, fleet, numbers[name], numbers["demands"][name], until_s)
                for trial in (*trials, *nudges):
                    trial.estimate(self.question(name), numbers[name], *estimator.lives(trial.scenario))
            self.trials, self.nudges = self.trials + trials, self.nudges + nudges

    def rerun_inputs(self, reruns: bool | None) -> None:
        """Run the scenario with each other value of a figure whose effect could not be estimated."""
        self._rerun_trials("Trying other values of assumed figures", self.trials, reruns)
        self._rerun_trials("Trying a little less and more of other figures", self.nudges, reruns)

    def _rerun_trials(self, what: str, trials: Sequence[Trial], reruns: bool | None) -> None:
        wanted = {one.label: one for one in trials if one.needs_rerun}
        variants = [self._changed(label, one.scenario) for label, one in wanted.items()]
        # A run that ended early says nothing of the cost, since with another figure the cells may last.
        if reruns is None and sum(one.work for one in variants) > _MOST_RERUN_WORK:
            return
        ended: dict[str, Outcome] = {}
        self._rerun(what, variants, ended)
        if ACCESS_POINTS in self.fleets:
            self._revise(what, variants, ended)
        for label, trial in wanted.items():
            name = fleet_name(trial.table)
            trial.take_rerun(self.question(name), self._first_run.numbers[name], ended[label].numbers[name])

    def find_size_curves(self) -> None:
        """Work out from the first seed's run which store each size of harvester needs."""
        numbers, base = self._first_run.numbers, self.base
        for name, fleet in self.fleets.items():
            self.size_curves[name] = list(
                size_curves(base.scenario, fleet, base.workload, numbers, self._request)
            )

    def find_sizes(self, reruns: bool | None) -> None:
        """Search for the smallest harvester and the smallest store of each harvesting group."""
        base, parameters = self.base, list(sizing.size_parameters(self.base.scenario))
        if not parameters:
            return
        plan = planning.shortest_harvest_plan(base.workload, self._request)
        each, runs = base._replace(plan=plan), len(parameters) * (_RUNS_A_SEARCH + len(self.seeds))
        what = "The search for the smallest harvester and store"
        if self._too_costly(what, each.work * runs, reruns):
            return
        self._announce(what, [each], runs)

        def run(scenario: Scenario, group: GroupKey, seed: int) -> Mapping[str, Any]:
            ended: dict[Task, Outcome] = {}
            case = lifetime_case(f"Sizing {group[1]}", scenario, plan, self._code, group)
            run_tasks([case], [Task(0, seed)], ended.__setitem__, self._display, case.description, 1)
            (outcome,) = ended.values()
            if outcome.error:
                raise RunFailed(f"A run to size {'.'.join(group)} failed on seed {seed}: {outcome.error}")
            return outcome.numbers

        for parameter in parameters:
            table, name = parameter.group
            self._display.say(f"Searching for the smallest {parameter.part} of {table}.{name}.")
            smallest = sizing.SizeSearch(base.scenario, parameter, self.seeds, run).smallest()
            found = {"given": parameter.given, "simulated_s": plan.run_s, **smallest}
            key = f"{parameter.part}.{parameter.key}"
            self.sizes[fleet_name(table)].append({"group": name, "key": key, **found})
