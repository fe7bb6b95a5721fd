"""Random access: Msg1 to Msg4, with back-off, attempt limits and escalation to the next coverage level."""

import dataclasses
import math
from collections.abc import Callable
from typing import NamedTuple

import simpy

from netsim.models.energy.accounting import STANDBY, TRANSMIT
from netsim.models.nbiot import sizes
from netsim.models.nbiot.link import Format, preamble_reach_db, smaller_block
from netsim.models.nbiot.standard import LEVELS, NS_PER_MS, PREAMBLE_NS, TURNAROUND_MS
from netsim.models.traffic.causes import BLOCK_ERROR, INTERFERENCE, RECEIVED, RECEIVER_DOWN, TOO_WEAK
from netsim.networks.nbiot.grants import Grant, Occasion
from netsim.networks.nbiot.modem import Modem, Steps

FAILED, CONNECTED, COMPLETE, NO_CELL = range(4)
"""How an access ends. COMPLETE: early data got through, and no connection was needed."""


@dataclasses.dataclass(slots=True)
class EarlyData:
    """A message that a device wants to send in Msg3, without a connection (early data transmission)."""

    size_bytes: int
    """The size of the whole Msg3."""
    arrived: Callable[[], tuple[int, int] | None]
    """Called as it is decoded. Gives the size and time of a Msg4 that ends the exchange, if one can."""


class _Failure(NamedTuple):
    """Why one attempt at random access failed, and whether the device had heard a response."""

    cause: str
    heard_msg2: bool


def random_access(modem: Modem, early: EarlyData | None) -> Steps[int]:
    """Try to gain access until it succeeds or the attempts run out. Returns how it ends.

    Every failure counts towards `max_attempts`, but only a missing Msg2 towards the next coverage level. Before
    each retry the device selects its cell again, and gives up if it finds none.
    """
    cell, counters = modem.context.net.settings.network, modem.context.counters
    missed, ending = 0, FAILED
    for attempt in range(cell.max_attempts):
        if attempt:
            if missed == cell.levels[modem.level].attempts and modem.level < LEVELS - 1:
                modem.level, missed = modem.level + 1, 0
                counters.events["escalations"] += 1
            backoff_ms = int(
                1000 * modem.base_station.broadcast.access.backoff_s[modem.level] * modem.uniform()
            )
            yield modem.stay(0.0, 0, STANDBY, modem.profile.standby_w, modem.now_ms + backoff_ms)
            base_station = modem.base_station
            if modem.must_select and not (yield from modem.select_cell()):
                ending = NO_CELL
                break
            missed *= modem.base_station is base_station
        outcome = yield from _attempt(modem, attempt, early)
        if not isinstance(outcome, _Failure):
            counters.events["accesses"] += 1
            counters.events["first_attempt_successes"] += attempt == 0
            return outcome
        counters.preambles_failed[outcome.cause] += 1
        missed += not outcome.heard_msg2
    counters.events["accesses"] += 1
    counters.events["access_failures"] += 1
    return ending


def _preamble_dbm(modem: Modem, attempt: int, repetitions: int) -> float:
    """The power of a preamble. Only the lowest coverage level ramps it up from attempt to attempt."""
    cell, most_dbm = modem.context.net.settings.network, modem.profile.group.tx_power_dbm
    if modem.level:
        return most_dbm
    target_dbm = cell.preamble_target_dbm + attempt * cell.power_ramp_db - 10 * math.log10(repetitions)
    return min(target_dbm + modem.links[0].loss_db, most_dbm)


