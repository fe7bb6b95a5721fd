"""The check of a plan: its scenario under load, on the seed that it was made for and on others."""

import dataclasses
import math
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from netsim.console import Display
from netsim.engine.run import Run
from netsim.experiments.cases import Outcome, Task
from netsim.experiments.execution.runner import run_tasks
from netsim.experiments.garbage import make_room
from netsim.models.arrays import Floats
from netsim.planning.coverage import links
from netsim.planning.deliveries import DeliveryCase
from netsim.plots.text.backlog import backlog_warnings
from netsim.plots.text.wording import time_unit
from netsim.scenarios.deployment import device_traffic
from netsim.scenarios.fields.quantities import TIME
from netsim.scenarios.loading import load
from netsim.scenarios.scenario import Scenario

RUN_WORK = 60_000
"""The simulated messages that a run may cost unless the user asks for more: about three seconds."""
_FEWEST_MESSAGES = 4
"""However large the network, a run is long enough for so many messages of the mean device, and so many frames."""
_COLUMNS = {
    "seed": "int64",
    "covered_share_of_all": "float64",
    "delivery_ratio": "float64",
    "delivery_of_covered": "float64",
    "generated": "int64",
    "delivered": "int64",
    "pending": "int64",
    "unheard": "int64",
}


@dataclasses.dataclass(frozen=True)
class _CheckCase(DeliveryCase):
    """A planned scenario, whose numbers also say which devices are `covered` on the run's seed."""

    gateways_per_device: int
    margin_db: float

    def measure(self, simulation: Run, watch: Callable[[float], None]) -> Mapping[str, Any]:
        heard_by = np.concatenate([one.sum(axis=1) for one in links(simulation.network, self.margin_db)])
        return {**super().measure(simulation, watch), "covered": heard_by >= self.gateways_per_device}


class PlanCheck:
    """Runs a planned scenario on some seeds, and keeps a row of numbers for each."""

    def __init__(self, planned: Scenario, seeds: range, duration_s: float | None) -> None:
        """`duration_s` is what to run after any warm-up. Raises InputError if the scenario cannot be built."""
        self.seeds, self.scenario_s = seeds, planned.duration_s
        make_room(planned.layout)
        simulation = Run(planned)
        self.warnings = list(simulation.warnings)
        warm_up_s = planned.settings.warm_up_s or 0.0
        if duration_s is None:
            duration_s = _affordable_s(simulation)
            duration_s = duration_s if warm_up_s + duration_s < planned.duration_s else None
        self.scenario = planned
        if duration_s is not None and seeds:
            self.scenario = load(
                planned, {"duration": TIME.write(warm_up_s + duration_s), "timeline_step": None}
            )
        self.delivery: Floats = np.full(len(planned.layout.devices), np.nan)
        """Each device's, on the plan's own seed."""
        self.errors: dict[int, str] = {}
        self._rows: dict[int, dict[str, Any]] = {}
        self._dropped: dict[int, dict[str, int]] = {}

    def run(self, gateways_per_device: int, margin_db: float, display: Display, jobs: int | None) -> None:
        """Make the runs. Each is kept as it ends."""
        case = _CheckCase.of(self.scenario, gateways_per_device=gateways_per_device, margin_db=margin_db)
        run_tasks(
            [case], [Task(0, seed) for seed in self.seeds], self._keep, display, "Checking the plan", jobs
        )

    def _keep(self, task: Task, outcome: Outcome) -> None:
        if outcome.error:
            self.errors[task.seed] = outcome.error
            return
        numbers = outcome.numbers
        deliveries, covered = numbers["deliveries"], numbers["covered"]
        if task.seed == self.seeds[0]:
            self.delivery = deliveries.shares
            self.warnings += backlog_warnings(numbers)
            if numbers.get("saturated"):
                self.warnings.append(
                    "Saturated devices have no load to keep up with, so the check's delivery says little of them. "
                    "Give them their real traffic, or read mean_served in a run of scenario.toml."
                )
        messages = int(deliveries.messages[covered].sum())
        self._dropped[task.seed] = numbers["dropped"]
        self._rows[task.seed] = {name: numbers.get(name) for name in _COLUMNS} | {
            "seed": task.seed,
            "unheard": int((deliveries.shares == 0).sum()),
            "covered_share_of_all": float(covered.mean()),
            "delivery_of_covered": int(deliveries.delivered[covered].sum()) / messages if messages else None,
        }

    def table(self) -> pd.DataFrame:
        """A row for each run that ended, with the messages dropped for each cause that occurred."""
        seeds = sorted(self._rows)
        rows = pd.DataFrame([self._rows[seed] for seed in seeds], columns=list(_COLUMNS)).astype(_COLUMNS)
        causes = sum((Counter(self._dropped[seed]) for seed in seeds), Counter[str]())
        return rows.assign(
            **{f"dropped_{one}": [self._dropped[seed].get(one, 0) for seed in seeds] for one in causes}
        )

    def summary(self) -> dict[str, Any] | None:
        """The figures of the plan's own seed and the means of the others; None if its own has no run."""
        if not self.seeds or (own := self._rows.get(self.seeds[0])) is None:
            return None
        others = self.table().iloc[1:]
        means = {name: others[name].mean() for name in ("covered_share_of_all", "delivery_ratio")}
        return {
            "seeds": sorted(self._rows),
            "simulated_s": self.scenario.duration_s,
            "warm_up_s": self.scenario.settings.warm_up_s or 0.0,
            "shortened": self.scenario.duration_s < self.scenario_s,
            **{name: value for name, value in own.items() if name not in ("seed", "covered_share_of_all")},
            "dropped": self._dropped[self.seeds[0]],
            "other_seeds": {name: None if np.isnan(mean) else float(mean) for name, mean in means.items()},
        }


def _affordable_s(simulation: Run) -> float:
    """A round time that costs about `RUN_WORK`. It rests on counts, so that every machine makes the same choice."""
    scenario, cost = simulation.scenario, simulation.network.cost(simulation.engine)
    rates_per_s = device_traffic.rates_per_s(scenario.settings, scenario.layout.devices)
    if not (work_per_s := cost.message_work * rates_per_s.sum() + cost.frame_work_per_s):
        return math.inf
    interval_s = 1 / rates_per_s[rates_per_s > 0].mean() if rates_per_s.any() else 0.0
    span_s = max(RUN_WORK / work_per_s, _FEWEST_MESSAGES * max(interval_s, cost.frame_s))
    unit_s = time_unit(span_s)[1]
    return float(math.ceil(round(span_s / unit_s, 6)) * unit_s)


def draws(planned: Scenario) -> list[str]:
    """What about the links of a scenario changes with its seed: "positions" of devices, and "losses"."""
    settings, layout = planned.settings, planned.layout
    seed, sample = settings.seed ^ 1, np.arange(0, len(layout.devices), len(layout.devices) // 200 + 1)
    held_seed = settings.seed if settings.placement_seed is None else settings.placement_seed
    held = dataclasses.replace(planned, settings=settings.model_copy(update={"placement_seed": held_seed}))
    moved, other = planned.with_seed(seed).layout, held.with_seed(seed).layout
    same_losses = np.array_equal(other.devices.gains_db, layout.devices.gains_db) and np.array_equal(
        other.gain_db(sample), layout.gain_db(sample)
    )
    same_positions = np.array_equal(moved.devices.positions_m, layout.devices.positions_m)
    return ["positions"] * (not same_positions) + ["losses"] * (not same_losses)
