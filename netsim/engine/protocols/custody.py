"""The custody of messages that protocols hold, which counts each once from end to end, however many copies it has.

A message is delivered by its first copy to reach an access point, and dropped when no node holds a copy any more.
A node holds one until it releases it, loses power, or keeps no reference to it. A protocol that never sends a copy
twice has also given up those that it has sent, which is counted as the run ends.
"""

import collections
import dataclasses
import gc
import types
import weakref
from collections.abc import Iterable
from typing import Any

import simpy

from netsim.engine.ledger import Ledger
from netsim.engine.protocols.messages import Message
from netsim.engine.records.messages import message_id
from netsim.models.arrays import Floats
from netsim.models.clock import NEVER, NS_PER_S
from netsim.models.jit.records import entry_point
from netsim.models.traffic import custody, queueing
from netsim.models.traffic.causes import ACCESS_FAILED, NOT_FORWARDED, PENDING, RECEIVED, TOO_WEAK
from netsim.scenarios.plugins.validation import brief

_NOT_DATA = types.ModuleType, types.GeneratorType, types.FrameType, types.TracebackType
"""What a search of a node's memory does not look into, since it would lead to the whole program."""


@dataclasses.dataclass(slots=True, eq=False)
class Journey:
    """What all the copies of one message share."""

    origin: int
    number: int
    created_ns: int
    payload_bytes: int
    attempts: int = 0
    copies: int = 0
    cause: int = ACCESS_FAILED
    """Why it is dropped, if its last copy is given up now."""
    settled: bool = False


class _Hold(weakref.ref[Message]):
    """One node's hold on its copy of a message. `holder` is None once it has ended."""

    __slots__ = "holder", "journey", "protocol", "sent"
    __hash__, __eq__ = object.__hash__, object.__eq__

    holder: object
    journey: Journey
    sent: bool
    """Whether a frame has carried the copy, and none is carrying it now."""
    protocol: str | None

    def __deepcopy__(self, _: Any) -> "_Hold":
        return self


