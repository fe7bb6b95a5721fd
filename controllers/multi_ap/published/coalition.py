"""Association by a coalition game at fixed powers (CG-APA, Algorithm 4 of Tung et al.)."""

import numpy as np

from netsim.controllers.multi_ap.links import BUDGET_SLACK, ApLinks, noise_and_interference
from netsim.models.arrays import Floats, Ints
from netsim.models.jit.kernel import kernel

MOST_PASSES = 100
# A gain this small beside the gains and losses that it sums is rounding.
TIE = 1e-9


@kernel
def switch_coalitions(links: ApLinks, start: Ints, power_w: Floats, least_sinr: Floats) -> Ints:
    """Move devices one at a time, each with its power, until no move raises the total rate, (43).

    A move must keep the budgets, (40b), and every device at `least_sinr` or above, (41).
    """
    devices, aps = links.snr_per_w.shape
    access_point = start.copy()
    disturbance = np.zeros(devices)
    noise_and_interference(links, access_point, power_w, disturbance)
    sent_w = np.zeros(aps)
    for n in range(devices):
        sent_w[access_point[n]] += power_w[n]
    for _ in range(MOST_PASSES):
        moved = False
        for n in range(devices):
            for k in range(aps):
                if k == access_point[n] or sent_w[k] + power_w[n] > links.budget_w[k] * (1 + BUDGET_SLACK):
                    continue
                if _move_improves(links, access_point, power_w, least_sinr, disturbance, n, k):
                    sent_w[access_point[n]] -= power_w[n]
                    sent_w[k] += power_w[n]
                    access_point[n] = k
                    noise_and_interference(links, access_point, power_w, disturbance)
                    moved = True
        if not moved:
            break
    return access_point


@kernel
def _move_improves(
    links: ApLinks,
    access_point: Ints,
    power_w: Floats,
    least_sinr: Floats,
    disturbance: Floats,
    n: int,
    k: int,
) -> bool:
    """Whether moving device n to access point k keeps everyone's least SINR and raises the total rate."""
    snr_per_w, rho_squared, old = links.snr_per_w, links.rho_squared, access_point[n]
    own_after = max(disturbance[n] + (links.noise[n, k] - links.noise[n, old]), 1.0)
    if rho_squared * snr_per_w[n, k] * power_w[n] < least_sinr[n] * own_after:
        return False
    for m in range(len(power_w)):
        after = disturbance[m] + power_w[n] * (snr_per_w[m, k] - snr_per_w[m, old])
        if m != n and rho_squared * snr_per_w[m, access_point[m]] * power_w[m] < least_sinr[m] * after:
            return False
    # Changes of rate are summed, not rates, so that the move of a nearly silent device is judged rightly too.
    gain = turnover = 0.0
    for m in range(len(power_w)):
        signal = rho_squared * snr_per_w[m, access_point[m]] * power_w[m]
        if m == n:
            rise = power_w[n] * (snr_per_w[n, k] * (disturbance[n] / own_after) - snr_per_w[n, old])
            relative = rho_squared * rise / (signal + disturbance[n])
        else:
            rise = power_w[n] * (snr_per_w[m, k] - snr_per_w[m, old])
            relative = rise / (signal + disturbance[m]) * (-signal / max(disturbance[m] + rise, 1.0))
        change = np.log1p(relative)
        gain += change
        turnover += abs(change)
    return gain > TIE * turnover
