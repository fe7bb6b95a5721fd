"""Contention resolution diversity slotted ALOHA (Casini, De Gaudenzi and del Rio Herrero, 2007).

Its gain comes from the receiver, which removes a decoded frame's twins: set `network.cancellation = true`.
"""

from netsim.protocols.random_access import Radio
from netsim.protocols.random_access.slotted_aloha import SlottedAloha


class Crdsa(SlottedAloha):
    """Sends a fixed number of replicas of each message, in random slots of one frame."""

    def __init__(
        self, replicas: int = 2, probability: float = 1.0, attempts: int = 8, sample_bytes: int | None = None
    ) -> None:
        super().__init__(probability, attempts, sample_bytes)
        if type(replicas) is not int or replicas < 1:
            raise ValueError("replicas must be a whole number of 1 or more")
        self.count = replicas

    def replicas(self, radio: Radio) -> int:
        return self.count
