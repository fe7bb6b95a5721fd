"""Framed slotted ALOHA. Of N devices that send in M slots, each is alone with the chance (1 - 1/M)^(N - 1).

With one data slot in a frame it is plain slotted ALOHA (Roberts, "ALOHA Packet System With and Without Slots and
Capture").
"""

from collections.abc import Generator
from typing import Any

from netsim.protocols.random_access import Message, Radio


class SlottedAloha:
    """Sends each message in one random slot of a frame, and again if it is not acknowledged.

    It takes a frame with its own `probability` times the beacon's, and gives up after `attempts` frames. With
    `sample_bytes` it leaves the queue alone, and sends a fresh sample of that size in each frame that it takes.
    """

    def __init__(self, probability: float = 1.0, attempts: int = 8, sample_bytes: int | None = None) -> None:
        if not 0 < probability <= 1:
            raise ValueError("probability must be above 0, and at most 1")
        if not all(
            type(one) is int and one >= 1 for one in (attempts, 1 if sample_bytes is None else sample_bytes)
        ):
            raise ValueError("attempts and sample_bytes must be whole numbers of 1 or more")
        self.probability, self.attempts, self.sample_bytes = probability, attempts, sample_bytes

    def replicas(self, radio: Radio) -> int:
        """How many replicas to send in this frame."""
        return 1

    def run(self, radio: Radio) -> Generator[Any, Any, None]:
        """Send one device's messages, or its samples."""
        while self.sample_bytes:
            yield from self.take_frame(radio)
            yield from self.send(radio, radio.sample(self.sample_bytes))
        while True:
            message = yield radio.next_message()
            for _ in range(self.attempts):
                yield from self.take_frame(radio)
                if (yield from self.send(radio, message)) is not False:
                    break
            radio.release(message)

    def take_frame(self, radio: Radio) -> Generator[Any, Any, None]:
        """Wait for a frame to send in. The device sleeps through those that its own probability rules out."""
        while True:
            skip = radio.rng.geometric(self.probability) - 1 if self.probability < 1 else 0
            beacon = yield radio.next_frame(skip)
            if beacon.access_probability == 1 or radio.rng.random() < beacon.access_probability:
                return

    def send(self, radio: Radio, message: Message) -> Generator[Any, Any, Any]:
        """Send replicas in distinct random slots of one random channel, and return what `radio.send` gives."""
        count, random, data_slots = self.replicas(radio), radio.rng.random, radio.data_slots
        if count > data_slots:
            raise ValueError(f"{count} replicas do not fit a frame. Use fewer, or raise network.data_slots")
        slots = {int(random() * data_slots)}
        while len(slots) < count:
            slots.add(int(random() * data_slots))
        return (yield radio.send(message, slots, channel=int(random() * radio.channels)))
