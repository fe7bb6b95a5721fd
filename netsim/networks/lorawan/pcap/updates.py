"""The bytes of a firmware update's messages, as the multicast and fragmentation packages of Semtech's stacks read them.

Every update uses group 0 and fragmentation session 0. Keys, descriptors, integrity codes and the image are zeros.
"""

import math
import struct
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from netsim.models.clock import NEVER, NS_PER_S
from netsim.models.lorawan import update_commands
from netsim.models.lorawan.update_commands import COMMANDS, FRAGMENT_IDENTIFIER, FRAGMENT_PORT
from netsim.networks.lorawan.firmware.outcome import UpdateOutcome
from netsim.networks.lorawan.firmware.plan import UpdatePlan

_BY_NAME = {command.name: number for number, command in enumerate(COMMANDS)}
_SESSIONS = update_commands.CLASS_B_SESSION, update_commands.CLASS_C_SESSION
_GROUP, _GROUP_MASK, _ALL_ANSWER, _NO_ERROR = 0, 0b0001, 1, 0


class _Round(NamedTuple):
    """One sending of an update, with its number from 1."""

    start_ns: int
    number: int
    outcome: UpdateOutcome

    @property
    def session_s(self) -> int:
        """The GPS time at which its session begins."""
        return self.outcome.plan.session_start_ns(self.start_ns) // NS_PER_S


class UpdateEncoder:
    """Turns the rows of a finished run's updates, in their order, into a port and a payload."""

    def __init__(self, updates: Sequence[UpdateOutcome]) -> None:
        self._updates: dict[int, list[UpdateOutcome]] = {}
        """By device, the updates that are meant for it."""
        for update in updates:
            for device in update.plan.members.tolist():
                self._updates.setdefault(device, []).append(update)
        self._asked: dict[tuple[int, int], tuple[_Round, int]] = {}
        """By device and request, the round in which it last decoded that, and when."""

    def encode(self, row: dict[str, Any]) -> bytes:
        """The port and the payload of a request, an answer or a fragment."""
        if row["kind"] == "fragment":
            header = struct.pack("<BH", FRAGMENT_IDENTIFIER, row["fragment"])
            return bytes([FRAGMENT_PORT]) + header.ljust(row["payload_bytes"], b"\x00")
        device, request = row["dev_addr"] - 1, _BY_NAME[row["firmware"]]
        if row["direction"] == "up":
            fields = _answer(request, device, *self._asked[device, request])
        else:
            round_ = self._round_at(device, row["start_ns"])
            fields = _request(request, round_)
            if row["outcome"] == "received":
                self._asked[device, request] = round_, row["end_ns"]
        return bytes([COMMANDS[request].port, COMMANDS[request].identifier]) + fields

    def _round_at(self, device: int, time_ns: int) -> _Round:
        """The last round to have begun for a device. It is never in two at once."""
        rounds = []
        for update in self._updates[device]:
            first_ns, period_ns = next(update.plan.starts_ns()), update.plan.period_ns or NEVER
            if first_ns <= time_ns:
                earlier = (time_ns - first_ns) // period_ns
                rounds.append(_Round(first_ns + earlier * period_ns, earlier + 1, update))
        return max(rounds, key=lambda one: one.start_ns)


def _request(request: int, round_: _Round) -> bytes:
    """The fields of a request, after its identifier."""
    plan = round_.outcome.plan
    if request == update_commands.GROUP_SETUP:
        return struct.pack("<BI16xII", _GROUP, plan.address, 0, 2**32 - 1)
    if request == update_commands.FRAGMENT_SETUP:
        return _fragment_setup(plan, round_.number)
    if request == update_commands.STATUS:
        return bytes([_ALL_ANSWER])
    timing = plan.keys.timeouts_s.index(plan.timeout_ns // NS_PER_S) | plan.in_class_b * plan.periodicity << 4
    # A frequency of zero stands for the region's hopping.
    frequency = plan.channels_hz[0] // 100 if len(plan.channels_hz) == 1 else 0
    return (
        struct.pack("<BIB", _GROUP, round_.session_s % 2**32, timing)
        + frequency.to_bytes(3, "little")
        + bytes([plan.rate])
    )


def _fragment_setup(plan: UpdatePlan, session_count: int) -> bytes:
    """The fields of a FragSessionSetupReq. Its BlockAckDelay d is the least whose 2^(d+4) s cover `status_delay`."""
    delay = math.ceil(math.log2(max(plan.keys.status_delay_s, 16))) - 4
    padding = plan.data_fragments * plan.fragment_bytes - plan.keys.size_bytes
    fields = struct.pack("<BHBBB4x", _GROUP_MASK, plan.data_fragments, plan.fragment_bytes, delay, padding)
    return fields + struct.pack("<H4x", session_count % 2**16) * (plan.keys.fragmentation_version == 2)


def _answer(request: int, device: int, round_: _Round, asked_ns: int) -> bytes:
    """The fields of an answer, after its identifier."""
    if request in _SESSIONS:
        wait_s = min(max(round_.session_s - asked_ns // NS_PER_S, 0), 2**24 - 1)
        return bytes([_NO_ERROR]) + wait_s.to_bytes(3, "little")
    if request == update_commands.STATUS:
        counts, status = struct.pack("<HB", *_received_and_missing(device, round_)), bytes([_NO_ERROR])
        return counts + status if round_.outcome.plan.keys.fragmentation_version == 1 else status + counts
    return bytes([_NO_ERROR])


def _received_and_missing(device: int, round_: _Round) -> tuple[int, int]:
    """The fragments that a device took, and the least that it lacks. Only the latest round's counts are kept."""
    outcome, plan = round_.outcome, round_.outcome.plan
    if round_.start_ns != outcome.start_ns:
        return 0, 0
    place = np.searchsorted(plan.members, device)
    received = int(outcome.fragments[place])
    if outcome.completed_ns[place] != NEVER:
        return received, 0
    return received, min(max(plan.data_fragments - received, 1), 255)
