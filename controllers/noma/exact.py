"""The largest set of devices that a budget can serve, exactly, for a few candidates with any rates."""

import math

import numpy as np

from netsim.controllers.noma.residue import equivalent_sinr, headroom_after, residue_factor
from netsim.controllers.noma.stacks import ROUNDING, Candidates
from netsim.models.arrays import Floats, Ints
from netsim.models.jit.kernel import kernel

MOST_CANDIDATES = 12
"""The work grows as 3 to the power of the number of candidates."""


def most_served(candidates: Candidates) -> Ints:
    """Return the cheapest of the stacks that serve the most candidates, which must come strongest first.

    Falling gain is the cheapest order on a subcarrier whatever the rates, since the channel is a degraded
    broadcast channel. Only the partition is open, and dynamic programming over subsets finds it.
    """
    stacks = candidates.stratified(0)
    budget_w = candidates.observation.budget_w * ROUNDING
    _partition(candidates.sinr, candidates.floor_w, candidates.residue, budget_w, stacks)
    return stacks


@kernel
def _partition(sinr: Floats, floor_w: Floats, residue: float, budget_w: float, stacks: Ints) -> None:
    """Fill `stacks` with the best partition among the subcarriers, by dynamic programming over subsets."""
    subcarriers, layers = stacks.shape
    subsets = 1 << sinr.size
    size = np.zeros(subsets, np.int64)
    stack_w, headroom = np.zeros(subsets), np.ones(subsets)
    for i in range(sinr.size):
        target = equivalent_sinr(sinr[i], residue)
        for below in range(1 << i):
            subset = below | 1 << i
            size[subset] = size[below] + 1
            headroom[subset] = headroom_after(headroom[below], sinr[i], residue)
            top_w = target * (stack_w[below] + floor_w[i])
            stack_w[subset] = stack_w[below] + top_w if size[subset] <= layers else math.inf
    for subset in range(subsets):
        stack_w[subset] *= residue_factor(headroom[subset], residue)

    # After round s, least_w holds each subset's least power on s + 1 subcarriers.
    least_w = np.zeros(subsets)
    for subset in range(1, subsets):
        least_w[subset] = math.inf
    last_stack = np.zeros((subcarriers, subsets), np.int64)
    for s in range(subcarriers):
        # Downwards, so that smaller subsets still hold the previous round's value.
        for subset in range(subsets - 1, 0, -1):
            # Subcarriers are alike, so the newest may as well take the subset's strongest device.
            strongest = subset & -subset
            others = subset ^ strongest
            company = others
            while True:
                total_w = stack_w[company | strongest] + least_w[others ^ company]
                if total_w < least_w[subset]:
                    least_w[subset], last_stack[s, subset] = total_w, company | strongest
                if company == 0:
                    break
                company = (company - 1) & others

    best = 0
    for subset in range(subsets):
        cheaper = size[subset] == size[best] and least_w[subset] < least_w[best]
        if least_w[subset] <= budget_w and (size[subset] > size[best] or cheaper):
            best = subset
    for s in range(subcarriers - 1, -1, -1):
        layer = 0
        for i in range(sinr.size):
            if last_stack[s, best] >> i & 1:
                stacks[s, layer] = i
                layer += 1
        best ^= last_stack[s, best]
