"""Greedy admission, improved by removing a few neighbouring devices and refilling."""

import numpy as np

from netsim.controllers.kernels import copy_into
from netsim.controllers.multi_ap.admission import admission_cost, balance_of, total_power_w, update_balance
from netsim.controllers.multi_ap.links import ApLinks, all_unserved
from netsim.controllers.multi_ap.problem import UNSERVED
from netsim.models.arrays import Floats, Ints
from netsim.models.jit.kernel import kernel

CANDIDATE_APS = 4
FEWEST_REMOVED = 2
MOST_REMOVED = 5
# A refill multiplies each pair's cost by a random factor between 1 and exp(COST_NOISE).
COST_NOISE = 4.0
# An equally large set that needs r times the power is kept with probability r^(-1 / TEMPERATURE).
TEMPERATURE = 0.5


def admit_most(links: ApLinks, rounds: int, rng: np.random.Generator) -> Ints:
    """Return a feasible association of many devices, by `rounds` of local search. Zero rounds are greedy alone."""
    candidates = np.argsort(links.demand_w, axis=1, kind="stable")[:, :CANDIDATE_APS]
    start = all_unserved(len(candidates))
    return _search(
        links, np.array(candidates, dtype=np.int64, order="C"), start, rounds, served_ceiling(links), rng
    )


def served_ceiling(links: ApLinks) -> int:
    """Return an upper bound on the devices served, as the shares of an access point's devices sum to less than one."""
    in_reach = np.isfinite(links.demand_w)
    share = np.multiply(links.demand_w, links.snr_per_w, out=np.ones(in_reach.shape), where=in_reach)
    places = np.count_nonzero(np.sort(share, axis=0).cumsum(axis=0) < 1)
    return int(min(places, np.count_nonzero(in_reach.any(axis=1))))


@kernel
def _search(
    links: ApLinks, candidates: Ints, current: Ints, rounds: int, enough: int, rng: np.random.Generator
) -> Ints:
    """Admit greedily, then remove and refill for `rounds` or until `enough` are served. Return the best found."""
    balance = balance_of(links, current)
    count = _refill(links, candidates, balance, current, 0.0, rng)
    power_w = total_power_w(links, balance)
    best, best_w = current, power_w
    scratch = balance.copy()
    for _ in range(rounds):
        if count == enough:
            break
        changed = current.copy()
        copy_into(scratch, balance)
        new_count = count - _remove_neighbours(links, scratch, changed, rng)
        new_count += _refill(links, candidates, scratch, changed, COST_NOISE, rng)
        allowed_w = np.inf if new_count > count else power_w / rng.random() ** TEMPERATURE
        moves = 0
        for n in range(len(current)):
            moves += changed[n] != current[n]
        if new_count < count or moves == 0 or not total_power_w(links, scratch) < allowed_w:
            continue
        settled = balance_of(links, changed)
        new_w = total_power_w(links, settled)
        if new_w < np.inf:
            if new_count > count or new_w < best_w:
                best, best_w = changed, new_w
            current, balance, count, power_w = changed, settled, new_count, new_w
    return best


@kernel
def _remove_neighbours(links: ApLinks, balance: Floats, access_point: Ints, rng: np.random.Generator) -> int:
    """Remove devices whose access points are loud at a random device. Returns how many."""
    devices = len(access_point)
    centre = int(rng.random() * devices)
    wanted = FEWEST_REMOVED + int(rng.random() * (MOST_REMOVED - FEWEST_REMOVED + 1))
    for removed in range(wanted):
        chosen, loudest = UNSERVED, -1.0
        for n in range(devices):
            if access_point[n] != UNSERVED:
                loudness = links.snr_per_w[centre, access_point[n]] * rng.random() ** 4
                if loudness > loudest:
                    chosen, loudest = n, loudness
        if chosen == UNSERVED:
            return removed
        update_balance(links, balance, chosen, access_point[chosen], -1.0)
        access_point[chosen] = UNSERVED
    return wanted


@kernel
def _refill(
    links: ApLinks,
    candidates: Ints,
    balance: Floats,
    access_point: Ints,
    noise: float,
    rng: np.random.Generator,
) -> int:
    """Admit the pair that adds the least total power until none is feasible. Returns how many."""
    devices, choices = candidates.shape
    # Zero until a pair is first found feasible, and infinite once it is not.
    weight = np.zeros((devices, choices))
    for admitted in range(devices):
        chosen, chosen_ap, cheapest = UNSERVED, UNSERVED, np.inf
        for n in range(devices):
            if access_point[n] != UNSERVED:
                continue
            for c in range(choices):
                if weight[n, c] == np.inf:
                    continue
                added_w = admission_cost(links, balance, n, candidates[n, c])[1]
                if added_w == np.inf:
                    weight[n, c] = np.inf
                    continue
                if weight[n, c] == 0:
                    weight[n, c] = np.exp(noise * rng.random())
                if added_w * weight[n, c] < cheapest:
                    chosen, chosen_ap, cheapest = n, candidates[n, c], added_w * weight[n, c]
        if chosen == UNSERVED:
            return admitted
        update_balance(links, balance, chosen, chosen_ap, 1.0)
        access_point[chosen] = chosen_ap
    return int(devices)
