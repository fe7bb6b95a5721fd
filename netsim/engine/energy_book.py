"""The energy accounts of the devices, or of the access points, as the results and a user's program read them."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from netsim.engine.metrics import Level, Mean, Metrics, Total, totals
from netsim.models.arrays import Floats, Ints
from netsim.models.clock import NEVER, NS_PER_S
from netsim.models.device import project
from netsim.models.energy import accounting, forecast
from netsim.models.energy.accounting import Account
from netsim.models.jit.records import Table, entry_point


class EnergyBook:
    """The energy accounts of one table of nodes, with the energy tables that they point into."""

    def __init__(self, accounts: Table[Account], energy_tables: Floats) -> None:
        self.accounts, self._energy_tables = accounts, energy_tables

    @functools.cached_property
    def _project(self) -> Callable[..., bool]:
        return entry_point(project, self.accounts[0], self._energy_tables, 0)

    def supply(self, row: int, now_ns: int, failed: bool | None = None) -> tuple[bool, float]:
        """Whether a node is on just before now, and its stored energy or else NaN. It is worked out on a copy.

        `failed` says whether the node is failed, if its account may not know yet.
        """
        account = self.accounts[row : row + 1].copy()[0]
        account.failed = account.failed if failed is None else failed
        working = self._project(account, self._energy_tables, now_ns) and not failed
        return working, float(account.stored_j) if account.capacity_j < np.inf else np.nan

    def _of_batteries(self, values: Floats) -> Floats:
        return np.where(np.isfinite(self.accounts["capacity_j"]), values, np.nan)

    def remaining_j(self) -> Floats:
        """The energy that each node has stored, or NaN if it has no battery."""
        return self._of_batteries(self.accounts["stored_j"])

    def charge_shares(self) -> Floats:
        """The share of its capacity that each battery holds. Nodes without one are left out."""
        shares = self.remaining_j() / self.accounts["capacity_j"]
        return np.asarray(shares[~np.isnan(shares)])

    def _off_since_ns(self) -> tuple[Ints, Ints]:
        """Since when each node has been off for lack of energy, and since when because it was failed; or NEVER."""
        off_ns, failed = self.accounts["died_ns"], self.accounts["wakes_at_j"] == accounting.AT_ONCE
        return np.where(failed, NEVER, off_ns), np.where(failed, off_ns, NEVER)

    def energy_metrics(self) -> Metrics:
        """The nodes' energy and outages, for the summary."""
        accounts = self.accounts
        by_state_j = accounts["used_by_state_j"].sum(axis=0)
        died_ns, failed_ns = self._off_since_ns()
        spans_ns = np.maximum(accounts["settled_ns"], 1)
        return {
            "energy_j": Total(float(accounts["used_j"].sum())),
            "energy_by_state_j": totals(dict(zip(accounting.STATES, by_state_j, strict=True))),
            **totals({name: accounts[name].sum() for name in ("harvested_j", "leaked_j", "spilled_j")}),
            "deaths": Level(int((died_ns != NEVER).sum())),
            "first_death_s": Level(None if died_ns.min() == NEVER else int(died_ns.min()) / NS_PER_S),
            "failed_devices": Level(int((failed_ns != NEVER).sum())),
            "outages": Total(int(accounts["outages"].sum())),
            "uptime": Mean((spans_ns - accounts["down_ns"]).sum(dtype=float), spans_ns.sum(dtype=float)),
        }

    def energy_columns(self) -> dict[str, Any]:
        """The nodes' energy and outages, for their table."""
        accounts, stranded_j = self.accounts, np.empty(len(self.accounts))
        forecast.stranded_j(accounts, self._energy_tables, stranded_j)
        spans_ns = np.maximum(accounts["settled_ns"], 1)
        by_state_j = zip(accounting.STATES, accounts["used_by_state_j"].T, strict=True)
        return {
            "energy_j": accounts["used_j"],
            **{f"energy_{state}_j": used_j for state, used_j in by_state_j},
            **{name: accounts[name] for name in ("harvested_j", "leaked_j", "spilled_j")},
            **{name: self._of_batteries(accounts[name]) for name in ("capacity_j", "initial_j", "lowest_j")},
            "remaining_j": self.remaining_j(),
            "capacity_left": self._of_batteries(accounts["capacity_left"]),
            "stranded_j": self._of_batteries(stranded_j),
            **dict(zip(("died_at_s", "failed_at_s"), map(seconds_or_nan, self._off_since_ns()), strict=True)),
            "outages": accounts["outages"],
            "first_outage_s": seconds_or_nan(accounts["first_outage_ns"]),
            "uptime": 1 - accounts["down_ns"] / spans_ns,
            "worst_week_uptime": 1
            - accounts["worst_week_down_ns"] / np.minimum(spans_ns, accounting.WEEK_NS),
        }


def seconds_or_nan(times_ns: Ints) -> Floats:
    """Convert a column of times to seconds, with NaN for NEVER."""
    return np.where(times_ns == NEVER, np.nan, times_ns / NS_PER_S)
