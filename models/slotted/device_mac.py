"""What a device does in a frame of a slotted network: report its channel, follow its grant, and pay for both."""

import math

from netsim.models.arrays import Bools, Ints
from netsim.models.clock import NEVER, NS_PER_S
from netsim.models.device import set_present, switch_off, switch_on
from netsim.models.energy import accounting, forecast
from netsim.models.energy.accounting import PROCESS, RECEIVE, SLEEP, STANDBY, TRANSMIT
from netsim.models.jit.kernel import kernel
from netsim.models.slotted.state import NOBODY, SlottedState
from netsim.models.traffic import queueing

DEAD, IDLE, BUSY = range(3)
"""A device in the data slots: off for good, with nothing to do, or following a grant."""


@kernel
def alive(net: SlottedState, index: int, now_ns: int) -> bool:
    """Whether a device has power now. One whose battery has run out is switched off, as of the exact time."""
    device, account = net.devices[index], net.accounts[index]
    if account.died_ns == NEVER and forecast.fails_by(account, net.energy_tables, now_ns + 1):
        switch_off(net, index, account.fails_ns)
        device.has_data = device.present = False
    return account.died_ns == NEVER


@kernel
def _restarts(net: SlottedState, index: int, now_ns: int) -> bool:
    """Switch a device on again, if its store has recharged by this frame boundary."""
    device, account = net.devices[index], net.accounts[index]
    accounting.settle(account, net.energy_tables, now_ns)
    if forecast.recharged_by(account, net.energy_tables, now_ns) == NEVER:
        return False
    switch_on(net, index, now_ns)
    rest(net, index, now_ns)
    device.on_air = device.arrived = False
    device.owed_j = 0.0
    return True


@kernel
def switch_off_depleted(net: SlottedState, now_ns: int) -> None:
    """Switch off every device whose battery has run out by now."""
    for index in range(len(net.devices)):
        alive(net, index, now_ns)


@kernel
def begin_frame(net: SlottedState, present: Bools, now_ns: int) -> None:
    """Let devices join and leave, take in their messages, and clear the last frame's grants."""
    for index in range(len(net.devices)):
        device, queue = net.devices[index], net.queues[index]
        device.access_point = device.report_turn = NOBODY
        if not alive(net, index, now_ns - 1) and not _restarts(net, index, now_ns):
            continue
        accounting.settle(net.accounts[index], net.energy_tables, now_ns)
        if device.owed_j:
            accounting.spend(net.accounts[index], PROCESS, device.owed_j)
            device.owed_j = 0.0
        device.present = present[index]
        if queue.paused == device.present:
            set_present(net, index, now_ns, device.present)
        queueing.admit(net, queue, now_ns)
        device.has_data = device.present and is_ready(net, index, now_ns)
        device.frames_waiting += device.has_data


@kernel
def is_ready(net: SlottedState, index: int, now_ns: int) -> bool:
    """Whether a device has a message under way, or one whose work before sending is done."""
    device, queue = net.devices[index], net.queues[index]
    if device.saturated_bytes or queue.in_service:
        return True
    return queue.waiting > 0 and queueing.oldest(net, queue).created_ns + device.before_ns <= now_ns


@kernel
def _wake(net: SlottedState, index: int, from_ns: int, state: int, power_w: float) -> None:
    """Plan an activity. The wake-up before it is paid at once, and is no longer than the sleep was."""
    device, account = net.devices[index], net.accounts[index]
    waking_s = min(device.wake_ns, from_ns - device.asleep_ns) / NS_PER_S
    accounting.spend(account, STANDBY, max(device.standby_w - device.sleep_w, 0.0) * waking_s)
    accounting.plan(account, from_ns, state, power_w)


@kernel
def rest(net: SlottedState, index: int, from_ns: int) -> None:
    """Plan for a device to sleep from a time on."""
    device, account = net.devices[index], net.accounts[index]
    accounting.plan(account, from_ns, SLEEP, device.sleep_w)
    device.asleep_ns = from_ns


@kernel
def report(net: SlottedState, index: int, now_ns: int) -> None:
    """Send a channel report if it is the device's turn, and listen through the grant slots."""
    device, frame = net.devices[index], net.frame[0]
    if not device.present:
        return
    if device.report_turn != NOBODY:
        from_ns = now_ns + device.report_turn * frame.control_frame_ns
        _wake(net, index, from_ns, TRANSMIT, device.report_w)
        rest(net, index, from_ns + frame.control_frame_ns)
        if forecast.fails_by(net.accounts[index], net.energy_tables, from_ns + frame.control_frame_ns):
            device.report_turn = NOBODY
        else:
            device.reports += 1
    _wake(net, index, now_ns + frame.report_ns, RECEIVE, device.receive_w)
    rest(net, index, now_ns + frame.report_ns + frame.grant_ns)


@kernel
def address_grants(net: SlottedState, access_point: int, devices: Ints) -> None:
    """Schedule some devices on an access point. Each hears its grant, unless the control channel then loses it."""
    for index in devices:
        device = net.devices[index]
        device.access_point, device.grant_audible = access_point, True
        device.frames_scheduled += 1


@kernel
def hear_grant(net: SlottedState, index: int, now_ns: int) -> int:
    """Return BUSY, with the account settled, if the device lives and has heard a grant; otherwise DEAD or IDLE."""
    device = net.devices[index]
    device.has_grant = False
    if not alive(net, index, now_ns - 1):
        return IDLE if forecast.can_recharge(net.accounts[index]) else DEAD
    if device.access_point == NOBODY:
        return IDLE
    if not device.grant_audible:
        device.grants_missed += 1
        return IDLE
    accounting.settle(net.accounts[index], net.energy_tables, now_ns)
    return BUSY


@kernel
def follow_grant(net: SlottedState, index: int, now_ns: int) -> int:
    """Start to receive or to send, if a grant says so. Returns DEAD, IDLE or BUSY."""
    device, downlink = net.devices[index], net.frame[0].downlink
    status = hear_grant(net, index, now_ns)
    if status != BUSY:
        return status
    device.has_grant = True
    _wake(net, index, now_ns, RECEIVE if downlink else TRANSMIT, device.data_w)
    if not downlink:
        put_on_air(net, index)
    return BUSY


@kernel
def put_on_air(net: SlottedState, index: int) -> None:
    """Start a data frame, to or from a device, with all that is ready for it."""
    device, queue, now_ns = net.devices[index], net.queues[index], net.frame[0].data_from_ns
    queueing.admit(net, queue, now_ns)
    device.on_air, device.needed_bits = True, 0.0
    device.bits[:] = 0.0
    device.backlog_bits = device.unsent_bits if queue.in_service else 0.0
    for place in range(queue.waiting):
        message = queueing.waiting_at(net, queue, place)
        if message.created_ns + device.before_ns <= now_ns:
            device.backlog_bits += 8 * message.payload_bytes
    if queue.in_service or queue.waiting:
        queue.attempts += 1
        device.message = queue.served_number if queue.in_service else queueing.oldest(net, queue).number
    else:
        device.message = NOBODY
    if device.saturated_bytes:
        device.backlog_bits = math.inf