class Custody:
    """Hands messages to protocols, and settles them in the ledger. A holder is a node's radio.

    `device_ids` and `skews` give each device's id and the error of its clock.
    """

    def __init__(self, env: simpy.Environment, ledger: Ledger, device_ids: list[str], skews: Floats) -> None:
        self._env, self._device_ids, self._skews = env, device_ids, skews
        self._tables, self._latencies = ledger.tables, ledger.flow.latencies
        self._handle = net = ledger.handle
        self._take_oldest = entry_point(custody.take_oldest, net, 0, 0)
        self._originate = entry_point(custody.originate, net, 0, 0)
        self._settle_journey = entry_point(custody.settle, net, self._latencies, *[0] * 8)
        self._holds = collections.defaultdict[object, dict[_Hold, None]](dict)
        self._resending: set[str | None] = {None}
        """The protocols that have been seen to send a copy again."""
        self.originated = 0
        self.forgotten: list[_Hold] = []
        """The holds on copies to which nothing refers any more, until `sweep` ends them."""

    def take(self, device: int, holder: object) -> Message:
        """Take a device's oldest waiting message. It keeps its place in the queue until `custody.vacate`."""
        return self._first_copy(
            Journey(device, *self._take_oldest(self._handle, device, self._now_ns)), holder
        )

    def take_served(self, device: int, holder: object) -> Message:
        """Take over the message that a device without a protocol is sending."""
        attempts = int(self._tables.queues[device].attempts)
        return self._first_copy(Journey(device, *custody.take_served(self._handle, device), attempts), holder)

    def originate(self, device: int, payload_bytes: int, holder: object) -> Message:
        """Generate a message at a device now."""
        self.originated += 1
        number = self._originate(self._handle, device, self._now_ns)
        return self._first_copy(Journey(device, number, self._now_ns, payload_bytes), holder)

    def pass_on(self, message: Message, holder: object, links: int = 1) -> Message:
        """Give a copy of a message to a node that has decoded it, or over no link to a medium that still carries it."""
        hops = message.hops + links
        copy = Message(message.created_s, message.payload_bytes, message.id, message.device, hops)
        return self._held(copy, message._hold.journey, holder)

    def check(self, message: Any, holder: object) -> Journey:
        """The journey of a message that a node holds. Raises ValueError if it does not."""
        hold: _Hold | None = message._hold if isinstance(message, Message) else None
        if hold is not None and hold.holder is holder:
            return hold.journey
        if not isinstance(message, Message):
            problem = f"{brief(message)} is not the message in hand"
            raise ValueError(f"{problem}. Use one from radio.next_message, radio.sample or a received frame")
        if hold is not None and hold.holder is None:
            problem = f"message {message.id} was let go, by radio.release, radio.next_message or a restart"
            raise ValueError(f"{problem}. Send it before that")
        raise ValueError(
            f"this node never held message {message.id}. Use the copy that its own radio gave it"
        )

    def count_attempt(self, messages: Iterable[Message], protocol: str | None = None) -> None:
        """Note that a frame with some messages goes on the air. Without a `protocol`, they may well be sent again."""
        for message in messages:
            hold = message._hold
            if hold.sent:
                self._resending.add(protocol)
            hold.sent, hold.protocol = False, protocol
            hold.journey.attempts += 1

    def conclude_attempt(self, messages: Iterable[Message], outcome: int) -> None:
        """Deliver the messages of a frame that an access point has RECEIVED, or else note why it was lost."""
        for message in messages:
            journey, message._hold.sent = message._hold.journey, True
            if outcome == RECEIVED:
                self._settle(journey, RECEIVED, message.hops + 1)
            # The last frame of a flood is heard by someone, which must not hide a collision before it.
            elif outcome != NOT_FORWARDED or journey.cause in (ACCESS_FAILED, TOO_WEAK):
                journey.cause = outcome

    def release(self, message: Message) -> None:
        """End a node's hold on a copy, if it has not ended."""
        self._end(message._hold)

    def sweep(self) -> None:
        """End the holds in `forgotten`."""
        while self.forgotten:
            self._end(self.forgotten.pop())

    def lose(self, holder: object, cause: int, memory: dict[Any, Any] | None = None) -> None:
        """End all holds of a node that has been stopped, except on the copies in its lasting memory."""
        holds = self._holds.get(holder, ())
        kept = _holds_in(memory, holder) if holds and memory else ()
        for hold in [hold for hold in holds if hold not in kept]:
            self._end(hold, cause)

    def conclude(self) -> None:
        """As the run ends, end the holds on lost messages that merely linger, as in the variable of a loop.

        Left pending, they would make the share delivered look better than it is.
        """
        for hold in [hold for holds in self._holds.values() for hold in holds]:
            if hold.sent and hold.protocol not in self._resending:
                self._end(hold)

    def record_pending(self) -> None:
        """Add the messages that are still held to the record."""
        journeys = {hold.journey: None for holds in self._holds.values() for hold in holds}
        for one in journeys:
            if not one.settled:
                facts = one.number, one.created_ns, one.payload_bytes, NEVER, PENDING, one.attempts, 0
                queueing.record_fate(self._handle, self._tables.queues[one.origin], *facts)

    @property
    def _now_ns(self) -> int:
        return int(self._env.now)

    def _first_copy(self, journey: Journey, holder: object) -> Message:
        origin = journey.origin
        created_s = journey.created_ns / NS_PER_S * (1 + self._skews.item(origin))
        id_ = message_id(origin, journey.number, len(self._tables.queues))
        return self._held(
            Message(created_s, journey.payload_bytes, id_, self._device_ids[origin]), journey, holder
        )

    def _held(self, message: Message, journey: Journey, holder: object) -> Message:
        vars(message)["_hold"] = hold = _Hold(message, self.forgotten.append)
        hold.holder, hold.journey, hold.sent, hold.protocol = holder, journey, False, None
        self._holds[holder][hold] = None
        journey.copies += 1
        return message

    def _end(self, hold: _Hold, cause: int | None = None) -> None:
        if hold.holder is not None:
            del self._holds[hold.holder][hold]
            hold.holder, journey = None, hold.journey
            journey.copies -= 1
            if not journey.copies:
                self._settle(journey, journey.cause if cause is None else cause, 0)

    def _settle(self, one: Journey, outcome: int, hops: int) -> None:
        if not one.settled:
            one.settled = True
            facts = one.number, one.created_ns, one.payload_bytes, self._now_ns, outcome, one.attempts, hops
            self._settle_journey(self._handle, self._latencies, one.origin, *facts)


def _holds_in(memory: dict[Any, Any], holder: object) -> set[_Hold]:
    """The holds on the messages that are stored in a node's memory, however deeply."""
    found, seen, ahead = set(), {id(holder)}, list[Any]([memory])
    while ahead:
        item = ahead.pop()
        if isinstance(item, Message):
            found.add(item._hold)
        elif id(item) not in seen and not callable(item) and not isinstance(item, _NOT_DATA):
            seen.add(id(item))
            ahead += gc.get_referents(item)
    return found
