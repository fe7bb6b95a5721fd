"""The default controller of random access, which follows nothing."""

from netsim.controllers.contract import Controller
from netsim.controllers.random_access.problem import LEAST_POWER_DBM, MOST_POWER_DBM, Decision, Observation


class Static(Controller[Observation, Decision]):
    """Broadcasts one access probability and power for the whole run. By default it holds nobody back."""

    decides_once = True

    def __init__(self, probability: float = 1.0, tx_power_dbm: float | None = None) -> None:
        if not 0 <= probability <= 1:
            raise ValueError("probability must be from 0 to 1")
        if not LEAST_POWER_DBM <= (tx_power_dbm or 0) <= MOST_POWER_DBM:
            raise ValueError(f"tx_power_dbm must be from {LEAST_POWER_DBM:g} to {MOST_POWER_DBM:g}")
        self._decision = Decision(probability, tx_power_dbm)

    def decide(self, observation: Observation) -> Decision:
        return self._decision
