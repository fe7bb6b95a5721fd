"""Models of devices that move, and of devices that come and go. Both run only forward in time."""

import itertools
from collections.abc import Callable, Iterator
from typing import Protocol

import numpy as np

from netsim.models.arrays import Floats, Ints
from netsim.models.randomness import exponential, fold, folds, uniform


class Mover(Protocol):
    """Moves the devices of one group. A member's path does not depend on when, or with whom, it is asked for."""

    def positions_m(self, time_s: float, members: slice = slice(None)) -> Floats:
        """The positions of some members, with shape (n, 2), at a cost that does not grow with the others.

        Times must not go back for any one member.
        """


class RandomWaypoint:
    """Each device walks straight to a random point at one speed, pauses, and picks the next.

    A single speed avoids the slow-down that random speeds cause over time. As always with this model,
    devices gather toward the middle of their area within a few legs.
    """

    def __init__(
        self, keys: Ints, starts_m: Floats, draw: Callable[[Ints], Floats], speed_m_s: float, pause_s: float
    ) -> None:
        self._keys, self._draw, self._speed_m_s, self._pause_s = keys, draw, speed_m_s, pause_s
        self._legs = np.zeros(len(keys), np.int64)
        self._from_m, self._to_m = starts_m.copy(), starts_m.copy()
        self._left_s, self._walk_s = np.full(len(keys), -pause_s), np.zeros(len(keys))

    def positions_m(self, time_s: float, members: slice = slice(None)) -> Floats:
        """The positions of some members, at a time no earlier than the last one asked for any of them."""
        keys, legs = self._keys[members], self._legs[members]
        from_m, to_m = self._from_m[members], self._to_m[members]
        left_s, walk_s = self._left_s[members], self._walk_s[members]
        while (due := left_s + walk_s + self._pause_s <= time_s).any():
            left_s[due] += walk_s[due] + self._pause_s
            from_m[due] = to_m[due]
            to_m[due] = self._draw(folds(keys[due], legs[due]))
            legs[due] += 1
            length_m = np.linalg.norm(to_m[due] - from_m[due], axis=1)
            # No leg is instant, so that an area without extent cannot stall time.
            walk_s[due] = np.maximum(length_m / self._speed_m_s, 1e-3)
        share = np.minimum((time_s - left_s) / walk_s, 1.0)
        return np.asarray(from_m + share[:, None] * (to_m - from_m))


class TrackFollower:
    """Each device goes straight from point to point of its track, and reaches each at its time plus a delay.

    It waits at the first point until then. After the last it stays, or with `repeat` begins again at the first.
    The points are in order of `owners`, the number of each one's track, and then of time.
    """

    def __init__(
        self, owners: Ints, times_s: Floats, points_m: Floats, tracks: Ints, delays_s: Floats, repeat: bool
    ) -> None:
        self._times_s, self._points_m, self._repeat = times_s, points_m, repeat
        self._tracks, self._delays_s = tracks, delays_s
        # Complex numbers sort by real and then by imaginary part, so one search serves all tracks.
        self._sorted = owners + 1j * times_s
        first, last = np.searchsorted(owners, tracks), np.searchsorted(owners, tracks, "right") - 1
        self._begins_s, laps_s = times_s[first], times_s[last] - times_s[first]
        self._laps_s = np.where(laps_s > 0, laps_s, np.inf)
        steps_s = np.diff(times_s, append=times_s[-1:])
        moving = (np.diff(owners, append=-1) == 0) & (steps_s > 0)
        self._velocities_m_s = np.diff(points_m, axis=0, append=points_m[-1:])
        self._velocities_m_s /= np.where(moving, steps_s, np.inf)[:, None]

    def positions_m(self, time_s: float, members: slice = slice(None)) -> Floats:
        """The positions of some members at any time."""
        begins_s = self._begins_s[members]
        at_s = np.maximum(time_s - self._delays_s[members], begins_s)
        if self._repeat:
            at_s = begins_s + (at_s - begins_s) % self._laps_s[members]
        passed = self._sorted.searchsorted(self._tracks[members] + 1j * at_s, "right") - 1
        since_s = at_s - self._times_s[passed]
        return np.asarray(self._points_m[passed] + since_s[:, None] * self._velocities_m_s[passed])


def churn_changes(key: int, present_s: float, absent_s: float) -> Iterator[tuple[float, bool]]:
    """The times from 0 at which a device becomes present or absent, and which of the two.

    It is each in turn, for exponential times with these means, and starts in the steady state.
    """
    time_s, present = 0.0, uniform(key, -1) < present_s / (present_s + absent_s)
    for interval in itertools.count():
        yield time_s, present
        time_s += (present_s if present else absent_s) * exponential(fold(key, interval), 0)
        present = not present
