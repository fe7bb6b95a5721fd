"""What the radio of a device adds, on any medium: its queue, its store and its harvester."""

import math
from collections.abc import Sequence

from netsim.engine.nodes.devices import PowerDraw, Work
from netsim.engine.protocols.context import ProtocolContext, Station
from netsim.engine.protocols.messages import Message, whole_number
from netsim.engine.protocols.radio import BaseRadio, Steps
from netsim.models import device
from netsim.models.clock import NEVER, NS_PER_S
from netsim.models.energy import accounting, forecast
from netsim.models.energy.accounting import SLEEP, Account

MOST_AT_ONCE = 100_000
"""So many actions or samples in one instant are taken for an endless loop."""


class DeviceRadio(BaseRadio):
    """A device's radio and message queue. `works` are its work before and after a message, as `with_work` gives."""

    is_access_point = False

    def __init__(self, context: ProtocolContext, station: Station, works: tuple[Work, Work]) -> None:
        super().__init__(context, station)
        self._account, self._queue = context.tables.accounts[station.row], context.tables.queues[station.row]
        self._has_battery = station.group.battery is not None
        draw = PowerDraw.of(station.group)
        self._sleep_w, self._receive_w = draw.sleep_w, draw.receive_w
        self._waking_j = max(draw.standby_w - draw.sleep_w, 0.0) * draw.wake_ns / NS_PER_S
        self._work_before, self._work_after = works
        self._work_j, self._saturated_bytes = station.group.work_j, station.group.saturated_bytes
        self._owes_work = False
        self._reserving: Message | None = None
        """The message that was last taken, while it keeps its place in the queue."""
        self._sampled_ns = self._samples = 0

    @property
    def queue_length(self) -> int:
        if self._saturated_bytes:
            return int(self._queue.limit)
        self._next_arrival_ns()
        return int(self._context.tables.queues["waiting"].item(self._index))

    @property
    def battery(self) -> float:
        """The energy stored, as a share of the full store's, usable or not; NaN without a battery."""
        return self.battery_j / self.capacity_j

    @property
    def battery_j(self) -> float:
        """The energy stored, usable or not; NaN without a battery."""
        return self._meters()[0] if self._has_battery else math.nan

    @property
    def capacity_j(self) -> float:
        """The energy of the full store, which shrinks if it ages; NaN without a battery."""
        return float(self._account.capacity_j) if self._has_battery else math.nan

    @property
    def harvest_w(self) -> float:
        """The power that the harvester gives now."""
        return self._meters()[1]

    @property
    def harvested_j(self) -> float:
        """The energy that the harvester has given since time zero, stored or not."""
        return self._meters()[2]

    @property
    def used_j(self) -> float:
        """The energy that the device has used since time zero."""
        return self._meters()[3]

    def sample(self, payload_bytes: int) -> Message:
        """Generate a message now, outside the queue. The work before and after it costs its energy, but no time."""
        payload_bytes, now_ns = whole_number("payload_bytes", payload_bytes, 0), self._now_ns
        self._sampled_ns, self._samples = now_ns, self._samples + 1 if now_ns == self._sampled_ns else 1
        if self._samples > MOST_AT_ONCE:
            raise RuntimeError(f"it took {MOST_AT_ONCE:,} samples in no time. Let its loop sleep")
        if self._work_j:
            self._context.work_at_once(self._context.handle, self._index, now_ns, self._work_j)
        return self._custody.originate(self._index, payload_bytes, self)

    def release(self, *messages: Message) -> None:
        super().release(*messages)
        if self._reserving in messages:
            self._vacate()

    def _meters(self) -> tuple[float, float, float, float]:
        return self._context.read_meters(self._context.handle, self._index, self._now_ns)

    def _settled(self) -> Account:
        self._meters()
        return self._account

    def _begin(self, until_ns: int, state: int, power_w: float) -> int:
        context = self._context
        return context.begin_activity(
            context.handle, self._index, self._now_ns, until_ns, state, power_w, self._waking_j
        )

    def _next_arrival_ns(self) -> int:
        """When a message next waits: now, later or NEVER."""
        context, now_ns = self._context, self._now_ns
        return now_ns if self._saturated_bytes else context.next_arrival(context.handle, self._index, now_ns)

    def _next_message(self, until_ns: int) -> Steps:
        yield from self._finish_message()
        while (arrival_ns := self._next_arrival_ns()) > self._now_ns:
            if self._now_ns >= until_ns:
                return None
            yield from self._doze(min(arrival_ns, until_ns), SLEEP, self._sleep_w)
        return (yield from self._take_message())

    def _finish_message(self) -> Steps:
        """Free the last message's place in the queue, and do the work that follows it."""
        self._vacate()
        self._custody.sweep()
        if self._owes_work:
            self._owes_work = False
            yield from self._stay(self._now_ns + self._work_after.length_ns, self._work_after.state, 0.0)

    def _take_message(self) -> Steps:
        """Do the work before a message, and take the oldest, which must be waiting."""
        if self._work_before.length_ns:
            yield from self._stay(self._now_ns + self._work_before.length_ns, self._work_before.state, 0.0)
        self._owes_work = self._work_after.length_ns > 0
        if self._saturated_bytes:
            return self._custody.originate(self._index, self._saturated_bytes, self)
        self._reserving = self._custody.take(self._index, self)
        return self._reserving

    def _vacate(self) -> None:
        if self._reserving is not None:
            self._context.vacate(self._context.handle, self._index, self._now_ns)
            self._reserving = None

    def _put_on_air(self, messages: Sequence[Message], in_hand: bool = False) -> None:
        """Note that a frame with some messages begins. One that is `in_hand` is pending until it is let go."""
        if self._reserving is not None and self._reserving in messages:
            self._vacate()
        self._custody.count_attempt(messages, None if in_hand else self._station.group.protocol)

    def _stop(self, cause: int) -> None:
        super()._stop(cause)
        self._reserving, self._owes_work = None, False
        accounting.cancel(self._settled(), self._now_ns)

    def _switch_off(self) -> None:
        device.switch_off(self._context.handle, self._index, self._now_ns)

    def _stay_out(self) -> Steps:
        while self._account.died_ns != NEVER or self._queue.paused:
            if self._account.died_ns == NEVER:
                yield from self._sleep(NEVER)
            else:
                yield from self._pass(
                    forecast.recharged_by(self._settled(), self._context.tables.energy_tables, NEVER)
                )
                device.switch_on(self._context.handle, self._index, self._now_ns)
