"""Depth-first branch and bound for the feasible association of most weight. Equal weights give problem (10).

A node admits one (device, access point) pair or rules it out. Admissions only raise powers, so a pair that
has become infeasible is dropped for the whole subtree.
"""

import numpy as np

from netsim.controllers.contract import TooLargeError
from netsim.controllers.kernels import copy_into
from netsim.controllers.multi_ap.admission import admission_cost, balance_of, update_balance
from netsim.controllers.multi_ap.links import ApLinks, all_unserved
from netsim.controllers.multi_ap.problem import UNSERVED
from netsim.models.arrays import Floats, Ints
from netsim.models.jit.kernel import kernel

# In visits to an array element: some seconds of one core, and the same verdict on every machine.
WORK_BUDGET = 2_000_000_000
# The search keeps a balance and a table of loads for each depth.
MOST_STACK_ENTRIES = 30_000_000


def heaviest_association(links: ApLinks, weight: Ints, more_than: int, controller: str) -> Ints | None:
    """Return the feasible association of most weight if its devices weigh more than `more_than`, or else None.

    Raises TooLargeError, in the name of `controller`, if the search exceeds its budget of work or memory.
    """
    devices, aps = links.snr_per_w.shape
    best = all_unserved(devices)
    fits_memory = (devices + 1) * aps * (devices + aps) <= MOST_STACK_ENTRIES
    heaviest_first = np.argsort(-weight, kind="stable")
    if not (fits_memory and _search(links, weight, heaviest_first, more_than, best, WORK_BUDGET)):
        raise TooLargeError(
            f"{controller} cannot finish its search for these {aps} access points and {devices} devices "
            "within its work budget; use max_served"
        )
    return best if weight[best != UNSERVED].sum() > more_than else None


@kernel
def _search(links: ApLinks, weight: Ints, heaviest_first: Ints, record: int, best: Ints, work: int) -> bool:
    """Write each association that beats `record` into `best`. Returns whether the search finished."""
    devices, aps = links.snr_per_w.shape
    current = best.copy()
    admitted = best.copy()
    balances = np.zeros((devices + 1, aps, aps + 1))
    # [depth, ap, device], infinite for a pair that is ruled out.
    loads = np.zeros((devices + 1, aps, devices))
    scratch = np.zeros(devices)
    copy_into(balances[0], balance_of(links, current))
    _narrow(links, balances[0], loads[0], loads[0], current)
    depth = total = 0
    while work > 0:
        work -= 3 * aps * devices
        n, k = _branch(loads[depth], weight, heaviest_first, record - total, scratch)
        if n == UNSERVED:
            if depth == 0:
                return True
            depth -= 1
            current[admitted[depth]] = UNSERVED
            total -= weight[admitted[depth]]
            continue
        loads[depth, k, n] = np.inf
        admitted[depth], current[n] = n, k
        depth += 1
        total += weight[n]
        if total > record:
            record = total
            for m in range(devices):
                best[m] = current[m]
        copy_into(balances[depth], balances[depth - 1])
        update_balance(links, balances[depth], n, k, 1.0)
        trials = _narrow(links, balances[depth], loads[depth - 1], loads[depth], current)
        work -= 3 * aps * (aps + trials)
    return False


@kernel
def _narrow(links: ApLinks, balance: Floats, before: Floats, after: Floats, access_point: Ints) -> int:
    """Fill `after` with the loads of the pairs in `before` that are still feasible. Returns the trials."""
    trials = 0
    for k in range(before.shape[0]):
        for n in range(before.shape[1]):
            load = added_w = np.inf
            if before[k, n] < np.inf and access_point[n] == UNSERVED:
                load, added_w = admission_cost(links, balance, n, k)
                trials += 1
            after[k, n] = load if added_w < np.inf else np.inf
    return trials


@kernel
def _branch(
    loads: Floats, weight: Ints, heaviest_first: Ints, to_beat: int, scratch: Floats
) -> tuple[int, int]:
    """The lightest pair of the device with the fewest left, or -1 if `to_beat` more weight is the most possible."""
    aps, devices = loads.shape
    chosen, chosen_ap, lowest = UNSERVED, UNSERVED, np.inf
    waiting = 0
    for n in range(devices):
        pairs, lightest = 0, 0
        for k in range(aps):
            pairs += loads[k, n] < np.inf
            if loads[k, n] < loads[lightest, n]:
                lightest = k
        waiting += weight[n] if pairs > 0 else 0
        # Loads are below one, so they only break ties, toward the device that is hardest to place.
        if pairs > 0 and pairs - loads[lightest, n] < lowest:
            chosen, chosen_ap, lowest = n, lightest, pairs - loads[lightest, n]
    if waiting > to_beat:
        places = 0
        for k in range(aps):
            places += _places(loads, k, scratch)
        if _most_weight(loads, weight, heaviest_first, places) > to_beat:
            return chosen, chosen_ap
    return UNSERVED, UNSERVED


@kernel
def _most_weight(loads: Floats, weight: Ints, heaviest_first: Ints, places: int) -> int:
    """The weight of the heaviest devices that have a pair left, as many as there are places."""
    total = 0
    for n in heaviest_first:
        if places == 0:
            break
        for k in range(len(loads)):
            if loads[k, n] < np.inf:
                total, places = total + weight[n], places - 1
                break
    return total


@kernel
def _places(loads: Floats, k: int, lightest: Floats) -> int:
    """How many of the loads at access point k can sum to less than one."""
    count, total = 0, 0.0
    for n in range(loads.shape[1]):
        load = loads[k, n]
        if total + load < 1:
            count += 1
        elif count > 0 and load < lightest[count - 1]:
            total -= lightest[count - 1]
        else:
            continue
        total += load
        i = count - 1
        while i > 0 and lightest[i - 1] > load:
            lightest[i] = lightest[i - 1]
            i -= 1
        lightest[i] = load
    return count
