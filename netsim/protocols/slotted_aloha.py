"""Slotted ALOHA (Roberts, "ALOHA Packet System With and Without Slots and Capture"): S = G exp(-G).

Slots are counted from time zero on the device's own clock, which nothing corrects if it drifts.
"""

import math
from collections.abc import Generator
from typing import Any

from netsim.protocols import Radio


class SlottedAloha:
    """Sends each message once, as the next slot starts. A slot is `slot_s`, or else a frame and `guard_s`."""

    def __init__(self, slot_s: float | None = None, guard_s: float = 0.001) -> None:
        if not (0 <= guard_s < math.inf and (slot_s is None or 0 < slot_s < math.inf)):
            raise ValueError("slot_s must be a positive number of seconds, and guard_s zero or more")
        self.slot_s, self.guard_s = slot_s, guard_s

    def run(self, radio: Radio) -> Generator[Any, Any, None]:
        """Send each of one device's messages at the start of the next slot."""
        while True:
            message = yield radio.next_message()
            channel_hz = yield radio.pick_channel(message)
            slot_s = self.slot_s or radio.airtime_s(message) + self.guard_s
            yield radio.sleep_until(math.ceil(radio.now_s / slot_s - 1e-9) * slot_s)
            yield radio.send(message, channel_hz)
