"""The SimPy process that advances a whole LoRaWAN population in compiled code."""

import time
from collections.abc import Callable

import numpy as np
import simpy

from netsim.engine.control import FLEET_FIRST, PriorityTimeout, Process
from netsim.models.clock import NS_PER_S
from netsim.models.jit.calendar_queue import new_calendar_queue
from netsim.models.jit.handles import handle
from netsim.models.jit.records import entry_point
from netsim.models.lorawan import fleet, state

_STRIDE_S = 0.05
"""Compiled code cannot be interrupted, so it is called for about this long at a time."""


def fleet_process(
    env: simpy.Environment,
    net: state.LoRaWANState,
    messages_per_s: float,
    flush_trace: Callable[[], None] | None,
) -> Process:
    """Wake just before each event of another process, such as a frame boundary, and catch up to it."""
    devices, gateways = len(net.devices), len(net.gateways)
    horizon_ns = int(net.accounts[0].horizon_ns)
    events = new_calendar_queue(2 * devices + gateways + 1, messages_per_s / NS_PER_S, horizon_ns)
    steps = fleet.Steps(np.zeros(devices, int), np.full(gateways, state.NOBODY), np.zeros(devices + 1, int))
    handles = handle(net), handle(events), handle(steps)
    advance = entry_point(fleet.advance, *handles, 0)
    fleet.start(*handles)
    stride_ns = NS_PER_S
    while True:
        while env.peek() == env.now:
            yield env.timeout(0)
        yield PriorityTimeout(env, min(stride_ns, int(env.peek()) - int(env.now)), FLEET_FIRST)
        started_s = time.perf_counter()
        while not advance(*handles, int(env.now)):
            assert flush_trace is not None
            flush_trace()
        slow = time.perf_counter() - started_s > _STRIDE_S
        # The cap keeps a quiet spell from stretching the stride beyond what a busy one can bear.
        stride_ns = (
            max(stride_ns // 2, 1000) if slow else min(2 * stride_ns, _longest_ns(net, messages_per_s))
        )


def _longest_ns(net: state.LoRaWANState, messages_per_s: float) -> int:
    links_per_s = max(messages_per_s, 1e-9) * (10 + len(net.links) / len(net.devices))
    return int(min(3e6 / links_per_s, 1e9) * NS_PER_S) + 1000
