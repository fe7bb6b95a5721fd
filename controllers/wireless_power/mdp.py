"""When one device should harvest and how much it should spend: the Markov decision process of Section IV.

Energy is counted in whole steps. The state is (last slot's harvest, this slot's gain, steps stored), and the
action is the steps spent in this slot, or 0 to harvest. A slot's harvest is unknown when the device decides,
and usable from the next. Both chains move in every slot, whatever the action:

    V_k(h, g, b) = max over a of  reward(g, a) + E V_k+1(h', g', min(b - a + harvest(h'), top))

where a half-duplex device harvests nothing if a > 0. Queues and leakage are left out.
"""

import numpy as np

from netsim.controllers.wireless_power.power_problem import Mdp
from netsim.models.arrays import Floats
from netsim.models.jit.kernel import kernel
from netsim.models.slotted.harvest_then_transmit import Actions

MOST_SWEEPS = 1000
SETTLED = 1e-3
"""The share of the best long-run mean by which a stationary table may fall short."""


def finite_horizon(mdp: Mdp, slots: int) -> Actions:
    """Return the actions [slot, harvest, gain, stored] for the best frame, by backward induction (Algorithm 3)."""
    value = mdp.zeros()
    table = np.zeros((slots, *value.shape), np.int16)
    for slot in reversed(range(slots)):
        value = _improve(mdp, value, table[slot])
    return table


def stationary(mdp: Mdp) -> Actions:
    """Return one table of actions for every slot, with the best long-run mean, by relative value iteration.

    The least and the greatest rise in a sweep bound that mean (Odoni's bounds), which tells when to stop.
    """
    value = mdp.zeros()
    table = np.zeros((1, *value.shape), np.int16)
    for _ in range(MOST_SWEEPS):
        rise = _improve(mdp, value, table[0]) - value
        if np.ptp(rise) <= SETTLED * rise.max():
            break
        # Less than a full step, or the cycle of harvesting and sending could keep it from settling.
        value += 0.8 * (rise - rise.min())
    return table


def expected_total(mdp: Mdp, table: Actions, slots: int) -> Floats:
    """Return the mean reward of a frame that follows a table, by its starting state [harvest, gain, stored]."""
    value = mdp.zeros()
    for slot in reversed(range(slots)):
        value = _follow(mdp, value, table[slot % len(table)])
    return value


@kernel
def _prospects(mdp: Mdp, value: Floats, harvesting: bool) -> Floats:
    """The mean of next slot's value, by this slot's state and the steps left after spending."""
    harvests, gains, levels = value.shape
    mean, given_harvest = np.zeros(value.shape), np.zeros(levels)
    for arrival in range(harvests):
        steps = min(mdp.harvest_steps[arrival], float(mdp.top)) if harvesting else 0.0
        whole, part = int(steps), steps - int(steps)
        for gain in range(gains):
            given_harvest[:] = 0.0
            for later in range(gains):
                ahead, odds = value[arrival, later], mdp.gain_odds[gain, later]
                for level in range(levels):
                    low, high = min(level + whole, mdp.top), min(level + whole + 1, mdp.top)
                    given_harvest[level] += odds * (ahead[low] + part * (ahead[high] - ahead[low]))
            for last in range(harvests):
                odds = mdp.harvest_odds[last, arrival]
                for level in range(levels):
                    mean[last, gain, level] += odds * given_harvest[level]
    return mean


@kernel
def _improve(mdp: Mdp, value: Floats, actions: Actions) -> Floats:
    """Equation (23): the value one slot earlier. Fills in the best actions; a tie goes to the smaller."""
    best, after_sending = _prospects(mdp, value, True), _prospects(mdp, value, not mdp.half_duplex)
    for last in range(value.shape[0]):
        for gain in range(value.shape[1]):
            reward, ahead = mdp.reward[gain], after_sending[last, gain]
            for level in range(value.shape[2]):
                most, choice = best[last, gain, level], 0
                for action in range(mdp.least, min(level + 1, len(reward))):
                    total = reward[action] + ahead[level - action]
                    if total > most and reward[action] > 0.0:
                        most, choice = total, action
                best[last, gain, level], actions[last, gain, level] = most, choice
    return best


@kernel
def _follow(mdp: Mdp, value: Floats, actions: Actions) -> Floats:
    """Return the value one slot earlier, if the device takes the given actions."""
    earlier, after_sending = _prospects(mdp, value, True), _prospects(mdp, value, not mdp.half_duplex)
    for last in range(value.shape[0]):
        for gain in range(value.shape[1]):
            for level in range(value.shape[2]):
                action = actions[last, gain, level]
                if action:
                    earlier[last, gain, level] = (
                        mdp.reward[gain, action] + after_sending[last, gain, level - action]
                    )
    return earlier
