"""Counting the frames in which devices wait to send, without visiting those that sleep."""

import numpy as np

from netsim.models.arrays import Ints
from netsim.models.clock import NEVER


class WaitingFrames:
    """By device, the frames from its asking for one up to and including that whose beacon it hears."""

    def __init__(self, devices: int) -> None:
        self._earlier, self._from, self._until = ([0] * devices for _ in range(3))

    def begin(self, device: int, frame: int) -> None:
        """Note that a device waits from a frame on."""
        if frame != self._until[device]:
            self._earlier[device] += self._until[device] - self._from[device]
            self._from[device] = frame
        self._until[device] = NEVER

    def end(self, device: int, frame: int) -> None:
        """Note that a device waits no more from a frame on, if it has been waiting."""
        if self._until[device] == NEVER:
            self._until[device] = frame

    def counts(self, frames_done: int) -> Ints:
        """How many of so many frames each device has waited in."""
        open_span = np.minimum(self._until, frames_done) - np.array(self._from)
        return np.asarray(np.array(self._earlier) + np.maximum(open_span, 0))
