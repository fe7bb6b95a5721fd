"""SDA with excess power (SDA-EP): a margin against fading that the base station cannot see."""

import math
import numbers
from typing import ClassVar

import numpy as np

from netsim.controllers.contract import Controller
from netsim.controllers.noma.problem import Decision, Observation
from netsim.controllers.noma.sda import affordable_count
from netsim.controllers.noma.stacks import Candidates
from netsim.models.arrays import Floats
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
        subcarriers, capacity = candidates.shape[0], candidates.capacity
        sinr, floor_w = candidates.sinr[:capacity], candidates.floor_w[:capacity]
        if self.c is None and self.delta_w is None:
            c = _best_factor(sinr, floor_w, subcarriers, float(observation.budget_w))
        else:
            c = float(self.c or 1)
        power_w = _powers(sinr, floor_w, subcarriers, c, float(self.delta_w or 0))
        count = affordable_count(power_w, observation.budget_w)
        return candidates.with_powers(candidates.stratified(count), power_w)


def _at_least(value: object, least: float) -> bool:
    return (
        isinstance(value, numbers.Real) and not isinstance(value, bool) and least <= float(value) < math.inf
    )


@kernel
def _powers(sinr: Floats, floor_w: Floats, subcarriers: int, c: float, delta_w: float) -> Floats:
    """Return the power p = c z (I + N/l) + delta of each candidate, stacked a layer at a time."""
    power_w = np.zeros(sinr.size)
    for subcarrier in range(subcarriers):
        below_w = 0.0
        for i in range(subcarrier, sinr.size, subcarriers):
            power_w[i] = c * sinr[i] * (below_w + floor_w[i]) + delta_w
            below_w += power_w[i]
    return power_w


@kernel
def _best_factor(sinr: Floats, floor_w: Floats, subcarriers: int, budget_w: float) -> float:
    """Return the factor c, from 1 up, with the greatest expected count of connected devices.

    Every reach, (c - 1) I + c N/l, grows with c. So for a given number of devices the best c is the one
    that spends the budget, and only these few values need comparing.
    """
    best, best_c = 0.0, 1.0
    for count in range(sinr.size, 0, -1):
        if count <= best:
            break
        z, beta_w = sinr[:count], floor_w[:count]
        least_w = _powers(z, beta_w, subcarriers, 1.0, 0.0).sum()
        if not least_w <= budget_w:
            continue
        # Total power grows at least in proportion to c.
        low, high = 1.0, float(budget_w / least_w)
        for _ in range(50):
            c = math.sqrt(low) * math.sqrt(high)
            if _powers(z, beta_w, subcarriers, c, 0.0).sum() <= budget_w:
                low = c
            else:
                high = c
        power_w = _powers(z, beta_w, subcarriers, low, 0.0)
        expected = 0.0
        for subcarrier in range(subcarriers):
            below_w = 0.0
            for i in range(subcarrier, count, subcarriers):
                # Reach grows up a stack, so the least in (14) is that of the device itself.
                expected += math.exp(-beta_w[i] / ((low - 1) * below_w + low * beta_w[i]))
                below_w += power_w[i]
        if expected > best:
            best, best_c = expected, low
    return best_c
