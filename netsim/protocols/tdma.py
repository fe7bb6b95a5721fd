"""TDMA on one channel, in which the devices set their clocks by a gateway's beacon and take the slots in turn.

    | beacon, guard | frame, guard | frame, guard | ... | beacon, guard | ...

Two clocks that each err by up to d part by up to 2 d T in a beacon period T, so a guard of that length rules out
collisions. A device is told its turn when it is installed, and does not learn its clock's error from the beacons.
"""

import itertools
import math
from collections.abc import Generator
from typing import Any, NamedTuple

from netsim.protocols import Frame, GatewayRadio, Message, Radio

PERIOD_S, GUARD_S = 128.0, 0.02
BEACON_BYTES = 12
HEADER_BYTES = 4
"""An address and a sequence number."""


class Schedule(NamedTuple):
    """What a beacon says. `start_s` is from its end to the first slot, and `slots` fit before the next beacon."""

    period_s: float
    guard_s: float
    start_s: float
    slot_s: float
    slots: int


class Tdma:
    """Sends each message once, in the device's next slot. The options are the gateway's, whose beacon tells them."""

    def __init__(self, beacon_period_s: float = PERIOD_S, guard_s: float = GUARD_S) -> None:
        if not (0 < beacon_period_s < math.inf and 0 <= guard_s < math.inf):
            raise ValueError("beacon_period_s must be a positive number of seconds, and guard_s zero or more")
        self.period_s, self.guard_s = beacon_period_s, guard_s
        self.message: Message | None = None

    def run(self, radio: Radio | GatewayRadio) -> Generator[Any, Any, None]:
        """Send the beacons on a gateway, or follow them on a device."""
        if not radio.access_point_ids:
            raise ValueError('no gateway sends beacons. Give a group of gateways protocol = "tdma" too')
        channel_hz = radio.channels_hz[0]
        if isinstance(radio, GatewayRadio):
            yield from self.lead(radio, channel_hz)
        else:
            yield from self.follow(radio, channel_hz)

    def lead(self, radio: GatewayRadio, channel_hz: int) -> Generator[Any, Any, None]:
        """Send a beacon in every period, if the duty cycle allows it. Several gateways take turns."""
        turn, gateways = radio.access_point_ids.index(radio.id), len(radio.access_point_ids)
        beacon_s = radio.airtime_s(Frame(BEACON_BYTES)) + self.guard_s
        slot_s = radio.airtime_s(Frame(HEADER_BYTES + radio.payload_bytes)) + self.guard_s
        slots = math.floor((self.period_s - gateways * beacon_s) / slot_s)
        if slots < len(radio.device_ids):
            raise ValueError(
                f"a period has only {max(slots, 0)} slots for its devices. Lengthen beacon_period_s"
            )
        start_s = self.guard_s + (gateways - turn - 1) * beacon_s
        beacon = Frame(BEACON_BYTES, Schedule(self.period_s, self.guard_s, start_s, slot_s, slots))
        for number in itertools.count(math.ceil(radio.now_s / self.period_s)):
            yield radio.sleep_until(number * self.period_s + turn * beacon_s)
            if radio.opens_at_s(beacon, channel_hz) == radio.now_s:
                yield radio.transmit(beacon, channel_hz)

    def follow(self, radio: Radio, channel_hz: int) -> Generator[Any, Any, None]:
        """Use the slots that each beacon gives. After a missed one, stay silent and listen longer for the next."""
        schedule, began_s = yield from hear_beacon(radio, channel_hz, math.inf)
        if self.period_s not in (PERIOD_S, schedule.period_s) or self.guard_s not in (
            GUARD_S,
            schedule.guard_s,
        ):
            raise ValueError("its options differ from the beacon's. Give them to the gateways alone")
        while True:
            yield from self.use_slots(radio, channel_hz, schedule)
            for periods in itertools.count(1):
                due_s = began_s + periods * schedule.period_s
                margin_s = periods * (radio.clock_drift * schedule.period_s + schedule.guard_s) + 0.01
                yield radio.sleep_until(max(due_s - margin_s, 0))
                if heard := (yield from hear_beacon(radio, channel_hz, due_s + margin_s)):
                    schedule, began_s = heard
                    break

    def use_slots(self, radio: Radio, channel_hz: int, schedule: Schedule) -> Generator[Any, Any, None]:
        """Send messages in the device's slots of the period that has just begun."""
        turn, devices = radio.device_ids.index(radio.id), len(radio.device_ids)
        first_s, round_s = radio.now_s + schedule.start_s + turn * schedule.slot_s, devices * schedule.slot_s
        last = (schedule.slots - 1 - turn) // devices
        while True:
            self.message = self.message or (
                yield radio.next_message(max(first_s + last * round_s - radio.now_s, 0))
            )
            if self.message is None:
                return
            frame = Frame(HEADER_BYTES + self.message.payload_bytes, messages=[self.message])
            number = max(math.ceil((radio.opens_at_s(frame, channel_hz) - first_s) / round_s), 0)
            if number > last:
                return
            yield radio.sleep_until(first_s + number * round_s)
            yield radio.transmit(frame, channel_hz)
            radio.release(self.message)
            self.message = None


def hear_beacon(radio: Radio, channel_hz: int, until_s: float) -> Generator[Any, Any, Any]:
    """Listen for a beacon that begins by a time. Gives its schedule and when it began, or None."""
    own_factor, radio.spreading_factor = radio.spreading_factor, radio.gateway_spreading_factor
    airtime_s = radio.airtime_s(Frame(BEACON_BYTES))
    try:
        while frame := (yield radio.receive(channel_hz, max(until_s + airtime_s - radio.now_s, 0))):
            if isinstance(frame.data, Schedule):
                return frame.data, radio.now_s - airtime_s
            radio.release(*frame.messages)
    finally:
        radio.spreading_factor = own_factor
