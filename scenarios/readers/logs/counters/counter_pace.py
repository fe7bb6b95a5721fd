"""Measures how fast a device's frame counter moves, and so which steps of it a time can explain."""

from typing import NamedTuple

import numpy as np

from netsim.models.arrays import Floats, Ints
from netsim.scenarios.limits import MAX_COUNTER_GAP

NEAR = 16
"""A step of the counter that needs no time to explain it."""
_UNTIMED_GAP = 16_384
"""The most frames that LoRaWAN 1.0.2 lets a receiver miss, as MAX_FCNT_GAP."""
_UNTIMED_STEP = 256
_BURST = 256
_SHORTEST_FRAME_S = 0.01


class Pace(NamedTuple):
    """The time for one step of a counter. Without times, each event takes a second."""

    usual_s: float
    """The median."""
    quick_s: float
    """The lower quartile."""
    resolution_s: float
    is_timed: bool

    def expects(self, step: int, gap_s: float) -> bool:
        """Whether a step is at most about twice what the device usually sends in a time."""
        return step <= (
            NEAR + 2 * (gap_s + self.resolution_s) / self.usual_s if self.is_timed else _UNTIMED_STEP
        )

    def allows(self, step: int, gap_s: float) -> bool:
        """Whether a time could hold a step.

        A device of class A listens for a second after each frame, so only one that is seen to send faster may.
        Beyond a burst, none is taken to send over ten times as fast as it does at other times.
        """
        if not self.is_timed:
            return step <= _UNTIMED_GAP
        gap_s += self.resolution_s
        most = min(gap_s / min(self.quick_s, 1.0), max(_BURST, 10 * gap_s / self.quick_s))
        return step <= min(NEAR + most, MAX_COUNTER_GAP + 1)


def pace_of(times_s: Floats, counters: Ints, resolution_s: float, is_timed: bool) -> Pace:
    """The pace of a counter, from events in order of time."""
    moved = np.flatnonzero(np.diff(counters, prepend=-1))
    times_s, counters = times_s[moved], counters[moved]
    # Small steps are the surest. Two devices under one address show theirs between every second event.
    for lag, most in ((1, NEAR), (2, NEAR), (1, MAX_COUNTER_GAP)):
        steps, gaps_s = counters[lag:] - counters[:-lag], times_s[lag:] - times_s[:-lag]
        if (kept := (steps > 0) & (steps <= most)).any():
            each_s = np.sort(gaps_s[kept] / steps[kept])
            # Where frames share a time, the clock is coarser than their period.
            floor_s = max(
                np.minimum(gaps_s, resolution_s).sum() / np.where(kept, steps, 1).sum(), _SHORTEST_FRAME_S
            )
            usual_s, quick_s = (float(max(each_s[len(each_s) // share], floor_s)) for share in (2, 4))
            return Pace(usual_s, quick_s, resolution_s, is_timed)
    return Pace(1.0, 1.0, resolution_s, is_timed)
