"""The SimPy processes of a LoRaWAN network. They decide when; the compiled rules decide what.

Events at one instant run in the order in which they were scheduled. Only two frames that start in the same
nanosecond and want the last demodulator, or end in it and want the same downlink slot, depend on that.
"""

from collections.abc import Callable

import simpy

from netsim.engine.control import Process
from netsim.engine.mailbox import Mailbox
from netsim.models.jit.records import entry_point
from netsim.models.lorawan import downlinks, listening, medium, power_loss, sending, state
from netsim.models.lorawan.downlinks import BOOKED, UNHEARD
from netsim.models.lorawan.sending import DYING, NOT_YET


class Nodes:
    def __init__(
        self,
        env: simpy.Environment,
        net: state.LoRaWANState,
        pointer: state.LoRaWANState,
        after_frame: Callable[[], None] | None,
    ) -> None:
        self._env = env
        self._downlinks = net.downlinks
        self._after_frame = after_frame
        self._server = Mailbox[int](env)
        self._gateways = [Mailbox[int](env) for _ in range(len(net.gateways))]
        self._first_uplinks: dict[int, simpy.Event] = {}
        self._net = pointer
        self._sleep = entry_point(sending.sleep, pointer, 0, 0)
        self._send = entry_point(sending.send, pointer, 0, 0)
        self._finish = entry_point(sending.finish, pointer, 0)
        self._listen = entry_point(listening.listen, pointer, 0, 0)
        self._answer = entry_point(downlinks.answer, pointer, 0, 0)
        self._begin_downlink = entry_point(medium.begin_downlink, pointer, 0)
        self._finish_downlink = entry_point(downlinks.finish, pointer, 0)

    def device(self, index: int) -> Process:
        """Sleep, send and listen. If the store gives out, wait for it to recharge."""
        env, net, timeout = self._env, self._net, self._env.timeout
        now, wait = 0, 0
        while True:
            if wait == DYING or (wait := self._sleep(net, index, now)) == DYING:
                yield from self.outage(index)
                now, wait = int(env.now), 0
                continue
            now += wait
            yield timeout(wait)

            if (wait := self._send(net, index, now)) in (NOT_YET, DYING):
                continue
            now += wait
            yield timeout(wait)
            self.end_uplink(index)

            while (wait := self._listen(net, index, now)) >= 0:
                now += wait
                yield timeout(wait)

    def end_uplink(self, index: int) -> None:
        if self._finish(self._net, index):
            self._server.put(index)
        if self._after_frame:
            self._after_frame()

    def outage(self, index: int) -> Process:
        env = self._env
        yield env.timeout(power_loss.time_left(self._net, index, int(env.now)))
        wait = power_loss.die(self._net, index, int(env.now))
        if self._after_frame:
            self._after_frame()
        yield env.event() if wait == power_loss.FOR_GOOD else env.timeout(wait)
        power_loss.restart(self._net, index, int(env.now))

    def server(self) -> Process:
        """Take in each decoded uplink, and answer it if need be."""
        uplinks = self._server.items
        while True:
            while uplinks:
                device = uplinks.popleft()
                if self._answer(self._net, device, int(self._env.now)):
                    self._dispatch(device)
                if device in self._first_uplinks:
                    self._first_uplinks.pop(device).succeed()
            yield self._server.arrival()

    def class_c_feed(self, device: int) -> Process:
        """The server's side of a class C device: send each message as soon as its gateway is free."""
        offer = entry_point(downlinks.offer_class_c, self._net, 0, 0)
        while True:
            wait = offer(self._net, device, int(self._env.now))
            if wait == BOOKED:
                self._dispatch(device)
            elif wait == UNHEARD:
                self._first_uplinks[device] = self._env.event()
                yield self._first_uplinks[device]
            else:
                yield self._env.timeout(wait)

    def _dispatch(self, device: int) -> None:
        """Hand a booked downlink to its gateway when it is due."""
        frame = self._downlinks[device]
        gateway = self._gateways[frame.gateway]
        due = self._env.timeout(int(frame.start_ns) - self._env.now)
        due.callbacks.append(lambda _: gateway.put(device))

    def gateway(self, index: int) -> Process:
        """Send each downlink, deaf meanwhile. At other times the medium feeds the demodulators."""
        due = self._gateways[index]
        while True:
            while due.items:
                device = due.items.popleft()
                self._begin_downlink(self._net, device)
                yield self._env.timeout(int(self._downlinks[device].end_ns) - self._env.now)
                self._finish_downlink(self._net, device)
                if self._after_frame:
                    self._after_frame()
            yield due.arrival()
