"""Irregular repetition slotted ALOHA (Liva, "Graph-Based Analysis and Optimization of Contention Resolution
Diversity Slotted ALOHA", 2011).

Its gain comes from the receiver, which removes a decoded frame's twins: set `network.cancellation = true`.
"""

import bisect
import itertools
import math
from collections.abc import Sequence

from netsim.protocols.random_access import Radio
from netsim.protocols.random_access.slotted_aloha import SlottedAloha


class Irsa(SlottedAloha):
    """Sends a random number of replicas of each message: one of `degrees`, with the chances in `shares`."""

    def __init__(
        self,
        degrees: Sequence[int] = (2, 3, 8),
        shares: Sequence[float] = (0.5, 0.28, 0.22),
        probability: float = 1.0,
        attempts: int = 8,
        sample_bytes: int | None = None,
    ) -> None:
        super().__init__(probability, attempts, sample_bytes)
        if not degrees or not all(type(degree) is int and degree >= 1 for degree in degrees):
            raise ValueError("degrees must list whole numbers of 1 or more")
        if len(shares) != len(degrees) or min(shares) < 0 or not math.isclose(sum(shares), 1, abs_tol=1e-3):
            raise ValueError("shares must list a chance for each of the degrees, and add up to 1")
        self.degrees = degrees
        self.edges = [edge / sum(shares) for edge in itertools.accumulate(shares[:-1])]

    def replicas(self, radio: Radio) -> int:
        return self.degrees[bisect.bisect(self.edges, radio.rng.random())]
