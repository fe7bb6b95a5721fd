"""Between decibels and linear values."""

import numpy as np
from numpy.typing import ArrayLike

from netsim.models.arrays import Floats


def linear(level_db: ArrayLike) -> Floats:
    """A ratio from dB, or milliwatts from dBm."""
    return np.asarray(10 ** (np.asarray(level_db) / 10))


def watts(level_dbm: float) -> float:
    return float(10 ** (level_dbm / 10 - 3))


def dbm(power_w: ArrayLike) -> Floats:
    """Minus infinity for no power."""
    with np.errstate(divide="ignore"):
        return np.asarray(10 * np.log10(power_w) + 30)
