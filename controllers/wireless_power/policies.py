"""The built-in power policies, and the limits on any policy's table of actions."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from netsim.controllers.contract import LimitError, require, whole_numbers
from netsim.controllers.wireless_power.mdp import finite_horizon, stationary
from netsim.controllers.wireless_power.power_problem import Mdp, PowerPolicy
from netsim.models.slotted.harvest_then_transmit import Actions


class FiniteHorizon(PowerPolicy):
    """The table with the best expected frame (Algorithm 3)."""

    deterministic = True

    def plan(self, mdp: Mdp, slots: int) -> Actions:
        return finite_horizon(mdp, slots)


class Offline(FiniteHorizon):
    """The paper's baseline, which harvests first, for as many slots as Algorithm 3 would."""

    follows_table = False


class Stationary(PowerPolicy):
    """Ours: one table for all slots, with the best long-run mean."""

    deterministic = True

    def plan(self, mdp: Mdp, slots: int) -> Actions:
        return stationary(mdp)


class Greedy(PowerPolicy):
    """A baseline without a plan: send as soon as the store pays for the least power that gets through."""

    deterministic = True

    def plan(self, mdp: Mdp, slots: int) -> ArrayLike:
        gets_through = (mdp.reward > 0) & (np.arange(len(mdp.output_w)) >= mdp.least)
        # Where nothing gets through this is 0, which is to harvest.
        steps = gets_through.argmax(axis=1)[:, None]
        return np.where(np.arange(mdp.top + 1) >= steps, steps, 0)


def check_table(mdp: Mdp, slots: int, table: Any) -> Actions:
    """Return a policy's table as a fresh array, in which one slot may stand for all, or raise LimitError."""
    states = mdp.zeros().shape
    if table is None:
        raise LimitError("it returned None, but must return a table of actions")
    try:
        given = np.asarray(table)
        shape = (slots if given.ndim == 4 and len(given) != 1 else 1, *states)
        given = np.broadcast_to(given, shape)
    except ValueError:
        wanted = f"{(slots, *states)}, by [slot, last harvest, gain, steps stored]"
        raise LimitError(f"the table must be an array that broadcasts to the shape {wanted}") from None
    actions = given if given.dtype.kind == "i" else whole_numbers("table", given, shape)
    most = len(mdp.output_w) - 1
    known = (actions == 0) | ((actions >= mdp.least) & (actions <= most))
    require("table", actions, known, f"it must be 0 (to harvest) or from {mdp.least} to {most}")
    paid = actions <= np.arange(mdp.top + 1)
    require("table", actions, paid, "it must not exceed the steps stored, which are its last index")
    return np.array(actions, np.int16, order="C")
