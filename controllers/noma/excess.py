"""SDA with excess power (SDA-EP): a margin against fading that the base station cannot see."""

import dataclasses
import math
import numbers
from typing import ClassVar

import numpy as np

from netsim.controllers.contract import Controller
from netsim.controllers.noma.problem import Decision, Observation
from netsim.controllers.noma.sda import stratify
from netsim.controllers.noma.stacks import EMPTY, Candidates, running_totals, superpose
from netsim.models.arrays import Floats, Ints
from netsim.models.jit.kernel import kernel


class SdaEp(Controller[Observation, Decision]):
    """SDA on path loss alone, with excess power against fading (Mishra et al.).

    Each device gets p = c z (I + N/l) + delta, and the budget is tested on that power. `c` alone gives the
    multiplicative form (16) and `delta_w` alone the additive form (15). With neither, each decision takes
    the c that maximises the expected count (14). c = 1 is plain SDA on path loss.
    """

    assumes: ClassVar[str] = "path_loss"

    def __init__(self, c: float | None = None, delta_w: float | None = None) -> None:
        if c is not None and not _at_least(c, 1):
            raise ValueError(f"c must be a number from 1 up, not {c!r}; leave it out to have it chosen")
        if delta_w is not None and not _at_least(delta_w, 0):
            raise ValueError(f"delta_w must be a number of watts from 0 up, not {delta_w!r}")
        self.c = c
        self.delta_w = delta_w

    def decide(self, observation: Observation) -> Decision:
        candidates = Candidates.by_gain(observation)
        c = float(self.c or 1)
        if self.c is None and self.delta_w is None:
            stacks, budget_w = candidates.stratified(candidates.capacity), float(observation.budget_w)
            c = _best_factor(stacks, candidates.sinr, candidates.floor_w, candidates.residue, budget_w)
        # The excess is that of a higher target, c z, and of a little more reach.
        with np.errstate(over="ignore"):
            raised = dataclasses.replace(candidates, sinr=c * candidates.sinr)
            reach_w = raised.floor_w + (self.delta_w or 0) / raised.sinr
        return raised.decision(stratify(raised, reach_w), reach_w)


def _at_least(value: object, least: float) -> bool:
    return (
        isinstance(value, numbers.Real) and not isinstance(value, bool) and least <= float(value) < math.inf
    )


@kernel
def _total_w(stacks: Ints, sinr: Floats, floor_w: Floats, residue: float) -> float:
    return float(running_totals(stacks, sinr, floor_w, residue)[:, -1].sum())


@kernel
def _expected_count(stacks: Ints, sinr: Floats, floor_w: Floats, residue: float, c: float) -> float:
    """Return the expected count (14) if each stacked candidate gets c times the power that it needs."""
    power_w, expected = superpose(stacks, c * sinr, floor_w, residue), 0.0
    for stack in stacks:
        least_w = math.inf
        for i in stack[::-1]:
            if i != EMPTY:
                # The reach p/z - I, where I = p/(c z) - N/l.
                least_w = min(least_w, floor_w[i] + (1 - 1 / c) * power_w[i] / sinr[i])
                expected += math.exp(-floor_w[i] / least_w)
    return expected


@kernel
def _best_factor(stacks: Ints, sinr: Floats, floor_w: Floats, residue: float, budget_w: float) -> float:
    """Return the factor c, from 1 up, with the greatest expected count. It empties the stratified `stacks`.

    Every reach, (c - 1) I + c N/l, grows with c. So for a given number of devices the best c is the one
    that spends the budget, and only these few values need comparing.
    """
    best, best_c = 0.0, 1.0
    for last in range(stacks.max(), -1, -1):
        if last + 1 <= best:
            break
        least_w = _total_w(stacks, sinr, floor_w, residue)
        if least_w <= budget_w:
            # Total power grows at least in proportion to c.
            low, high, stacked = 1.0, budget_w / least_w, sinr[: last + 1]
            for _ in range(50):
                c = math.sqrt(low) * math.sqrt(high)
                if _total_w(stacks, c * stacked, floor_w, residue) <= budget_w:
                    low = c
                else:
                    high = c
            expected = _expected_count(stacks, stacked, floor_w, residue, low)
            if expected > best:
                best, best_c = expected, low
        stacks[last % len(stacks), last // len(stacks)] = EMPTY
    return best_c
