"""When an idle device can be paged, and what listening for that costs.

A device has an occasion in every paging cycle. With eDRX it keeps only those in a window at the start of
each longer cycle, and synchronises before each window.
"""

from typing import NamedTuple


class Paging(NamedTuple):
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

    def mean_w(
        self, listen_ms: float, sync_ms: int, receive_w: float, standby_w: float, edrx_w: float
    ) -> float:
        """Over whole cycles, for a device that listens `listen_ms` at each occasion."""
        drx_w = standby_w + (receive_w - standby_w) * min(listen_ms / self.cycle_ms, 1.0)
        if not self.edrx_ms:
            return drx_w
        window_ms = -(-self.window_ms // self.cycle_ms) * self.cycle_ms
        sync_ms = min(sync_ms, self.edrx_ms - window_ms)
        asleep_ms = self.edrx_ms - window_ms - sync_ms
        return (drx_w * window_ms + receive_w * sync_ms + edrx_w * asleep_ms) / self.edrx_ms
