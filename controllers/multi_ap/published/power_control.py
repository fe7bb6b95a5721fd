"""Sum-rate power control by the log approximation (Algorithm 2), and with pinned rates (DIF-PA, Algorithm 3).

Each rate is bounded below by alpha log2(SINR) + beta, with alpha = SINR' / (1 + SINR') at the last powers,
(16) to (18). The bound is concave in the logarithms of the powers and has its maximum at the fixed point

    p_n = alpha_n / (sum over m != n of alpha_m g[k, m] / I_m + theta_k),                            (35a)

where k serves n, I_m is the noise and interference at m, and theta_k prices the budget of k. A pinned device
takes the power that gives its target SINR instead, (35b). Algorithm 2 is the case in which none is pinned.
"""

import numpy as np

from netsim.controllers.multi_ap.admission import balance_of, largest_scale, pinned_power_w, total_power_w
from netsim.controllers.multi_ap.links import ApLinks, noise_and_interference
from netsim.controllers.multi_ap.problem import UNSERVED
from netsim.models.arrays import Bools, Floats, Ints
from netsim.models.jit.kernel import kernel

# Table I's epsilon 1, which has no unit there. It is taken as relative: pinning lets all powers sink to
# microwatts, where a test in watts would stop long before convergence.
TOLERANCE = 1e-4
MOST_APPROXIMATIONS = 100
MOST_SWEEPS = 100
# As a fraction of the budget. Zero is a fixed point of (35a) that no device could leave.
FLOOR = 1e-12


def maximise_sum_rate(
    links: ApLinks, access_point: Ints, start_w: Floats, pinned: Bools, stop_in_watts: bool = False
) -> Floats | None:
    """Return powers within the budgets for a high total rate, with the `pinned` devices at the rates of `links`.

    Returns None if no powers hold them there. Every device needs an access point. With `stop_in_watts` the
    tolerance is on the powers' change in watts, as printed, and not on their relative change.
    """
    held = np.where(pinned, access_point, UNSERVED)
    balance = balance_of(links, held)
    if total_power_w(links, balance) == np.inf:
        return None
    power_w = np.array(start_w)
    _approximate(links, access_point, power_w, pinned, stop_in_watts)
    # The iteration meets neither rates nor budgets exactly. The free devices give way until both hold.
    free_w = np.where(pinned, 0.0, power_w)
    extra_w = np.bincount(access_point, free_w, minlength=len(balance)).astype(np.float64)
    scale = min(1.0, largest_scale(links, balance, extra_w))
    sent_w = balance[:, -1] + scale * (balance[:, :-1] @ extra_w)
    return pinned_power_w(links, held, sent_w) + scale * free_w


@kernel
def _approximate(
    links: ApLinks, access_point: Ints, power_w: Floats, pinned: Bools, stop_in_watts: bool
) -> None:
    """Tighten the log bound at the present powers and maximise it, in place, until the powers stop moving."""
    devices = len(power_w)
    alpha = np.zeros(devices)
    disturbance = np.zeros(devices)
    for _ in range(MOST_APPROXIMATIONS):
        noise_and_interference(links, access_point, power_w, disturbance)
        for n in range(devices):
            signal = links.rho_squared * links.snr_per_w[n, access_point[n]] * power_w[n]
            alpha[n] = signal / (signal + disturbance[n])
        before_w = power_w.copy()
        maximise_bound(links, access_point, power_w, pinned, alpha)
        moved = size = 0.0
        for n in range(devices):
            moved += (power_w[n] - before_w[n]) ** 2
            size += power_w[n] ** 2
        if moved <= TOLERANCE**2 * (1.0 if stop_in_watts else size):
            break


@kernel
def maximise_bound(links: ApLinks, access_point: Ints, power_w: Floats, pinned: Bools, alpha: Floats) -> None:
    """Iterate (35) on `power_w` for fixed `alpha`. With nobody pinned this solves the convex program (24)."""
    devices, aps = links.snr_per_w.shape
    disturbance = np.zeros(devices)
    price = np.zeros(devices)
    harm = np.zeros(aps)
    spare_w = np.zeros(aps)
    theta = np.zeros(aps)
    scratch = np.zeros((2, aps))
    for _ in range(MOST_SWEEPS):
        noise_and_interference(links, access_point, power_w, disturbance)
        for k in range(aps):
            harm[k], spare_w[k] = 0.0, links.budget_w[k]
        for n in range(devices):
            sensitivity = alpha[n] / disturbance[n]
            for k in range(aps):
                harm[k] += sensitivity * links.snr_per_w[n, k]
        moving = False
        for n in range(devices):
            k = access_point[n]
            price[n] = max(harm[k] - alpha[n] / disturbance[n] * links.snr_per_w[n, k], 0.0)
            if pinned[n]:
                demand_w = links.demand_w[n, k]
                new_w = demand_w * disturbance[n] / (1 - demand_w * links.snr_per_w[n, k])
                new_w = min(new_w, links.budget_w[k])
                moving |= abs(new_w - power_w[n]) > TOLERANCE * new_w
                power_w[n] = new_w
                spare_w[k] -= new_w
        _price_budgets(access_point, pinned, alpha, price, spare_w, theta, scratch)
        for n in range(devices):
            k = access_point[n]
            if not pinned[n]:
                new_w = FLOOR * links.budget_w[k]
                if alpha[n] > 0:
                    new_w = max(new_w, alpha[n] / (price[n] + theta[k]))
                moving |= abs(new_w - power_w[n]) > TOLERANCE * new_w
                power_w[n] = new_w
        if not moving:
            break


@kernel
def _price_budgets(
    access_point: Ints,
    pinned: Bools,
    alpha: Floats,
    price: Floats,
    spare_w: Floats,
    theta: Floats,
    scratch: Floats,
) -> None:
    """Set each `theta` to the least value at which the access point's free devices fit into `spare_w`.

    Newton's method on the reciprocal of their total, which is concave, rises to it without overshooting.
    """
    for k in range(len(theta)):
        theta[k] = 0.0 if spare_w[k] > 0 else np.inf
    for n in range(len(alpha)):
        k = access_point[n]
        if not pinned[n] and spare_w[k] > 0:
            theta[k] = max(theta[k], alpha[n] / spare_w[k] - price[n])
    for _ in range(50):
        for k in range(len(theta)):
            scratch[0, k] = scratch[1, k] = 0.0
        for n in range(len(alpha)):
            k = access_point[n]
            if not pinned[n] and alpha[n] > 0:
                wanted_w = alpha[n] / (price[n] + theta[k])
                scratch[0, k] += wanted_w
                scratch[1, k] += wanted_w / (price[n] + theta[k])
        settled = True
        for k in range(len(theta)):
            total_w, slope = scratch[0, k], scratch[1, k]
            if total_w > spare_w[k] * (1 + 1e-9) and spare_w[k] > 0:
                theta[k] += (total_w / spare_w[k] - 1) * total_w / slope
                settled = False
        if settled:
            break
