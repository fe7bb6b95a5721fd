"""An NB-IoT base station."""

import operator
from collections.abc import Sequence

import simpy

from netsim.controllers.nbiot import problem
from netsim.controllers.nbiot.problem import Access, Decision, Observation, Request
from netsim.engine.clock import Process
from netsim.engine.control import Control
from netsim.engine.mailbox import Mailbox
from netsim.models.clock import NEVER
from netsim.models.nbiot import sizes
from netsim.models.nbiot.calendar import MSG3, NO_ROOM
from netsim.models.nbiot.standard import CYCLE_MS, FRAME_MS, LEVELS, NS_PER_MS, next_subframe
from netsim.networks.nbiot.broadcast import Broadcast
from netsim.networks.nbiot.build import NbIotState
from netsim.networks.nbiot.grants import Contention, Grant, Occasion, SchedulingRequest
from netsim.networks.nbiot.link_adaptation import LinkAdaptation, UplinkFormats
from netsim.networks.nbiot.rules import NbIotRules

PendingRequest = SchedulingRequest | Occasion
_SINCE = operator.attrgetter("request.since_s")


class BaseStation:
    """The base station of one cell, which gathers requests, asks its scheduler, and sends grants.

    It decides at frame boundaries. A request is queued for the frame of its level's next free NPDCCH
    candidate, so no other frame costs an event.
    """

    def __init__(
        self, env: simpy.Environment, net: NbIotState, rules: NbIotRules, control: Control, index: int
    ) -> None:
        self._env, self._rules, self._control, self.index = env, rules, control, index
        self._seed, self.calendar = net.settings.seed, rules.calendars[index]
        self._number = int(net.layout.access_points.table_draw_numbers[index])
        self._decides_once = control.decides_once
        self.noise_figure_db = net.base_stations[index].noise_figure_db
        self.power_dbm = net.base_stations[index].power_dbm(net.settings.network)
        self.broadcast = Broadcast(net.settings, net.calendars[index])
        self._requests_by_frame: dict[int, list[PendingRequest]] = {}
        self._boundaries = Mailbox[simpy.Event](env)
        self._latest: list[Occasion | None] = [None] * LEVELS
        self._backlog = 0
        self._detected, self._collided, self._unanswered = ([0] * LEVELS for _ in range(3))
        self._settled = True
        self._review_ms = -1
        self.working_since_ms: int = 0
        """From when it has worked without a break, or NEVER while it is down."""

    def switch(self, working: bool) -> None:
        """Fail or be restored. While it is down, it hears nothing and lets every request time out."""
        self.working_since_ms = next_subframe(int(self._env.now)) if working else NEVER

    def run(self) -> Process:
        """Schedule each frame for which a request waits."""
        due = self._boundaries.items
        if self._decides_once:
            self._decide(0, [])
            self._settled = self.broadcast.follow(0)
        while True:
            while due:
                self._schedule(due.popleft().value)  # type: ignore[arg-type]
            yield self._boundaries.arrival()

    def request(self, waiting: PendingRequest) -> None:
        """Take a request for a grant. One made at a boundary waits for the next, whatever the order of events."""
        self._backlog += 1
        next_frame_ms = (int(self._env.now) // (FRAME_MS * NS_PER_MS) + 1) * FRAME_MS
        from_ms = max(waiting.ready_ms, next_frame_ms)
        self._enqueue(waiting, self._rules.next_candidate(self.calendar, waiting.level, from_ms))

    def receive_preamble(
        self,
        occasion: Occasion,
        preamble: int,
        detected: bool,
        link: LinkAdaptation,
        msg3: UplinkFormats,
        answer: simpy.Event,
    ) -> Contention:
        """Take a preamble that has ended. All those of one occasion share the first one's `occasion`."""
        latest = self._latest[occasion.level]
        if latest is not None and latest.heard_ms == occasion.heard_ms:
            occasion = latest
        contention = occasion.contentions.setdefault(preamble, Contention(link, msg3))
        contention.answers.append(answer)
        if link.loss_db > contention.link.loss_db:
            contention.link = link
        if msg3.formats[-1].length_ms > contention.msg3.formats[-1].length_ms:
            contention.msg3 = msg3
        self._detected[occasion.level] += detected and not contention.detected
        contention.detected |= detected
        if occasion is not latest:
            self._latest[occasion.level] = occasion
            self.request(occasion)
        return contention

    def note_collision(self, level: int, contention: Contention) -> None:
        """Count a preamble whose Msg3 collided, once however many devices sent it."""
        self._collided[level] += not contention.collided
        contention.collided = True

    def _enqueue(self, waiting: PendingRequest, candidate_ms: int) -> None:
        if candidate_ms < waiting.deadline_ms:
            self._frame(candidate_ms - candidate_ms % FRAME_MS).append(waiting)
        elif isinstance(waiting, SchedulingRequest):
            self._backlog -= 1
            self._time_out_at(waiting.deadline_ms, [waiting.answer])
        else:
            # The occasion's other preambles may be yet to come in this instant, so the count waits too.
            self._backlog -= 1
            timer = self._env.timeout(waiting.deadline_ms * NS_PER_MS - self._env.now)
            timer.callbacks.append(lambda _: self._give_up(waiting))

    def _give_up(self, occasion: Occasion) -> None:
        for contention in occasion.contentions.values():
            self._unanswered[occasion.level] += contention.detected
            _answer(contention.answers, None)

    def _time_out_at(self, time_ms: int, answers: list[simpy.Event]) -> None:
        self._env.timeout(time_ms * NS_PER_MS - self._env.now).callbacks.append(
            lambda _: _answer(answers, None)
        )

    def _frame(self, frame_ms: int) -> list[PendingRequest]:
        if frame_ms not in self._requests_by_frame:
            self._requests_by_frame[frame_ms] = []
            timer = simpy.Timeout(self._env, frame_ms * NS_PER_MS - self._env.now, frame_ms)
            timer.callbacks.append(self._boundaries.put)
        return self._requests_by_frame[frame_ms]

    def _schedule(self, now_ms: int) -> None:
        rules, calendar, end_ms = self._rules, self.calendar, now_ms + FRAME_MS
        rules.advance(calendar, now_ms)
        offered, down = [], self.working_since_ms == NEVER
        for waiting in self._requests_by_frame.pop(now_ms):
            if type(waiting) is Occasion and not self._prepare(waiting):
                continue
            candidate_ms = rules.next_candidate(calendar, waiting.level, max(now_ms, waiting.ready_ms))
            if down:
                self._enqueue(waiting, NEVER)
            elif candidate_ms < min(end_ms, waiting.deadline_ms):
                offered.append(waiting)
            else:
                self._enqueue(waiting, candidate_ms)
        if offered or (now_ms == self._review_ms and not down):
            offered.sort(key=_SINCE)
            order = range(len(offered)) if self._decides_once else self._decide(now_ms, offered)
            served = {place for place in order if self._book(offered[place], now_ms)}
            self._backlog -= len(served)
            for place, waiting in enumerate(offered):
                if place not in served:
                    self._enqueue(waiting, rules.next_candidate(calendar, waiting.level, end_ms))
        if not self._settled:
            self._settled = self.broadcast.follow(now_ms)
            if not self._settled:
                self._frame(self.broadcast.switch_ms)
        if self.broadcast.access.barred and not self._decides_once and self._review_ms <= now_ms:
            # Barred devices make no requests, so without this the barring could never be lifted.
            self._review_ms = now_ms + CYCLE_MS
            self._frame(self._review_ms)

    def _prepare(self, occasion: Occasion) -> bool:
        """Leave the preambles that were missed to time out, and describe the response to the others."""
        contentions = occasion.contentions
        for preamble in [preamble for preamble, one in contentions.items() if not one.detected]:
            self._time_out_at(occasion.deadline_ms, contentions.pop(preamble).answers)
        if not contentions:
            self._backlog -= 1
            return False
        size_bytes = sizes.RESPONSE_HEADER + sizes.RESPONSE * len(contentions)
        loss_db, heard_s = max([one.link.loss_db for one in contentions.values()]), occasion.heard_ms / 1000
        occasion.request = Request(
            "msg2", -1, occasion.level, size_bytes, loss_db, heard_s, occasion.deadline_ms / 1000, heard_s, 0
        )
        return True

    def _decide(self, now_ms: int, offered: list[PendingRequest]) -> Sequence[int]:
        observation = Observation(
            frame=now_ms // FRAME_MS,
            time_s=now_ms / 1000,
            seed=self._seed,
            cell=self.index,
            requests=tuple([waiting.request for waiting in offered]),
            backlog=self._backlog,
            access=self.broadcast.access,
            detected=tuple(self._detected),
            collided=tuple(self._collided),
            unanswered=tuple(self._unanswered),
            _cell_number=self._number,
        )
        decided = self._control.decide(observation, self._check)
        if decided is None:
            return range(len(offered))
        order, access = decided
        if access is not self.broadcast.access:
            self.broadcast.access, self._settled = access, False
        return order

    def _check(self, observation: Observation, decision: Decision) -> tuple[Sequence[int], Access]:
        order, access = problem.check(observation, decision)
        self.broadcast.check(access)
        return order, access

    def _book(self, waiting: PendingRequest, now_ms: int) -> bool:
        """Book a request in the calendar and send its grant, if there is room. Returns whether it is done with."""
        span_ms = max(now_ms, waiting.ready_ms), min(now_ms + FRAME_MS, waiting.deadline_ms)
        if isinstance(waiting, Occasion):
            while waiting.contentions and self._respond(waiting, *span_ms):
                pass
            return not waiting.contentions
        booked = self._rules.book(
            self.calendar, waiting.level, *span_ms, waiting.subframes, waiting.use, waiting.shapes
        )
        if booked[0] != NO_ROOM and not waiting.answer.triggered:
            waiting.answer.succeed(Grant(*booked))
        return booked[0] != NO_ROOM

    def _respond(self, occasion: Occasion, from_ms: int, until_ms: int) -> bool:
        """Book one Msg2, with a Msg3 for as many preambles as it holds and the uplink has room for."""
        rules, contentions = self._rules, occasion.contentions
        link = max([one.link for one in contentions.values()], key=operator.attrgetter("loss_db"))
        preambles = sorted(contentions)[: (link.most_down_bytes - sizes.RESPONSE_HEADER) // sizes.RESPONSE]
        response = link.once(sizes.RESPONSE_HEADER + sizes.RESPONSE * len(preambles))
        shapes = contentions[preambles[0]].msg3.shapes
        booked = rules.book(
            self.calendar, occasion.level, from_ms, until_ms, response.length_ms, MSG3, shapes
        )
        if booked[0] == NO_ROOM:
            return False
        for preamble in preambles:
            up = booked[4:]
            if preamble != preambles[0]:
                up = rules.book_uplink(self.calendar, booked[3], MSG3, contentions[preamble].msg3.shapes)
            if up[0] != NO_ROOM:
                contention = contentions.pop(preamble)
                contention.response = response
                _answer(contention.answers, Grant(*booked[:4], *up))
        return True


def _answer(answers: list[simpy.Event], grant: Grant | None) -> None:
    for answer in answers:
        # A device whose store gave out no longer waits.
        if not answer.triggered:
            answer.succeed(grant)
