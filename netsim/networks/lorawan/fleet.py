"""The SimPy process that advances a whole LoRaWAN population in compiled code."""

import time
from collections.abc import Callable

import numpy as np
import simpy

from netsim.engine.clock import FLEET_FIRST, PriorityTimeout, Process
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
    """Run all devices, gateways and the network server as one SimPy process.

    It wakes just before each event of another process, such as a frame boundary, and catches up to it.
    `flush_trace` empties the trace buffer, if the run is traced.
    """
    devices, gateways = len(net.devices), len(net.gateways)
    horizon_ns = int(net.accounts[0].horizon_ns)
    events = new_calendar_queue(2 * devices + gateways + 1, messages_per_s / NS_PER_S, horizon_ns)
    processes = fleet.ProcessStates(
        np.zeros(devices, np.int8), np.full(gateways, state.NOBODY), np.zeros(devices + 1, int)
    )
    handles = handle(net), handle(events), handle(processes)
    advance = entry_point(fleet.advance, *handles, 0)
    # The devices start now, before any other process acts at time zero.
    advance(*handles, 0)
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
        # The cap keeps a quiet interval from stretching the stride beyond what a busy one can bear.
        stride_ns = (
            max(stride_ns // 2, 1000) if slow else min(2 * stride_ns, _longest_stride_ns(net, messages_per_s))
        )


def _longest_stride_ns(net: state.LoRaWANState, messages_per_s: float) -> int:
    """The simulated time in which about three million links are worked through, with a message counted as ten."""
    links_per_s = max(messages_per_s, 1e-9) * (10 + len(net.links) / len(net.devices))
    return int(min(3e6 / links_per_s, 1e9) * NS_PER_S) + 1000
