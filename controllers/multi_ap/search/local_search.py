"""Greedy admission, improved by removing a few neighbouring devices and refilling."""

import numpy as np

from netsim.controllers.kernels import copy_into
from netsim.controllers.multi_ap.admission import admission_cost, balance_of, total_power_w, update_balance
from netsim.controllers.multi_ap.links import ApLinks, all_unserved
from netsim.controllers.multi_ap.problem import UNSERVED
from netsim.models.arrays import Floats, Ints
from netsim.models.jit.kernel import kernel

SEARCH_ROUNDS = 300
CANDIDATE_APS = 4
FEWEST_REMOVED = 2
MOST_REMOVED = 5
# A refill multiplies each pair's cost by a random factor between 1 and exp(COST_NOISE).
COST_NOISE = 4.0
# An equally heavy set that needs r times the power is kept with probability r^(-1 / TEMPERATURE).
TEMPERATURE = 0.5
# A refill divides each pair's cost by this power of its device's weight.
WEIGHT_EXPONENT = 2


def admit_most(links: ApLinks, rounds: int, rng: np.random.Generator) -> Ints:
    """Return a feasible association of many devices, by `rounds` of local search. Zero rounds are greedy alone."""
    devices = len(links.demand_w)
    weight = np.ones(devices, dtype=np.int64)
    return _search(
        links, _candidates(links), weight, all_unserved(devices), rounds, served_ceiling(links), rng
    )


def admit_by_priority(links: ApLinks, priority: Ints, rounds: int, rng: np.random.Generator) -> Ints:
    """Return a feasible association of many devices, each of which counts as often as its priority says."""
    if priority.min() == priority.max():
        return admit_most(links, rounds, rng)
    return admit_heaviest(links, priority, rounds, rng)


def admit_heaviest(links: ApLinks, weight: Ints, rounds: int, rng: np.random.Generator) -> Ints:
    """Return a feasible association of a large total weight, never less than that of any one device in reach."""
    candidates, start = _candidates(links), all_unserved(len(weight))
    in_reach = np.isfinite(links.demand_w).any(axis=1)
    heaviest = np.argsort(-weight * in_reach, kind="stable")[: served_ceiling(links)]
    if len(heaviest):
        # A refill seldom clears room for a device that needs the channel to itself, however long it has waited.
        start[heaviest[0]] = candidates[heaviest[0], 0]
    return _search(links, candidates, weight, start, rounds, int(weight[heaviest].sum()), rng)


def _candidates(links: ApLinks) -> Ints:
    """Return each device's best few access points, by the power that it needs of them."""
    order = np.argsort(links.demand_w, axis=1, kind="stable")
    return np.array(order[:, :CANDIDATE_APS], dtype=np.int64, order="C")


def served_ceiling(links: ApLinks) -> int:
    """Return an upper bound on the devices served, as the shares of an access point's devices sum to less than one."""
    in_reach = np.isfinite(links.demand_w)
    share = np.multiply(links.demand_w, links.snr_per_w, out=np.ones(in_reach.shape), where=in_reach)
    places = np.count_nonzero(np.sort(share, axis=0).cumsum(axis=0) < 1)
    return int(min(places, np.count_nonzero(in_reach.any(axis=1))))


@kernel
def _search(
    links: ApLinks,
    candidates: Ints,
    weight: Ints,
    current: Ints,
    rounds: int,
    enough: int,
    rng: np.random.Generator,
) -> Ints:
    """Admit greedily, then remove and refill for `rounds` or until `enough` weight is served. Return the best."""
    balance = balance_of(links, current)
    _refill(links, candidates, weight, balance, current, 0.0, rng)
    total = _served_weight(weight, current)
    power_w = total_power_w(links, balance)
    best, best_w = current, power_w
    scratch = balance.copy()
    for _ in range(rounds):
        if total == enough:
            break
        changed = current.copy()
        copy_into(scratch, balance)
        _remove_neighbours(links, scratch, changed, rng)
        _refill(links, candidates, weight, scratch, changed, COST_NOISE, rng)
        new_total = _served_weight(weight, changed)
        allowed_w = np.inf if new_total > total else power_w / rng.random() ** TEMPERATURE
        moves = 0
        for n in range(len(current)):
            moves += changed[n] != current[n]
        if new_total < total or moves == 0 or not total_power_w(links, scratch) < allowed_w:
            continue
        settled = balance_of(links, changed)
        new_w = total_power_w(links, settled)
        if new_w < np.inf:
            if new_total > total or new_w < best_w:
                best, best_w = changed, new_w
            current, balance, total, power_w = changed, settled, new_total, new_w
    return best


@kernel
def _served_weight(weight: Ints, access_point: Ints) -> int:
    total = 0
    for n in range(len(weight)):
        if access_point[n] != UNSERVED:
            total += weight[n]
    return total


@kernel
def _remove_neighbours(links: ApLinks, balance: Floats, access_point: Ints, rng: np.random.Generator) -> None:
    """Remove devices whose access points are loud at a random device."""
    devices = len(access_point)
    centre = int(rng.random() * devices)
    wanted = FEWEST_REMOVED + int(rng.random() * (MOST_REMOVED - FEWEST_REMOVED + 1))
    for _ in range(wanted):
        chosen, loudest = UNSERVED, -1.0
        for n in range(devices):
            if access_point[n] != UNSERVED:
                loudness = links.snr_per_w[centre, access_point[n]] * rng.random() ** 4
                if loudness > loudest:
                    chosen, loudest = n, loudness
        if chosen == UNSERVED:
            return
        update_balance(links, balance, chosen, access_point[chosen], -1.0)
        access_point[chosen] = UNSERVED


@kernel
def _refill(
    links: ApLinks,
    candidates: Ints,
    weight: Ints,
    balance: Floats,
    access_point: Ints,
    noise: float,
    rng: np.random.Generator,
) -> None:
    """Admit the pair that adds the least total power for its weight, until none is feasible."""
    devices, choices = candidates.shape
    # Zero until a pair is first found feasible, and infinite once it is not.
    factor = np.zeros((devices, choices))
    for _ in range(devices):
        chosen, chosen_ap, cheapest = UNSERVED, UNSERVED, np.inf
        for n in range(devices):
            if access_point[n] != UNSERVED:
                continue
            for c in range(choices):
                if factor[n, c] == np.inf:
                    continue
                added_w = admission_cost(links, balance, n, candidates[n, c])[1]
                if added_w == np.inf:
                    factor[n, c] = np.inf
                    continue
                if factor[n, c] == 0:
                    factor[n, c] = np.exp(noise * rng.random()) / float(weight[n]) ** WEIGHT_EXPONENT
                if added_w * factor[n, c] < cheapest:
                    chosen, chosen_ap, cheapest = n, candidates[n, c], added_w * factor[n, c]
        if chosen == UNSERVED:
            return
        update_balance(links, balance, chosen, chosen_ap, 1.0)
        access_point[chosen] = chosen_ap
