"""The lives that other figures of a cell or a radio would give, from one run's energy account and with no rerun.

    life = life in the run x projected life with the other figures / projected life with the run's

Each state's drain follows its current and voltage. The traffic and the radio settings are taken to stay as they were.
"""

from typing import Any

import numpy as np
import pandas as pd

from netsim.lifetimes.fleets import Fleet, fleets
from netsim.lifetimes.runs.drain import USE_COLUMNS
from netsim.lifetimes.runs.outlook import Outlook
from netsim.models.arrays import Bools, Floats, Ints
from netsim.models.energy.accounting import PROCESS, SLEEP, STANDBY, TRANSMIT
from netsim.scenarios.fields.quantities import TIME, YEAR_S
from netsim.scenarios.scenario import Scenario
from netsim.scenarios.schema.hardware import current_ratio
from netsim.scenarios.schema.powered import PoweredNodes

_SLIGHT = 0.01
_MOST_MISMATCH = 0.15
"""A projection that misses the run's own life by more than this is no guide to another life."""
_ALIKE = 0.02
"""Of a group's varying stores whose drains and peaks agree to this share, one is followed through the years."""


def _power_ratios(old: PoweredNodes, new: PoweredNodes) -> Floats:
    """The least and the most by which another group's hardware could multiply the power of each state."""
    factors = np.tile([*old.electronics.current_ratios(new.electronics), 1.0], (2, 1))
    factors[:, STANDBY] = old.standby_energy_ratios(new)
    if not old.sends_at_tx_current:
        factors[0, TRANSMIT] = 1.0
    factors *= new.supply_voltage_v / old.supply_voltage_v
    factors[:, PROCESS] = current_ratio(old.work_j, new.work_j)
    return factors


def _background_w(group: PoweredNodes, states: int) -> Floats:
    """The part of each state's mean power that is the board's loads or the converter's own."""
    parts_w = np.zeros(states)
    parts_w[SLEEP], parts_w[PROCESS] = (
        group.converter_idle_w,
        group.supply_voltage_v * group.electronics.background_a,
    )
    return parts_w


def _above_state_w(accounts: Any, states: Ints) -> Floats:
    """What the background and its pulses add to the power of one state of each account."""
    return np.asarray(accounts["background_w"] + accounts["pulse_w"][np.arange(len(accounts)), states])


