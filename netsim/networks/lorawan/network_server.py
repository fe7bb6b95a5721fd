"""The LoRaWAN network server."""

from collections.abc import Callable

import simpy
from simpy.events import NORMAL

from netsim.engine.clock import Alarm, Process
from netsim.engine.mailbox import Mailbox
from netsim.models.clock import NEVER
from netsim.models.lorawan import beacon_timing
from netsim.models.lorawan.pushes import BOOKED, UNHEARD
from netsim.models.lorawan.server.bookings import HANDOVER_NS
from netsim.networks.lorawan.gateway import Gateway
from netsim.networks.lorawan.rules import LoRaWANRules
from netsim.scenarios.kinds.lorawan.network import LoRaWANSection


class NetworkServer:
    """The server behind all gateways, which takes in each decoded uplink once and books the downlinks."""

    def __init__(self, env: simpy.Environment, rules: LoRaWANRules, gateways: list[Gateway]) -> None:
        self._env, self._rules, self.gateways = env, rules, gateways
        self._uplinks = Mailbox[int](env)
        """The devices whose latest uplink some gateway has decoded."""
        self.observers: list[Callable[[int], None]] = []
        """Each is shown the device of every such uplink, before the server replies."""
        self._alarms: dict[int, Alarm] = {}
        """By device of class B or C, the sleep of the process that pushes to it."""
        self._awaiting_uplink: dict[int, Alarm] = {}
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
        handle = rules.handle
        arrival = self._uplinks.arrival
        awaiting = self._awaiting_uplink
        observers = self.observers
        while True:
            while uplinks:
                device = uplinks.popleft()
                for observe in observers:
                    observe(device)
                if rules.answer(handle, device, int(env.now)):
                    self._dispatch(device)
                if device in awaiting:
                    awaiting.pop(device).ring_by(int(env.now))
            yield arrival()

    def push(self, device: int, network: LoRaWANSection, periodicity: int | None) -> Process:
        """Send what waits for a device as soon as its gateway is free: in class C at once, and else in a ping slot."""
        env, handle, attempts = self._env, self._rules.handle, self._rules.net.sessions["attempts"]
        offer, address = self._rules.offer_push, device + 1
        channels_hz = (round(network.rx2_frequency_hz),) if periodicity is None else network.ping_channels_hz
        self._alarms[device], band = Alarm(env, NORMAL), network.plan.governing_band(channels_hz[0])
        while True:
            if periodicity is not None:
                slot_ns = beacon_timing.next_ping_slot_ns(address, periodicity, int(env.now) + HANDOVER_NS)
                yield env.timeout(slot_ns - HANDOVER_NS - env.now)
            now_ns = int(env.now)
            wait_ns = offer(handle, device, now_ns, beacon_timing.hop_hz(channels_hz, now_ns, address), band)
            if wait_ns == BOOKED:
                self._dispatch(device)
                continue
            if wait_ns == UNHEARD or attempts.item(device):
                self._awaiting_uplink[device] = self._alarms[device]
            yield self._alarms[device].sleep(NEVER if wait_ns == UNHEARD else now_ns + wait_ns)

    def post_request(self, device: int, request: int, request_bytes: int) -> None:
        """Have a firmware update's request sent to a device until another, or NO_COMMAND, takes its place."""
        session, now_ns = self._rules.net.sessions[device], int(self._env.now)
        session.request, session.request_bytes, session.request_due_ns = request, request_bytes, now_ns
        session.request_attempts = 0
        if request and device in self._alarms:
            self._alarms[device].ring_by(now_ns)

    def retry_pushes(self) -> None:
        """Offer again the messages that wait for a gateway, now that one has been restored."""
        while self._awaiting_uplink:
            self._awaiting_uplink.popitem()[1].ring_by(int(self._env.now))

    def _dispatch(self, device: int) -> None:
        gateway = self.gateways[self._booked_gateways.item(device)]
        gateway.schedule_downlink(device, self._booked_starts_ns.item(device))
