"""The parts of a run's traces that a report has room for."""

from typing import NamedTuple

import pandas as pd

from netsim.plots.text.wording import counted, duration


class FrameExcerpt(NamedTuple):
    """The frames of one window of time."""

    frames: pd.DataFrame
    """Rows of `packets` under their own labels, with `message_outcome`. Those not `drawn` were thinned out, or lie
    just outside the window."""
    start_s: float
    stop_s: float
    in_window: int
    """How many frames the window holds. If that is more than are drawn, they were thinned."""
    in_trace: int
    shortened: bool
    """Whether the window is shorter than was asked for, since it would have held too many frames."""
    states: pd.DataFrame | None
    """The states of watched devices within the window: `device`, `state`, `start_ns` and `end_ns`."""
    states_left_out: int
    """How many watched devices' states found no room."""

    def notices(self, simulated_s: float) -> list[str]:
        """Return sentences that state the window, and all that is left out of it."""
        ends_ns = self.frames.loc[self.frames["drawn"], "end_ns"]
        drawn = len(ends_ns)
        start, stop = (f"{time_s:,.12g} s" for time_s in (self.start_s, self.stop_s))
        if self.in_window == self.in_trace:
            found = [f"This shows the whole trace, which has {counted(self.in_trace, 'frame')}."]
        else:
            # The next window, or else the first. It must lie past a burst that filled this one.
            next_s = self.stop_s if drawn == self.in_window else max(self.stop_s, ends_ns.max() / 1e9)
            next_s *= next_s < simulated_s
            found = [
                f"This shows the window from {start} to {stop}, which is {duration(self.stop_s - self.start_s)} of the "
                f"run's {duration(simulated_s)}. It holds {self.in_window:,} of the "
                f"trace's {counted(self.in_trace, 'frame')}.",
                "The window that was asked for has more frames than fit on a page." * self.shortened,
                f'To move it, run: netsim report DIR --from "{next_s:.12g} s"',
            ]
        if drawn < self.in_window:
            found.insert(1, f"They are too many at once, so a random {drawn:,} are drawn.")
        if self.states_left_out:
            found.insert(1, f"The states of {counted(self.states_left_out, 'watched device')} found no room.")
        return found


class WatchExcerpt(NamedTuple):
    """The charge and the queues of watched devices over the whole run."""

    rows: pd.DataFrame
    """Rows of `watched`, in order of time for each device."""
    mean_queues: dict[str, float]
    """Each device's mean queue length over time, from all its rows."""
    thinned_to_s: float | None
    """If rows were left out, the length of the intervals of which only the extremes and the last row remain."""
    left_out: int
    """How many watched devices found no room."""
