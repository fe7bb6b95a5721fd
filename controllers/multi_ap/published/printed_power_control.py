"""DIF-PA as Algorithm 3 prints it, without the repairs of `power_control`.

Each sweep applies (35a) to the free devices and (35b) to the pinned ones, and moves each budget's multiplier by
a fixed step times the excess power, (39). Nothing else enforces the budgets, so the powers may end far above them.

The paper gives no unit of power, no first multiplier and no test for the inner loop. Our guesses are watts,
zero, and the outer loop's test on the powers.
"""

import numpy as np

from netsim.controllers.multi_ap.links import ApLinks, noise_and_interference, sinrs
from netsim.controllers.multi_ap.published.power_control import MOST_APPROXIMATIONS, TOLERANCE
from netsim.models.arrays import Bools, Floats, Ints
from netsim.models.jit.kernel import kernel

# Table I. The bandwidth only scales the step, so it is the paper's whatever the scenario's.
MULTIPLIER_STEP = 1e-4
BANDWIDTH_HZ = 180e3
MOST_SWEEPS = 1000
# As a multiple of the largest budget. (35a) is infinite for a device that disturbs nobody, and (35b) can diverge.
CEILING = 1e6


def printed_dif_pa(
    links: ApLinks, access_point: Ints, start_w: Floats, pinned: Bools, target_bps_hz: Floats
) -> Floats:
    """Return the powers at which Algorithm 3 ends, with the `pinned` devices aiming at `target_bps_hz`."""
    power_w, theta = np.array(start_w), np.zeros(len(links.budget_w))
    for _ in range(MOST_APPROXIMATIONS):
        before_w = power_w.copy()
        alpha, target_sinr = log_bound(sinrs(links, access_point, power_w), target_bps_hz)
        sweep(links, access_point, power_w, pinned, alpha, target_sinr, theta, MOST_SWEEPS)
        if np.linalg.norm(power_w - before_w) <= TOLERANCE:
            break
    return power_w


def log_bound(sinr: Floats, target_bps_hz: Floats) -> tuple[Floats, Floats]:
    """Return alpha, (20), of the bound that is tight at `sinr`, and the SINR at which it gives each target, (34)."""
    alpha = sinr / (1 + sinr)
    # A device without a signal has no bound, and `sweep` reads no target for it.
    with np.errstate(all="ignore"):
        return alpha, sinr * np.exp((target_bps_hz * np.log(2) - np.log1p(sinr)) / alpha)


@kernel
def sweep(
    links: ApLinks,
    access_point: Ints,
    power_w: Floats,
    pinned: Bools,
    alpha: Floats,
    target_sinr: Floats,
    theta: Floats,
    most_sweeps: int,
) -> None:
    """Apply (38) to `power_w` and (39) to `theta`, in place, until the powers stop moving."""
    devices, aps = links.snr_per_w.shape
    disturbance, harm, sent_w = np.zeros(devices), np.zeros(aps), np.zeros(aps)
    ceiling_w = 0.0
    for k in range(aps):
        ceiling_w = max(ceiling_w, CEILING * links.budget_w[k])
    for _ in range(most_sweeps):
        noise_and_interference(links, access_point, power_w, disturbance)
        for k in range(aps):
            harm[k] = sent_w[k] = 0.0
            for n in range(devices):
                harm[k] += alpha[n] / disturbance[n] * links.snr_per_w[n, k]
        moved = 0.0
        for n in range(devices):
            k = access_point[n]
            if alpha[n] == 0:
                new_w = 0.0
            elif pinned[n]:
                new_w = target_sinr[n] * disturbance[n] / (links.rho_squared * links.snr_per_w[n, k])
            else:
                price = max(harm[k] - alpha[n] / disturbance[n] * links.snr_per_w[n, k], 0.0)
                new_w = alpha[n] / (price + np.log(2) * theta[k] / BANDWIDTH_HZ)
            new_w = min(new_w, ceiling_w)
            moved += (new_w - power_w[n]) ** 2
            power_w[n] = new_w
            sent_w[k] += new_w
        for k in range(aps):
            theta[k] = max(theta[k] + MULTIPLIER_STEP * (sent_w[k] - links.budget_w[k]), 0.0)
        if moved <= TOLERANCE**2:
            break
