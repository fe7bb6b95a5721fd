"""The power policies of wireless-powered devices, by the names that `controller.power` takes."""

from collections.abc import Callable
from typing import NamedTuple

from netsim.controllers.wireless_power import mdp
from netsim.models.slotted.harvest_then_transmit import Actions


class PowerPolicy(NamedTuple):
    """How a device decides what to spend in each slot of a frame."""

    solve: Callable[[mdp.Mdp, int], Actions]
    """Makes the table of actions for a device's problem and a number of slots."""
    follows_table: bool = True
    """If not, the device harvests for as many slots as the table would, and then spreads its store evenly."""


POWER_POLICIES = {
    "mdp": PowerPolicy(mdp.finite_horizon),
    "stationary": PowerPolicy(lambda problem, _: mdp.stationary(problem)),
    "offline": PowerPolicy(mdp.finite_horizon, follows_table=False),
}
