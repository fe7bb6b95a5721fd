"""Non-persistent carrier sense (Kleinrock and Tobagi, "Packet Switching in Radio Channels: Part I").

With a turnaround of a airtimes and a brief look, S = G exp(-aG) / (G (1 + 2a) + exp(-aG)). It senses power, so
a frame of any spreading factor holds it back.
"""

import math
from collections.abc import Generator
from typing import Any

from netsim.protocols import Radio


class ListenBeforeTalk:
    """Sends on a quiet channel, backs off from a busy one, and gives up after `attempts` looks."""

    def __init__(
        self,
        threshold_dbm: float = -110.0,
        sense_s: float = 0.005,
        turnaround_s: float = 0.001,
        attempts: int = 8,
    ) -> None:
        if not (0 <= sense_s < 60 and 0 <= turnaround_s < 60 and 1 <= attempts <= 30):
            raise ValueError("sense_s and turnaround_s must be from 0 to 60 s, and attempts from 1 to 30")
        if not math.isfinite(threshold_dbm):
            raise ValueError("threshold_dbm must be a finite number, such as -110")
        self.threshold_dbm, self.attempts = threshold_dbm, attempts
        self.sense_s, self.turnaround_s = sense_s, turnaround_s

    def run(self, radio: Radio) -> Generator[Any, Any, None]:
        """Send each of one device's messages once a channel is sensed quiet."""
        while True:
            message = yield radio.next_message()
            for attempt in range(self.attempts):
                if attempt:
                    yield radio.sleep(radio.rng.uniform(0, 2**attempt) * radio.airtime_s(message))
                channel_hz = yield radio.pick_channel(message)
                if (yield radio.sense(channel_hz, self.sense_s)) < self.threshold_dbm:
                    yield radio.sleep(self.turnaround_s)
                    yield radio.send(message, channel_hz)
                    break
