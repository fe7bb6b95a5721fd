"""The frames of other networks, as a Poisson process on each channel and spreading factor.

A load of G, in erlangs, starts G / airtime frames a second. A frame is on the air at all receivers together, and its
power in dB is normal at each, independently. It interferes as a frame of our own would. It takes no demodulator,
and never yields to ours. Time is cut into cells whose frames are drawn when they are needed, so a load costs no events.
"""

import math

from netsim.models.arrays import Floats
from netsim.models.decibels import NEPERS_PER_DB
from netsim.models.jit.kernel import kernel, rare_kernel
from netsim.models.jit.records import Table
from netsim.models.lorawan.state import ForeignLoad
from netsim.models.randomness import exponential, fold, normal


@kernel
def _energy(load: ForeignLoad, receiver_key: int, start_ns: int, end_ns: int) -> float:
    """The energy, in mW x ns, that a load's frames bring to a receiver in a span."""
    energy = 0.0
    for cell in range((start_ns - load.airtime_ns) // load.gap_ns, (end_ns - 1) // load.gap_ns + 1):
        key, count = fold(load.key, cell), 0
        place = exponential(key, 0)
        while place < 1.0:
            from_ns = cell * load.gap_ns + int(place * load.gap_ns)
            overlap_ns = min(end_ns, from_ns + load.airtime_ns) - max(start_ns, from_ns)
            if overlap_ns > 0:
                departure_db = load.spread_db * normal(fold(key, count), receiver_key)
                energy += load.median_mw * math.exp(NEPERS_PER_DB * departure_db) * overlap_ns
            count += 1
            place += exponential(key, count)
    return energy


@rare_kernel
def add_overlap(
    loads: Table[ForeignLoad],
    down: bool,
    frequency_hz: int,
    receiver_key: int,
    start_ns: int,
    end_ns: int,
    overlap: Floats,
) -> float:
    """Add to `overlap`, by SF, the foreign energy that meets an uplink or a downlink at a receiver. Returns its sum."""
    total = 0.0
    for index in range(len(loads)):
        load = loads[index]
        if load.frequency_hz == frequency_hz and load.down == down:
            energy = _energy(load, receiver_key, start_ns, end_ns)
            overlap[load.sf_column] += energy
            total += energy
    return total


@rare_kernel
def power_mw(loads: Table[ForeignLoad], frequency_hz: int, receiver_key: int, now_ns: int) -> float:
    """The power of the foreign frames that are on a frequency now, at a receiver that senses it."""
    total_mw = 0.0
    for index in range(len(loads)):
        if loads[index].frequency_hz == frequency_hz:
            total_mw += _energy(loads[index], receiver_key, now_ns, now_ns + 1)
    return total_mw
