"""The compiled rules that the nodes of a LoRaWAN network call, without numba's costly dispatch on types."""

from netsim.models.jit.handles import handle
from netsim.models.jit.records import entry_point
from netsim.models.lorawan import downlinks, listening, medium, sending
from netsim.models.lorawan.state import LoRaWANState


class LoRaWANRules:
    """The rules compiled for one network's tables, `net`. Each takes their `handle` as its first argument."""

    def __init__(self, net: LoRaWANState) -> None:
        self.net, self.handle = net, handle(net)
        self.sleep = entry_point(sending.sleep, self.handle, 0, 0)
        self.send = entry_point(sending.send, self.handle, 0, 0)
        self.end_uplink = entry_point(sending.finish, self.handle, 0)
        self.listen = entry_point(listening.listen, self.handle, 0, 0)
        self.answer = entry_point(downlinks.answer, self.handle, 0, 0)
        self.begin_downlink = entry_point(medium.begin_downlink, self.handle, 0)
        self.end_downlink = entry_point(downlinks.finish, self.handle, 0)
