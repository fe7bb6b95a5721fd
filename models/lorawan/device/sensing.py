"""Listen-before-talk at a device: the order in which it tries its channels, and what it draws meanwhile.

As LoRaMac-node does, it senses each open channel in turn from a random one on, and sends on the first that is free.
If none is, it sleeps for 10 to 200 ms, which is our assumption, and tries again. Only processes run these rules.
"""

import numpy as np

from netsim.models.arrays import Ints
from netsim.models.clock import later
from netsim.models.energy import accounting
from netsim.models.energy.accounting import RECEIVE, SLEEP, STANDBY
from netsim.models.jit.kernel import kernel
from netsim.models.lorawan.device import composing, sending
from netsim.models.lorawan.state import BUSY, LoRaWANState
from netsim.models.randomness import fold, uniform
from netsim.models.traffic import queueing

_LEAST_PAUSE_NS, _MOST_PAUSE_NS = 10_000_000, 200_000_000


@kernel
def _uniform(net: LoRaWANState, index: int, purpose: int) -> float:
    device = net.devices[index]
    return uniform(fold(fold(device.key, sending.SENSING_DRAW), device.sensings), purpose)


@kernel
def open_channels(net: LoRaWANState, index: int, now_ns: int, into: Ints) -> int:
    """List the channels that are open to a device's next frame, in the order of trying. Returns how many."""
    if now_ns < net.devices[index].sends_ns:
        return 0
    net.devices[index].sends_ns, count = BUSY, 0
    queueing.admit(net, net.queues[index], now_ns)
    kind, rate, frame_bytes = composing.next_frame(net, index)
    for channel in range(len(net.channels)):
        if sending.opens_at(net, index, channel, kind, rate, frame_bytes) <= now_ns:
            into[count] = channel
            count += 1
    first = int(count * _uniform(net, index, 0))
    into[:count] = np.roll(into[:count], -first)
    return count


@kernel
def sense(net: LoRaWANState, index: int, now_ns: int) -> int:
    """Switch a device's receiver on for one channel. Returns the wait, or DYING."""
    device, account = net.devices[index], net.accounts[index]
    accounting.settle(account, net.energy_tables, now_ns)
    accounting.plan(account, now_ns, RECEIVE, net.profiles[device.profile].receive_w)
    device.sensings += 1
    device.listening_since_ns = now_ns + net.settings[0].sensing_ns
    return sending.wait_until(net, index, now_ns, device.listening_since_ns)


@kernel
def defer(net: LoRaWANState, index: int, now_ns: int) -> int:
    """Let a device that has found no free channel pause. Returns the wait, or DYING."""
    device, account = net.devices[index], net.accounts[index]
    profile = net.profiles[device.profile]
    until_ns = later(now_ns + _LEAST_PAUSE_NS, _uniform(net, index, 1) * (_MOST_PAUSE_NS - _LEAST_PAUSE_NS))
    if not device.class_c:
        accounting.plan(account, now_ns, SLEEP, profile.sleep_w)
        accounting.plan(account, until_ns - profile.wake_ns, STANDBY, profile.standby_w)
    net.counters[0].deferrals += 1
    return sending.wait_until(net, index, now_ns, until_ns)
