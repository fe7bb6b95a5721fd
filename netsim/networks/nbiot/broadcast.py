"""A cell's random-access settings, as its controller changes them."""

from collections.abc import Sequence

from netsim.controllers.contract import LimitError
from netsim.controllers.nbiot.problem import Access
from netsim.models.nbiot import nprach
from netsim.models.nbiot.calendar import Calendar
from netsim.models.nbiot.nprach import PATTERN_MS, Occasions
from netsim.scenarios.kinds.nbiot import NbIotSettings
from netsim.scenarios.kinds.nbiot_cell import to_ms


class Broadcast:
    """The random-access settings that a cell broadcasts.

    Back-off and barring hold at once. Occasions move when their pattern next starts with nothing booked.
    """

    def __init__(self, settings: NbIotSettings, calendar: Calendar) -> None:
        levels, self._calendar = settings.network.levels, calendar
        self.access = Access(
            tuple(one.preambles for one in levels),
            tuple(one.nprach_period_s for one in levels),
            tuple(one.backoff_s for one in levels),
            (),
        )
        self._old = self._new = settings.occasions, nprach.place(settings.occasions)[1]
        self.switch_ms = 0
        self._promised_ms = 0

    def next_occasion(self, level: int, from_ms: int) -> tuple[int, Occasions, int]:
        """The start, settings and first subcarrier of a level's next occasion, which no later decision takes back."""
        levels, firsts = self._old
        start_ms = levels[level].next_ms(from_ms)
        if start_ms >= self.switch_ms:
            levels, firsts = self._new
            start_ms = levels[level].next_ms(max(from_ms, self.switch_ms))
        self._promised_ms = max(self._promised_ms, start_ms)
        return start_ms, levels[level], firsts[level]

    def _occasions(self, access: Access) -> tuple[Occasions, ...]:
        wanted = zip(self._new[0], access.preambles, access.nprach_period_s, strict=True)
        return tuple(
            one._replace(preambles=count, period_ms=to_ms(period_s)) for one, count, period_s in wanted
        )

    def check(self, access: Access) -> None:
        """Raise LimitError if the occasions of these settings do not fit on the carrier."""
        if (access.preambles, access.nprach_period_s) != self.access[:2]:
            try:
                nprach.place(self._occasions(access))
            except nprach.NoRoom as fault:
                raise LimitError(
                    f"with these preambles and periods, at level {fault.level} {fault}"
                ) from None

    def follow(self, now_ms: int) -> bool:
        """Move towards the occasions last decided. False if an earlier change must take effect first."""
        wanted: Sequence[Occasions] = self._occasions(self.access)
        if wanted == self._new[0] or now_ms < self.switch_ms:
            return wanted == self._new[0]
        cursor, reserved = self._calendar.cursor[0], self._calendar.reserved
        reserved[0] = reserved[1]
        reserved[1], firsts = nprach.place(wanted)
        self._old, self._new = self._new, (tuple(wanted), firsts)
        last_ms = max(now_ms, self._promised_ms, int(cursor.booked_until_ms))
        self.switch_ms = cursor.switch_ms = (last_ms // PATTERN_MS + 1) * PATTERN_MS if last_ms else 0
        return True
