"""The LoRaWAN network server."""

import simpy

from netsim.engine.clock import Process
from netsim.engine.mailbox import Mailbox
from netsim.models.jit.records import entry_point
from netsim.models.lorawan import downlinks
from netsim.models.lorawan.downlinks import BOOKED, UNHEARD
from netsim.networks.lorawan.gateway import Gateway
from netsim.networks.lorawan.rules import LoRaWANRules


class NetworkServer:
    """The server behind all gateways, which takes in each decoded uplink once and books the downlinks."""

    def __init__(self, env: simpy.Environment, rules: LoRaWANRules, gateways: list[Gateway]) -> None:
        self._env, self._rules, self._gateways = env, rules, gateways
        self._uplinks = Mailbox[int](env)
        """The devices whose latest uplink some gateway has decoded."""
        self._first_uplinks: dict[int, simpy.Event] = {}
        # Python reads a column many times faster than a record's field.
        booked = rules.net.downlinks
        self._booked_gateways, self._booked_starts_ns = booked["gateway"], booked["start_ns"]

    def receive_uplink(self, device: int) -> None:
        """Take a device's frame off the air as it ends, and queue it here if any gateway has decoded it."""
        rules = self._rules
        if rules.end_uplink(rules.handle, device):
            self._uplinks.put(device)

    def run(self) -> Process:
        """Take in each uplink, and answer it if need be."""
        env, rules, uplinks = self._env, self._rules, self._uplinks.items
        handle, arrival, first_uplinks = rules.handle, self._uplinks.arrival, self._first_uplinks
        while True:
            while uplinks:
                device = uplinks.popleft()
                if rules.answer(handle, device, int(env.now)):
                    self._dispatch(device)
                if device in first_uplinks:
                    first_uplinks.pop(device).succeed()
            yield arrival()

    def serve_class_c(self, device: int) -> Process:
        """Send each message for a class C device as soon as its gateway is free, once the device has been heard."""
        env, handle = self._env, self._rules.handle
        offer = entry_point(downlinks.offer_class_c, handle, 0, 0)
        while True:
            wait_ns = offer(handle, device, int(env.now))
            if wait_ns == BOOKED:
                self._dispatch(device)
            elif wait_ns == UNHEARD:
                self._first_uplinks[device] = env.event()
                yield self._first_uplinks[device]
            else:
                yield env.timeout(wait_ns)

    def retry_class_c(self) -> None:
        """Offer again the messages that wait for a gateway, now that one has been restored."""
        while self._first_uplinks:
            self._first_uplinks.popitem()[1].succeed()

    def _dispatch(self, device: int) -> None:
        gateway = self._gateways[self._booked_gateways.item(device)]
        gateway.schedule_downlink(device, self._booked_starts_ns.item(device))
