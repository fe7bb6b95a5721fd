"""The brute force of Tung et al.: every choice of an access point, or none, for every device."""

import math

import numpy as np

from netsim.controllers.contract import TooLargeError
from netsim.controllers.kernels import copy_into
from netsim.controllers.multi_ap.admission import admission_cost, balance_of, least_power, update_balance
from netsim.controllers.multi_ap.links import Allocator, ApLinks, all_unserved, links_of, priorities
from netsim.controllers.multi_ap.problem import UNSERVED, Decision, Observation
from netsim.models.arrays import Ints
from netsim.models.jit.kernel import kernel

# A bound on aps * (aps + 1)^devices, the work if every association were feasible.
WORK_BUDGET = 100_000_000


class Exhaustive(Allocator):
    """Try every association: the most devices, counted by priority, then the least power. For tiny networks only."""

    def allocate(self, observation: Observation) -> Decision:
        aps, devices = observation.gain.shape
        most_devices = int(math.log(WORK_BUDGET / aps, aps + 1))
        if devices > most_devices:
            raise TooLargeError(
                f"exhaustive takes at most {most_devices} devices with {aps} access points, not {devices}; "
                "use max_served_exact, which finds the same count, or max_served"
            )
        links = links_of(observation)
        return least_power(links, _enumerate(links, priorities(observation), all_unserved(devices)))


@kernel
def _enumerate(links: ApLinks, weight: Ints, current: Ints) -> Ints:
    """Count through the associations, skipping all that start with an infeasible one or are too light."""
    devices, aps = links.snr_per_w.shape
    best, best_weight, best_w = current.copy(), 0, 0.0
    # The weight of each device and all after it.
    to_come = np.zeros(devices + 1, dtype=np.int64)
    for m in range(devices - 1, -1, -1):
        to_come[m] = to_come[m + 1] + weight[m]
    # Indexed by the number of devices admitted so far.
    balances = np.zeros((devices + 1, aps, aps + 1))
    power_w = np.zeros(devices + 1)
    copy_into(balances[0], balance_of(links, current))
    # Each device's next choice; `aps` stands for leaving it out.
    choice = np.zeros(devices, dtype=np.int64)
    n = count = admitted = 0
    while n >= 0:
        if current[n] != UNSERVED:
            current[n] = UNSERVED
            count, admitted = count - 1, admitted - weight[n]
        k = choice[n]
        if k > aps or admitted + to_come[n] < best_weight:
            choice[n] = 0
            n -= 1
            continue
        choice[n] += 1
        if k < aps:
            total_w = power_w[count] + admission_cost(links, balances[count], n, k)[1]
            if total_w == np.inf:
                continue
            current[n] = k
            count, admitted = count + 1, admitted + weight[n]
            power_w[count] = total_w
            if admitted > best_weight or (admitted == best_weight and total_w < best_w):
                best, best_weight, best_w = current.copy(), admitted, total_w
            if n + 1 < devices:
                copy_into(balances[count], balances[count - 1])
                update_balance(links, balances[count], n, k, 1.0)
        if n + 1 < devices:
            n += 1
    return best
