"""Makes one planned run of a lifetime study, and works out the life of each device."""

import dataclasses
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from netsim.engine.ledger import ratios
from netsim.engine.metrics import values
from netsim.engine.network import Network
from netsim.engine.run import Run, object_name
from netsim.experiments.cases import Case
from netsim.lifetimes import caveats
from netsim.lifetimes.caveats import Caveat
from netsim.lifetimes.drain import READINGS, USE_COLUMNS, DrainRegression, time_to_empty_s
from netsim.lifetimes.planning import RunPlan
from netsim.lifetimes.sizing import checkpoints_s
from netsim.lifetimes.workload import DAY_S, rates_per_s, update_period_s
from netsim.models.arrays import Bools, Floats
from netsim.models.clock import NEVER, NS_PER_S, to_ns
from netsim.scenarios.fields.quantities import YEAR_S
from netsim.scenarios.scenario import Scenario

_PLACE_COLUMNS = ("id", "group", "x_m", "y_m", "latitude", "longitude")
_HARVEST_COLUMNS = ("harvested_j", "spilled_j", "uptime", "worst_week_uptime")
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
    """A scenario to be run to a plan, on any seed, for the lives of its devices.

    Its numbers are `devices`, `access_points`, `simulated_s`, `delivery`, `caveats`, `peaks_w` and `lowest`.
    """

    plan: RunPlan
    until_outage_in: str | None
    """A group whose first outage ends the run, and whose lowest charge is dated."""

    def measure(self, simulation: Run, watch: Callable[[float], None]) -> Mapping[str, Any]:
        monitor = _RunMonitor(self, simulation.network, watch)
        devices, access_points = simulation.follow(monitor.pauses_ns())
        lives, found = monitor.lives(devices)
        numbers = values(simulation.network.snapshot(monitor.now_ns))
        return {
            "devices": lives,
            "access_points": access_points.filter([*_PLACE_COLUMNS, "role"]),
            "simulated_s": monitor.now_ns / NS_PER_S,
            "delivery": {name: numbers[name] for name in _DELIVERY_FIELDS if name in numbers},
            "caveats": found,
            "peaks_w": monitor.peaks_w(),
            "lowest": monitor.lowest,
        }


def lifetime_case(
    label: str, scenario: Scenario, plan: RunPlan, until_outage_in: str | None = None
) -> LifetimeCase:
    """Make the case that runs a scenario to a plan, whatever duration the scenario itself has."""
    # A little longer than the plan, so that the last pause precedes the end of the run.
    settings = scenario.settings.model_copy(update={"duration_s": plan.run_s * (1 + 1e-9) + 1e-6})
    method = object_name(scenario.make_controller())
    timed = dataclasses.replace(scenario, settings=settings)
    return LifetimeCase({"controller": label}, timed, None, method, label, (), plan, until_outage_in)


