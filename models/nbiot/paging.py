"""When an idle device can be paged, and what listening for that costs.

A device has an occasion in every paging cycle. With eDRX it keeps only those in a window at the start of
each longer cycle, and synchronises before each window.
"""

from typing import NamedTuple

_GOOD_COVERAGE_MS = 2 / 0.7, 300
"""The listening at an occasion and the sync that a quoted mean is assumed to hold: the default level 0's."""


class IdlePowers(NamedTuple):
    """What an idle device draws in each state, and the means over whole cycles if its datasheet quotes them."""

    receive_w: float
    standby_w: float
    edrx_w: float
    """Between two paging windows."""
    drx_mean_w: float | None = None
    """The mean over whole DRX cycles, listening included, as a datasheet quotes it."""
    edrx_mean_w: float | None = None
    """The mean over whole eDRX cycles, listening included, as a datasheet quotes it."""


class Paging(NamedTuple):
    """A device's paging cycle, and its eDRX cycle and paging window if it has them."""

    cycle_ms: int
    edrx_ms: int
    """0 without eDRX."""
    window_ms: int

    def next_ms(self, offset_ms: int, from_ms: int) -> int:
        """The next occasion of a device whose cycles start at `offset_ms`."""
        occasion_ms = from_ms + (offset_ms - from_ms) % self.cycle_ms
        if self.edrx_ms and (occasion_ms - offset_ms) % self.edrx_ms >= self.window_ms:
            return occasion_ms + (offset_ms - occasion_ms) % self.edrx_ms
        return occasion_ms

    def mean_w(self, listen_ms: float, sync_ms: int, powers: IdlePowers) -> float:
        """The mean idle power over whole cycles, for a device that listens `listen_ms` at each occasion."""
        if self.edrx_ms and powers.edrx_mean_w is not None:
            return self._from_quoted_w(listen_ms, sync_ms, powers.receive_w, powers.edrx_mean_w)
        if powers.drx_mean_w is None:
            share = min(listen_ms / self.cycle_ms, 1.0)
            drx_w = powers.standby_w + (powers.receive_w - powers.standby_w) * share
        else:
            drx_w = self._replace(edrx_ms=0)._from_quoted_w(listen_ms, 0, powers.receive_w, powers.drx_mean_w)
        if not self.edrx_ms:
            return drx_w
        window_ms = -(-self.window_ms // self.cycle_ms) * self.cycle_ms
        sync_ms = min(sync_ms, self.edrx_ms - window_ms)
        asleep_ms = self.edrx_ms - window_ms - sync_ms
        return (drx_w * window_ms + powers.receive_w * sync_ms + powers.edrx_w * asleep_ms) / self.edrx_ms

    def _from_quoted_w(self, listen_ms: float, sync_ms: int, receive_w: float, quoted_w: float) -> float:
        """A quoted mean holds the listening of good coverage, so only what goes beyond that is added."""
        receiver_on = IdlePowers(1.0, 0.0, 0.0)
        extra = self.mean_w(listen_ms, sync_ms, receiver_on) - self.mean_w(*_GOOD_COVERAGE_MS, receiver_on)
        return quoted_w + max(extra, 0.0) * (receive_w - quoted_w)
