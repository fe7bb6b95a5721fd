"""The compiled rules that the nodes of an NB-IoT network call, without numba's costly dispatch on types."""

from netsim.models import randomness
from netsim.models.jit.handles import handle
from netsim.models.jit.records import entry_point
from netsim.models.nbiot import calendar, device, link
from netsim.networks.nbiot.build import NbIotState
from netsim.networks.nbiot.link_adaptation import NO_SHAPES


class NbIotRules:
    """The rules compiled for one network, with the handles of its devices' tables and of its calendars."""

    def __init__(self, net: NbIotState) -> None:
        self.devices = devices = handle(net.devices)
        self.calendars = [handle(one) for one in net.calendars]
        booked = self.calendars[0]
        self.advance = entry_point(calendar.advance, booked, 0)
        self.next_candidate = entry_point(calendar.next_candidate, booked, 0, 0)
        self.book = entry_point(calendar.book, booked, 0, 0, 0, 0, 0, NO_SHAPES)
        self.book_uplink = entry_point(calendar.book_uplink, booked, 0, 0, NO_SHAPES)
        self.stay = entry_point(device.stay, devices, 0, 0, 0.0, 0, 0, 0.0, 0)
        self.monitor = entry_point(device.monitor, devices, 0, 0, booked, 0, 0, 0)
        self.exchange = entry_point(device.exchange, devices, 0, 0, 0, 0, 0, 0, 0, 0.0, 0)
        self.next_arrivals_ns = entry_point(device.next_arrivals_ns, devices, 0, 0)
        self.take = entry_point(device.take, devices, 0, 0)
        self.settle = entry_point(device.settle, devices, 0, 0, 0)
        self.decode = entry_point(link.decode, 0, 0, 0.0, 0.0, 0.0)
        self.fold = entry_point(randomness.fold, 0, 0)
        self.uniform = entry_point(randomness.uniform, 0, 0)
