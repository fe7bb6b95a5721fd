"""Random departures from the median path loss: slow shadowing and fast fading."""

import math

import numpy as np

from netsim.models.arrays import Floats, Ints
from netsim.models.jit.kernel import kernel
from netsim.models.randomness import exponential, fold, normal, normals, uniform

NO_FADING = math.inf
"""The Rician K factor of a channel that does not fade. Rayleigh fading has K = 0."""


def shadowing_db(device_keys: Ints, access_point_keys: Ints, sigma_db: float, correlation: float) -> Floats:
    """Log-normal shadowing by device and access point: sigma (sqrt(r) X_device + sqrt(1 - r) X_link).

    r is the correlation between one device's links. Shadowing is fixed for a run and the same in both
    directions. Neighbouring devices are independent.
    """
    own = normals(device_keys, np.zeros(1, np.int64))
    link = normals(device_keys, access_point_keys)
    return sigma_db * (math.sqrt(correlation) * own + math.sqrt(1 - correlation) * link)


@kernel
def pair_shadowing_db(key: int, other_keys: Ints, sigma_db: float) -> Floats:
    """Log-normal shadowing between a node and others of its sort: sigma X_pair, the same from either end."""
    shadow_db = np.empty(len(other_keys))
    for other in range(len(other_keys)):
        shadow_db[other] = sigma_db * normal(min(key, other_keys[other]), max(key, other_keys[other]))
    return shadow_db


@kernel
def fading_gain(key: int, count: int, k_factor: float) -> float:
    """Power gain |sqrt(K) + CN(0, 1)|^2 / (K + 1) of a flat Rician channel. Its mean is 1."""
    if k_factor == NO_FADING:
        return 1.0
    scattered = exponential(key, count)
    if k_factor == 0.0:
        return scattered
    phase = 2.0 * math.pi * uniform(fold(key, count), 0)
    return (k_factor + scattered + 2.0 * math.sqrt(k_factor * scattered) * math.cos(phase)) / (k_factor + 1.0)
