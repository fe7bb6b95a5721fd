"""Conversions between decibels and linear values."""

import math

import numpy as np
from numpy.typing import ArrayLike

from netsim.models.arrays import Floats

NEPERS_PER_DB = math.log(10) / 10
"""The natural logarithm of a power ratio of 1 dB."""


def linear(level_db: ArrayLike) -> Floats:
    """Convert dB to a ratio, or dBm to milliwatts."""
    return np.asarray(10 ** (np.asarray(level_db) / 10))


def watts(level_dbm: float) -> float:
    """Convert dBm to watts."""
    return float(10 ** (level_dbm / 10 - 3))


def dbm(power_w: ArrayLike) -> Floats:
    """Convert watts to dBm. No power gives minus infinity."""
    with np.errstate(divide="ignore"):
        return np.asarray(10 * np.log10(power_w) + 30)