def _attempt(modem: Modem, attempt: int, early: EarlyData | None) -> Steps[int | _Failure]:
    """Go once through Msg1 to Msg4. Returns how the access ends, or why this attempt failed."""
    context, base_station, level = modem.context, modem.base_station, modem.level
    link, timers, trace = modem.links[level], context.net.timers[level], context.trace
    start_ms, occasions, first = base_station.broadcast.next_occasion(level, modem.now_ms)
    settings, early_grant = context.net.settings.network.levels[level], None
    if early and occasions.early_preambles and early.size_bytes <= settings.early_data_limit_bytes:
        early_grant = link.early_data(settings.early_data_limit_bytes)
    early, msg3 = (early, early_grant) if early_grant else (None, link.msg3)

    draw, repetitions = modem.uniform(), occasions.repetitions
    preamble = (
        occasions.preambles + int(draw * occasions.early_preambles)
        if early
        else int(draw * occasions.preambles)
    )
    power_dbm, end_ms = _preamble_dbm(modem, attempt, repetitions), start_ms + occasions.length_ms
    sends_ns, transmit_w = end_ms * NS_PER_MS - repetitions * PREAMBLE_NS, modem.profile.transmit_w(power_dbm)
    yield modem.stay(modem.profile.standby_w, sends_ns, TRANSMIT, transmit_w, end_ms)
    context.counters.preambles[modem.index] += 1
    reach_db = preamble_reach_db(power_dbm, base_station.noise_figure_db, repetitions)
    heard = modem.cell_worked(start_ms)
    detected, modem.started_ms = modem.decodes(reach_db)[0] and heard, end_ms
    if trace:
        sent = Format(0, 1, repetitions, occasions.length_ms, power_dbm, reach_db)
        outcome = RECEIVED if detected else TOO_WEAK if heard else RECEIVER_DOWN
        trace.preamble(modem.traced_link, attempt, start_ms, first + preamble, sent, outcome)

    opens_ms, answer = end_ms + (41 if repetitions >= 64 else 4), simpy.Event(context.env)
    occasion = Occasion(level, end_ms, opens_ms, opens_ms + timers.response_ms)
    contention = base_station.receive_preamble(occasion, preamble, detected, link, msg3, answer)
    grant: Grant | None = yield modem.listen(opens_ms, occasion.deadline_ms, answer)
    if grant is None:
        return _Failure("unanswered" if contention.detected else "undetected", heard_msg2=False)
    assert contention.response is not None
    if not (modem.decodes(link.control.reach_db)[0] and modem.decodes(contention.response.reach_db)[0]):
        yield modem.listen(opens_ms, max(occasion.deadline_ms, grant.down_end_ms))
        if trace:
            trace.exchange(modem.traced_link, "msg2", 0, grant, True, contention.response, None, BLOCK_ERROR)
        return _Failure("block_error", heard_msg2=False)

    contention.senders += 1
    sent = _as_sent(modem, contention.msg3.formats[grant.choice])
    if early and settings.early_data_small_blocks:
        # The base station cannot know the size in advance, so the whole grant stays booked, for copies too.
        sent = smaller_block(sent, 8 * early.size_bytes)
        msg3 = msg3._replace(formats=tuple(smaller_block(one, 8 * early.size_bytes) for one in msg3.formats))
    own_mw = 10 ** ((sent.power_dbm - modem.loss_db) / 10) if trace else 0.0
    contention.received_mw += own_mw
    yield modem.exchange(grant, sent)
    heard = modem.cell_worked(grant.grant_ms)
    collided = contention.senders > 1 and heard
    decoded, gathered = modem.decodes(sent.reach_db)
    outcome = (
        INTERFERENCE if collided else RECEIVER_DOWN if not heard else RECEIVED if decoded else BLOCK_ERROR
    )
    if early:
        modem.count(outcome)
    if trace:
        trace.exchange(modem.traced_link, "msg2", 0, grant, True, contention.response, None, RECEIVED)
        others_mw = max(contention.received_mw - own_mw, 0.0)
        trace.uplink(modem.traced_link, "early_data" if early else "msg3", 0, grant, sent, outcome, others_mw)
    if collided:
        base_station.note_collision(level, contention)
        yield modem.listen(modem.now_ms + TURNAROUND_MS, modem.now_ms + TURNAROUND_MS + timers.contention_ms)
        return _Failure("collided", heard_msg2=True)
    if outcome != RECEIVED:
        kind, size_bytes = ("early_data", early.size_bytes) if early else ("msg3", sizes.MSG3)
        outcome = yield from modem.block(
            kind, size_bytes, None, msg3, 0, timers.contention_ms, bool(early), 1, gathered
        )

    ending = None
    if outcome == RECEIVED:
        ending = early.arrived() if early else None
        size_bytes, ready_ms = ending or (sizes.SETUP, 0)
        patience_ms = timers.contention_ms - max(ready_ms - modem.now_ms - TURNAROUND_MS, 0)
        outcome = yield from modem.receive("msg4", size_bytes, ready_ms, patience_ms)
    if outcome != RECEIVED:
        return _Failure("block_error" if outcome == BLOCK_ERROR else "unanswered", heard_msg2=True)
    return COMPLETE if ending else CONNECTED


def _as_sent(modem: Modem, granted: Format) -> Format:
    """A grant made for another device with the same preamble is still sent within this one's power."""
    excess_db = granted.power_dbm - modem.profile.group.tx_power_dbm
    if excess_db <= 0:
        return granted
    return granted._replace(power_dbm=granted.power_dbm - excess_db, reach_db=granted.reach_db - excess_db)
