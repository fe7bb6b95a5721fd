"""Reads the energy accounts of one fleet as a run goes."""

from collections.abc import Callable
from typing import Any

import numpy as np

from netsim.engine.energy_book import EnergyBook
from netsim.engine.nodes.devices import PowerDraw
from netsim.lifetimes.fleets import Fleet
from netsim.lifetimes.runs.drain import USE_COLUMNS, DrainRegression, Messages, energy_by_use_j
from netsim.models.arrays import Bools, Floats
from netsim.models.clock import NEVER, NS_PER_S
from netsim.models.energy import projection
from netsim.models.energy.accounting import RECEIVE
from netsim.models.energy.loads import LASTING_SHARE
from netsim.models.jit.records import table
from netsim.scenarios.scenario import Scenario


class FleetMonitor:
    """Keeps what a lifetime study needs to know of the devices, or of the access points, in one run.

    `messages` counts, for each node, the messages that its drain follows.
    """

    def __init__(
        self, scenario: Scenario, fleet: Fleet, book: EnergyBook, messages: Callable[[], Messages]
    ) -> None:
        self.scenario, nodes = scenario, scenario.layout.nodes_of(fleet.table)
        self.fleet, self.nodes, self.accounts = fleet, nodes, book.accounts
        self._book, self._messages = book, messages
        self.harvests: Bools = nodes.spread([bool(one.harvester) for one in fleet.groups.values()])
        self.has_store: Bools = np.isfinite(self.accounts["capacity_j"])
        self.listens_in_pulses: Bools = np.zeros(len(nodes), bool)
        """Whose accounts hold only the mean of their listening, which hides the power of its pulses."""
        self.drain: DrainRegression | None = None
        self._earlier_j = np.full((2, len(nodes)), np.nan)
        """What each store held and had spilled as its last cycles began."""
        self._earlier_outages = np.zeros(len(nodes), int)
        """Each node's outages before the first reading of the drain."""
        self._peaks_w = np.zeros((2, len(nodes)))
        """The heaviest load before the accounts' own record was restarted: in the whole run, and lately."""
        self._bursts_s = np.zeros(len(nodes))
        self._earlier_sums: tuple[Any, Any] = 0.0, 0.0
        """Each node's energy and squared power by state, before the first reading of the drain."""
        self.worn_uses_j = np.full((len(nodes), len(USE_COLUMNS)), np.nan)
        """What each battery without a harvester had given as it wore out. Its node runs on."""

    @property
    def failed(self) -> Bools:
        """Which stores have given out at some time."""
        return np.asarray(self.has_store & (self.accounts["first_outage_ns"] != NEVER))

    @property
    def ended(self) -> Bools:
        """Which lives have ended: the store has given out, or is worn out."""
        return np.asarray(self.failed | (self.accounts["worn_out_ns"] != NEVER))

    def most_left(self) -> float:
        """The largest share of its first charge that any living node's store holds."""
        accounts = self.accounts
        living = self.has_store & ~self.ended
        left = accounts["stored_j"][living] / np.maximum(accounts["initial_j"][living], 1e-30)
        return float(left.max(initial=0))

    def note_wear(self, now_ns: int) -> None:
        """Work out what each battery that has worn out since the last call had given by that moment."""
        accounts = self.accounts
        fresh = (accounts["worn_out_ns"] < accounts["first_outage_ns"]) & np.isnan(self.worn_uses_j[:, 0])
        if (fresh := fresh & ~self.harvests).any():
            uses_j = energy_by_use_j(accounts)[fresh]
            shares = accounts["worn_out_ns"][fresh] / np.minimum(accounts["first_outage_ns"][fresh], now_ns)
            self.worn_uses_j[fresh] = uses_j * shares[:, None]

    def begin_last_cycles(self, group: str) -> None:
        """Note the level from which a harvesting group's stores must not fall."""
        rows = self.nodes.spans[group]
        self._earlier_j[:, rows] = self.accounts["stored_j"][rows], self.accounts["spilled_j"][rows]

    def restart_peaks(self) -> None:
        """Start a new record of the heaviest loads, from which `stranded_j` and `demands` are worked out.

        A pulse from before the radio settings settled will not be the one that ends a battery's life.
        """
        accounts = self.accounts
        self._peaks_w = np.array([np.maximum(self._peaks_w[0], accounts["peak_w"]), accounts["peak_w"]])
        self._bursts_s = self._latest_bursts_s()
        living = accounts["died_ns"] == NEVER
        accounts["peak_w"][living] = accounts["most_bound_j"][living] = accounts["most_burst_j"][living] = 0.0

    def _latest_bursts_s(self) -> Floats:
        bursts_s = np.zeros(len(self.nodes))
        if self.accounts["buffer_f"].any():
            projection.bursts_s(self.accounts, bursts_s)
        return bursts_s

    def demands(self) -> Any:
        """What each node has asked of its store: on average while it was on, and at most in the run's last part."""
        accounts, demands = self.accounts, table(projection.Demand, len(self.nodes))
        on_s = np.maximum(accounts["settled_ns"] - accounts["down_ns"], 1) / NS_PER_S
        demands["mean_w"] = accounts["used_by_state_j"] / on_s[:, None]
        whole = accounts["used_by_state_j"], accounts["squared_by_state"]
        used_j, squared = (now - earlier for now, earlier in zip(whole, self._earlier_sums, strict=True))
        active_w = np.where(used_j > 0, squared, whole[1]) / np.where(used_j > 0, used_j, whole[0] + 1e-300)
        receive_w = self.nodes.spread([PowerDraw.of(one).receive_w for one in self.fleet.groups.values()])
        active_w[self.listens_in_pulses, RECEIVE] = receive_w[self.listens_in_pulses]
        demands["active_w"], demands["peak_state"] = active_w, accounts["peak_state"]
        demands["first_peak_w"], demands["peak_w"] = np.maximum(self._peaks_w, accounts["peak_w"])
        demands["burst_s"] = np.maximum(self._bursts_s, self._latest_bursts_s())
        demands["headroom_j"] = accounts["most_bound_j"]
        brief_j = (whole[0] * (demands["mean_w"] < LASTING_SHARE * active_w)).sum(axis=1)
        demands["message_j"] = brief_j / np.maximum(self._messages().dequeued, 1)
        return demands

    def read_drain(self, time_s: float) -> None:
        """Take one of the readings from which the drain is estimated."""
        if self.drain is not None:
            self.drain.read(time_s)
            return
        self.drain = DrainRegression(self._book, self._messages, time_s)
        self._earlier_outages = self.accounts["outages"].copy()
        self._earlier_sums = self.accounts["used_by_state_j"].copy(), self.accounts["squared_by_state"].copy()
        self.restart_peaks()
        self._peaks_w[1] = self._bursts_s[:] = 0.0

    def holds_its_level(self) -> Bools:
        """Which stores owe nothing to their first charge: over the last cycles they filled again, or did not fall."""
        accounts, (stored_j, spilled_j) = self.accounts, self._earlier_j
        refilled = (accounts["spilled_j"] > spilled_j) & (accounts["charge_efficiency"] > 0)
        return np.asarray(refilled | (accounts["stored_j"] >= stored_j))

    def unsettled(self) -> Bools:
        """Which nodes cannot be counted on to stay as they were while the drain was measured.

        One without a harvester is unsettled if it died meanwhile. One with a harvester is settled only if it
        stayed on and held its level, or went off again and again over whole cycles of the harvest.
        """
        outages = self.accounts["outages"] - self._earlier_outages
        stayed_on = (outages == 0) & (self.accounts["died_ns"] == NEVER) & self.holds_its_level()
        comes_and_goes = (outages > 1) & ~np.isnan(self._earlier_j[0])
        died = self.has_store & (outages > 0)
        return np.asarray(np.where(self.harvests, ~(stayed_on | comes_and_goes), died))
