"""A LoRaWAN end device."""

import simpy

from netsim.engine.clock import Process
from netsim.engine.nodes.interruptible import Interruptible
from netsim.models.clock import NEVER
from netsim.models.lorawan.device import power_loss
from netsim.models.lorawan.device.sending import DYING, NOT_YET
from netsim.models.lorawan.state import NOBODY
from netsim.models.traffic.causes import DEVICE_DEAD
from netsim.networks.lorawan.listen_before_talk import NO_POWER, ChannelSensing
from netsim.networks.lorawan.network_server import NetworkServer
from netsim.networks.lorawan.protocols.air import Air
from netsim.networks.lorawan.rules import LoRaWANRules


class EndDevice(Interruptible):
    """A device of class A, B or C. Its process decides when, and the compiled rules decide what.

    In a network with protocols, its frames are also in the `air` that their radios listen to. What reaches it
    between its uplinks, such as a beacon or a fragment, is judged by the medium, which makes its process start over
    if need be.
    """

    __slots__ = "_air", "_env", "_rules", "_sensing", "index", "server"

    def __init__(
        self,
        env: simpy.Environment,
        index: int,
        rules: LoRaWANRules,
        server: NetworkServer,
        air: Air | None,
        sensing: ChannelSensing | None,
    ) -> None:
        super().__init__()
        self._env, self.index, self._rules, self.server, self._air = env, index, rules, server, air
        self._sensing = sensing

    def run(self) -> Process:
        """Sleep, send an uplink, and listen in the receive windows. Each rule says how long to wait, or DYING."""
        rules, handle, index, timeout = self._rules, self._rules.handle, self.index, self._env.timeout
        self.process, server, now_ns, wait_ns = self._env.active_process, self.server, 0, 0
        air, sensing, channel = self._air, self._sensing, NOBODY
        end_exchange = rules.end_exchange if len(rules.net.trackers) else None
        end_uplink = air.end if air else server.receive_uplink
        while True:
            try:
                if wait_ns == DYING or (wait_ns := rules.sleep(handle, index, now_ns)) == DYING:
                    yield from self._lose_power()
                    now_ns, wait_ns = int(self._env.now), 0
                    continue
                now_ns += wait_ns
                # A timeout that never comes would stay in SimPy's queue after each interrupt.
                yield timeout(wait_ns) if now_ns != NEVER else self._env.event()

                if sensing:
                    if (channel := (yield from sensing.free_channel(index))) == NO_POWER:
                        wait_ns = DYING
                        continue
                    now_ns = int(self._env.now)
                wait_ns = rules.send(handle, index, now_ns, channel)
                if air and wait_ns != NOT_YET:
                    air.begin(index)
                if wait_ns < 0:  # NOT_YET or DYING
                    continue
                now_ns += wait_ns
                yield timeout(wait_ns)
                end_uplink(index)

                while (wait_ns := rules.listen(handle, index, now_ns)) >= 0:
                    now_ns += wait_ns
                    yield timeout(wait_ns)
                if end_exchange and wait_ns != DYING:
                    end_exchange(handle, index, now_ns)
            except simpy.Interrupt:
                self.interrupted()
                now_ns, wait_ns = int(self._env.now), 0

    def _lose_power(self) -> Process:
        """Go on until the store gives out, stay off until it has recharged, if it ever does, and restart."""
        env, rules = self._env, self._rules
        yield env.timeout(power_loss.time_left(rules.handle, self.index, int(env.now)))
        if self._air:
            self._air.cut(self.index, DEVICE_DEAD)
        wait_ns = power_loss.die(rules.handle, self.index, int(env.now))
        yield env.event() if wait_ns == power_loss.FOR_GOOD else env.timeout(wait_ns)
        power_loss.restart(rules.handle, self.index, int(env.now))
