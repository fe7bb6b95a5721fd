"""What an aggregator's link to its base station can carry for the devices behind it.

Shared, it serves them in order of arrival, so they all get their rates or none does. Unshared, as in equation
(1) of Moussa and Zhuang, "Access Point Association in Uplink Two-Hop Cellular IoT Networks with Data
Aggregators", each device has the whole link to itself.
"""

import numpy as np
from numpy.typing import ArrayLike

from netsim.models.arrays import Bools, Floats, Ints
from netsim.models.slotted.medium import RATE_TOLERANCE


def carries(backhaul_bps: ArrayLike, rate_bps: ArrayLike) -> Bools:
    """Whether a backhaul's rate is enough for a load, allowing for rounding."""
    return np.asarray(np.asarray(backhaul_bps) >= np.asarray(rate_bps) * (1 - RATE_TOLERANCE))


def most_devices(backhaul_bps: float, rates_bps: Floats) -> int:
    """How many devices with these rates can share a backhaul."""
    return int(carries(backhaul_bps, np.cumsum(np.sort(rates_bps))).sum())


def loads(access_point: Ints, amounts: Floats, shared: bool) -> Floats:
    """For each device, what its access point's backhaul must carry if the device is to get its amount."""
    return np.asarray(np.bincount(access_point, amounts)[access_point], float) if shared else amounts
