"""Works out the life of each node of a fleet at the end of a run, by projection where its store outlasts the run."""

import functools
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from netsim.lifetimes.runs import caveats, endings
from netsim.lifetimes.runs.caveats import Caveat
from netsim.lifetimes.runs.drain import USE_COLUMNS, fading_s, time_to_empty_s
from netsim.lifetimes.runs.fleet_monitor import FleetMonitor
from netsim.lifetimes.runs.outlook import Outlook
from netsim.lifetimes.runs.update_load import UpdateLoad
from netsim.models.arrays import Bools, Floats
from netsim.models.clock import NEVER, NS_PER_S
from netsim.scenarios.fields.quantities import YEAR_S

PLACE_COLUMNS = ("id", "group", "x_m", "y_m", "latitude", "longitude", "role")
_HARVEST_COLUMNS = ("harvested_j", "spilled_j", "uptime", "worst_week_uptime")


class Projection(NamedTuple):
    """The measured drain of the batteries that outlast a run and have no harvester, and where it would lead."""

    rows: Bools
    halves_w: Floats
    """The drain by half of the measured span, by node among `rows`, and by use."""
    ends_s: Floats
    """When each node's life ends if its drain stays as measured. It is NaN without a battery."""
    carried: Any = None
    """The accounts of the varying stores among `rows`, as their lives end."""


