"""A device's radio: what waiting and exchanging blocks cost it, and whether they get through.

Any wait may end in PowerLost instead, at the instant when the store gives out.
"""

from collections.abc import Generator
from typing import Any, NamedTuple, TypeVar

import simpy

from netsim.controllers.nbiot.problem import Request
from netsim.engine.nodes.devices import Work, failing_at
from netsim.engine.nodes.positions import Positions
from netsim.models.arrays import Bools
from netsim.models.channel.fading import NO_FADING
from netsim.models.clock import NEVER
from netsim.models.energy.accounting import RECEIVE, SLEEP
from netsim.models.nbiot import device, sizes
from netsim.models.nbiot.calendar import DATA
from netsim.models.nbiot.link import Format
from netsim.models.nbiot.standard import NS_PER_MS, TURNAROUND_MS, next_subframe
from netsim.models.traffic.causes import ACCESS_FAILED, BLOCK_ERROR, RECEIVED, RECEIVER_DOWN, SENDER_DOWN
from netsim.networks.nbiot.base_station import BaseStation
from netsim.networks.nbiot.build import NbIotState, UeProfile
from netsim.networks.nbiot.counters import NbIotCounters
from netsim.networks.nbiot.grants import Grant, SchedulingRequest
from netsim.networks.nbiot.link_adaptation import NO_SHAPES, UplinkFormats, known_loss_db
from netsim.networks.nbiot.rules import NbIotRules
from netsim.networks.nbiot.trace import BlockTrace, TracedLink

T = TypeVar("T")
Steps = Generator[simpy.Event, Any, T]
_SURE_DB = 4.0
"""Without fading, a block with this margin is lost less than once in 10^25."""


class ModemContext(NamedTuple):
    """What all the devices of a run share."""

    env: simpy.Environment
    net: NbIotState
    rules: NbIotRules
    counters: NbIotCounters
    trace: BlockTrace | None
    base_stations: list[BaseStation]
    working: Bools
    """Which of the base stations work."""
    positions: Positions
    k_factor: float
    max_transmissions: int
    patience_ms: int
    """How long a connected device waits for a grant."""


