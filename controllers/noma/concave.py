"""Power control for given stacks under the concave approximation (20), without a general solver.

The program is to maximise the sum of f(y_i / beta_i) with the sum of w_i y_i within the budget. Here y is
reach, beta is noise over mean gain, and w_i is z_i times the product of (1 + z) over the layers above,
or what `residue` makes of that.
f(t) is exp(-1/t) from t = 1/2 up. Below that it is the tangent, continued under zero to keep it concave.

Reach beyond that of a higher layer is wasted, so the minimum in (14) becomes the constraint that y never
falls up a stack. At a price on power the stacks separate, and each is an isotonic problem that pooling
adjacent violators solves exactly. Bisection then finds the price that spends the budget.
"""

import math
from typing import NamedTuple

import numpy as np

from netsim.controllers.noma.residue import equivalent_sinr, headroom_after, residue_factor
from netsim.controllers.noma.stacks import EMPTY, Candidates
from netsim.models.arrays import Floats, Ints
from netsim.models.jit.kernel import kernel

TANGENT_SLOPE = 4 * math.exp(-2)
HOPELESS = 4.0
"""A device that needs this many budgets at its mean gain has f <= 0 even if it is given everything."""


class ReachSolution(NamedTuple):
    """The optimum of the concave power program for given stacks: each candidate's reach, and what it achieves."""

    reach_w: Floats
    price_per_w: float
    """What one more watt would add to the objective."""
    objective: float
    """Minus infinity if no power is enough for one of the stacks."""
    expected: float
    """The true expected count (14), which the objective never exceeds."""


def solve(candidates: Candidates, stacks: Ints) -> ReachSolution:
    """Return the best reach for each stacked candidate. It needs a positive budget and finite z and beta."""
    if (stacks == EMPTY).all():
        return ReachSolution(np.zeros(len(candidates)), 0.0, 0.0, 0.0)
    budget_w = float(candidates.observation.budget_w)
    return ReachSolution(*_solve(stacks, candidates.sinr, candidates.floor_w, candidates.residue, budget_w))


@kernel
def _pool_reach(floor_w: Floats, cost: float) -> float:
    """The reach shared by some devices at which their summed slope of f equals `cost`, or 0 if none."""
    steepest, total_w, least_w = 0.0, 0.0, math.inf
    for beta_w in floor_w:
        steepest += TANGENT_SLOPE / beta_w
        total_w += beta_w
        least_w = min(least_w, beta_w)
    if steepest <= cost:
        return 0.0
    # Newton's method in 1/y, where the slope is nearly a parabola, kept inside a shrinking bracket.
    low, high = math.sqrt(cost / total_w), 2 / least_w
    inverse = low
    for _ in range(80):
        slope, curvature = 0.0, 0.0
        for beta_w in floor_w:
            u = min(beta_w * inverse, 2.0)
            term = u * math.exp(-u)
            slope += term * u / beta_w
            curvature += term * (2 - u)
        if abs(slope - cost) <= 1e-12 * cost:
            break
        if slope < cost:
            low = inverse
        else:
            high = inverse
        inverse += (cost - slope) / curvature
        if not low < inverse < high:
            inverse = math.sqrt(low * high)
    return 1 / inverse


@kernel
def _demand(floor_w: Floats, weight: Floats, bottom: Ints, price_per_w: float, reach_w: Floats) -> float:
    """Fill in the best reaches at a price, and return their power. `bottom` is where each stack starts."""
    spent_w = 0.0
    pool_start = np.empty(floor_w.size, np.int64)
    for i in range(floor_w.size):
        start, pool_weight = i, weight[i]
        pooled_w = _pool_reach(floor_w[start : i + 1], price_per_w * pool_weight)
        while start > bottom[i] and reach_w[start - 1] > pooled_w:
            for j in range(pool_start[start - 1], start):
                pool_weight += weight[j]
            start = pool_start[start - 1]
            pooled_w = _pool_reach(floor_w[start : i + 1], price_per_w * pool_weight)
        pool_start[i] = start
        for j in range(start, i + 1):
            reach_w[j] = pooled_w
    for i in range(floor_w.size):
        # A weight can overflow in a deep stack of high rates; such a device gets no reach.
        if reach_w[i] > 0:
            spent_w += weight[i] * reach_w[i]
    return spent_w


@kernel
def _solve(
    stacks: Ints, sinr: Floats, floor_w: Floats, residue: float, budget_w: float
) -> tuple[Floats, float, float, float]:
    member, bottom = np.empty(stacks.size, np.int64), np.empty(stacks.size, np.int64)
    weight, beta_w = np.empty(stacks.size), np.empty(stacks.size)
    count = 0
    for subcarrier in range(stacks.shape[0]):
        start, headroom = count, 1.0
        for i in stacks[subcarrier]:
            if i != EMPTY:
                target = equivalent_sinr(sinr[i], residue)
                headroom = headroom_after(headroom, sinr[i], residue)
                for j in range(start, count):
                    weight[j] *= 1 + target
                member[count], bottom[count], weight[count], beta_w[count] = i, start, target, floor_w[i]
                count += 1
        factor = residue_factor(headroom, residue)
        if factor == math.inf:
            return np.zeros(sinr.size), 0.0, -math.inf, 0.0
        for j in range(start, count):
            weight[j] *= factor
    beta_w = beta_w[:count]

    # Nobody buys power at `high`. Lower the price until demand exceeds the budget, then bisect.
    low, high = 0.0, 0.0
    for j in range(count):
        high = max(high, 2 * TANGENT_SLOPE / (weight[j] * beta_w[j]))
    under_w, over_w, trial_w = np.zeros(count), np.zeros(count), np.zeros(count)
    spent_under_w, spent_over_w = 0.0, math.inf
    for _ in range(200):
        price_per_w = math.sqrt(low) * math.sqrt(high) if low > 0 else high / 4096
        spent_w = _demand(beta_w, weight, bottom, price_per_w, trial_w)
        if spent_w > budget_w:
            low, spent_over_w, over_w, trial_w = price_per_w, spent_w, trial_w, over_w
        else:
            high, spent_under_w, under_w, trial_w = price_per_w, spent_w, trial_w, under_w
        if high <= low * (1 + 1e-9):
            break

    # Demand jumps where a device reaches the tangent, so no one price need spend the budget; a blend does.
    share = (budget_w - spent_under_w) / (spent_over_w - spent_under_w)
    reach_w = np.zeros(sinr.size)
    objective, expected = 0.0, 0.0
    for j in range(count):
        reach_w[member[j]] = (1 - share) * under_w[j] + share * over_w[j]
        margin = reach_w[member[j]] / beta_w[j]
        chance = math.exp(-1 / margin)
        expected += chance
        objective += chance if margin > 0.5 else TANGENT_SLOPE * (margin - 0.25)
    return reach_w, high, objective, expected
