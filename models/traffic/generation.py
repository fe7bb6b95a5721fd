"""When messages arise: periodic, Poisson and alarm-burst sources, and listed messages."""

from netsim.models.clock import NEVER, later
from netsim.models.jit.kernel import kernel
from netsim.models.randomness import exponential, fold, uniform

PERIODIC, POISSON, ALARM, LISTED = range(4)
RANDOM_PHASE = -1
AS_GROUP, CONFIRMED, UNCONFIRMED = range(3)
"""Whether a source's messages ask for an acknowledgement, in a kind where that can be chosen."""


class Source:
    """One stream of a device's messages: its rule, and how far it has got."""

    model: int
    key: int
    payload_bytes: int
    confirmation: int
    start_ns: int
    stop_ns: int
    period_ns: int  # NEVER for a single alarm
    phase_ns: int
    spread_ns: int  # a periodic source's jitter, or the length of an alarm burst
    fraction: float  # the chance of joining an alarm burst
    count: int  # draws so far
    entry: int  # of a listed source, the row of the list entry that it reads next
    base_ns: int  # the last period's start, or the last Poisson arrival
    next_ns: int


class ListEntry:
    """One message of a list that sources follow. Each list is a ring of rows in one table."""

    gap_ns: int  # since the message before it
    payload_bytes: int
    next_entry: int


@kernel
def advance(source: Source) -> None:
    """Set a periodic, Poisson or alarm source's `next_ns` to the time of its next message, or to NEVER."""
    while True:
        key = fold(source.key, source.count)
        if source.count == 0:
            source.base_ns = source.start_ns
        if source.model == POISSON:
            source.base_ns = later(source.base_ns, source.period_ns * exponential(key, 0))
        elif source.count > 0:
            source.base_ns += min(source.period_ns, NEVER - source.base_ns)
        elif source.phase_ns == RANDOM_PHASE:
            source.base_ns = later(source.base_ns, source.period_ns * uniform(key, 0))
        else:
            source.base_ns += min(source.phase_ns, NEVER - source.base_ns)
        source.count += 1
        if source.model != ALARM or source.base_ns >= source.stop_ns or uniform(key, 0) < source.fraction:
            break
    time_ns = source.base_ns
    if source.spread_ns:
        share = _beta_3_4(key) if source.model == ALARM else uniform(key, 1)
        time_ns = later(time_ns, source.spread_ns * share)
    source.next_ns = time_ns if time_ns < source.stop_ns else NEVER


@kernel
def follow(source: Source, entry: ListEntry) -> None:
    """Move a listed source on to the message in its next list entry."""
    time_ns = source.next_ns + min(entry.gap_ns, NEVER - source.next_ns)
    source.next_ns = time_ns if time_ns < source.stop_ns else NEVER
    source.payload_bytes, source.entry = entry.payload_bytes, entry.next_entry


@kernel
def _beta_3_4(key: int) -> float:
    """A draw from Beta(3, 4), the burst shape of 3GPP TR 37.868, as Gamma(3) / (Gamma(3) + Gamma(4))."""
    first = rest = 0.0
    for draw in range(1, 4):
        first += exponential(key, draw)
    for draw in range(4, 8):
        rest += exponential(key, draw)
    return first / (first + rest)
