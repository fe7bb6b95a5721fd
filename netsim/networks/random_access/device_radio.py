"""The radio of a device in a random-access network."""

import copy
import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np

from netsim.engine.nodes.devices import Work
from netsim.engine.protocols.context import ProtocolContext, Station
from netsim.engine.protocols.device_radio import DeviceRadio
from netsim.engine.protocols.messages import Message, whole_number
from netsim.engine.protocols.radio import Action, Steps
from netsim.models.clock import NEVER
from netsim.models.decibels import watts
from netsim.models.energy.accounting import RECEIVE
from netsim.models.slotted import contention
from netsim.networks.random_access.coordinator import Coordinator
from netsim.networks.random_access.frame import KnowsFrame
from netsim.networks.random_access.heard import Beacon
from netsim.networks.random_access.medium import Uplink
from netsim.networks.random_access.waiting import WaitingFrames

_MOST_DOUBLINGS = 62


class Radio(KnowsFrame, DeviceRadio):
    """One device's radio and message queue. Yield what its actions return: `yield radio.next_frame()`."""

    def __init__(
        self,
        context: ProtocolContext,
        station: Station,
        works: tuple[Work, Work],
        coordinator: Coordinator,
        waiting: WaitingFrames,
    ) -> None:
        super().__init__(context, station, works)
        self._coordinator, self._frames, self._waiting = coordinator, coordinator.frames, waiting
        self._beacon: Beacon | None = None
        """The last that was heard."""
        self._full_w = watts(self.tx_power_dbm)
        self._need = 0, 0.0
        """The last payload, and the SINR that it needs."""

    @property
    def tx_power_dbm(self) -> float:
        """The device's full power."""
        return float(self._station.group.tx_power_dbm)

    def next_frame(self, skip: int = 0) -> Action:
        """Sleep until the next frame, or through `skip` more, and hear its beacon. Gives a `Beacon`.

        After a missed beacon it tries a later frame. It ends as the data slots begin.
        """
        return self._action("next_frame", self._next_frame(whole_number("skip", skip, 0, 2**63)))

    def send(
        self,
        message: Message,
        slots: Iterable[int],
        channel: int = 0,
        power_dbm: float | None = None,
        data: Any = None,
    ) -> Action:
        """Send a replica of a message in each of some slots. Gives whether it was acknowledged, or else None.

        Straight after `next_frame` it goes in that frame, and otherwise in the next whose beacon is heard. It ends
        with that frame's data slots, or its acknowledgements. `data` is for the access points' protocols.
        """
        self._custody.check(message, self)
        if message.payload_bytes != self._need[0] or not message.payload_bytes:
            rate_bps_hz = self._coordinator.section.slot_rate_bps_hz(message.payload_bytes)
            self._need = message.payload_bytes, contention.needed_sinr(rate_bps_hz)
        if type(channel) is not int or not 0 <= channel < self._frames.channels:
            channel = whole_number("channel", channel, 0, self._frames.channels - 1)
        if power_dbm is not None and not (
            isinstance(power_dbm, numbers.Real) and -100 <= float(power_dbm) <= self.tx_power_dbm + 1e-9
        ):
            limits = f"from -100 to the device's tx_power, {self.tx_power_dbm:g}"
            raise ValueError(f"power_dbm is {power_dbm!r:.40}, but must be {limits}")
        data = data if data is None else copy.deepcopy(data)
        uplink = Uplink(self._index, message, self._checked(slots), channel, 0.0, self._need[1], data)
        return self._action("send", self._send(uplink, power_dbm))

    def _checked(self, slots: Iterable[int]) -> list[int]:
        if not hasattr(slots, "__iter__"):
            raise TypeError(f"slots is {slots!r:.40}, but must list the slots to send in, like [0]")
        given, last = list(slots), self._frames.data_slots - 1
        for place, slot in enumerate(given):
            if type(slot) is not int or not 0 <= slot <= last:
                given[place] = whole_number("a slot", slot, 0, last)
        if not given or len(set(given)) < len(given):
            raise ValueError(f"slots is {given!r:.60}, but must list at least one slot, and each only once")
        return sorted(given)

    def _next_frame(self, skip: int) -> Steps:
        coordinator, frames, index, misses = self._coordinator, self._frames, self._index, 0
        self._waiting.begin(index, frame := coordinator.next_frame)
        while True:
            frame += skip
            start_ns = min(frame * frames.frame_ns, NEVER)
            if start_ns > self._now_ns:
                yield from self._sleep(start_ns)
            coordinator.enrol(index)
            if frames.beacon_slots:
                yield from self._stay(start_ns + frames.data_start_ns, RECEIVE, self._receive_w)
            else:
                yield coordinator.beacons_end.next
            if beacon := coordinator.beacon_for(index):
                self._waiting.end(index, frame + 1)
                self._beacon = beacon
                return beacon
            # The first miss may be a fade. After more, a device out of reach must not listen to every frame.
            longest = frames.whole_frames(coordinator.section.max_backoff_s)
            skip = 1 + int(self._simulator_rng.random() * min(2 ** min(misses, _MOST_DOUBLINGS), longest))
            misses += 1

    def _send(self, uplink: Uplink, power_dbm: float | None) -> Steps:
        coordinator, frames, beacon = self._coordinator, self._frames, self._beacon
        if beacon is None or self._now_ns != beacon.frame * frames.frame_ns + frames.data_start_ns:
            beacon = yield from self._next_frame(0)
        if power_dbm is None and beacon.tx_power_dbm is not None:
            power_dbm = min(self.tx_power_dbm, beacon.tx_power_dbm)
        uplink.output_w = self._full_w if power_dbm is None else watts(power_dbm)
        coordinator.uplinks[self._index] = uplink
        self._put_on_air((uplink.message,))
        start_ns, slots, planned = beacon.frame * frames.frame_ns, np.array(uplink.slots, np.int64), 0
        now_ns, until_ns = start_ns + frames.data_start_ns, start_ns + frames.data_end_ns
        while planned < len(slots):
            planned, now_ns, fails_ns = coordinator.plan_replicas(
                self._index, now_ns, slots, planned, until_ns, uplink.output_w, self._waking_j
            )
            yield from self._pass(now_ns, fails_ns)
        if not coordinator.section.acknowledgements:
            return None
        yield from self._stay(start_ns + frames.ack_end_ns, RECEIVE, self._receive_w)
        return uplink.acknowledged

    def _stop(self, cause: int) -> None:
        coordinator, frames, now_ns = self._coordinator, self._frames, self._now_ns
        uplink = coordinator.uplinks.get(self._index)
        if uplink is not None and not uplink.orphaned:
            from_ns = coordinator.frame * frames.frame_ns + frames.data_start_ns
            if now_ns < from_ns + (uplink.slots[-1] + 1) * frames.slot_ns:
                uplink.slots = [slot for slot in uplink.slots if from_ns + slot * frames.slot_ns < now_ns]
                uplink.cut_ns, uplink.cut_by = now_ns, cause
            # What has been sent may yet be decoded, whatever becomes of its device.
            if uplink.slots:
                uplink.message, uplink.orphaned = self._custody.pass_on(uplink.message, coordinator, 0), True
            else:
                del coordinator.uplinks[self._index]
                self._custody.check(uplink.message, self).attempts -= 1
        self._beacon = None
        self._waiting.end(self._index, coordinator.next_frame)
        super()._stop(cause)
