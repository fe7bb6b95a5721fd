"""A LoRaWAN gateway."""

import simpy

from netsim.engine.clock import Process
from netsim.engine.mailbox import Mailbox
from netsim.networks.lorawan.rules import LoRaWANRules


class Gateway:
    """A half-duplex gateway, which sends the downlinks that the network server has booked on it.

    Its demodulators are fed by the medium, for all gateways at once, since an event for each gateway that hears
    each uplink would cost many times the rest of the run.
    """

    def __init__(self, env: simpy.Environment, index: int, rules: LoRaWANRules) -> None:
        self._env, self.index, self._rules = env, index, rules
        self._due = Mailbox[int](env)

    def schedule_downlink(self, device: int, start_ns: int) -> None:
        """Take from the server the downlink booked for a device, and hold it until it is due."""
        self._env.timeout(start_ns - self._env.now).callbacks.append(lambda _: self._due.put(device))

    def run(self) -> Process:
        """Send each downlink when it is due, and hear nothing meanwhile."""
        env, rules, due = self._env, self._rules, self._due
        ends_ns = rules.net.downlinks["end_ns"]
        while True:
            while due.items:
                device = due.items.popleft()
                rules.begin_downlink(rules.handle, device)
                yield env.timeout(ends_ns.item(device) - env.now)
                rules.end_downlink(rules.handle, device)
            yield due.arrival()
