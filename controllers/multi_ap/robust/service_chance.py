"""The chance that a grant meets its rate, when the channel is known only from imperfect reports.

A link has Rayleigh fading about its mean gain m, and a report g whose amplitude has the correlation rho with the
true one. Given the report, the true gain is noncentral chi-square, with

    mean = rho^2 g + (1 - rho^2) m,    variance = (1 - rho^2)^2 m^2 + 2 rho^2 (1 - rho^2) g m.

A device gets rate R if its own signal is the share c = 1 - 2^-R of all that it receives. With the power p out of
its access point's total T_k, and gains h over the noise, that is

    h_k (p / c - T_k) >= 1 + sum of h_j T_j over the other access points.

Each side is taken as a gamma variable with its true mean and variance, and the logarithm of their ratio as
logistic. That approximation is ours, and is exact for one unknown Rayleigh signal against one such interferer.
Left out: a line of sight, errors in m, correlation between links, and fading within a frame.
"""

from typing import NamedTuple

import numpy as np

from netsim.models.arrays import Floats
from netsim.models.jit.kernel import kernel

# A logistic variable's standard deviation over its scale.
LOGISTIC_SPREAD = np.pi / 3**0.5
# A grant that sits exactly at its rate on a known channel must not fail by rounding.
ROUNDING = 1e-9


class LinkBelief(NamedTuple):
    """What is believed of the true SNR of each link, when its access point sends its whole budget."""

    snr: Floats
    """[device, ap] its mean."""
    variance: Floats
    """[device, ap]"""


@kernel
def belief_of(reported_snr: Floats, mean_snr: Floats, rho: float) -> LinkBelief:
    """Return the mean and variance of each link's SNR, given its report and its mean over the fading."""
    devices, aps = reported_snr.shape
    snr, variance = np.zeros((devices, aps)), np.zeros((devices, aps))
    for n in range(devices):
        for k in range(aps):
            known, unknown = rho**2 * reported_snr[n, k], (1 - rho**2) * mean_snr[n, k]
            snr[n, k] = known + unknown
            variance[n, k] = unknown * (unknown + 2 * known)
    return LinkBelief(snr, variance)


@kernel
def service_chance(belief: LinkBelief, n: int, k: int, headroom: float, sent: Floats) -> float:
    """Return the chance that device n meets its rate at access point k, given its headroom p / c - T_k.

    The headroom and the totals `sent[ap]` are fractions of their access points' budgets.
    """
    signal = belief.snr[n, k] * headroom
    if not signal > 0:
        return 0.0
    disturbance, variance = disturbance_at(belief, n, k, sent)
    own_shift, own_variance = _log_moments(belief.variance[n, k] / belief.snr[n, k] ** 2)
    other_shift, other_variance = _log_moments(variance / disturbance**2)
    margin = np.log(signal / disturbance) + own_shift - other_shift
    if not own_variance + other_variance > 0:
        return 1.0 if margin > -ROUNDING else 0.0
    return float(1 / (1 + np.exp(-LOGISTIC_SPREAD * margin / np.sqrt(own_variance + other_variance))))


@kernel
def disturbance_at(belief: LinkBelief, n: int, k: int, sent: Floats) -> tuple[float, float]:
    """Return the mean and variance of the noise at device n plus what it hears from access points other than k."""
    disturbance, variance = 1.0, 0.0
    for j in range(len(sent)):
        if j != k:
            disturbance += belief.snr[n, j] * sent[j]
            variance += belief.variance[n, j] * sent[j] ** 2
    return disturbance, variance


@kernel
def _log_moments(variance: float) -> tuple[float, float]:
    """Return the mean and variance of the logarithm of a gamma variable with mean one and a variance up to one."""
    # The asymptotic series of the digamma and trigamma functions, which are within 1.5% here.
    return -variance * (1 / 2 + variance / 12), variance * (1 + variance * (1 / 2 + variance / 6))