class LifeEstimator:
    """Estimates a fleet's lives under other figures, from its table and `demands` of one run of a LifetimeCase."""

    def __init__(
        self, scenario: Scenario, fleet: Fleet, lives: pd.DataFrame, demands: Any, horizon_s: float
    ) -> None:
        self._fleet, self._lives, self._horizon_s = fleet, lives, horizon_s
        self._nodes, self._old = scenario.layout.nodes_of(fleet.table), Outlook(scenario, fleet)
        self._lives_s, self._demands = lives["years"].to_numpy() * YEAR_S, demands.copy()
        self._alive = lives["at_least"].to_numpy()
        self._harvests = self._nodes.spread([bool(one.harvester) for one in fleet.groups.values()])
        uses_j = lives[list(USE_COLUMNS)].to_numpy()
        self._spent_j, over_life = uses_j.sum(axis=1), (self._lives_s > 0) & ~self._harvests
        self._demands["mean_w"][over_life] = uses_j[over_life, :-1] / self._lives_s[over_life, None]
        self._followed, self._stand_in = np.unique(self._stand_ins(), return_inverse=True)
        self._old_s = self._projected_s(self._old, self._demands)

    def _stand_ins(self) -> Ints:
        """For each node, the row of the one that is followed in its place."""
        rows = np.arange(len(self._nodes))
        loads_w = np.column_stack([self._demands["mean_w"].sum(axis=1), self._demands["peak_w"]])
        classes = np.round(np.log(loads_w + 1e-30) / _ALIKE)
        for span in self._nodes.spans.values():
            if self._old.accounts["varies"][span.start]:
                _, firsts, alike = np.unique(classes[span], axis=0, return_index=True, return_inverse=True)
                rows[span] = span.start + firsts[alike.ravel()]
        return rows

    def _projected_s(self, outlook: Outlook, demands: Any) -> Floats:
        """Each node's life from time zero, which is 0 if its full store fails under the heaviest load of the run."""
        accounts, demands = outlook.accounts[self._followed], demands[self._followed]
        at_first = demands.copy()
        at_first["peak_w"] = demands["first_peak_w"]
        outlook.carry_on(accounts, at_first, 1e-6)
        until_s = min(max(1.5 * self._horizon_s, 30 * YEAR_S), TIME.highest)
        return outlook.carry_on(accounts, demands, until_s)[self._stand_in]

    def _other_demands(self, others: Fleet, new: Outlook, bound: int) -> Any:
        """The demands with another fleet's hardware, at its least (0) or its greatest (1) effect."""
        demands, states = self._demands.copy(), self._demands["mean_w"].shape[1]
        for name, rows in self._nodes.spans.items():
            old, other, members = self._fleet.groups[name], others.groups[name], demands[rows]
            factors, peak_states = _power_ratios(old, other)[bound], members["peak_state"]
            own_w = np.maximum(members["mean_w"] - _background_w(old, states), 0.0)
            members["mean_w"] = own_w * factors + _background_w(other, states)
            members["active_w"] *= factors
            before_w, after_w = (_above_state_w(one.accounts[rows], peak_states) for one in (self._old, new))
            for peak in "peak_w", "first_peak_w":
                members[peak] = np.maximum(members[peak] - before_w, 0.0) * factors[peak_states] + after_w
        return demands

    def lives(self, other: Scenario) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Two tables of lives for a scenario that differs in one figure: at its least and greatest effect."""
        others = fleets(other)[self._fleet.name]
        new, lives_s, old_s, alive = Outlook(other, others), self._lives_s, self._old_s, self._alive
        least, most = (self._other_demands(others, new, bound) for bound in range(2))
        first_s = self._projected_s(new, least)
        new_s = np.array([first_s, first_s if (least == most).all() else self._projected_s(new, most)])
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = np.where(new_s == old_s, 1.0, new_s / old_s)
            tried_s = np.where(alive & (old_s > self._horizon_s), new_s, lives_s * ratios)
        unknown = self._badly_projected() & (ratios != 1).any(axis=0)
        tried_s[0, unknown], tried_s[1, unknown] = lives_s[unknown], np.inf
        self._bound_early_failures(tried_s, new_s)
        # When a harvesting device first fails is a matter of the weather, so any change may do anything.
        harvests, unaffected = self._harvests, self._unaffected(others, new, ratios)
        tried_s[0, harvests], tried_s[1, harvests] = lives_s[harvests], (lives_s * unaffected)[harvests]
        unchanged = np.isnan(tried_s) | np.isnan(lives_s)
        least, most = (self._table(one, harvests & alive) for one in np.where(unchanged, lives_s, tried_s))
        return least, most

    def _badly_projected(self) -> Bools:
        """Which varying stores ended their lives in the run far from where the projection ends them."""
        with np.errstate(divide="ignore", invalid="ignore"):
            mismatch = np.abs(self._old_s / self._lives_s[self._followed][self._stand_in] - 1)
        return np.asarray(self._old.accounts["varies"] & ~self._alive & (mismatch > _MOST_MISMATCH))

    def _bound_early_failures(self, tried_s: Floats, new_s: Floats) -> None:
        """Put bounds into `tried_s` for the cells that failed in their first moments, and so showed no drain.

        If the projected life `new_s` is much longer, all that is known is that such a cell would last longer.
        """
        lives_s, old_s = self._lives_s, self._old_s
        early = ~self._alive & (self._spent_j < _SLIGHT * self._old.accounts["initial_j"])
        longer = early & (new_s[0] > 2 * np.maximum(lives_s, old_s) + 1)
        tried_s[:, early] = np.minimum(lives_s, np.where(new_s < old_s, new_s, np.inf))[:, early]
        tried_s[0, longer], tried_s[1, longer] = 2 * lives_s[longer] + 1, np.inf

    def _unaffected(self, others: Fleet, new: Outlook, ratios: Floats) -> Bools:
        """Which nodes keep their projected life and their charge efficiency and, if their store varies, its figures."""
        old, groups = self._old.accounts, self._fleet.groups.items()
        same_battery = self._nodes.spread(
            [one.battery == others.groups[name].battery for name, one in groups]
        )
        same_life = (np.abs(ratios - 1) < _SLIGHT).all(axis=0)
        same_charging = new.accounts["charge_efficiency"] == old["charge_efficiency"]
        return np.asarray(same_life & same_charging & (~old["varies"] | same_battery))

    def _table(self, lives_s: Floats, outlasted_the_run: Any) -> pd.DataFrame:
        unchanged = np.isclose(lives_s, self._lives_s, rtol=1e-12, atol=0) & self._alive
        at_least = (lives_s > self._horizon_s) | unchanged | (outlasted_the_run & (lives_s > 0))
        years = np.minimum(lives_s, self._horizon_s) / YEAR_S
        return self._lives[["group"]].assign(years=years, at_least=at_least)
