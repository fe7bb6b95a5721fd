"""Flooding with a hop limit and duplicate suppression, on one channel and one spreading factor.

Every node listens whenever it does not send, and repeats each message that is new to it, from any node. A random
wait and channel activity detection keep neighbours apart. Nothing is acknowledged, and nothing stops a flood once a
gateway has the message.
"""

import collections
import math
from collections.abc import Generator
from typing import Any

from netsim.protocols import Frame, Message, Radio

HEADER_BYTES = 5
"""An origin, a sequence number and a hop count."""


class Flood:
    """Floods each message over at most `hop_limit` links, after a wait of up to `wait_airtimes` at each node.

    A node holds up to `buffer` messages to send, and remembers the last `history` that it has taken.
    """

    def __init__(
        self, hop_limit: int = 8, wait_airtimes: float = 8.0, buffer: int = 16, history: int = 256
    ) -> None:
        if min(hop_limit, buffer, history) < 1 or not 0 <= wait_airtimes < math.inf:
            raise ValueError(
                "hop_limit, buffer and history must be 1 or more, and wait_airtimes zero or more"
            )
        self.hop_limit, self.wait_airtimes, self.buffer = hop_limit, wait_airtimes, buffer
        self.seen = collections.deque[int](maxlen=history)
        self.outbox = collections.deque[Frame]()

    def run(self, radio: Radio) -> Generator[Any, Any, None]:
        """Listen, and send the oldest frame of the outbox whenever one is due. A gateway has nothing to do."""
        channel_hz, due_s = radio.channels_hz[0], math.inf
        while not radio.is_access_point:
            if self.outbox and due_s == math.inf:
                wait_s = radio.rng.uniform(0, self.wait_airtimes) * radio.airtime_s(self.outbox[0])
                due_s = radio.opens_at_s(self.outbox[0], channel_hz) + wait_s
            # While the outbox is full, the node's own messages stay in its queue.
            listen = radio.wait if len(self.outbox) < self.buffer else radio.receive
            event = yield listen(channel_hz, max(due_s - radio.now_s, 0))
            if event is not None:
                for message in event.messages if isinstance(event, Frame) else [event]:
                    self.take(radio, message)
                continue
            due_s = math.inf
            if not (yield radio.cad(channel_hz)):
                yield radio.transmit(self.outbox[0], channel_hz)
                radio.release(*self.outbox.popleft().messages)

    def take(self, radio: Radio, message: Message) -> None:
        """Put a message into the outbox, unless it is a duplicate, has gone far enough, or finds no room."""
        if message.id in self.seen or message.hops >= self.hop_limit or len(self.outbox) >= self.buffer:
            radio.release(message)
        else:
            self.seen.append(message.id)
            self.outbox.append(Frame(HEADER_BYTES + message.payload_bytes, messages=[message]))
