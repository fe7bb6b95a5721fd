"""The SimPy process that advances a whole LoRaWAN population in compiled code."""

import time

import numpy as np
import simpy

from netsim.engine.clock import FLEET, PriorityTimeout, Process
from netsim.models.clock import NS_PER_S
from netsim.models.jit.calendar_queue import new_calendar_queue
from netsim.models.jit.handles import handle
from netsim.models.jit.records import entry_point
from netsim.models.lorawan import fleet, state

_STRIDE_S = 0.05
"""Compiled code cannot be interrupted, so it is called for about this long at a time."""
RELINK_WORK = 500
"""Finding the links of a device that has moved takes about as long as so many messages."""


class Fleet:
    """All devices, gateways and the network server, as one SimPy process."""

    def __init__(self, env: simpy.Environment, net: state.LoRaWANState, messages_per_s: float) -> None:
        self._env, self._net, self._messages_per_s = env, net, messages_per_s
        self._interrupted: dict[int, None] = {}
        """The devices that are to start over in the present instant, in order."""

    def run(self) -> Process:
        """Wake just before each event of another process, such as a frame boundary, and catch up to it."""
        env, net = self._env, self._net
        devices, gateways = len(net.devices), len(net.gateways)
        horizon_ns = int(net.accounts[0].horizon_ns)
        events = new_calendar_queue(2 * devices + gateways + 1, self._messages_per_s / NS_PER_S, horizon_ns)
        processes = fleet.ProcessStates(
            np.zeros(devices, np.int8), np.full(gateways, state.NOBODY), np.zeros(devices + 1, int)
        )
        handles = handle(net), handle(events), handle(processes)
        advance = entry_point(fleet.advance, *handles, 0)
        # The devices start now, before any other process acts at time zero.
        advance(*handles, 0)
        self._interrupted.clear()
        stride_ns, longest_ns = NS_PER_S, self._longest_stride_ns()
        while True:
            while env.peek() == env.now:
                yield env.timeout(0)
            if self._interrupted:
                fleet.start_over(*handles[1:], np.array(list(self._interrupted)), int(env.now))
                self._interrupted.clear()
            yield PriorityTimeout(env, min(stride_ns, int(env.peek()) - int(env.now)), FLEET)
            started_s = time.perf_counter()
            advance(*handles, int(env.now))
            slow = time.perf_counter() - started_s > _STRIDE_S
            # The cap keeps a quiet interval from stretching the stride beyond what a busy one can bear.
            stride_ns = max(stride_ns // 2, 1000) if slow else min(2 * stride_ns, longest_ns)

    def start_over(self, device: int) -> None:
        """Make a device give up whatever it waits for."""
        self._interrupted[device] = None

    def _longest_stride_ns(self) -> int:
        """The simulated time in which about three million links are worked through, with a message counted as ten."""
        devices = self._net.devices
        links = 10 + devices["links"].mean() + 10 * RELINK_WORK * devices["moved"].mean()
        return int(min(3e6 / (max(self._messages_per_s, 1e-9) * links), 1e9) * NS_PER_S) + 1000
