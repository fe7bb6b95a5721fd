"""The tree of Algorithm 1 of Tung et al. as it is printed: level by level, with every feasible node kept."""

import numpy as np

from netsim.controllers.contract import TooLargeError
from netsim.controllers.multi_ap.admission import admission_cost, balance_of, total_power_w
from netsim.controllers.multi_ap.links import ApLinks, all_unserved
from netsim.models.arrays import Floats, Ints
from netsim.models.jit.kernel import kernel

# A bound on a level's nodes times the devices and access points, which is what the level takes in memory.
MOST_LEVEL_ENTRIES = 30_000_000


def grow_tree(links: ApLinks, skip_misfits: bool) -> tuple[Ints, int]:
    """Return the association of least power in the tree's last level, and how many nodes were tested.

    Raises TooLargeError if a level outgrows its budget.
    """
    devices, aps = links.snr_per_w.shape
    level, level_w, tested = all_unserved(devices)[None], np.zeros(1), 0
    for device in range(devices):
        children_w = _children_power_w(links, level, device)
        tested += children_w.size
        parents, chosen = np.nonzero(children_w < np.inf)
        if len(parents) * (devices + aps) > MOST_LEVEL_ENTRIES:
            raise TooLargeError(
                f"the printed tree of modified_bb has {len(parents):,} nodes at level {device + 1}; "
                "leave out the option printed, which serves the same devices"
            )
        if len(parents):
            level, level_w = level[parents], children_w[parents, chosen]
            level[:, device] = chosen
        elif not skip_misfits:
            break
    return level[level_w.argmin()], tested


@kernel
def _children_power_w(links: ApLinks, level: Ints, device: int) -> Floats:
    """Return the least total power, (13), by node and the device's access point. It is infinite where (14) fails."""
    power_w = np.zeros((len(level), len(links.budget_w)))
    for node in range(len(level)):
        balance = balance_of(links, level[node])
        before_w = total_power_w(links, balance)
        for k in range(len(links.budget_w)):
            power_w[node, k] = before_w + admission_cost(links, balance, device, k)[1]
    return power_w