class Lives:
    """The lives of one fleet's nodes, from its monitor and from `columns`, its table at the end of the run.

    `rates_per_s` is the known mean rate of each node's messages, or NaN. `updates` is what the run left out.
    """

    def __init__(
        self,
        monitor: FleetMonitor,
        columns: pd.DataFrame,
        now_s: float,
        rates_per_s: Floats,
        horizon_s: float,
        updates: UpdateLoad | None = None,
    ) -> None:
        self._monitor, self._accounts, self._columns, self._now_s = monitor, monitor.accounts, columns, now_s
        self._updates, self._ended_by_updates = updates, np.zeros(len(columns), bool)
        if updates is not None:
            self._pay_for_earlier_rounds(updates)
        self.projection = self._project(rates_per_s, horizon_s)

    def _pay_for_earlier_rounds(self, updates: UpdateLoad) -> None:
        """Take the rounds that were due during the run out of its accounts, and end the lives that they cut short."""
        accounts, (uses_j, last) = self._accounts, self._until_the_run_ended()
        lived_s = np.minimum(accounts["first_outage_ns"] / NS_PER_S, self._now_s)
        rows = updates.counted & (accounts["worn_out_ns"] == NEVER)
        rows &= updates.spent_j(np.ones_like(rows), 0.0, lived_s).any(axis=1)
        failed, lived_s, initial_j = self._monitor.failed[rows], lived_s[rows], accounts["initial_j"][rows]
        # A varying store's `stranded_j` is that of its worst season, which the run may not have reached.
        floor_j = self._columns["stranded_j"].to_numpy()[rows] * ~accounts["varies"][rows]
        floor_j, mean_w = np.where(failed, last["stored_j"][rows], floor_j), uses_j[rows] / lived_s[:, None]
        ends_s, _ = updates.carry_on(
            rows, initial_j, floor_j, mean_w.sum(axis=1), np.zeros(len(lived_s)), (0.0, self._now_s)
        )
        ended, ends_s = failed | (ends_s <= lived_s), np.minimum(ends_s, lived_s)
        uses_j = mean_w * ends_s[:, None] + updates.spent_j(rows, 0.0, ends_s)
        self._columns = self._columns.copy()
        accounts["stored_j"][rows] = left_j = np.maximum(initial_j - uses_j.sum(axis=1), 0.0)
        self._columns.loc[rows, [*USE_COLUMNS, "remaining_j"]] = np.column_stack([uses_j, left_j])
        self._ended_by_updates[rows] = ended
        dead = self._ended_by_updates
        accounts["first_outage_ns"][dead] = ends_s[ended] * NS_PER_S
        accounts["first_outage_j"][dead] = left_j[ended]
        accounts["first_outage_capacity_left"][dead] = last["capacity_left"][dead]
        accounts["first_outage_spare_share"][dead] = self._outlook.spare_shares(
            self._outlook.accounts[dead], left_j[ended]
        )

    @functools.cached_property
    def _outlook(self) -> Outlook:
        return Outlook(self._monitor.scenario, self._monitor.fleet)

    def _carried_on(self, rows: Bools, drains_w: Floats, until_s: float) -> tuple[Any, Floats]:
        """The accounts of some varying stores, carried from the end of the run to a time, and when their lives end."""
        accounts, demands = self._outlook.accounts[rows], self._monitor.demands()[rows]
        # The run's own time is gone through again, since the outlook's spells are not the run's.
        past = demands.copy()
        past["known_to_last"] = True
        self._outlook.carry_on(accounts, past, self._now_s)
        accounts["stored_j"] = np.minimum(self._accounts["stored_j"][rows], accounts["capacity_j"])
        accounts["leaked_j"], demands["mean_w"] = 0.0, drains_w[:, :-1].clip(min=0)
        if self._updates is None:
            return accounts, self._outlook.carry_on(accounts, demands, until_s).clip(min=self._now_s)
        ends_s = self._updates.carry_on_varying(
            rows, self._outlook, accounts, demands, (self._now_s, until_s)
        )
        return accounts, ends_s.clip(min=self._now_s)

    def _with_updates(self, rows: Bools, drains_w: Floats, until_s: float) -> tuple[Floats, Floats]:
        """When some stores that do not vary give out under their drain and the updates, and what they then hold."""
        assert self._updates is not None
        stored_j, floor_j = (self._columns[name].to_numpy()[rows] for name in ("remaining_j", "stranded_j"))
        leak_rate = self._accounts["leak_rate"][rows]
        return self._updates.carry_on(
            rows, stored_j, floor_j, drains_w.sum(axis=1), leak_rate, (self._now_s, until_s)
        )

    def _project(self, rates_per_s: Floats, horizon_s: float) -> Projection:
        """Carry the drain forward, if it was measured."""
        columns, now_s = self._columns, self._now_s
        ends_ns = endings.ends_ns(self._accounts)
        ends_s = np.where(
            self._monitor.ended, ends_ns / NS_PER_S, np.where(self._monitor.has_store, now_s, np.nan)
        )
        rows = self._monitor.has_store & ~self._monitor.ended & ~self._monitor.harvests
        if self._monitor.drain is None or not self._monitor.drain.finished:
            return Projection(np.zeros_like(rows), np.zeros((2, 0, len(USE_COLUMNS))), ends_s)
        halves_w = self._monitor.drain.drains_w(rates_per_s, list(self._monitor.nodes.spans.values()))[
            :, rows
        ]
        varies, carried = self._accounts["varies"][rows], None
        # What a varying store leaks is worked out for each day, and is no part of a steady drain.
        halves_w[:, varies, -1] = 0.0
        stored_j, floor_j = (columns[name].to_numpy()[rows] for name in ("remaining_j", "stranded_j"))
        drain_w = halves_w.mean(axis=0)
        ends_s[rows] += time_to_empty_s(
            stored_j, floor_j, drain_w.sum(axis=1), self._accounts["leak_rate"][rows]
        )
        if self._updates is not None:
            ends_s[rows] = self._with_updates(rows, drain_w, horizon_s)[0]
        if varies.any():
            varying = rows & self._accounts["varies"]
            carried, ends_s[varying] = self._carried_on(varying, drain_w[varies], horizon_s)
        return Projection(rows, halves_w, ends_s, carried)

    def table(self, until_s: float) -> tuple[pd.DataFrame, list[Caveat]]:
        """A table of each node's life and energy, and a caveat on pulses. No life is projected beyond `until_s`."""
        columns, now_s = self._columns, self._now_s
        rows, lives_s = self.projection.rows, self.projection.ends_s.copy()
        at_least = self._monitor.has_store & ~self._monitor.ended
        at_least[rows] = lives_s[rows] > until_s
        lives_s[rows] = np.minimum(lives_s[rows], until_s)
        uses_j, last = self._until_the_run_ended()
        more_j = self._beyond_the_run(last, lives_s[rows] - now_s, until_s)
        uses_j[rows] += more_j
        last["stored_j"][rows] = np.maximum(columns["remaining_j"].to_numpy()[rows] - more_j.sum(axis=1), 0.0)
        left_j = np.where(self._monitor.has_store, last["stored_j"], np.nan)
        if (steady := rows & ~last["varies"]).any():
            last["first_outage_spare_share"][steady] = self._outlook.spare_shares(
                self._outlook.accounts[steady], left_j[steady]
            )
        ended = self._monitor.has_store & ~at_least
        projected = (rows & (until_s > now_s)) | self._ended_by_updates
        table = columns.filter(PLACE_COLUMNS).assign(
            years=lives_s / YEAR_S,
            at_least=at_least,
            projected=projected,
            cause=pd.Series(endings.causes(last), columns.index).where(ended),
            month=self._months(np.where(ended, lives_s, np.nan)),
            capacity_left=np.where(self._monitor.has_store, last["capacity_left"], np.nan),
        )
        table[list(USE_COLUMNS)] = uses_j
        # A harvesting node may restart, so what it holds is never stranded.
        strands = ended & ~self._monitor.harvests
        table["stranded_j"], table["remaining_j"] = left_j * strands, left_j * ~strands
        # Other stores keep a charge for other reasons, such as a capacitor's off voltage.
        pulsed = (self._accounts["series_ohm"] > 0) | (self._accounts["available_share"] < 1)
        # What the cold withholds is not a pulse's doing.
        sagged = np.where(last["varies"], table["cause"] == endings.PULSE, self._monitor.failed & pulsed)
        shares = (left_j / columns["capacity_j"].to_numpy())[sagged & ~self._monitor.harvests]
        return table, caveats.pulse_caveats(shares, bool(projected.any()), self._monitor.fleet.noun)

    def _until_the_run_ended(self) -> tuple[Floats, Any]:
        """Each node's uses of energy, and a copy of its account, as the run ended or as its life did.

        A store leaks and ages on after that. The energy of a harvesting node is that of the whole run.
        """
        uses_j, last = self._columns[list(USE_COLUMNS)].to_numpy(copy=True), self._accounts[:].copy()
        failed, worn = (
            self._monitor.failed & ~self._monitor.harvests,
            ~np.isnan(self._monitor.worn_uses_j[:, 0]),
        )
        uses_j[failed, -1] -= last["first_outage_j"][failed] - last["stored_j"][failed]
        last["stored_j"][failed] = last["first_outage_j"][failed]
        last["capacity_left"][failed] = last["first_outage_capacity_left"][failed]
        uses_j[worn], last["capacity_left"][worn] = self._monitor.worn_uses_j[worn], last["end_of_life"][worn]
        last["stored_j"][worn] = np.maximum(last["initial_j"][worn] - uses_j[worn].sum(axis=1), 0.0)
        return uses_j, last

    def _beyond_the_run(self, last: Any, spans_s: Floats, until_s: float) -> Floats:
        """What each projected node gives to each use after the run. Varying stores end their lives in `last`."""
        rows, halves_w, _, carried = self.projection
        varies, drains_w = last["varies"][rows], halves_w.mean(axis=0)
        more_j = _spent_j(drains_w, last["stored_j"][rows], last["leak_rate"][rows] * ~varies, spans_s)
        if self._updates is not None:
            more_j += self._updates.spent_j(rows, self._now_s, self._now_s + spans_s)
            # The rest has leaked. A capacitor leaks the less for what the rounds have taken.
            given_j = last["stored_j"][rows] - self._with_updates(rows, drains_w, until_s)[1]
            more_j[:, -1] = (given_j - more_j[:, :-1].sum(axis=1)).clip(min=0)
        if carried is not None:
            varying = rows & last["varies"]
            if carried["settled_ns"].max() > until_s * NS_PER_S + 1000:
                carried, _ = self._carried_on(varying, drains_w[varies], until_s)
            more_j[varies, -1], last[varying] = carried["leaked_j"], carried
        return more_j

    def _months(self, times_s: Floats) -> Floats:
        groups = self._monitor.nodes.spans.items()
        return np.concatenate(
            [
                endings.months(self._monitor.scenario, (self._monitor.fleet.table, name), times_s[rows])
                for name, rows in groups
            ]
        )

    def harvest_columns(self) -> dict[str, Any]:
        """The columns on harvest and uptime, if any node of the fleet has a harvester."""
        if not self._monitor.harvests.any():
            return {}
        sustained = self._monitor.holds_its_level() & ~self._monitor.failed
        return {name: self._columns[name] for name in _HARVEST_COLUMNS} | {"sustained": sustained}


def _spent_j(uses_w: Floats, stored_j: Floats, leak_rate: Floats, span_s: Floats) -> Floats:
    """What each store gives to each use over a span. The last use takes a capacitor's leak, which fades."""
    drain_w = uses_w.sum(axis=1)
    spent_j = uses_w * span_s[:, None]
    spent_j[:, -1] += (drain_w + leak_rate * stored_j) * fading_s(leak_rate, span_s) - drain_w * span_s
    return np.asarray(spent_j)
