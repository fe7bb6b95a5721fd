"""Makes one planned run of a lifetime study, and gathers the lives of its devices and access points."""

import dataclasses
import functools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netsim.engine.ledger import ratios
from netsim.engine.metrics import values
from netsim.engine.network import Network
from netsim.engine.run import Run, object_name
from netsim.experiments.cases import Case
from netsim.lifetimes import updates
from netsim.lifetimes.fleets import ACCESS_POINTS, DEVICES, GroupKey, fleet_name, fleets
from netsim.lifetimes.planning import READINGS, RunPlan
from netsim.lifetimes.runs import access_point_deaths, caveats
from netsim.lifetimes.runs.caveats import Caveat
from netsim.lifetimes.runs.charge_log import ChargeLog, checkpoints_s, drawn_steps_s
from netsim.lifetimes.runs.drain import all_messages, own_messages
from netsim.lifetimes.runs.fleet_monitor import FleetMonitor
from netsim.lifetimes.runs.lives import PLACE_COLUMNS, Lives, Projection
from netsim.lifetimes.runs.update_load import UpdateLoad
from netsim.lifetimes.runs.update_rounds import RoundCost, UpdateLog, measure_rounds, update_columns
from netsim.lifetimes.workload import DAY_S, rates_per_s, update_period_s
from netsim.models.arrays import Floats
from netsim.models.clock import NS_PER_S, to_ns
from netsim.scenarios.fields.quantities import YEAR_S
from netsim.scenarios.scenario import Scenario
from netsim.scenarios.schema.protocols import ProtocolKeys

_STEP_GROWTH = 1.05
"""A run overshoots its last death by at most this factor."""
_DELIVERY_FIELDS = (
    "generated",
    "delivered",
    "pending",
    "saturated",
    "worst_device_share",
    "downlink_messages",
)


@dataclasses.dataclass(frozen=True)
class LifetimeCase(Case):
    """A scenario to be run to a plan, on any seed, for the lives of its nodes.

    Its numbers are the tables `devices` and `access_points`, `simulated_s`, `delivery`, `caveats` and `lowest`;
    `demands` and `ends_s` by fleet; `charge` by harvesting group; `updates` and `measured_at_s` by name; and
    `until_s`, beyond which no life is projected.
    """

    plan: RunPlan
    until_outage_in: GroupKey | None
    """A group whose first outage ends the run, and whose lowest charge is dated."""
    as_given: Scenario
    """The scenario with all its updates, which a run to project from leaves out."""

    def measure(self, simulation: Run, watch: Callable[[float], None]) -> Mapping[str, Any]:
        costs, doubts, done = list[RoundCost](), list[Caveat](), 0.5 * bool(self.plan.rounds)
        if self.plan.rounds:
            scenario = self.as_given.with_seed(simulation.scenario.seed)
            costs, doubts = measure_rounds(scenario, self.plan.rounds, lambda share: watch(done * share))
        monitor = _RunMonitor(self, simulation.network, lambda share: watch(done + (1 - done) * share))
        lives = monitor.lives(*simulation.follow(monitor.pauses_ns()), costs)
        lives["caveats"] = doubts + lives["caveats"]
        numbers = values(simulation.network.snapshot(monitor.now_ns))
        return lives | {
            "simulated_s": monitor.now_ns / NS_PER_S,
            "delivery": {name: numbers[name] for name in _DELIVERY_FIELDS if name in numbers},
            "lowest": monitor.lowest,
            "charge": {group: log.summary for group, log in monitor.charge_logs.items()},
        }


def lifetime_case(
    label: str,
    scenario: Scenario,
    plan: RunPlan,
    code: Mapping[Path, str],
    until_outage_in: GroupKey | None = None,
) -> LifetimeCase:
    """Make the case that runs a scenario to a plan, whatever duration the scenario itself has.

    `code` has the digests of the plug-in files when the study began.
    """
    method = object_name(scenario.make_controller())
    timed = updates.lasting(
        scenario if plan.steady_from_s is None else updates.steady_scenario(scenario), plan.run_s
    )
    return LifetimeCase(
        {"controller": label}, timed, None, method, label, (), plan, until_outage_in, scenario, code=code
    )


