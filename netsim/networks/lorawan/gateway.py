"""A LoRaWAN gateway."""

from collections.abc import Callable

import simpy

from netsim.engine.clock import Process
from netsim.engine.mailbox import Mailbox
from netsim.models.lorawan.state import CLASS_C, PING, RX1, RX2
from netsim.networks.lorawan.rules import LoRaWANRules


class Gateway:
    """A half-duplex gateway, which sends the downlinks that the network server has booked on it.

    Its demodulators are fed by the medium, for all gateways at once, since an event for each gateway that hears
    each uplink would cost many times the rest of the run. `start_over` makes a device's process start over.
    """

    def __init__(
        self, env: simpy.Environment, index: int, rules: LoRaWANRules, start_over: Callable[[int], None]
    ) -> None:
        self._env, self.index, self._rules, self._start_over = env, index, rules, start_over
        self._due = Mailbox[int](env)

    def schedule_downlink(self, row: int, start_ns: int) -> None:
        """Take from the server the downlink booked in a row of `net.downlinks`, and hold it until it is due."""
        self._env.timeout(start_ns - self._env.now).callbacks.append(lambda _: self._due.put(row))

    def run(self) -> Process:
        """Send each downlink when it is due, and hear nothing meanwhile."""
        env, rules, due = self._env, self._rules, self._due
        ends_ns, kinds = rules.net.downlinks["end_ns"], rules.net.downlinks["kind"]
        while True:
            while due.items:
                row = due.items.popleft()
                rules.begin_downlink(rules.handle, row)
                yield env.timeout(ends_ns.item(row) - env.now)
                if (kind := kinds.item(row)) in (RX1, RX2):
                    rules.end_reply(rules.handle, row)
                elif kind not in (CLASS_C, PING):
                    rules.end_broadcast(rules.handle, row)
                elif rules.end_push(rules.handle, row):
                    self._start_over(row)
            yield due.arrival()