class Modem:
    """One device's radio, which plans its energy for each wait and exchanges blocks with its base station."""

    def __init__(self, context: ModemContext, index: int, profile: UeProfile) -> None:
        self.context, self.index, self.profile = context, index, profile
        self._env, self._rules = context.env, context.rules
        self._take_cell()
        self._mobile, self._changes_seen, self._has_cell = bool(context.positions.mobile[index]), 0, True
        self.now_ms = self.started_ms = 0
        """The subframe at which the last wait ended, and that at which the connection began."""
        self.carried: tuple[int, int] = index, 0
        """The queue and the number of the application's message that is being exchanged, for the trace."""
        self._key = self._draws = 0

    def _take_cell(self) -> None:
        net, index = self.context.net, self.index
        self.base_station = base_station = self.context.base_stations[int(net.cell[index])]
        self.loss_db = float(net.loss_db[index])
        self.links = self.profile.links(
            base_station.power_dbm, base_station.noise_figure_db, known_loss_db(self.loss_db)
        )
        self.level = self.home_level = int(net.level[index])

    @property
    def must_select(self) -> bool:
        """Whether its cell may no longer be the best one that works."""
        return self._mobile or not self._has_cell or self._changes_seen != self.context.net.selection.changes

    def select_cell(self) -> Steps[bool]:
        """Camp on the best cell that works, and return whether there is one.

        Another cell costs its level's time to synchronise, and a search in vain that of the deepest level.
        """
        context, net, index = self.context, self.context.net, self.index
        self._changes_seen, now_ns = net.selection.changes, int(self._env.now)
        found = net.selection.best_working(context.positions.gain_db(index, now_ns), context.working)
        self._has_cell, sync_ms = found is not None, net.timers[-1].sync_ms
        if found is not None:
            stays, escalated = found.cell[0] == net.cell[index], self.level * (self.level > self.home_level)
            net.cell[index], net.loss_db[index], net.level[index] = (one[0] for one in found)
            self._take_cell()
            if stays:
                self.level = max(self.level, escalated)
                return True
            context.counters.events["reselections"] += 1
            sync_ms = net.timers[self.level].sync_ms
        yield self.stay(0.0, 0, RECEIVE, self.profile.receive_w, self.now_ms + sync_ms)
        return found is not None

    def cell_worked(self, from_ms: int) -> bool:
        """Whether its base station has worked from a subframe until now."""
        return self.base_station.working_since_ms <= from_ms

    @property
    def traced_link(self) -> TracedLink:
        """This device's link as it stands, for a row of the trace."""
        figures_db = self.base_station.noise_figure_db, self.profile.group.hardware.noise_figure_db
        control = self.links[self.level].control
        return TracedLink(
            self.index, self.base_station.index, self.level, control, self.loss_db, *figures_db, *self.carried
        )

    def rekey(self, key: int) -> None:
        """Draw from here on under a new key, so that a message meets the same luck whatever came before it."""
        self._key, self._draws = key, 0

    def uniform(self) -> float:
        """The next uniform draw under the present key."""
        self._draws += 1
        return self._rules.uniform(self._key, self._draws)

    def decodes(self, reach_db: float, gathered: float = 0.0) -> tuple[bool, float]:
        """Draw whether a block gets through. Also returns the signal `gathered` so far, for combining with a copy."""
        self._draws += 1
        margin_db, k_factor = reach_db - self.loss_db, self.context.k_factor
        if margin_db > _SURE_DB and k_factor == NO_FADING:
            return True, gathered
        return self._rules.decode(self._key, self._draws, k_factor, margin_db, gathered)

    def stay(self, first_w: float, then_ns: int, state: int, then_w: float, until_ms: int) -> simpy.Event:
        """Stand by at `first_w`, and from `then_ns` be in `state` at `then_w`, until a subframe."""
        rules, now_ns = self._rules, int(self._env.now)
        until_ns = until_ms * NS_PER_MS
        fails_ns = rules.stay(rules.devices, self.index, now_ns, first_w, then_ns, state, then_w, until_ns)
        return self._until(until_ms, now_ns, fails_ns)

    def sleep_until_interrupted(self) -> simpy.Event:
        """Sleep until the device's process is interrupted."""
        rules, now_ns, never = self._rules, int(self._env.now), simpy.Event(self._env)
        fails_ns = rules.stay(rules.devices, self.index, now_ns, 0.0, 0, SLEEP, self.profile.sleep_w, NEVER)
        return never if fails_ns == NEVER else failing_at(never, fails_ns)

    def work(self, work: Work, radio_w: float) -> simpy.Event:
        """Do the work before or after a message, on top of what the radio draws, until the next whole subframe."""
        now_ns = int(self._env.now)
        until_ms = next_subframe(now_ns + work.length_ns)
        fails_ns = device.work(
            self._rules.devices, self.index, now_ns, work.state, radio_w, work.length_ns, until_ms * NS_PER_MS
        )
        return self._until(until_ms, now_ns, fails_ns)

    def _until(self, until_ms: int, now_ns: int, fails_ns: int) -> simpy.Event:
        self.now_ms = until_ms
        if fails_ns == NEVER:
            return simpy.Timeout(self._env, until_ms * NS_PER_MS - now_ns)
        return failing_at(simpy.Event(self._env), fails_ns)

    def listen(self, from_ms: int, until_ms: int, answer: simpy.Event | None = None) -> simpy.Event:
        """Monitor the NPDCCH until a subframe, or until the base station's `answer`, which comes by then."""
        rules, now_ns, calendar = self._rules, int(self._env.now), self.base_station.calendar
        fails_ns = rules.monitor(
            rules.devices, self.index, now_ns, calendar, self.level, from_ms, until_ms * NS_PER_MS
        )
        if answer is None:
            return self._until(until_ms, now_ns, fails_ns)
        self.now_ms = until_ms
        return answer if fails_ns == NEVER else failing_at(answer, fails_ns)

    def exchange(self, grant: Grant, up: Format | None) -> simpy.Event:
        """Follow a grant to the end of its uplink, if there is one."""
        rules, now_ns = self._rules, int(self._env.now)
        sending_ms, transmit_w = (up.length_ms, self.profile.transmit_w(up.power_dbm)) if up else (0, 0.0)
        fails_ns = rules.exchange(
            rules.devices, self.index, now_ns, *grant[:4], sending_ms, transmit_w, grant.end_ms
        )
        return self._until(grant.end_ms, now_ns, fails_ns)

    def count(self, outcome: int) -> None:
        """Count an uplink block with application data that has ended."""
        counters = self.context.counters
        counters.transmissions[self.index] += 1
        if self.context.trace:
            self._note_attempt()
        if outcome == RECEIVED:
            counters.received[self.index] += 1
            counters.received_by_cell[self.base_station.index] += 1
        else:
            counters.lost[outcome] += 1

    def block(
        self,
        kind: str,
        size_bytes: int,
        down: Format | None,
        up: UplinkFormats | None,
        ready_ms: int,
        patience_ms: int,
        data: bool = False,
        first_copy: int = 0,
        gathered: float = 0.0,
    ) -> Steps[int]:
        """Get one block through, down if there is a format for that and else up. Returns RECEIVED or a cause."""
        link, trace = self.links[self.level], self.context.trace
        use, subframes = (link.ack_use, down.length_ms) if down else (DATA, 0)
        cell_down = SENDER_DOWN if down else RECEIVER_DOWN
        outcome = BLOCK_ERROR
        for copy in range(first_copy, self.context.max_transmissions if up else 1):
            hears_ms = self.now_ms + TURNAROUND_MS
            ready_ms = max(ready_ms, hears_ms)
            deadline_ms, answer = ready_ms + patience_ms, simpy.Event(self._env)
            times_s = ready_ms / 1000, deadline_ms / 1000, self.started_ms / 1000
            request = Request(kind, self.index, self.level, size_bytes, link.loss_db, *times_s, copy)
            shapes = up.shapes if up else NO_SHAPES
            self.base_station.request(
                SchedulingRequest(request, self.level, ready_ms, deadline_ms, answer, subframes, use, shapes)
            )
            grant: Grant | None = yield self.listen(hears_ms, deadline_ms, answer)
            if grant is None:
                return ACCESS_FAILED if self.cell_worked(hears_ms) else cell_down
            sent, decoded = up.formats[grant.choice] if up else None, False
            if heard := self.decodes(link.control.reach_db)[0]:
                yield self.exchange(grant, sent)
                carrier = down or sent
                assert carrier is not None
                decoded, gathered = self.decodes(carrier.reach_db, gathered)
            else:
                yield self.listen(hears_ms, grant.end_ms)
            outcome = (
                cell_down if not self.cell_worked(grant.grant_ms) else RECEIVED if decoded else BLOCK_ERROR
            )
            if data and heard:
                self.count(outcome)
            if trace:
                trace.exchange(self.traced_link, kind, copy, grant, heard, down, sent, outcome)
                if kind == "downlink":
                    self._note_attempt()
            if outcome == RECEIVED:
                break
        return outcome

    def _note_attempt(self) -> None:
        queue = self.context.net.devices.queues[self.carried[0]]
        queue.attempts += queue.in_service

    def send(self, kind: str, size_bytes: int, data: bool) -> Steps[int]:
        """Send a packet in as many blocks as it takes. Returns RECEIVED or a cause."""
        link, outcome = self.links[self.level], RECEIVED
        while size_bytes > 0 and outcome == RECEIVED:
            part = min(size_bytes + sizes.BLOCK_HEADER, link.most_up_bytes)
            size_bytes -= part - sizes.BLOCK_HEADER
            outcome = yield from self.block(
                kind, part, None, link.uplink(part), 0, self.context.patience_ms, data
            )
        return outcome

    def receive(self, kind: str, size_bytes: int, ready_ms: int = 0, patience_ms: int = 0) -> Steps[int]:
        """Receive a packet in as many blocks as it takes. Returns RECEIVED or a cause."""
        link, outcome = self.links[self.level], RECEIVED
        while size_bytes > 0 and outcome == RECEIVED:
            part = min(size_bytes + sizes.BLOCK_HEADER, link.most_down_bytes)
            size_bytes -= part - sizes.BLOCK_HEADER
            outcome = yield from self.block(
                kind, part, link.downlink(part), link.ack, ready_ms, patience_ms or self.context.patience_ms
            )
        return outcome
