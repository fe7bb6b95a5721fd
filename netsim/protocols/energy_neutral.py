"""A harvesting device that spends what it gathers, by a rule of our own. After each uplink it sleeps for about

    pause = E / (min(H (c - reserve) / (target - reserve), h + 2 (c - reserve) C / window) - P)

E is the energy of that uplink, P the power asleep, c the share of its capacity C that the store holds, h the present
harvest, and H its mean over about a window. The first term spends H at the target charge and nothing at the reserve.
The second makes a small store last through the dark. It forecasts no weather.
"""

import math
from collections.abc import Generator
from typing import Any

from netsim.protocols import Radio


class EnergyNeutral:
    """Sends LoRaWAN uplinks as often as the harvest allows. Without `traffic`, they carry fresh samples."""

    def __init__(
        self,
        target: float = 0.7,
        reserve: float = 0.4,
        window_s: float = 86_400.0,
        min_period_s: float = 60.0,
        max_period_s: float = 3600.0,
        payload_bytes: int = 10,
    ) -> None:
        if not 0 <= reserve < target <= 1:
            raise ValueError("reserve and target must be shares of the full store, with reserve below target")
        if not (0 < min_period_s <= max_period_s < math.inf and 0 < window_s < math.inf):
            raise ValueError(
                "window_s and the periods must be positive, with min_period_s at most max_period_s"
            )
        self.target, self.reserve, self.window_s = target, reserve, window_s
        self.min_period_s, self.max_period_s, self.payload_bytes = min_period_s, max_period_s, payload_bytes

    def run(self, radio: Radio) -> Generator[Any, Any, None]:
        """Send if the store is above its reserve, and sleep for as long as paying for that takes."""
        if radio.is_access_point or math.isnan(radio.battery):
            raise ValueError("it paces a device by its store. Put it on devices that have a battery")
        uplink_j = asleep_w = 0.0
        # Devices under one sky would otherwise send in step.
        yield radio.sleep(radio.rng.uniform(0, self.min_period_s))
        while True:
            if radio.battery > self.reserve:
                began_s, used_j = radio.now_s, radio.used_j
                message = (
                    (yield radio.next_message()) if radio.payload_bytes else radio.sample(self.payload_bytes)
                )
                yield radio.send(message, (yield radio.pick_channel(message)))
                radio.release(message)
                uplink_j = radio.used_j - used_j - asleep_w * (radio.now_s - began_s)
            spare_w = self.budget_w(radio) - asleep_w
            pause_s = uplink_j / spare_w if spare_w > 0 else math.inf
            pause_s = min(max(pause_s, self.min_period_s), self.max_period_s) * radio.rng.uniform(0.9, 1.1)
            used_j = radio.used_j
            yield radio.sleep(pause_s)
            asleep_w = (radio.used_j - used_j) / pause_s

    def budget_w(self, radio: Radio) -> float:
        """The mean power that the device may draw for now."""
        above = radio.battery - self.reserve
        bridging_w = radio.harvest_w + 2 * above * radio.capacity_j / self.window_s
        return min(self.mean_harvest_w(radio) * above / (self.target - self.reserve), bridging_w)

    def mean_harvest_w(self, radio: Radio) -> float:
        """The harvest's mean since the start, and later with a memory of `window_s`. It outlives brown-outs."""
        mean_w, then_s, then_j = radio.memory.get("harvest", (radio.harvest_w, 0.0, 0.0))
        if (span_s := radio.now_s - then_s) > 0:
            weight = max(span_s / radio.now_s, -math.expm1(-span_s / self.window_s))
            mean_w += weight * ((radio.harvested_j - then_j) / span_s - mean_w)
        radio.memory["harvest"] = mean_w, radio.now_s, radio.harvested_j
        return float(mean_w)
