"""How wide a class B device opens its windows as the last beacon recedes, and whether one catches a frame.

`drift` is LoRa Basics Modem's rule: 6 symbols + 2 x tolerance x the time since the last beacon, and at least 16 ms.
It is cut to whole milliseconds and symbols, rounded up to an even number, and at most 248 symbols. `doubling` is
LoRaMac-node's: 8 symbols, doubled for each missed beacon, up to 255 for a beacon and 30 for a ping slot. A clock's
rate is constant, whatever the temperature.
"""

from netsim.models.jit.kernel import kernel
from netsim.models.lorawan.airtime import LOCK_SYMBOLS
from netsim.models.lorawan.beacon_timing import PERIOD_NS

_NS_PER_MS = 1_000_000
MOST_BEACON_SYMBOLS, MOST_PING_SYMBOLS = 255, 30


@kernel
def drift_symbols(symbol_ns: int, tolerance: float, unsynchronised_ns: int) -> int:
    """The length of a window by the rule `drift`."""
    error_ns = int(2 * tolerance * unsynchronised_ns) // _NS_PER_MS * _NS_PER_MS
    symbols = max(LOCK_SYMBOLS * symbol_ns + error_ns, 16 * _NS_PER_MS) // symbol_ns
    return min(symbols + symbols % 2, 248)


@kernel
def doubled_symbols(unsynchronised_ns: int, most: int) -> int:
    """The length of a window by the rule `doubling`, up to a cap."""
    missed = max((unsynchronised_ns - 1) // PERIOD_NS, 0)
    return min(8 << min(missed, 5), most)


@kernel
def opens_ns(start_ns: int, window_ns: int, preamble_ns: int, error_ns: int) -> int:
    """When a window opens that a device means to centre on a preamble, if its clock is ahead by `error_ns`."""
    return start_ns + (preamble_ns - window_ns) // 2 - error_ns


@kernel
def catches(open_ns: int, window_ns: int, start_ns: int, preamble_ns: int, symbol_ns: int) -> bool:
    """Whether a window holds enough of a preamble for the receiver to lock to it."""
    return (
        min(open_ns + window_ns, start_ns + preamble_ns) - max(open_ns, start_ns) >= LOCK_SYMBOLS * symbol_ns
    )
