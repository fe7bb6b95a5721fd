"""The one function of the normal distribution that censored fits need and SciPy lacks."""

import math

import numpy as np
from scipy.special import log_ndtr

from netsim.models.arrays import Floats


def inverse_mills_ratio(z: Floats) -> Floats:
    """phi(z) / Phi(z): how far below 0 a standard normal lies on average, given that it lies below z."""
    return np.asarray(np.exp(-(z**2) / 2 - log_ndtr(z)) / math.sqrt(2 * math.pi))
