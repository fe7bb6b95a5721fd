"""Simulated annealing of association and powers, for the most devices served in expectation.

The access points' totals follow their *levels*, scaled until a budget binds, since more power all round only helps.
Each device needs a share of its access point's total. The rest is split so that the devices' expected margins over
noise and interference are in the ratio of their *claims*, and so a change of level needs no change of claims.
"""

from typing import NamedTuple

import numpy as np

from netsim.controllers.multi_ap.problem import UNSERVED
from netsim.controllers.multi_ap.robust.service_chance import LinkBelief, disturbance_at, service_chance
from netsim.models.arrays import Floats, Ints
from netsim.models.jit.kernel import kernel

# What a grant must add to the expected count, so that hopeless ones do not cost energy and attempts.
LEAST_CHANCE = 0.02
# In devices, at the first step and the last.
HOT, COLD = 0.05, 0.006
# The shares of the steps that change a level and a claim. The others change the association.
LEVEL_STEPS, CLAIM_STEPS = 0.25, 0.25
# A step multiplies a level or a claim by at most exp(LONGEST_STEP).
LONGEST_STEP = 1.3
# Of the steps that bring a device to an access point with room, the share that removes another all the same.
EXCHANGES = 0.15


class _Plan(NamedTuple):
    """An association with its levels and claims, and the powers and chances that follow from them."""

    access_point: Ints
    level: Floats
    """[ap]"""
    claim: Floats
    """[device]"""
    sent: Floats
    """[ap] as a fraction of the budget."""
    headroom: Floats
    """[device] p / c - T_k, as a fraction of the budget."""
    chance: Floats
    """[device]"""


def anneal(
    belief: LinkBelief,
    share: Floats,
    weight: Floats,
    start: Ints,
    sent: Floats,
    steps: int,
    rng: np.random.Generator,
) -> tuple[Ints, Floats]:
    """Improve an association whose access points send `sent`, and return it with each device's power.

    Powers are fractions of the budgets. `share[device]` is 1 - 2^-R, and must be above zero. A device's chance
    counts `weight[device]` times.
    """
    busy = sent > 0
    level = np.where(busy, sent, np.median(sent[busy]) if busy.any() else 1.0)
    strongest = np.ascontiguousarray(np.argsort(-belief.snr, axis=1, kind="stable"), dtype=np.int64)
    best = _anneal(belief, share, weight, strongest, start, level, steps, rng)
    power = share * (best.headroom + best.sent[best.access_point])
    return best.access_point, np.where(best.access_point == UNSERVED, 0.0, power)


@kernel
def _anneal(
    belief: LinkBelief,
    share: Floats,
    weight: Floats,
    strongest: Ints,
    start: Ints,
    level: Floats,
    steps: int,
    rng: np.random.Generator,
) -> _Plan:
    """Return the best plan met in so many steps. `strongest[device]` lists the access points, best first."""
    current, trial, best = _new_plan(start, level), _new_plan(start, level), _new_plan(start, level)
    scratch = np.zeros((2, len(level)))
    score = best_score = _evaluate(belief, share, weight, current, trial, scratch)
    if score == -np.inf:
        # Admission takes in a device that needs no rate even where it hears nothing.
        current.access_point.fill(UNSERVED)
        score = best_score = _evaluate(belief, share, weight, current, trial, scratch)
    _copy(best, current)
    for step in range(steps):
        _copy(trial, current)
        _change(share, strongest, trial, rng)
        new_score = _evaluate(belief, share, weight, trial, current, scratch)
        if new_score >= score + HOT * (COLD / HOT) ** (step / steps) * np.log(rng.random()):
            _copy(current, trial)
            score = new_score
            if score > best_score:
                _copy(best, current)
                best_score = score
    return best


@kernel
def _new_plan(access_point: Ints, level: Floats) -> _Plan:
    devices = len(access_point)
    claim, headroom, chance = np.ones(devices), np.zeros(devices), np.zeros(devices)
    return _Plan(access_point.copy(), level.copy(), claim, np.zeros(len(level)), headroom, chance)


@kernel
def _copy(target: _Plan, source: _Plan) -> None:
    for n in range(len(source.claim)):
        target.access_point[n], target.claim[n] = source.access_point[n], source.claim[n]
        target.headroom[n], target.chance[n] = source.headroom[n], source.chance[n]
    for k in range(len(source.level)):
        target.level[k], target.sent[k] = source.level[k], source.sent[k]


@kernel
def _change(share: Floats, strongest: Ints, plan: _Plan, rng: np.random.Generator) -> None:
    """Change one level or claim, or add, remove, move or exchange a device."""
    devices, aps = strongest.shape
    n, kind = int(rng.random() * devices), rng.random()
    old = plan.access_point[n]
    # Cubed, so that most steps are short.
    factor = np.exp(LONGEST_STEP * (2 * rng.random() - 1) ** 3)
    if old != UNSERVED and kind < LEVEL_STEPS + CLAIM_STEPS:
        if kind < LEVEL_STEPS:
            plan.level[old] *= factor
        else:
            plan.claim[n] *= factor
        return
    # Each access point is tried half as often as the next stronger.
    k = strongest[n, int(-np.log2(1 - rng.random())) % aps]
    if k == old:
        plan.access_point[n] = UNSERVED
        return
    needed, members, other = share[n], 0, UNSERVED
    for m in range(devices):
        if plan.access_point[m] == k:
            needed += share[m]
            members += 1
            if rng.random() * members < 1:
                other = m
    if other != UNSERVED:
        plan.claim[n] = plan.claim[other]
        if needed >= 1 or rng.random() < EXCHANGES:
            plan.access_point[other] = old if rng.random() < 0.5 else UNSERVED
    plan.access_point[n] = k
    # A newcomer seldom pays at the level that suited the others.
    plan.level[k] *= factor


@kernel
def _evaluate(
    belief: LinkBelief, share: Floats, weight: Floats, plan: _Plan, before: _Plan, scratch: Floats
) -> float:
    """Fill in a plan's powers and chances, and return its score. Chances that are as `before` are kept."""
    devices, aps = belief.snr.shape
    spare, claimed = scratch[0], scratch[1]
    for k in range(aps):
        spare[k], claimed[k], plan.sent[k] = 1.0, 0.0, 0.0
    highest = 0.0
    for n in range(devices):
        k = plan.access_point[n]
        if k != UNSERVED:
            spare[k] -= share[n]
            if not (spare[k] > 0 and belief.snr[n, k] > 0):
                return -np.inf
            plan.sent[k] = plan.level[k]
            highest = max(highest, plan.level[k])
    if highest == 0:
        return 0.0
    same_totals = True
    for k in range(aps):
        if plan.sent[k] > 0:
            plan.level[k] = plan.sent[k] = plan.sent[k] / highest
        same_totals &= plan.sent[k] == before.sent[k]
    for n in range(devices):
        k = plan.access_point[n]
        if k != UNSERVED:
            plan.headroom[n] = plan.claim[n] * disturbance_at(belief, n, k, plan.sent)[0] / belief.snr[n, k]
            claimed[k] += share[n] * plan.headroom[n]
    score = 0.0
    for n in range(devices):
        k = plan.access_point[n]
        if k != UNSERVED:
            plan.headroom[n] *= plan.sent[k] * spare[k] / claimed[k]
            if not (same_totals and k == before.access_point[n] and plan.headroom[n] == before.headroom[n]):
                plan.chance[n] = service_chance(belief, n, k, plan.headroom[n], plan.sent)
            score += weight[n] * (plan.chance[n] - LEAST_CHANCE)
    return score