class _RunMonitor:
    """Pauses a run to read the energy accounts, ends it once the answer is known, and then tabulates the lives."""

    def __init__(self, case: LifetimeCase, network: Network, watch: Callable[[float], None]) -> None:
        self._network, self._accounts = network, network.ledger.accounts
        self._case, self._plan, self._watch = case, case.plan, watch
        self._groups, nodes = case.scenario.settings.device_groups, case.scenario.layout.devices
        self._nodes, self._spans = nodes, nodes.spans
        self._harvests = nodes.spread([bool(one.harvester) for one in self._groups.values()])
        self._has_store = np.isfinite(self._accounts["capacity_j"])
        self._drain: DrainRegression | None = None
        self._earlier_j = np.full((2, len(nodes)), np.nan)
        """What each store held and had spilled as its last cycles began."""
        self._settings: dict[str, Any] = {}
        """Each device's settings as the steady part of the run began."""
        self._backing_off = np.zeros(len(nodes), bool)
        """Which devices were backing off at any reading of the drain."""
        self._peaks_w, self._peaks_from_ns = np.zeros((2, len(nodes))), 0
        """The heaviest load before the accounts' own record was restarted: in the whole run, and lately."""
        self._at_death_j = np.full(len(nodes), np.nan)
        """What each battery without a harvester held as it failed. It leaks on until the run ends."""
        self.lowest = np.inf, 0.0
        """The least joules that a store of the watched group has held, and the checkpoint before that."""
        self._checkpoint_s = 0.0
        self.now_ns = 0

    def pauses_ns(self) -> Iterator[int]:
        """Yield each time to which the run should advance, and take the readings that are due when it gets there."""
        plan, accounts, end_ns = self._plan, self._accounts, to_ns(self._plan.run_s)
        readings_ns = []
        if plan.steady_from_s is not None:
            from_ns = to_ns(plan.steady_from_s)
            readings_ns = [from_ns + (end_ns - from_ns) * i // READINGS for i in range(READINGS + 1)]
        cycles_ns = {name: to_ns(at_s) for name, at_s in plan.last_cycles_s}
        checkpoints_ns: set[int] = set()
        if (watched := self._case.until_outage_in) is not None:
            checkpoints_ns = set(map(to_ns, checkpoints_s(self._case.scenario, watched, plan.run_s)))
        for due_ns in sorted({end_ns, *readings_ns, *cycles_ns.values(), *checkpoints_ns}):
            while self.now_ns < due_ns:
                next_ns = min(due_ns, max(int(self.now_ns * _STEP_GROWTH), self.now_ns + 10**7))
                yield next_ns
                self.now_ns = next_ns
                self._watch(self._progress(next_ns / end_ns))
                self._note_deaths()
                if self._is_over():
                    return
                if not readings_ns and next_ns > 2 * self._peaks_from_ns:
                    self._restart_peaks()
            if checkpoints_ns and (due_ns in checkpoints_ns or due_ns == end_ns):
                self._note_lowest_charge(due_ns / NS_PER_S)
            if due_ns in readings_ns:
                self._read(due_ns / NS_PER_S)
            for name in (name for name, at_ns in cycles_ns.items() if at_ns == due_ns):
                rows = self._spans[name]
                self._earlier_j[:, rows] = accounts["stored_j"][rows], accounts["spilled_j"][rows]

    def _note_deaths(self) -> None:
        accounts = self._accounts
        fresh = (accounts["first_outage_ns"] != NEVER) & np.isnan(self._at_death_j) & ~self._harvests
        since_s = (self.now_ns - accounts["first_outage_ns"][fresh]) / NS_PER_S
        stored_j, leak_w, leak_rate = (accounts[name][fresh] for name in ("stored_j", "leak_w", "leak_rate"))
        self._at_death_j[fresh] = stored_j * np.exp(leak_rate * since_s) + leak_w * since_s * (stored_j > 0)

    def _note_lowest_charge(self, time_s: float) -> None:
        members = self._accounts[self._spans[str(self._case.until_outage_in)]]
        lowest_j = float(members["lowest_j"].min())
        # A later cycle that differs only by rounding is no new low.
        if lowest_j < self.lowest[0] - 1e-9 * members["capacity_j"][0]:
            self.lowest = lowest_j, self._checkpoint_s
        self._checkpoint_s = time_s

    def _restart_peaks(self) -> None:
        """Start a new record of the heaviest loads, which only `stranded_j` reads from the accounts.

        A pulse from before the radio settings settled will not be the one that ends a battery's life.
        """
        accounts = self._accounts
        self._peaks_w = np.array([self.peaks_w()[0], accounts["peak_w"]])
        living, self._peaks_from_ns = accounts["died_ns"] == NEVER, self.now_ns
        accounts["peak_w"][living] = accounts["most_bound_j"][living] = 0.0

    def peaks_w(self) -> Floats:
        """Each device's heaviest load in the whole run, and in the last part of the run or of its life."""
        return np.asarray(np.maximum(self._peaks_w, self._accounts["peak_w"]))

    def _read(self, time_s: float) -> None:
        self._backing_off |= self._network.backing_off()
        if self._drain is not None:
            self._drain.read(time_s)
            return
        self._drain, columns = DrainRegression(self._network.ledger, time_s), self._network.device_columns()
        self._settings = {name: np.array(columns[name]) for name in self._network.setting_columns}
        self._restart_peaks()
        self._peaks_w[1] = 0.0

    def _progress(self, share_of_time: float) -> float:
        accounts = self._accounts
        living = self._has_store & (accounts["died_ns"] == NEVER)
        left = accounts["stored_j"][living] / np.maximum(accounts["initial_j"][living], 1e-30)
        return share_of_time if self._harvests.any() else max(share_of_time, 1 - float(left.max(initial=0)))

    def _is_over(self) -> bool:
        failed = self._accounts["first_outage_ns"] != NEVER
        if self._case.until_outage_in is not None:
            return bool(failed[self._spans[self._case.until_outage_in]].any())
        return not self._harvests.any() and bool(failed[self._has_store].all())

    def lives(self, devices: pd.DataFrame) -> tuple[pd.DataFrame, list[Caveat]]:
        """A table of each device's life and energy, and the caveats.

        The lives of batteries that outlast the run are projected, if the plan says so.
        """
        now_s, failed = self.now_ns / NS_PER_S, devices["first_outage_s"].notna().to_numpy()
        lives_s = np.where(failed, devices["first_outage_s"], np.where(self._has_store, now_s, np.nan))
        at_least, projected = self._has_store & ~failed, np.zeros(len(devices), bool)
        uses_j = devices[list(USE_COLUMNS)].to_numpy(copy=True)
        left_j = devices["remaining_j"].to_numpy(copy=True)
        after_death_j = np.nan_to_num(self._at_death_j - left_j)
        uses_j[:, -1] -= after_death_j
        left_j += after_death_j
        found: list[Caveat] = []
        if self._drain is not None and self._drain.finished:
            projected = at_least & ~self._harvests
        if self._drain is not None and projected.any():
            halves_w = self._drain.drains_w(self._known_rates_per_s, list(self._spans.values()))[:, projected]
            uses_w, leak_rate = halves_w.mean(axis=0), self._accounts["leak_rate"][projected]
            drain_w, stored_j = uses_w.sum(axis=1), left_j[projected]
            more_s = time_to_empty_s(
                stored_j, devices["stranded_j"].to_numpy()[projected], drain_w, leak_rate
            )
            at_least[projected] = now_s + more_s > self._plan.horizon_s
            lives_s[projected] = np.minimum(now_s + more_s, self._plan.horizon_s)
            more_s = lives_s[projected] - now_s
            fading_s = np.where(
                leak_rate > 0, -np.expm1(-leak_rate * more_s) / np.maximum(leak_rate, 1e-300), more_s
            )
            spent_j = (drain_w + leak_rate * stored_j) * fading_s
            uses_j[projected] += uses_w * more_s[:, None]
            uses_j[projected, -1] += spent_j - drain_w * more_s
            left_j[projected] = np.maximum(stored_j - spent_j, 0.0)
            found = self._projection_caveats(self._drain, devices, projected, halves_w, lives_s)
        # Other stores keep a charge for other reasons, such as a capacitor's off voltage.
        pulsed = (self._accounts["resistance_ohm"] > 0) | (self._accounts["available_share"] < 1)
        sagged = failed & ~self._harvests & pulsed
        shares = left_j / devices["capacity_j"].to_numpy()
        found += caveats.pulse_caveats(shares[sagged], bool(projected.any()))
        # A harvesting device may restart, so what it holds is never stranded.
        ended = self._has_store & ~at_least & ~self._harvests
        table = devices.filter(_PLACE_COLUMNS).assign(
            years=lives_s / YEAR_S, at_least=at_least, projected=projected
        )
        table[list(USE_COLUMNS)] = uses_j
        table["stranded_j"], table["remaining_j"] = left_j * ended, left_j * ~ended
        table = table.join(devices[["delivery_ratio", *self._network.setting_columns]])
        for name in ("delivered", "pending"):
            table[f"{name}_share"] = ratios(devices[name].to_numpy(), devices["generated"].to_numpy())
        if self._harvests.any():
            table = table.join(devices[list(_HARVEST_COLUMNS)]).assign(sustained=self._sustained() & ~failed)
        return table, found

    def _projection_caveats(
        self,
        drain: DrainRegression,
        devices: pd.DataFrame,
        projected: Bools,
        halves_w: Floats,
        lives_s: Floats,
    ) -> list[Caveat]:
        # A device that sends nothing may still wake for tracking updates.
        periods_s = self._nodes.spread([update_period_s(one) or np.nan for one in self._groups.values()])
        updates = (self._plan.run_s - (self._plan.steady_from_s or 0.0)) // periods_s
        messages = np.where(self._known_rates_per_s == 0, updates, drain.messages)[projected]
        found = caveats.back_off_caveats(self._backing_off[projected])
        found += caveats.drain_caveats(halves_w.sum(axis=2), lives_s[projected], messages)
        if any(source.is_own for one in self._groups.values() for source in one.sources):
            text = (
                f"your own traffic model is projected from its first {self.now_ns / NS_PER_S / DAY_S:.3g} days. If it "
                "has longer cycles or a trend, give a --span that covers them, or use --method simulate."
            )
            found.append(Caveat(text))
        if any(one.track for one in self._groups.values()):
            text = (
                f"devices on tracks are projected from their first {self.now_ns / NS_PER_S / DAY_S:.3g} days. If "
                "they later go where links differ, give a --span that covers it, or use --method simulate."
            )
            found.append(Caveat(text))
        before = pd.DataFrame(self._settings, devices.index)
        return found + caveats.settings_caveats(before[projected], devices[projected])

    @property
    def _known_rates_per_s(self) -> Floats:
        """Each device's mean rate of messages while the drain is measured.

        It is NaN where it depends on the run: for a saturated queue, a device that comes and goes, or a
        user's model.
        """
        from_s, until_s = self._plan.steady_from_s or 0.0, self._plan.run_s
        unknown = [
            bool(one.saturated_bytes)
            or not one.is_present_throughout(from_s, until_s)
            or any(source.is_own for source in one.sources)
            for one in self._groups.values()
        ]
        return np.where(
            self._nodes.spread(unknown), np.nan, rates_per_s(self._case.scenario, from_s, until_s)
        )

    def _sustained(self) -> Any:
        """Which stores owe nothing to their first charge: over the last cycles they filled again, or did not fall."""
        accounts, (stored_j, spilled_j) = self._accounts, self._earlier_j
        refilled = (accounts["spilled_j"] > spilled_j) & (accounts["charge_efficiency"] > 0)
        return refilled | (accounts["stored_j"] >= stored_j)
