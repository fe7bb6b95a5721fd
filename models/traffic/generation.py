"""When messages arise: periodic, Poisson and alarm-burst sources, and listed messages."""

from netsim.models.clock import NEVER, later
from netsim.models.jit.kernel import kernel
from netsim.models.randomness import exponential, fold, uniform

PERIODIC, POISSON, ALARM, LISTED = range(4)
RANDOM_PHASE = -1


class Source:
    model: int
    key: int
    payload_bytes: int
    start_ns: int
    stop_ns: int
    period_ns: int  # NEVER for a single alarm
    phase_ns: int
    spread_ns: int  # a periodic source's jitter, or the length of an alarm burst
    fraction: float  # the chance of joining an alarm burst
    count: int  # draws so far; of a listed source, the row of its next link
    beat_ns: int  # the last period's start, or the last Poisson arrival
    next_ns: int


@kernel
def advance(source: Source) -> None:
    """Set `next_ns` to the next message's time, or to NEVER."""
    while True:
        key = fold(source.key, source.count)
        if source.count == 0:
            source.beat_ns = source.start_ns
        if source.model == POISSON:
            source.beat_ns = later(source.beat_ns, source.period_ns * exponential(key, 0))
        elif source.count > 0:
            source.beat_ns += min(source.period_ns, NEVER - source.beat_ns)
        elif source.phase_ns == RANDOM_PHASE:
            source.beat_ns = later(source.beat_ns, source.period_ns * uniform(key, 0))
        else:
            source.beat_ns += min(source.phase_ns, NEVER - source.beat_ns)
        source.count += 1
        if source.model != ALARM or source.beat_ns >= source.stop_ns or uniform(key, 0) < source.fraction:
            break
    time_ns = source.beat_ns
    if source.spread_ns:
        share = _beta_3_4(key) if source.model == ALARM else uniform(key, 1)
        time_ns = later(time_ns, source.spread_ns * share)
    source.next_ns = time_ns if time_ns < source.stop_ns else NEVER


@kernel
def follow(source: Source, gap_ns: int, payload_bytes: int, row: int) -> None:
    """`advance` for a listed source, by one link of its list."""
    time_ns = source.next_ns + min(gap_ns, NEVER - source.next_ns)
    source.next_ns = time_ns if time_ns < source.stop_ns else NEVER
    source.payload_bytes, source.count = payload_bytes, row


@kernel
def _beta_3_4(key: int) -> float:
    """The burst shape of 3GPP TR 37.868, as Gamma(3) / (Gamma(3) + Gamma(4))."""
    first = rest = 0.0
    for draw in range(1, 4):
        first += exponential(key, draw)
    for draw in range(4, 8):
        rest += exponential(key, draw)
    return first / (first + rest)
