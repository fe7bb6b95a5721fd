"""A device's radio: what waiting and exchanging blocks cost it, and whether they get through.

Any wait may end in PowerLost instead, at the instant when the store gives out.
"""

from collections.abc import Generator
from typing import Any, NamedTuple, TypeVar

import simpy

from netsim.controllers.nbiot.problem import Request
from netsim.engine.accounts import PowerLost
from netsim.models.channel.fading import NO_FADING
from netsim.models.clock import NEVER
from netsim.models.nbiot import sizes
from netsim.models.nbiot.calendar import DATA
from netsim.models.nbiot.link import Format
from netsim.models.nbiot.standard import NS_PER_MS, TURNAROUND_MS
from netsim.models.traffic.causes import ACCESS_FAILED, BLOCK_ERROR, RECEIVED
from netsim.networks.nbiot.base_station import BaseStation
from netsim.networks.nbiot.build import NbIotState, UeProfile
from netsim.networks.nbiot.counters import NbIotCounters
from netsim.networks.nbiot.grants import Grant, SchedulingRequest
from netsim.networks.nbiot.link_adaptation import NO_SHAPES, UplinkFormats, known_loss_db
from netsim.networks.nbiot.rules import CompiledRules
from netsim.networks.nbiot.trace import BlockTrace

T = TypeVar("T")
Steps = Generator[simpy.Event, Any, T]
_SURE_DB = 4.0
"""Without fading, a block with this margin is lost less than once in 10^25."""


class ModemContext(NamedTuple):
    """What all the devices of a run have in common."""

    env: simpy.Environment
    world: NbIotState
    rules: CompiledRules
    counters: NbIotCounters
    trace: BlockTrace | None
    k_factor: float
    max_transmissions: int
    patience_ms: int
    """How long a connected device waits for a grant."""


