"""The process of the server that runs a firmware update."""

from collections.abc import Callable, Generator
from typing import Any

import numpy as np
import simpy

from netsim.engine.clock import Process
from netsim.models.arrays import Ints
from netsim.models.clock import to_ns
from netsim.models.jit.records import entry_point
from netsim.models.lorawan import beacon_timing
from netsim.models.lorawan.firmware import recipients
from netsim.models.lorawan.firmware.coding import Decoders
from netsim.models.lorawan.server import bookings
from netsim.models.lorawan.server.bookings import HANDOVER_NS
from netsim.models.lorawan.state import FIRMWARE_ANSWER, FRAGMENT
from netsim.models.lorawan.update_commands import FRAGMENT_SETUP, MOST_FRAGMENTS, NO_COMMAND, STATUS
from netsim.models.randomness import stream_key
from netsim.networks.lorawan.broadcast import Broadcast
from netsim.networks.lorawan.firmware.outcome import UpdateOutcome
from netsim.networks.lorawan.firmware.plan import BEACON_LEAD_NS
from netsim.networks.lorawan.network_server import NetworkServer
from netsim.networks.lorawan.rules import LoRaWANRules


class FirmwareUpdate:
    """Sets each device up by unicast, sends the fragments by multicast, and asks each device for its status.

    `start_over` makes a device's process start over.
    """

    def __init__(
        self,
        env: simpy.Environment,
        rules: LoRaWANRules,
        server: NetworkServer,
        outcome: UpdateOutcome,
        start_over: Callable[[int], None],
    ) -> None:
        self._env, self._net, self._handle, self._server = env, rules.net, rules.handle, server
        self._outcome, self._start_over = outcome, start_over
        self._plan = plan = outcome.plan
        self._broadcast = Broadcast(env, rules, server.gateways, plan.first_row, plan.airtime_ns)
        self._rows = self._net.downlinks[plan.first_row :][: len(self._net.gateways)]
        self._rows["kind"] = FRAGMENT
        self._rows["rate"] = plan.rate
        self._rows["frame_bytes"] = plan.frame_bytes
        self._rows["broadcast"], self._rows["address"] = plan.first_row, plan.address
        self._kinds, self._down = self._net.uplinks["kind"], self._net.gateways["down"]
        self._asked: dict[int, int] = {}
        """By device, the request to which the server awaits the answer."""
        self._has_fragment_session = set[int]()
        self._decoded, self._starting_over = np.zeros((2, len(plan.members)), np.int64)
        self._free_from = entry_point(bookings.free_from, self._handle, 0, 0, 0, 0, False)
        self._tune = entry_point(recipients.tune, self._handle, 0, plan.members, 0)
        self._end_fragment = entry_point(
            recipients.end_fragment, self._handle, 0, plan.members, 0, self._decoded, self._starting_over
        )
        self._enter_session = entry_point(recipients.enter_session, self._handle, 0, 0, 0)
        self._leave_session = entry_point(recipients.leave_session, self._handle, 0, 0)
        server.observers.append(self._take_answer)

    @property
    def _now_ns(self) -> int:
        return int(self._env.now)

    def _until(self, time_ns: int) -> simpy.Event:
        return self._env.timeout(time_ns - self._now_ns)

    def run(self) -> Process:
        """Run each round of the update."""
        plan, outcome = self._plan, self._outcome
        for start_ns in plan.starts_ns():
            yield self._until(start_ns)
            outcome.begin_round(start_ns)
            session_ns = outcome.session_ns
            end_ns = session_ns + plan.timeout_ns

            outcome.enter("setup")
            yield from self._set_up(session_ns - BEACON_LEAD_NS * plan.in_class_b)
            if plan.in_class_b:
                self._open_session(0)
                yield self._until(session_ns)
            self._open_session(beacon_timing.slots_per_period(plan.periodicity) * plan.in_class_b)

            outcome.enter("transfer")
            yield from self._send_fragments(end_ns)
            outcome.enter("otherwise")
            yield self._until(end_ns)
            self._close_session(plan.members)

            for device in sorted(self._has_fragment_session):
                self._ask(device, STATUS)
            yield self._until(end_ns + plan.setup_ns)
            self._stop_asking()
            outcome.end_round(self._now_ns)

    def _set_up(self, until_ns: int) -> Process:
        """Ask each device to join the group, and go on as it answers, until the time is up."""
        plan, rows = self._plan, self._net.recipients
        self._has_fragment_session = set()
        rows["setup_ends_ns"][plan.members], rows["rate"][plan.members] = until_ns, plan.rate
        rows["status_delay_ns"][plan.members] = to_ns(plan.keys.status_delay_s)
        for device in plan.members.tolist():
            self._ask(device, plan.requests[0])
        yield self._until(until_ns)
        self._stop_asking()

    def _ask(self, device: int, request: int) -> None:
        self._asked[device] = request
        self._server.post_request(device, request, self._plan.request_bytes(request))

    def _stop_asking(self) -> None:
        while self._asked:
            self._server.post_request(self._asked.popitem()[0], NO_COMMAND, 0)

    def _take_answer(self, device: int) -> None:
        """Look at a decoded uplink before the server replies, so that the next request can ride on that reply."""
        if (
            self._kinds.item(device) != FIRMWARE_ANSWER
            or self._asked.get(device) != self._net.uplinks[device].request
        ):
            return
        plan, outcome = self._plan, self._outcome
        answered = self._asked.pop(device)
        outcome.counts["answers"] += 1
        if answered == STATUS:
            place = np.searchsorted(plan.members, device)
            outcome.counts["reported"] += bool(outcome.completed_ns[place] <= self._now_ns)
        elif answered == FRAGMENT_SETUP:
            self._has_fragment_session.add(device)
        if answered in plan.requests[:-1]:
            self._ask(device, plan.requests[plan.requests.index(answered) + 1])
        else:
            self._server.post_request(device, NO_COMMAND, 0)

    def _open_session(self, slots: int) -> None:
        plan, outcome = self._plan, self._outcome
        set_up = self._net.recipients["session_request"][plan.members] != NO_COMMAND
        outcome.counts["set_up"] += int((set_up & ~outcome.set_up).sum())
        outcome.set_up |= set_up
        for device in plan.members[set_up].tolist():
            if self._enter_session(self._handle, device, self._now_ns, slots):
                self._start_over(device)
        if not plan.in_class_b:
            self._net.sessions["away_until_ns"][list(self._has_fragment_session)] = (
                self._now_ns + plan.timeout_ns
            )

    def _close_session(self, devices: Ints) -> None:
        for device in devices.tolist():
            if self._leave_session(self._handle, device, self._now_ns):
                self._start_over(device)

    def _send_fragments(self, end_ns: int) -> Process:
        """Send the fragments until the session ends. The server cannot know who has enough, so it sends all."""
        plan, outcome, keys = self._plan, self._outcome, self._plan.keys
        most_lost = MOST_FRAGMENTS if keys.max_lost_fragments is None else keys.max_lost_fragments
        decoders = Decoders(len(plan.members), plan.data_fragments, keys.fragmentation_version, most_lost)
        outcome.fragments = decoders.received
        self._rows["series"] = stream_key(outcome.counts["rounds"], plan.name)
        chosen = plan.likely_gateways
        if keys.gateways is None:
            chosen = plan.choice.choose(sorted(self._has_fragment_session), ~self._down)[: plan.most_gateways]
        outcome.gateways, due_ns = len(chosen), 0
        for number in range(1, plan.fragments + 1):
            if not chosen or due_ns >= end_ns:
                return
            first_ns = yield from self._send_fragment(number, chosen, due_ns, end_ns, decoders)
            due_ns = first_ns + plan.spacing_ns

    def _send_fragment(
        self, number: int, waiting: list[int], due_ns: int, end_ns: int, decoders: Decoders
    ) -> Generator[simpy.Event, Any, int]:
        """Give each gateway its turn as soon as it is free. Returns when the first began, or else the session's end."""
        plan, first_ns, copies = self._plan, end_ns, 0
        while waiting:
            start_ns = plan.next_start_ns(max(due_ns, self._now_ns + HANDOVER_NS))
            if start_ns + plan.airtime_ns > end_ns:
                return end_ns
            yield self._until(start_ns - HANDOVER_NS)
            # A gateway that is down misses its turn, and the fragments go on without it.
            free_ns = {one: self._free_from_ns(one, start_ns) for one in waiting if not self._down[one]}
            senders = [gateway for gateway, from_ns in free_ns.items() if from_ns == start_ns]
            if free_ns and not senders:
                due_ns = min(free_ns.values())
                continue
            if plan.keys.gateways_send == "in_turn":
                senders = senders[:1]
            sent = yield from self._send_copies(number, np.array(senders, np.int64), start_ns, decoders)
            self._outcome.counts["fragments_sent"] += bool(sent and not copies)
            first_ns, copies = min(first_ns, start_ns), copies + sent
            waiting = [gateway for gateway in free_ns if gateway not in senders]
        return first_ns

    def _free_from_ns(self, gateway: int, start_ns: int) -> int:
        plan = self._plan
        return self._free_from(self._handle, gateway, plan.band, start_ns, plan.airtime_ns, plan.in_class_b)

    def _send_copies(
        self, number: int, senders: Ints, start_ns: int, decoders: Decoders
    ) -> Generator[simpy.Event, Any, int]:
        """Send a fragment through some gateways together, and decode it. Returns how many copies were on the air."""
        plan, outcome, handle = self._plan, self._outcome, self._handle
        frequency_hz = beacon_timing.hop_hz(plan.channels_hz, start_ns, plan.address)
        yield from self._broadcast.send(
            number,
            senders,
            frequency_hz,
            plan.band,
            start_ns,
            lambda: self._tune(handle, plan.first_row, plan.members, self._now_ns),
        )
        decoded, count = self._end_fragment(
            handle, plan.first_row, plan.members, self._now_ns, self._decoded, self._starting_over
        )
        for device in self._starting_over[:count].tolist():
            self._start_over(device)
        copies, airtime_ns = self._broadcast.count(senders)
        done = decoders.take(number, self._decoded[:decoded])
        outcome.counts.update(fragment_transmissions=copies, completed=len(done))
        outcome.airtime_ns, outcome.completed_ns[done] = outcome.airtime_ns + airtime_ns, self._now_ns
        if copies:
            outcome.last_fragment_ns = self._now_ns
        if plan.keys.leave_when_complete:
            self._close_session(plan.members[done])
        return copies
