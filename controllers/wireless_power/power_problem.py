"""What a power policy is given, and the base of such policies."""

from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from netsim.models.arrays import Floats


class Mdp(NamedTuple):
    """One device's Markov decision process: its rewards, its store, and the chains of its gain and its harvest."""

    reward: Floats
    """[gain, action] a slot's rate in bit/s/Hz, up to the largest action; 0 below the minimum rate."""
    least: int
    """The smallest action that sends."""
    top: int
    """The steps in a full store."""
    gain_odds: Floats
    harvest_steps: Floats
    """[harvest] a fraction counts as that chance of one step more, which keeps the mean."""
    harvest_odds: Floats
    half_duplex: bool
    step_j: float
    output_w: Floats
    """[action] the power that it radiates."""

    def zeros(self) -> Floats:
        """Return a value function of zeros, indexed [harvest, gain, stored]."""
        return np.zeros((len(self.harvest_odds), len(self.gain_odds), self.top + 1))


class PowerPolicy:
    """The base of power policies, which plan what a device spends in each slot of a frame.

    The keyword arguments of `__init__` are the policy's options in a scenario.
    """

    follows_table: ClassVar[bool] = True
    """If not, a device harvests for as many slots as the table would, and then spreads its store evenly."""
    deterministic: ClassVar[bool] = False
    """Whether its tables depend on its options and arguments alone, so that one run may reuse another's."""

    def plan(self, mdp: Mdp, slots: int) -> ArrayLike:
        """Return the steps to spend by [slot, last harvest, gain, steps stored], where 0 is to harvest.

        Any array that broadcasts to that shape will do.
        """
        raise NotImplementedError(f"{type(self).__name__} must define plan(self, mdp, slots)")
