"""The compiled rules that the nodes of a LoRaWAN network call, without numba's costly dispatch on types."""

import functools
from collections.abc import Callable

from netsim.models.jit.handles import handle
from netsim.models.jit.records import entry_point
from netsim.models.lorawan import pushes
from netsim.models.lorawan.air import downlink_medium
from netsim.models.lorawan.device import listening, sending
from netsim.models.lorawan.firmware import recipients
from netsim.models.lorawan.server import bookings, replies, unicast
from netsim.models.lorawan.state import LoRaWANState


class LoRaWANRules:
    """The rules compiled for one network's tables, `net`. Each takes their `handle` as its first argument."""

    def __init__(self, net: LoRaWANState) -> None:
        self.net, self.handle = net, handle(net)
        self.sleep = entry_point(sending.sleep, self.handle, 0, 0)
        self.send = entry_point(sending.send, self.handle, 0, 0, 0)
        self.end_uplink = entry_point(sending.finish, self.handle, 0)
        self.listen = entry_point(listening.listen, self.handle, 0, 0)
        self.answer = entry_point(replies.answer, self.handle, 0, 0)
        self.begin_downlink = entry_point(downlink_medium.begin, self.handle, 0)
        self.end_reply = entry_point(unicast.finish, self.handle, 0)

    # A network of class A alone never compiles these.
    @functools.cached_property
    def offer_push(self) -> Callable[[LoRaWANState, int, int, int, int], int]:
        return entry_point(pushes.offer, self.handle, 0, 0, 0, 0)

    @functools.cached_property
    def end_push(self) -> Callable[[LoRaWANState, int], bool]:
        return entry_point(pushes.finish, self.handle, 0)

    @functools.cached_property
    def end_broadcast(self) -> Callable[[LoRaWANState, int], bool]:
        return entry_point(bookings.release, self.handle, 0)

    @functools.cached_property
    def end_exchange(self) -> Callable[[LoRaWANState, int, int], None]:
        return entry_point(recipients.end_exchange, self.handle, 0, 0)
