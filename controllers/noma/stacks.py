"""Allocations as stacks of devices, and the powers that superpose them.

`stacks[subcarrier, layer]` names a device by its place among the `Candidates`, and ends in EMPTY.

A layer with target SINR z, which hears the power I from other layers, is decoded by every receiver whose
noise-to-gain ratio N/g is at most its *reach* y = p/z - I. Reach is the paper's x/z, from (12). It is the
variable of all the methods here, because it stays comparable between layers whose rates differ.
"""

import dataclasses
from typing import cast

import numpy as np

from netsim.controllers.noma.problem import UNSERVED, Decision, Observation
from netsim.controllers.noma.residue import equivalent_sinr, headroom_after, residue_factor
from netsim.models.arrays import Floats, Ints
from netsim.models.jit.kernel import kernel

# numba compiles a kernel once more for each place where a plain Python constant is passed to it.
EMPTY = cast(int, np.int64(-1))
# An allocation that costs exactly the budget must not be refused for the order in which it was summed.
ROUNDING = 1 + 1e-12


@dataclasses.dataclass(frozen=True)
class Candidates:
    """Some of an observation's devices, in the order in which a method considers them."""

    observation: Observation
    device: Ints
    sinr: Floats
    """Target SINR z."""
    floor_w: Floats
    """Noise over gain, the paper's beta: the reach that the device needs. Infinite at zero gain."""

    @classmethod
    def by_gain(cls, observation: Observation) -> "Candidates":
        """Return all devices as candidates, the strongest first, and those of equal gain in their own order."""
        return cls.in_order(observation, np.argsort(-observation.gain, kind="stable"))

    @classmethod
    def in_order(cls, observation: Observation, device: Ints) -> "Candidates":
        """Return the devices with these indices as candidates, in the order given."""
        with np.errstate(divide="ignore", over="ignore"):
            floor_w = observation.noise_w / np.abs(observation.gain[device])
        return cls(observation, device, observation.target_sinr[device], floor_w)

    def __len__(self) -> int:
        return self.device.size

    def take(self, places: Ints) -> "Candidates":
        """Return the candidates at these places."""
        return Candidates(self.observation, self.device[places], self.sinr[places], self.floor_w[places])

    def within(self, limit_w: float) -> "Candidates":
        """Return the candidates that would need at most `limit_w` if alone on a subcarrier."""
        with np.errstate(over="ignore"):
            return self.take(np.flatnonzero(self.sinr * self.floor_w <= limit_w))

    @property
    def residue(self) -> float:
        """The share of a cancelled layer's power that remains."""
        return float(self.observation.cancellation_residue)

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of subcarriers and layers, without those that so few candidates could never fill."""
        most = max(len(self), 1)
        return min(int(self.observation.subcarriers), most), min(int(self.observation.max_layers), most)

    @property
    def capacity(self) -> int:
        """The most devices that fit, whatever the budget."""
        return min(len(self), self.shape[0] * self.shape[1])

    def stratified(self, count: int) -> Ints:
        """Return stacks of the first `count` candidates, dealt to the subcarriers a layer at a time (Algorithm 2)."""
        subcarriers, layers = self.shape
        places = np.arange(subcarriers * layers)
        places[count:] = EMPTY
        return places.reshape(layers, subcarriers).T.copy()

    def affords(self, stacks: Ints) -> bool:
        """Return whether the budget pays for the least powers of these stacks."""
        with np.errstate(over="ignore"):
            total_w = superpose(stacks, self.sinr, self.floor_w, self.residue).sum()
        return bool(total_w <= self.observation.budget_w * ROUNDING)

    def decision(self, stacks: Ints, reach_w: Floats) -> Decision:
        """Give each stacked candidate the power for its reach. One that gets no power is left unserved."""
        return self.with_powers(stacks, superpose(stacks, self.sinr, reach_w, self.residue))

    def with_powers(self, stacks: Ints, power_w: Floats) -> Decision:
        """Return the decision for these stacks and for powers that are listed by candidate."""
        size = self.observation.gain.size
        subcarrier, layer, device_power_w = np.full(size, UNSERVED), np.full(size, UNSERVED), np.zeros(size)
        sent = stacks != EMPTY
        sent[sent] = power_w[stacks[sent]] > 0
        device = self.device[stacks[sent]]
        subcarrier[device] = np.nonzero(sent)[0]
        layer[device] = sent.cumsum(axis=1)[sent] - 1
        device_power_w[device] = power_w[stacks[sent]]
        return Decision(subcarrier, device_power_w, layer)


@kernel
def running_totals(stacks: Ints, sinr: Floats, reach_w: Floats, residue: float) -> Floats:
    """Return, by subcarrier and layer, the power that the stack would take if it ended at that layer."""
    total_w = np.zeros(stacks.shape)
    for subcarrier in range(stacks.shape[0]):
        below_w, headroom = 0.0, 1.0
        for layer, i in enumerate(stacks[subcarrier]):
            if i != EMPTY:
                below_w += equivalent_sinr(sinr[i], residue) * (below_w + reach_w[i])
                headroom = headroom_after(headroom, sinr[i], residue)
            total_w[subcarrier, layer] = below_w * residue_factor(headroom, residue)
    return total_w


@kernel
def superpose(stacks: Ints, sinr: Floats, reach_w: Floats, residue: float) -> Floats:
    """Return each candidate's power p = z (I + y). With y = N/g this is (5), the least power for its rate."""
    power_w, leak_w = np.zeros(sinr.size), np.zeros(stacks.shape[0])
    if residue > 0:
        leak_w = residue * running_totals(stacks, sinr, reach_w, residue)[:, -1]
    for subcarrier in range(stacks.shape[0]):
        below_w = 0.0
        for i in stacks[subcarrier]:
            if i != EMPTY:
                floor_w = (reach_w[i] + leak_w[subcarrier]) / (1 - residue)
                power_w[i] = equivalent_sinr(sinr[i], residue) * (below_w + floor_w)
                below_w += power_w[i]
    return power_w
