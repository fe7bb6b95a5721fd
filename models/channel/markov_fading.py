"""Finite-state Markov fading: each link's power gain takes one of a few levels, and moves once a slot.

This is the channel of Liu et al., "Resource Allocation in IoT networks using Wireless Power Transfer", (25).
Links are independent, start in the steady state, and have no phase. Before time zero they stand still.
"""

import numpy as np

from netsim.models.arrays import Floats, Ints
from netsim.models.channel.correlated_fading import Amplitudes, Fading
from netsim.models.channel.fading import NO_FADING
from netsim.models.energy.harvesting import steady_state
from netsim.models.jit.kernel import kernel
from netsim.models.randomness import uniform


@kernel
def _next_state(key: int, cumulative: Floats, state: int, slot: int) -> int:
    draw, following = uniform(key, slot), 0
    while following < cumulative.shape[1] - 1 and draw >= cumulative[state, following]:
        following += 1
    return following


@kernel
def _advance(keys: Ints, cumulative: Floats, states: Ints, from_slot: int, to_slot: int) -> None:
    for link in range(len(keys)):
        for slot in range(from_slot + 1, to_slot + 1):
            states[link] = _next_state(keys[link], cumulative, states[link], slot)


@kernel
def _path(key: int, cumulative: Floats, state: int, from_slot: int, slots: int) -> Ints:
    path = np.full(slots, state)
    for step in range(1, slots):
        path[step] = _next_state(key, cumulative, path[step - 1], from_slot + step)
    return path


class ChainedFading(Fading):
    """Fading whose power gain is that of a base fading times the level of each link's Markov chain."""

    def __init__(self, base: Fading, keys: Ints, levels: Floats, transitions: Floats, slot_ns: int) -> None:
        super().__init__(keys, NO_FADING, slot_ns)
        self._base, self._keys, self._amplitudes = base, keys, np.sqrt(levels)
        # The last row follows state -1, which is where every link starts.
        self._cumulative = np.vstack([transitions, steady_state(transitions)]).cumsum(axis=1)
        self._states_by_slot: dict[int, Ints] = {}

    def epoch(self, time_ns: int) -> int:
        return time_ns

    def amplitudes(self, time_ns: int) -> Amplitudes:
        return np.asarray(self._base.amplitudes(time_ns) * self._amplitudes[self._states(time_ns)])

    def path(self, link: int, time_ns: int, slots: int) -> Ints:
        """A link's state in this slot and in those that follow."""
        state = self._states(time_ns)[link]
        return _path(self._keys[link], self._cumulative, state, time_ns // self._block_ns, slots)

    def _states(self, time_ns: int) -> Ints:
        """Each link's state at a time. A chain runs only forward, so old reports keep a copy that lags the present."""
        slot = max(time_ns // self._block_ns, 0)
        if slot not in self._states_by_slot:
            behind = max((one for one in self._states_by_slot if one < slot), default=-1)
            states = self._states_by_slot.pop(behind) if behind >= 0 else np.full(len(self._keys), -1)
            _advance(self._keys, self._cumulative, states, behind, slot)
            self._states_by_slot[slot] = states
        return self._states_by_slot[slot]