class _RunMonitor:
    """Pauses a run to read the energy accounts, ends it once the answer is known, and then tabulates the lives."""

    def __init__(self, case: LifetimeCase, network: Network, watch: Callable[[float], None]) -> None:
        self._network, self._case, self._plan, self._watch = network, case, case.plan, watch
        layout, ledger, counted = case.scenario.layout, network.ledger, fleets(case.scenario)
        self._groups = case.scenario.settings.device_groups
        self._devices = FleetMonitor(
            case.scenario, counted[DEVICES], ledger, functools.partial(own_messages, ledger)
        )
        self._devices.listens_in_pulses = network.listens_in_pulses()
        self._fleets = {DEVICES: self._devices}
        if ACCESS_POINTS in counted:
            nodes, book = layout.access_points, network.access_point_energy
            assert book is not None
            messages = functools.partial(all_messages, ledger, len(nodes))
            self._fleets[ACCESS_POINTS] = FleetMonitor(case.scenario, counted[ACCESS_POINTS], book, messages)
        self._harvests = any(one.harvests.any() for one in self._fleets.values())
        self._settings: dict[str, Any] = {}
        """Each device's settings as the steady part of the run began."""
        self._backing_off = np.zeros(len(layout.devices), bool)
        """Which devices were backing off at any reading of the drain."""
        self.lowest = np.inf, 0.0
        """The least joules that a store of the watched group has held, and the checkpoint before that."""
        self._checkpoint_s = 0.0
        self.now_ns = 0
        self._update_log = UpdateLog(network)
        self.charge_logs = {
            group: ChargeLog(case.scenario, group, self._accounts_of(group))
            for group, nodes in case.scenario.settings.powered_groups.items()
            if nodes.harvester and case.until_outage_in is None
        }

    def pauses_ns(self) -> Iterator[int]:
        """Yield each time to which the run should advance, and take the readings that are due when it gets there."""
        plan, end_ns, peaks_from_ns = self._plan, to_ns(self._plan.run_s), 0
        readings_ns = []
        if plan.steady_from_s is not None:
            from_ns = to_ns(plan.steady_from_s)
            readings_ns = [from_ns + (end_ns - from_ns) * i // READINGS for i in range(READINGS + 1)]
        cycles_ns = {group: to_ns(at_s) for group, at_s in plan.last_cycles_s}
        checkpoints_ns: set[int] = set()
        if (watched := self._case.until_outage_in) is not None:
            checkpoints_ns = set(map(to_ns, checkpoints_s(self._case.scenario, watched, plan.run_s)))
        drawn_ns = {min(to_ns(at_s), end_ns) for at_s in drawn_steps_s(plan.run_s) if self.charge_logs}
        rounds_ns = {at_ns for at_ns in self._update_log.due_ns.values() if at_ns < end_ns}
        for due_ns in sorted(
            {end_ns, *readings_ns, *cycles_ns.values(), *checkpoints_ns, *drawn_ns, *rounds_ns}
        ):
            while self.now_ns < due_ns:
                next_ns = min(due_ns, max(int(self.now_ns * _STEP_GROWTH), self.now_ns + 10**7))
                yield next_ns
                self.now_ns = next_ns
                self._watch(self._progress(next_ns / end_ns))
                for one in self._fleets.values():
                    one.note_wear(next_ns)
                if self._is_over():
                    return
                if not readings_ns and next_ns > 2 * peaks_from_ns:
                    peaks_from_ns = next_ns
                    for one in self._fleets.values():
                        one.restart_peaks()
            self._update_log.read(due_ns)
            if watched and (due_ns in checkpoints_ns or due_ns == end_ns):
                self._note_lowest_charge(watched, due_ns / NS_PER_S)
            for log in self.charge_logs.values() if due_ns in drawn_ns else ():
                log.read(due_ns / NS_PER_S)
            if due_ns in readings_ns:
                self._read(due_ns / NS_PER_S)
            for table, name in (group for group, at_ns in cycles_ns.items() if at_ns == due_ns):
                self._fleets[fleet_name(table)].begin_last_cycles(name)

    def _members(self, group: GroupKey) -> tuple[FleetMonitor, slice]:
        monitor = self._fleets[fleet_name(group[0])]
        return monitor, monitor.nodes.spans[group[1]]

    def _accounts_of(self, group: GroupKey) -> Any:
        monitor, rows = self._members(group)
        return monitor.accounts[rows]

    def _note_lowest_charge(self, group: GroupKey, time_s: float) -> None:
        members = self._accounts_of(group)
        lowest_j = float(members["lowest_j"].min())
        # A later cycle that differs only by rounding is no new low.
        if lowest_j < self.lowest[0] - 1e-9 * members["capacity_j"][0]:
            self.lowest = lowest_j, self._checkpoint_s
        self._checkpoint_s = time_s

    def _read(self, time_s: float) -> None:
        self._backing_off |= self._network.backing_off()
        if self._devices.drain is None:
            columns = self._network.device_columns()
            self._settings = {name: np.array(columns[name]) for name in self._network.setting_columns}
        for one in self._fleets.values():
            one.read_drain(time_s)

    def _progress(self, share_of_time: float) -> float:
        if self._harvests:
            return share_of_time
        return max(share_of_time, 1 - max(one.most_left() for one in self._fleets.values()))

    def _is_over(self) -> bool:
        if self._case.until_outage_in is not None:
            monitor, rows = self._members(self._case.until_outage_in)
            return bool(monitor.failed[rows].any())
        return not self._harvests and all(one.ended[one.has_store].all() for one in self._fleets.values())

    def lives(
        self, devices: pd.DataFrame, access_points: pd.DataFrame, costs: Sequence[RoundCost]
    ) -> dict[str, Any]:
        """The numbers of a LifetimeCase that concern lives, from the run's tables.

        The lives of batteries that outlast the run are projected, if the plan says so, with the `costs` of updates.
        """
        now_s, columns = self.now_ns / NS_PER_S, {DEVICES: devices, ACCESS_POINTS: access_points}
        horizon_s, bound_j = self._plan.horizon_s, self._devices.accounts["most_bound_j"]
        loads = {DEVICES: UpdateLoad(costs, bound_j, horizon_s)} if costs else {}
        lives = {
            name: Lives(one, columns[name], now_s, self._known_rates_per_s(name), horizon_s, loads.get(name))
            for name, one in self._fleets.items()
        }
        projections = {name: one.projection for name, one in lives.items()}
        until_s, found = self._plan.horizon_s, list[Caveat]()
        if ACCESS_POINTS in self._fleets:
            until_s, found = access_point_deaths.limit(self._fleets, projections, now_s, until_s)
        tables = {ACCESS_POINTS: access_points.filter(PLACE_COLUMNS)}
        for name, one in lives.items():
            table, pulses = one.table(until_s)
            if table["projected"][projections[name].rows].any():
                found += self._projection_caveats(name, devices, projections[name], until_s)
            found += pulses
            if name == DEVICES:
                table = table.assign(**self._delivery_columns(devices))
            tables[name] = table.assign(**one.harvest_columns())
        spans_s = np.where(self._devices.harvests, now_s, tables[DEVICES]["years"] * YEAR_S)
        by_update = self._update_log.tables(self._case.scenario, costs, spans_s)
        tables[DEVICES] = tables[DEVICES].assign(**update_columns(list(by_update.values())))
        return tables | {
            "updates": by_update,
            "measured_at_s": {one.update.name: one.at_s for one in costs},
            "caveats": list(dict.fromkeys(found)),
            "demands": {name: one.demands() for name, one in self._fleets.items()},
            "ends_s": {name: one.ends_s.clip(max=self._plan.horizon_s) for name, one in projections.items()},
            "until_s": until_s,
        }

    def _delivery_columns(self, devices: pd.DataFrame) -> dict[str, Any]:
        generated = devices["generated"].to_numpy()
        return {name: devices[name] for name in ("delivery_ratio", *self._network.setting_columns)} | {
            f"{name}_share": ratios(devices[name].to_numpy(), generated) for name in ("delivered", "pending")
        }

    def _projection_caveats(
        self, fleet: str, devices: pd.DataFrame, projection: Projection, until_s: float
    ) -> list[Caveat]:
        monitor, (rows, halves_w, ends_s, _) = self._fleets[fleet], projection
        assert monitor.drain is not None
        # A device that sends nothing may still wake for tracking updates.
        periods_s = self._devices.nodes.spread(
            [update_period_s(one) or np.nan for one in self._groups.values()]
        )
        measured_s = self._plan.run_s - (self._plan.steady_from_s or 0.0)
        updates = measured_s // periods_s if fleet == DEVICES else math.nan
        messages = np.where(self._known_rates_per_s(fleet) == 0, updates, monitor.drain.messages)[rows]
        lives_s = np.minimum(ends_s[rows], until_s)
        found = caveats.drain_caveats(halves_w.sum(axis=2), lives_s, messages, monitor.fleet.noun)
        if any(source.is_own for one in self._groups.values() for source in one.sources):
            text = (
                f"your own traffic model is projected from its first {self.now_ns / NS_PER_S / DAY_S:.3g} days. If it "
                "has longer cycles or a trend, give a --span that covers them, or use --method simulate."
            )
            found.append(Caveat(text))
        if any(isinstance(one, ProtocolKeys) and one.runs_own_protocol for one in self._groups.values()):
            text = (
                f"your own protocol is projected from its first {self.now_ns / NS_PER_S / DAY_S:.3g} days. If it has "
                "longer cycles, or adapts to its battery, use --method simulate."
            )
            found.append(Caveat(text))
        if any(one.track for one in self._groups.values()):
            text = (
                f"devices on tracks are projected from their first {self.now_ns / NS_PER_S / DAY_S:.3g} days. If "
                "they later go where links differ, give a --span that covers it, or use --method simulate."
            )
            found.append(Caveat(text))
        if fleet != DEVICES:
            return found
        before = pd.DataFrame(self._settings, devices.index)
        return [
            *caveats.back_off_caveats(self._backing_off[rows]),
            *found,
            *caveats.settings_caveats(before[rows], devices[rows]),
        ]

    def _known_rates_per_s(self, fleet: str) -> Floats:
        """The mean rate of the messages that each node's drain follows, while that is measured.

        It is NaN where it depends on the run: for a saturated queue, a device that comes and goes, or a
        user's model. An access point follows all devices, and so also depends on their batteries.
        """
        from_s, until_s = self._plan.steady_from_s or 0.0, self._plan.run_s
        unknown = [
            bool(one.saturated_bytes)
            or not one.is_present_throughout(from_s, until_s)
            or any(source.is_own for source in one.sources)
            for one in self._groups.values()
        ]
        known = rates_per_s(self._case.scenario, from_s, until_s)
        rates = np.where(self._devices.nodes.spread(unknown), np.nan, known)
        if fleet == DEVICES:
            return rates
        return np.full(len(self._fleets[fleet].nodes), np.nan if self._devices.failed.any() else rates.sum())
