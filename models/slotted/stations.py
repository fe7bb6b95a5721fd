"""What a device does in a scheduled frame: report its channel, follow its grant, and pay for both."""

import math

from netsim.models import energy, messages
from netsim.models.arrays import Bools
from netsim.models.clock import NEVER, NS_PER_S
from netsim.models.compiled import kernel
from netsim.models.energy import RECEIVE, SLEEP, STANDBY, TRANSMIT
from netsim.models.messages import DEVICE_DEAD, DEVICE_LEFT
from netsim.models.slotted.state import NOBODY, Cell

DEAD, IDLE, BUSY = range(3)


@kernel
def alive(cell: Cell, index: int, now_ns: int) -> bool:
    """Switch the device off, as of the exact time, if its battery has run out by now."""
    station, account = cell.stations[index], cell.accounts[index]
    if account.died_ns == NEVER and energy.fails_by(account, cell.tables, now_ns + 1):
        energy.switch_off(account, cell.tables, account.fails_ns)
        messages.admit(cell.queues[index], cell.sources, cell.messages, account.died_ns - 1)
        messages.close(cell.queues[index], DEVICE_DEAD)
        station.has_data = station.present = False
    return account.died_ns == NEVER


@kernel
def _restarts(cell: Cell, index: int, now_ns: int) -> bool:
    """Switch a device on again, if its store has recharged by this frame boundary."""
    station, account = cell.stations[index], cell.accounts[index]
    energy.settle(account, cell.tables, now_ns)
    if energy.recharged_by(account, cell.tables, now_ns) == NEVER:
        return False
    energy.switch_on(account, cell.tables, now_ns)
    messages.reopen(cell.queues[index], cell.sources, cell.messages, now_ns)
    rest(cell, index, now_ns)
    station.on_air = station.arrived = False
    return True


@kernel
def bury_the_dead(cell: Cell, now_ns: int) -> None:
    for index in range(len(cell.stations)):
        alive(cell, index, now_ns)


@kernel
def begin_frame(cell: Cell, present: Bools, now_ns: int) -> None:
    """Let devices join and leave, take in their messages, and clear the last frame's grants."""
    for index in range(len(cell.stations)):
        station, queue = cell.stations[index], cell.queues[index]
        station.site = station.report_turn = NOBODY
        if not alive(cell, index, now_ns - 1) and not _restarts(cell, index, now_ns):
            continue
        energy.settle(cell.accounts[index], cell.tables, now_ns)
        messages.admit(queue, cell.sources, cell.messages, now_ns - 1)
        station.present, queue.paused = present[index], not present[index]
        if queue.paused:
            messages.drop_all(queue, DEVICE_LEFT)
        messages.admit(queue, cell.sources, cell.messages, now_ns)
        station.has_data = station.present and (
            station.saturated_bytes + queue.waiting + queue.in_service > 0
        )
        station.frames_waiting += station.has_data


@kernel
def _wake(cell: Cell, index: int, from_ns: int, state: int, power_w: float) -> None:
    """Plan an activity. The wake-up before it is paid at once, and is no longer than the sleep was."""
    station, account = cell.stations[index], cell.accounts[index]
    waking_s = min(station.wake_ns, from_ns - station.asleep_ns) / NS_PER_S
    energy.spend(account, STANDBY, max(station.standby_w - station.sleep_w, 0.0) * waking_s)
    energy.plan(account, from_ns, state, power_w)


@kernel
def rest(cell: Cell, index: int, from_ns: int) -> None:
    station, account = cell.stations[index], cell.accounts[index]
    energy.plan(account, from_ns, SLEEP, station.sleep_w)
    station.asleep_ns = from_ns


@kernel
def report(cell: Cell, index: int, now_ns: int) -> None:
    """Send a channel report if it is the device's turn, and listen through the grant slots."""
    station, frame = cell.stations[index], cell.frame[0]
    if not station.present:
        return
    if station.report_turn != NOBODY:
        from_ns = now_ns + station.report_turn * frame.control_frame_ns
        _wake(cell, index, from_ns, TRANSMIT, station.report_w)
        rest(cell, index, from_ns + frame.control_frame_ns)
        if energy.fails_by(cell.accounts[index], cell.tables, from_ns + frame.control_frame_ns):
            station.report_turn = NOBODY
        else:
            station.reports += 1
    _wake(cell, index, now_ns + frame.report_ns, RECEIVE, station.receive_w)
    rest(cell, index, now_ns + frame.report_ns + frame.grant_ns)


@kernel
def hear_grant(cell: Cell, index: int, now_ns: int) -> int:
    """BUSY, with the account settled, if the device lives and has heard a grant. Otherwise DEAD or IDLE."""
    station = cell.stations[index]
    station.attending = False
    if not alive(cell, index, now_ns - 1):
        return IDLE if energy.can_recharge(cell.accounts[index]) else DEAD
    if station.site == NOBODY:
        return IDLE
    if not station.grant_audible:
        station.grants_missed += 1
        return IDLE
    energy.settle(cell.accounts[index], cell.tables, now_ns)
    return BUSY


@kernel
def follow_grant(cell: Cell, index: int, now_ns: int) -> int:
    """Start to receive or to send, if a grant says so. Returns DEAD, IDLE or BUSY."""
    station, downlink = cell.stations[index], cell.frame[0].downlink
    status = hear_grant(cell, index, now_ns)
    if status != BUSY:
        return status
    station.attending = True
    _wake(cell, index, now_ns, RECEIVE if downlink else TRANSMIT, station.data_w)
    if not downlink:
        put_on_air(cell, index)
    return BUSY


@kernel
def put_on_air(cell: Cell, index: int) -> None:
    """Start a data frame, to or from a device, with all that waits for it."""
    station, queue = cell.stations[index], cell.queues[index]
    messages.admit(queue, cell.sources, cell.messages, cell.frame[0].data_from_ns)
    station.on_air, station.needed_bits = True, 0.0
    station.bits[:] = 0.0
    station.backlog_bits = station.unsent_bits if queue.in_service else 0.0
    for place in range(queue.waiting):
        station.backlog_bits += (
            8 * cell.messages[queue.first_place + (queue.head + place) % queue.limit].payload_bytes
        )
    if station.saturated_bytes:
        station.backlog_bits = math.inf
