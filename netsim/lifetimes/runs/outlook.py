"""Where the lives of some nodes end if their stores go on under a known demand, through seasons and ageing."""

from typing import Any

import numpy as np

from netsim.engine.nodes.accounts import open_accounts
from netsim.lifetimes.fleets import ACCESS_POINTS, Fleet
from netsim.lifetimes.runs import endings
from netsim.models.arrays import Floats
from netsim.models.clock import NEVER, NS_PER_S, to_ns
from netsim.models.energy import projection
from netsim.scenarios.scenario import Scenario


class Outlook:
    """The accounts of a fleet at time zero, from which any of its stores can be carried through the years.

    With `harvests` the temperatures are taken hour by hour. Without, they are taken a day at a time, and the
    harvesters give nothing.
    """

    def __init__(self, scenario: Scenario, fleet: Fleet, harvests: bool = False) -> None:
        accounts, self.energy_tables = open_accounts(
            scenario, fleet.name == ACCESS_POINTS, by_day=not harvests
        )
        self.accounts: Any = accounts
        if not harvests:
            self.accounts["model"] = self.accounts["scale"] = 0

    def carry_on(self, accounts: Any, demands: Any, until_s: float) -> Floats:
        """Advance some copies of the accounts. Returns when each life ends, which is infinite if not by `until_s`."""
        projection.carry_on(accounts, self.energy_tables, demands, to_ns(until_s))
        ends_ns = endings.ends_ns(accounts)
        return np.where(ends_ns == NEVER, np.inf, ends_ns / NS_PER_S)

    def spare_shares(self, accounts: Any, stored_j: Floats) -> Floats:
        """How much of some stored energy each node at rest could still draw, as a share of its capacity."""
        shares = np.empty(len(accounts))
        projection.spare_shares(accounts, self.energy_tables, np.array(stored_j, float), shares)
        return shares
