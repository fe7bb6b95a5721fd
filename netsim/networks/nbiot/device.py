"""An NB-IoT device."""

import dataclasses
import functools

import simpy

from netsim.engine.clock import Process
from netsim.engine.nodes.devices import PowerLost
from netsim.engine.nodes.interruptible import Interruptible
from netsim.models.clock import NEVER
from netsim.models.device import switch_on
from netsim.models.energy.accounting import RECEIVE, SLEEP, STANDBY
from netsim.models.nbiot import device, sizes
from netsim.models.nbiot.standard import ACCESS_CLASSES, FRAME_MS, NS_PER_MS, TURNAROUND_MS, next_subframe
from netsim.models.traffic.causes import ACCESS_FAILED, RECEIVED, RECEIVER_DOWN, SENDER_DOWN
from netsim.networks.nbiot.modem import Modem, Steps
from netsim.networks.nbiot.random_access import COMPLETE, CONNECTED, NO_CELL, EarlyData, random_access
from netsim.scenarios.kinds.nbiot_cell import to_ms

UPLINK, PAGE, UPDATE = range(3)
"""Why a device wakes."""
PAGINGS = 4
"""After so many pages in vain, the network drops the downlink."""
_CLASS, _OFFSET, _FIRST_UPDATE, _SIZE, _REPLY, _ACCESS, _UP, _DOWN, _OTHER = range(9)


@dataclasses.dataclass(slots=True)
class _MessageInService:
    """A message that has left its queue, and whether it has reached the other end."""

    number: int
    payload_bytes: int
    arrived: bool = False


