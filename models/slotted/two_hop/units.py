"""How a base station's spectrum is divided between its aggregators' backhaul and its direct devices.

Moussa and Zhuang, "Access Point Association in Uplink Two-Hop Cellular IoT Networks with Data Aggregators", give
each base station L resource units, and each aggregator one of them for good (section II-B). Their discussion has
the aggregators divide the units instead (section VI-A). Either way the sub-bands are orthogonal in all cells, so
the division is one for the whole network, and follows the base station with the most aggregators. Guard bands
are left out.
"""

import math
from typing import NamedTuple


class BandPlan(NamedTuple):
    """The backhaul's channels at every base station, and the direct channels that they displace."""

    channels: int
    bandwidth_hz: float
    """Of one backhaul channel."""
    direct_channels_taken: int


def channels_covered(units: int, unit_hz: float, channel_hz: float) -> int:
    """How many direct channels some units cover, in whole or in part."""
    return math.ceil(units * unit_hz / channel_hz * (1 - 1e-12))


def band_plan(
    aggregators: int, units: int, unit_hz: float, divided: bool, direct_hz: float | None
) -> BandPlan:
    """Plan the backhaul for a busiest base station with so many aggregators.

    `direct_hz` is the width of a direct channel if the units in use are cut out of the direct band, or else None.
    """
    in_use = units if direct_hz is None else min(units, aggregators)
    taken = 0 if direct_hz is None else channels_covered(in_use, unit_hz, direct_hz)
    if divided and aggregators > units:
        return BandPlan(aggregators, units * unit_hz / aggregators, taken)
    return BandPlan(in_use, unit_hz, taken)
