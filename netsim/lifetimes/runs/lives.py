"""Works out the life of each node of a fleet at the end of a run, by projection where its store outlasts the run."""

import functools
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from netsim.lifetimes.runs import caveats, endings
from netsim.lifetimes.runs.caveats import Caveat
from netsim.lifetimes.runs.drain import USE_COLUMNS, time_to_empty_s
from netsim.lifetimes.runs.fleet_monitor import FleetMonitor
from netsim.lifetimes.runs.outlook import Outlook
from netsim.models.arrays import Bools, Floats
from netsim.models.clock import NS_PER_S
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

    `rates_per_s` is the known mean rate of each node's messages, or NaN.
    """

    def __init__(
        self,
        monitor: FleetMonitor,
        columns: pd.DataFrame,
        now_s: float,
        rates_per_s: Floats,
        horizon_s: float,
    ) -> None:
        self._monitor, self._accounts, self._columns, self._now_s = monitor, monitor.accounts, columns, now_s
        self.projection = self._project(rates_per_s, horizon_s)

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
        return accounts, self._outlook.carry_on(accounts, demands, until_s).clip(min=self._now_s)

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
        ended, projected = self._monitor.has_store & ~at_least, rows & (until_s > now_s)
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
    fading_s = np.where(leak_rate > 0, -np.expm1(-leak_rate * span_s) / np.maximum(leak_rate, 1e-300), span_s)
    spent_j = uses_w * span_s[:, None]
    spent_j[:, -1] += (drain_w + leak_rate * stored_j) * fading_s - drain_w * span_s
    return np.asarray(spent_j)
