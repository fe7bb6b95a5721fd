"""The fleet path: the nodes' processes as one compiled loop over the same rules, in the same order.

Each branch mirrors the generator of an end device, a gateway or the network server in `networks/lorawan`, and
schedules an event wherever that yields. The owners of events are the devices, then each device's booked
downlink, then the gateways, then the server.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netsim.models.arrays import Ints
from netsim.models.energy.conditions.record import VARYING_FIELDS
from netsim.models.jit.calendar_queue import NOTHING, CalendarQueue, interrupt, schedule, take_next, ties
from netsim.models.jit.handles import prefetch, prefetch_before, prefetch_scalars, prefetch_without
from netsim.models.jit.kernel import kernel
from netsim.models.lorawan.air import downlink_medium
from netsim.models.lorawan.device import listening, power_loss, sending
from netsim.models.lorawan.device.sending import DYING, NOT_YET
from netsim.models.lorawan.server import replies, unicast
from netsim.models.lorawan.state import NOBODY, SUB_BANDS, LoRaWANState

_START, _SEND, _FINISH, _LISTEN, _DIE, _RESTART, _SLEEP = range(7)
_BUCKETS_AHEAD = 2
_prefetch_account = prefetch_without(VARYING_FIELDS)
_prefetch_session = prefetch_before("sent")


class ProcessStates(NamedTuple):
    """Where each node's process stands, which in SimPy a generator would remember."""

    devices: NDArray[np.int8]
    """By device, the step that it takes when it wakes. Bytes stay in the processor's cache."""
    due: Ints
    """By gateway, the device whose downlink is due, or NOBODY."""
    inbox: Ints
    """The number of decoded uplinks that wait for the server, then their devices."""


@kernel
def advance(net: LoRaWANState, events: CalendarQueue, processes: ProcessStates, before_ns: int) -> None:
    """Run every event before a time. The first call also starts the devices."""
    cursor, count, server = events.cursor[0], len(net.devices), 2 * len(net.devices) + len(net.gateways)
    # Devices start in this loop, since a second call of their step would compile all of it twice.
    prefetched, started = 0, 0 if processes.devices[0] == _START else count
    while True:
        last_bucket = cursor.bucket
        if started < count:
            owner, started = started, started + 1
        else:
            owner = take_next(events, before_ns)
        for passed in range(min(cursor.bucket - last_bucket, _BUCKETS_AHEAD)):
            prefetched = _prefetch_bucket(net, events, cursor.bucket + _BUCKETS_AHEAD - passed, prefetched)
        now_ns = cursor.now_ns
        if owner == NOTHING:
            return
        if owner < count:
            if not _step_device(net, events, processes, owner, now_ns):
                continue
            owner = server
        if owner == server:
            for place in range(1, processes.inbox[0] + 1):
                device = processes.inbox[place]
                if replies.answer(net, device, now_ns):
                    schedule(events, count + device, net.downlinks[device].start_ns)
            processes.inbox[0] = 0
        elif owner < 2 * count:
            gateway = net.downlinks[owner - count].gateway
            processes.due[gateway] = owner - count
            if net.gateways[gateway].sending_to == NOBODY:
                schedule(events, 2 * count + gateway, now_ns)
        else:
            gateway = owner - 2 * count
            if net.gateways[gateway].sending_to != NOBODY:
                unicast.finish(net, net.gateways[gateway].sending_to)
            if processes.due[gateway] != NOBODY:
                downlink_medium.begin(net, processes.due[gateway])
                schedule(events, owner, net.downlinks[processes.due[gateway]].end_ns)
                processes.due[gateway] = NOBODY


@kernel
def start_over(events: CalendarQueue, processes: ProcessStates, devices: Ints, now_ns: int) -> None:
    """Interrupt some devices' waits, so that they plan their sleep anew."""
    for index in devices:
        processes.devices[index] = _SLEEP
    interrupt(events, devices, now_ns)


@kernel
def _prefetch_bucket(net: LoRaWANState, events: CalendarQueue, bucket: int, previous: int) -> int:
    """Bring the records of the devices that wake in a bucket into the processor's cache. Returns the last device.

    They have slept too long to be there, and waiting for memory would dominate. What a device's records point
    to is fetched one device later, once they have arrived.
    """
    cursor, mask = events.cursor[0], len(events.buckets) - 1
    index = events.buckets[bucket & mask]
    prefetch(events.waiting[max(events.buckets[(bucket + 1) & mask], 0)])
    while index != NOTHING:
        if index < len(net.devices) and events.waiting[index].time_ns >> cursor.bucket_bits == bucket:
            device, queue = net.devices[previous], net.queues[previous]
            prefetch(net.sources[min(queue.first_source, len(net.sources) - 1)])
            prefetch(net.messages[queue.first_place])
            for link in range(device.first_link, device.first_link + device.links):
                prefetch(net.links[link])
            prefetch(net.devices[index])
            prefetch_scalars(net.queues[index])
            _prefetch_account(net.accounts[index])
            prefetch(net.uplinks[index])
            _prefetch_session(net.sessions[index])
            prefetch(net.device_budgets[index * SUB_BANDS + net.channels[0].band])
            previous = index
        index = events.waiting[index].owner
    return previous


@kernel
def _step_device(
    net: LoRaWANState, events: CalendarQueue, processes: ProcessStates, index: int, now_ns: int
) -> bool:
    """Run a device's process up to its next wait. Returns whether the server runs next, and so needs no event."""
    step, wait_ns, server_next = processes.devices[index], NOT_YET, False
    if step == _SEND:
        step, wait_ns = _FINISH, sending.send(net, index, now_ns, NOBODY)
    elif _FINISH <= step <= _LISTEN:
        if step == _FINISH and sending.finish(net, index):
            processes.inbox[0] += 1
            processes.inbox[processes.inbox[0]] = index
            server_next = not ties(events)
            if processes.inbox[0] == 1 and not server_next:
                schedule(events, 2 * len(net.devices) + len(net.gateways), now_ns)
        step, wait_ns = _LISTEN, listening.listen(net, index, now_ns)
    elif step == _DIE:
        step, wait_ns = _RESTART, power_loss.die(net, index, now_ns)
        if wait_ns == power_loss.FOR_GOOD:
            return False
    elif step == _RESTART:
        power_loss.restart(net, index, now_ns)
    if wait_ns < 0 and wait_ns != DYING:
        step, wait_ns = _SEND, sending.sleep(net, index, now_ns)
    if wait_ns == DYING:
        step, wait_ns = _DIE, power_loss.time_left(net, index, now_ns)
    processes.devices[index] = step
    schedule(events, index, now_ns + wait_ns)
    return server_next
