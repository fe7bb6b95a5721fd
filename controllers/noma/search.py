"""Local search over stacks whose candidates come strongest first. Stacks stay in that order.

A device's share of the least total power is t = w beta, where w is its z times the product of (1 + z)
over the layers above, or what `residue` makes of that.

At `price_per_w` = 0 the search lowers the sum of t, which suits known gains. At a
positive price L it raises the Lagrangian of the concave program, the sum of max_y f(y / beta) - L w y. That
depends on L t alone, and leaves out the constraint that reach never falls up a stack.
"""

import math
from typing import NamedTuple

import numpy as np

from netsim.controllers.noma.concave import TANGENT_SLOPE
from netsim.controllers.noma.residue import equivalent_sinr, headroom_after, residue_factor
from netsim.controllers.noma.stacks import EMPTY, Candidates
from netsim.models.arrays import Floats, Ints
from netsim.models.jit.kernel import kernel

_STEPS = 512
_LAST_ROOT = math.sqrt(TANGENT_SLOPE)


class CostTerms(NamedTuple):
    """What the cost of a stack depends on, in a form that compiled code takes."""

    sinr: Floats
    floor_w: Floats
    residue: float
    price_per_w: float


def cost_terms(candidates: Candidates, price_per_w: float = 0.0) -> CostTerms:
    """Return the terms for these candidates. Without a price the cost is the total power."""
    return CostTerms(candidates.sinr, candidates.floor_w, candidates.residue, price_per_w)


def _shortfall_table() -> Floats:
    """1 less a device's Lagrangian, against sqrt(L t). The best u = beta / y solves u^2 exp(-u) = L t."""
    u = np.linspace(0, 2, 16 * _STEPS)
    return np.interp(np.linspace(0, _LAST_ROOT, _STEPS + 1), u * np.exp(-u / 2), 1 - (1 - u) * np.exp(-u))


_SHORTFALL = _shortfall_table()


@kernel
def _device_cost(share_w: float, price_per_w: float) -> float:
    if price_per_w == 0:
        return share_w
    position = math.sqrt(price_per_w * share_w) * (_STEPS / _LAST_ROOT)
    if position >= _STEPS:
        return float(_SHORTFALL[_STEPS])
    step = int(position)
    return float(_SHORTFALL[step] + (position - step) * (_SHORTFALL[step + 1] - _SHORTFALL[step]))


@kernel
def _factor(stack: Ints, leaving: int, joining: int, terms: CostTerms) -> float:
    """The factor that the residue puts on a stack's power if one device left and one joined."""
    headroom = 1.0 if joining == EMPTY else headroom_after(1.0, terms.sinr[joining], terms.residue)
    for i in stack:
        if i not in (EMPTY, leaving):
            headroom = headroom_after(headroom, terms.sinr[i], terms.residue)
    return residue_factor(headroom, terms.residue)


@kernel
def _cost(stacks: Ints, s: int, leaving: int, joining: int, terms: CostTerms) -> float:
    """The cost of subcarrier `s` if one device left and one joined. Either may be EMPTY."""
    factor = _factor(stacks[s], leaving, joining, terms) if terms.residue > 0 else 1.0
    if factor == math.inf:
        return math.inf
    total, above = 0.0, 1.0
    layer = stacks.shape[1] - 1
    while layer >= 0 or joining != EMPTY:
        i = stacks[s, layer] if layer >= 0 else EMPTY
        if layer >= 0 and i in (EMPTY, leaving):
            layer -= 1
            continue
        if joining > i:
            i, joining = joining, EMPTY
        else:
            layer -= 1
        target = equivalent_sinr(terms.sinr[i], terms.residue)
        total += _device_cost(target * terms.floor_w[i] * above * factor, terms.price_per_w)
        above *= 1 + target
    return total


@kernel
def _exchange(stacks: Ints, s: int, leaving: int, joining: int) -> None:
    """Take one device off subcarrier `s` and put one on, in order. Either may be EMPTY."""
    count = 0
    for layer in range(stacks.shape[1]):
        i, stacks[s, layer] = stacks[s, layer], EMPTY
        if i != EMPTY and i != leaving:
            stacks[s, count] = i
            count += 1
    if joining != EMPTY:
        while count > 0 and stacks[s, count - 1] > joining:
            stacks[s, count] = stacks[s, count - 1]
            count -= 1
        stacks[s, count] = joining


@kernel
def _subcarriers_of(stacks: Ints, candidates: int) -> Ints:
    """Return the subcarrier of each candidate, or EMPTY for one that is not stacked."""
    subcarrier = np.full(candidates, EMPTY)
    for s in range(stacks.shape[0]):
        for i in stacks[s]:
            if i != EMPTY:
                subcarrier[i] = s
    return subcarrier


@kernel
def descend(stacks: Ints, terms: CostTerms) -> bool:
    """Swap and move devices until no such step lowers the cost. Returns whether anything changed.

    A served device may trade places with a served or an unserved one, or move to a subcarrier with room.
    """
    subcarrier = _subcarriers_of(stacks, terms.sinr.size)
    cost = np.empty(stacks.shape[0])
    for s in range(cost.size):
        cost[s] = _cost(stacks, s, EMPTY, EMPTY, terms)
    changed, improving = False, True
    while improving:
        improving = False
        for i in range(terms.sinr.size):
            if subcarrier[i] == EMPTY:
                continue
            s, best_gain, best_j, best_t = subcarrier[i], 0.0, EMPTY, EMPTY
            # The partners of i are the other candidates, and then a free place on each subcarrier.
            for partner in range(terms.sinr.size + cost.size):
                j = partner if partner < terms.sinr.size else EMPTY
                t = subcarrier[j] if j != EMPTY else partner - terms.sinr.size
                if t == s or (j == EMPTY and stacks[t, -1] != EMPTY):
                    continue
                before, after = cost[s], _cost(stacks, s, i, j, terms)
                if t != EMPTY:
                    before += cost[t]
                    after += _cost(stacks, t, j, i, terms)
                # The margin keeps rounding from making two equal allocations alternate for ever.
                if after < before * (1 - 1e-11) and before - after > best_gain:
                    best_gain, best_j, best_t = before - after, j, t
            if best_gain > 0:
                for u, leaving, joining in ((s, i, best_j), (best_t, best_j, i)):
                    if joining != EMPTY:
                        subcarrier[joining] = u
                    if u != EMPTY:
                        _exchange(stacks, u, leaving, joining)
                        cost[u] = _cost(stacks, u, EMPTY, EMPTY, terms)
                changed = improving = True
    return changed


@kernel
def resize(stacks: Ints, terms: CostTerms, grow: bool) -> bool:
    """Admit the device that costs least, or drop the one that saves most. Returns whether there was one."""
    subcarrier = _subcarriers_of(stacks, terms.sinr.size)
    least, best_s, best_leaving, best_joining = math.inf, EMPTY, EMPTY, EMPTY
    for s in range(stacks.shape[0]):
        if grow and stacks[s, -1] != EMPTY:
            continue
        before = _cost(stacks, s, EMPTY, EMPTY, terms)
        for i in range(terms.sinr.size):
            if subcarrier[i] == (EMPTY if grow else s):
                leaving, joining = (EMPTY, i) if grow else (i, EMPTY)
                change = _cost(stacks, s, leaving, joining, terms) - before
                if change < least:
                    least, best_s, best_leaving, best_joining = change, s, leaving, joining
    if best_s != EMPTY:
        _exchange(stacks, best_s, best_leaving, best_joining)
    return bool(best_s != EMPTY)