class Modem:
    def __init__(self, shared: ModemContext, index: int, profile: UeProfile, station: BaseStation) -> None:
        self.shared, self.index, self.profile, self.station = shared, index, profile, station
        self._env, self._rules = shared.env, shared.rules
        self.loss_db = float(shared.world.loss_db[index])
        self.links = profile.links(station.power_dbm, station.noise_figure_db, known_loss_db(self.loss_db))
        self.level = int(shared.world.level[index])
        self.now_ms = self.started_ms = 0
        """The subframe at which the last wait ended, and that at which the connection began."""
        self._key = self._draws = 0

    def rekey(self, key: int) -> None:
        self._key, self._draws = key, 0

    def uniform(self) -> float:
        self._draws += 1
        return self._rules.uniform(self._key, self._draws)

    def decodes(self, reach_db: float, gathered: float = 0.0) -> tuple[bool, float]:
        self._draws += 1
        margin_db, k_factor = reach_db - self.loss_db, self.shared.k_factor
        if margin_db > _SURE_DB and k_factor == NO_FADING:
            return True, gathered
        return self._rules.decode(self._key, self._draws, k_factor, margin_db, gathered)

    def stay(self, first_w: float, then_ns: int, state: int, then_w: float, until_ms: int) -> simpy.Event:
        """Stand by at `first_w`, and from `then_ns` be in `state`."""
        rules, now_ns = self._rules, int(self._env.now)
        until_ns = until_ms * NS_PER_MS
        fails_ns = rules.stay(rules.devices, self.index, now_ns, first_w, then_ns, state, then_w, until_ns)
        return self._until(until_ms, now_ns, fails_ns)

    def _until(self, until_ms: int, now_ns: int, fails_ns: int) -> simpy.Event:
        self.now_ms = until_ms
        if fails_ns == NEVER:
            return simpy.Timeout(self._env, until_ms * NS_PER_MS - now_ns)
        return self._failing(simpy.Event(self._env), fails_ns)

    def _failing(self, event: simpy.Event, fails_ns: int) -> simpy.Event:
        def fail(_: simpy.Event) -> None:
            if not event.triggered:
                event.fail(PowerLost())

        self._env.timeout(fails_ns - self._env.now).callbacks.append(fail)
        return event

    def listen(self, from_ms: int, until_ms: int, bell: simpy.Event | None = None) -> simpy.Event:
        """Monitor the NPDCCH until a time, or until a bell that will have rung by then."""
        rules, now_ns, calendar = self._rules, int(self._env.now), self.station.calendar
        fails_ns = rules.monitor(
            rules.devices, self.index, now_ns, calendar, self.level, from_ms, until_ms * NS_PER_MS
        )
        if bell is None:
            return self._until(until_ms, now_ns, fails_ns)
        self.now_ms = until_ms
        return bell if fails_ns == NEVER else self._failing(bell, fails_ns)

    def exchange(self, booking: Grant, up: Format | None) -> simpy.Event:
        """Follow a grant to the end of its uplink, if there is one."""
        rules, now_ns = self._rules, int(self._env.now)
        sending_ms, transmit_w = (up.length_ms, self.profile.transmit_w(up.power_dbm)) if up else (0, 0.0)
        fails_ns = rules.exchange(
            rules.devices, self.index, now_ns, *booking[:4], sending_ms, transmit_w, booking.end_ms
        )
        return self._until(booking.end_ms, now_ns, fails_ns)

    def count(self, outcome: int) -> None:
        """An uplink block with application data has ended."""
        counters = self.shared.counters
        counters.transmissions[self.index] += 1
        if outcome == RECEIVED:
            counters.received[self.index] += 1
            counters.received_by_cell[self.station.index] += 1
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
        link, trace = self.links[self.level], self.shared.trace
        use, subframes = (link.ack_use, down.length_ms) if down else (DATA, 0)
        for copy in range(first_copy, self.shared.max_transmissions if up else 1):
            hears_ms = self.now_ms + TURNAROUND_MS
            ready_ms = max(ready_ms, hears_ms)
            deadline_ms, bell = ready_ms + patience_ms, simpy.Event(self._env)
            times_s = ready_ms / 1000, deadline_ms / 1000, self.started_ms / 1000
            request = Request(kind, self.index, self.level, size_bytes, link.loss_db, *times_s, copy)
            shapes = up.shapes if up else NO_SHAPES
            self.station.ask(
                SchedulingRequest(request, self.level, ready_ms, deadline_ms, bell, subframes, use, shapes)
            )
            booking: Grant | None = yield self.listen(hears_ms, deadline_ms, bell)
            if booking is None:
                return ACCESS_FAILED
            sent, decoded = up.formats[booking.choice] if up else None, False
            if granted := self.decodes(link.control.reach_db)[0]:
                yield self.exchange(booking, sent)
                carrier = down or sent
                assert carrier is not None
                decoded, gathered = self.decodes(carrier.reach_db, gathered)
                if data:
                    self.count(RECEIVED if decoded else BLOCK_ERROR)
            else:
                yield self.listen(hears_ms, booking.end_ms)
            if trace:
                outcome = RECEIVED if decoded else BLOCK_ERROR
                trace.exchange(self, kind, copy, booking, granted, down, sent, outcome)
            if decoded:
                return RECEIVED
        return BLOCK_ERROR

    def send(self, kind: str, size_bytes: int, data: bool) -> Steps[int]:
        """A packet, in as many blocks as it takes."""
        link, outcome = self.links[self.level], RECEIVED
        while size_bytes > 0 and outcome == RECEIVED:
            part = min(size_bytes + sizes.BLOCK_HEADER, link.most_up_bytes)
            size_bytes -= part - sizes.BLOCK_HEADER
            outcome = yield from self.block(
                kind, part, None, link.uplink(part), 0, self.shared.patience_ms, data
            )
        return outcome

    def receive(self, kind: str, size_bytes: int, ready_ms: int = 0, patience_ms: int = 0) -> Steps[int]:
        link, outcome = self.links[self.level], RECEIVED
        while size_bytes > 0 and outcome == RECEIVED:
            part = min(size_bytes + sizes.BLOCK_HEADER, link.most_down_bytes)
            size_bytes -= part - sizes.BLOCK_HEADER
            outcome = yield from self.block(
                kind, part, link.downlink(part), link.ack, ready_ms, patience_ms or self.shared.patience_ms
            )
        return outcome