class UserEquipment(Interruptible):
    """A device that sleeps, wakes, connects, exchanges its messages, lingers and is released."""

    def __init__(self, modem: Modem, key: int) -> None:
        super().__init__()
        self._modem, self._key, self._context = modem, key, modem.context
        self._rules, self._group = modem.context.rules, modem.profile.group
        self._cell = modem.context.net.settings.network
        self._events = modem.context.counters.events
        self._downlinks = modem.index + len(modem.context.net.level)
        self._class = int(ACCESS_CLASSES * self._draw(_CLASS))
        paging = modem.profile.paging
        self._offset_ms = FRAME_MS * int(self._draw(_OFFSET) * (paging.edrx_ms or paging.cycle_ms) / FRAME_MS)
        self._reachable_until_ms = 0 if self._group.psm else NEVER
        self._update_ms = to_ms(self._group.t3412_s)
        if next_subframe(self._arrivals_ns()[0]) > self._update_ms:
            # Devices attached at different times, so their first updates do not come as one storm.
            self._update_ms = int(self._update_ms * self._draw(_FIRST_UPDATE))
        self._replies_ms: list[int] = []
        self._wakes = self._pagings = self._work_owed = 0
        self._out_of_step = True
        """Whether it has lost the cell's timing if it sleeps deeply, however short its next rest is."""

    def _draw(self, purpose: int, count: int = 0) -> float:
        return self._rules.uniform(self._rules.fold(self._key, purpose), count)

    def _rekey(self, purpose: int, count: int) -> None:
        self._modem.rekey(self._rules.fold(self._rules.fold(self._key, purpose), count))

    def _arrivals_ns(self) -> tuple[int, int]:
        return self._rules.next_arrivals_ns(
            self._rules.devices, self._modem.index, int(self._context.env.now)
        )

    def run(self) -> Process:
        """Rest until there is a reason to wake, and then access the cell. A loss of power may cut any wait short."""
        self.process = self._context.env.active_process
        losing_power, interrupted = False, True
        while True:
            try:
                if losing_power or interrupted:
                    yield from self._stay_out(losing_power)
                    losing_power = interrupted = False
                reason = yield from self._rest()
                message = self._next_uplink() if reason == UPLINK else None
                if self._modem.must_select and not (yield from self._modem.select_cell()):
                    self._fail_without_cell(reason, message)
                elif reason != PAGE or (yield from self._paged()):
                    yield from self._access(reason, message)
                if self._pagings == PAGINGS:
                    self._pagings, cell_works = 0, self._modem.cell_worked(self._modem.now_ms)
                    cause = ACCESS_FAILED if cell_works else SENDER_DOWN
                    self._conclude(self._downlinks, self._take(self._downlinks), cause)
                while self._work_owed:
                    self._work_owed, self._out_of_step = self._work_owed - 1, True
                    yield self._modem.work(self._modem.profile.after_send, self._resting_w())
            except PowerLost:
                losing_power = True
            except simpy.Interrupt:
                self.interrupted()
                losing_power, interrupted = False, True

    def _resting_w(self) -> float:
        """What the radio adds to the board's work between connections. Its sleep current is part of the work's."""
        modem = self._modem
        return modem.profile.idle_w[modem.home_level] if modem.now_ms < self._reachable_until_ms else 0.0

    def _rest(self) -> Steps[int]:
        """Be idle and then in PSM, in one wait that ends in step with the cell. Returns the reason for waking."""
        modem, profile, level = self._modem, self._modem.profile, self._modem.home_level
        modem.level, rests_ms, slept = level, modem.now_ms, False
        while not slept:
            up_ns, down_ns = self._arrivals_ns()
            page_ms = (
                NEVER if down_ns == NEVER else profile.paging.next_ms(self._offset_ms, next_subframe(down_ns))
            )
            wake_ms, reason = min(
                (next_subframe(up_ns), UPLINK),
                (page_ms if page_ms < self._reachable_until_ms else NEVER, PAGE),
                (max(self._update_ms, rests_ms), UPDATE),
            )
            psm_ns = min(self._reachable_until_ms, wake_ms) * NS_PER_MS
            rest = modem.stay(profile.idle_w[level], psm_ns, SLEEP, profile.sleep_w, wake_ms)
            slept = yield from self.wait_idle(rest)
        asleep = wake_ms >= self._reachable_until_ms or (profile.paging.edrx_ms and reason != PAGE)
        if reason == UPLINK and profile.before_send.length_ns:
            yield modem.work(profile.before_send, self._resting_w())
        if asleep and (modem.now_ms > rests_ms or self._out_of_step):
            awake_ms = modem.now_ms + to_ms(self._group.hardware.wake_time_s)
            synced_ms = awake_ms + self._context.net.timers[level].sync_ms
            yield modem.stay(profile.standby_w, awake_ms * NS_PER_MS, RECEIVE, profile.receive_w, synced_ms)
        self._wakes, self._out_of_step = self._wakes + 1, False
        self._rekey(_OTHER, self._wakes)
        return reason

    def _fail_without_cell(self, reason: int, message: _MessageInService | None) -> None:
        if reason == PAGE:
            self._pagings += 1
        elif message:
            self._settle(message, RECEIVER_DOWN)
        else:
            self._update_ms = self._modem.now_ms + to_ms(self._group.t3412_s)

    def _paged(self) -> Steps[bool]:
        modem, wait_ms = self._modem, self._context.net.timers[self._modem.level].longest_wait_ms
        self._pagings += 1
        modem.started_ms, page = modem.now_ms, modem.links[modem.level].once(sizes.PAGE)
        if (yield from modem.block("page", sizes.PAGE, page, None, 0, wait_ms + 2 * FRAME_MS)) == RECEIVED:
            self._events["pages"] += 1
            return True
        return False

    def _access(self, reason: int, message: _MessageInService | None) -> Steps[None]:
        """Go from random access until the device is idle again."""
        modem, group = self._modem, self._group
        while reason != PAGE and self._class in modem.base_station.broadcast.access.barred:
            self._events["barred"] += 1
            retry_ms = modem.now_ms + to_ms(self._cell.barring_retry_s * (0.5 + modem.uniform()))
            yield modem.stay(0.0, 0, STANDBY, modem.profile.standby_w, retry_ms)
            if modem.must_select and not (yield from modem.select_cell()):
                self._fail_without_cell(reason, message)
                return
        early = None
        if message and group.early_data and self._arrivals_ns()[0] > self._context.env.now:
            size_bytes = sizes.MSG3 + self._packet_bytes(message.payload_bytes)
            early = EarlyData(size_bytes, functools.partial(self._arrived_early, message))
        outcome = yield from random_access(modem, early)
        if outcome == CONNECTED:
            self._events["connections"] += 1
            if (yield from self._connection(reason, message)):
                yield from modem.receive("release", sizes.RELEASE)
        elif outcome == COMPLETE:
            self._events["acknowledged"] += len(self._replies_ms)
        elif message:
            self._settle(message, RECEIVER_DOWN if outcome == NO_CELL else ACCESS_FAILED)
        self._replies_ms.clear()
        self._update_ms = modem.now_ms + to_ms(group.t3412_s)
        if group.psm and (outcome in (CONNECTED, COMPLETE)):
            self._reachable_until_ms = modem.now_ms + to_ms(group.t3324_s)

    def _connection(self, reason: int, message: _MessageInService | None) -> Steps[bool]:
        """Go from Msg5 until nothing is left to exchange. Returns False if the link failed."""
        modem, brief = self._modem, self._group.release_assistance or reason == UPDATE
        if message and not message.arrived:
            outcome = yield from self._send(message, "msg5", sizes.SETUP_COMPLETE)
        else:
            modem.carried = modem.index, 0
            size_bytes = sizes.SETUP_COMPLETE + sizes.UPDATE_REQUEST * (reason == UPDATE)
            outcome = yield from modem.send("msg5", size_bytes, False)
        if outcome == RECEIVED and reason == UPDATE:
            outcome = yield from modem.receive("update", sizes.UPDATE_ACCEPT)
            self._events["tracking_updates"] += outcome == RECEIVED
        while outcome == RECEIVED:
            up_ms, down_ms = map(next_subframe, self._arrivals_ns())
            if up_ms <= modem.now_ms:
                # The last uplink's buffer report, or the grant that follows a downlink, covers it.
                outcome = yield from self._send((yield from self._prepare_uplink()), "uplink", 0)
            elif down_ms <= modem.now_ms:
                outcome = yield from self._fetch(0)
            elif self._replies_ms:
                outcome = yield from modem.receive("reply", self._reply_bytes(), self._replies_ms.pop(0))
                self._events["acknowledged"] += outcome == RECEIVED
            elif brief or (lingered := (yield from self._linger(up_ms, down_ms))) is None:
                break
            else:
                outcome = lingered
        return outcome == RECEIVED

    def _linger(self, up_ms: int, down_ms: int) -> Steps[int | None]:
        """Wait out the inactivity timer. If a message comes first, give its outcome."""
        modem, cell = self._modem, self._cell
        expires_ms = modem.now_ms + to_ms(cell.inactivity_timer_s)
        heard_ms = self._awake_ms(down_ms) if down_ms < expires_ms else NEVER
        slept = False
        while not slept:
            # The release, too, waits for the device to listen.
            wake_ms = min(up_ms, heard_ms, self._awake_ms(expires_ms))
            rest = modem.stay(0.0, 0, RECEIVE, modem.profile.connected_w[modem.level], wake_ms)
            if not (slept := (yield from self.wait_idle(rest))):
                up_ms = next_subframe(self._arrivals_ns()[0])
        if wake_ms == heard_ms:
            return (yield from self._fetch(wake_ms))
        if wake_ms != up_ms:
            return None
        # Release 13 has no scheduling request but random access.
        message = yield from self._prepare_uplink()
        if (ending := (yield from random_access(modem, None))) != CONNECTED:
            self._settle(message, RECEIVER_DOWN if ending == NO_CELL else ACCESS_FAILED)
            return ACCESS_FAILED
        return (yield from self._send(message, "uplink", 0))

    def _awake_ms(self, from_ms: int) -> int:
        """When connected DRX next has the device listening."""
        cycle_ms = to_ms(self._cell.connected_drx_s or 0)
        on_ms = self._cell.on_duration * self._context.net.timers[self._modem.level].period_ms
        return from_ms + -from_ms % cycle_ms if cycle_ms and from_ms % cycle_ms >= on_ms else from_ms

    def _packet_bytes(self, payload_bytes: int) -> int:
        return sizes.DATA_HEADER + self._group.header_bytes + payload_bytes

    def _reply_bytes(self) -> int:
        assert self._group.reply is not None
        return self._packet_bytes(self._group.reply.payload_bytes)

    def _take(self, row: int) -> _MessageInService:
        message = _MessageInService(*self._rules.take(self._rules.devices, row, int(self._context.env.now)))
        self._modem.carried = row, message.number
        return message

    def _prepare_uplink(self) -> Steps[_MessageInService]:
        """Do the work before the next message while connected, and take the message."""
        modem = self._modem
        if modem.profile.before_send.length_ns:
            yield modem.work(modem.profile.before_send, modem.profile.connected_w[modem.level])
        return self._next_uplink()

    def _next_uplink(self) -> _MessageInService:
        message, pareto = self._take(self._modem.index), self._group.pareto
        if pareto:
            drawn = message.payload_bytes * self._draw(_SIZE, message.number) ** (-1 / pareto.shape)
            message.payload_bytes = round(min(drawn, pareto.limit_bytes))
            self._context.net.devices.queues[self._modem.index].served_bytes = message.payload_bytes
        self._work_owed += self._modem.profile.after_send.length_ns > 0
        self._rekey(_ACCESS, message.number)
        return message

    def _send(self, message: _MessageInService, kind: str, signalling_bytes: int) -> Steps[int]:
        self._rekey(_UP, message.number)
        outcome = yield from self._modem.send(
            kind, signalling_bytes + self._packet_bytes(message.payload_bytes), True
        )
        self._settle(message, outcome)
        return outcome

    def _settle(self, message: _MessageInService, outcome: int) -> None:
        """Early data may arrive and then be sent again, if Msg4 is lost. It counts once."""
        if not message.arrived:
            self._conclude(self._modem.index, message, outcome)
            reply = self._group.reply
            if message.arrived and reply and self._draw(_REPLY, message.number) < reply.fraction:
                self._replies_ms.append(self._modem.now_ms + to_ms(reply.delay_s))

    def _conclude(self, row: int, message: _MessageInService, outcome: int) -> None:
        rules, message.arrived = self._rules, outcome == RECEIVED
        rules.settle(rules.devices, row, int(self._context.env.now), outcome)

    def _arrived_early(self, message: _MessageInService) -> tuple[int, int] | None:
        """The network sets up a connection after all if a downlink waits, or a reply cannot ride on Msg4."""
        modem, timers = self._modem, self._context.net.timers[self._modem.level]
        self._events["early_data"] += not message.arrived
        self._settle(message, RECEIVED)
        if self._arrivals_ns()[1] <= self._context.env.now:
            return None
        if not self._replies_ms:
            return sizes.EARLY_DATA_COMPLETE, 0
        size_bytes, ready_ms = sizes.EARLY_DATA_COMPLETE + self._reply_bytes(), self._replies_ms[0]
        fits = size_bytes + sizes.BLOCK_HEADER <= modem.links[modem.level].most_down_bytes
        in_time = ready_ms + timers.longest_wait_ms < modem.now_ms + TURNAROUND_MS + timers.contention_ms
        return (size_bytes, ready_ms) if fits and in_time else None

    def _fetch(self, ready_ms: int) -> Steps[int]:
        message, self._pagings = self._take(self._downlinks), 0
        self._rekey(_DOWN, message.number)
        outcome = yield from self._modem.receive(
            "downlink", self._packet_bytes(message.payload_bytes), ready_ms
        )
        self._conclude(self._downlinks, message, outcome)
        return outcome

    def _stay_out(self, losing_power: bool) -> Process:
        """Wait for as long as the device is off or away. It keeps its registration, and restarts as if from PSM."""
        env, modem, tables = self._context.env, self._modem, self._context.net.devices
        self._replies_ms.clear()
        self._pagings, self._work_owed, self._out_of_step = 0, 0, True
        self._reachable_until_ms = 0 if self._group.psm else NEVER
        if losing_power or tables.accounts[modem.index].died_ns != NEVER:
            recharged_ns = device.die(self._rules.devices, modem.index, int(env.now))
            yield (
                env.event()
                if recharged_ns == NEVER
                else env.timeout(next_subframe(recharged_ns) * NS_PER_MS - env.now)
            )
            switch_on(self._rules.devices, modem.index, int(env.now))
        if tables.queues[modem.index].paused:
            yield modem.sleep_until_interrupted()
        modem.now_ms = next_subframe(int(env.now))
