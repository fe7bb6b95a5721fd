"""When class B's beacons and ping slots come, after LoRaMac-node. Time zero is taken as zero of GPS time.

| 2.12 s reserved, with the beacon at its start | 4096 slots of 30 ms | 3 s of guard |

The beacon's own delay of 1.5 ms is left out.
"""

import functools
import struct
from collections.abc import Callable, Sequence

from netsim.models.clock import NS_PER_S
from netsim.models.jit.kernel import kernel
from netsim.models.lorawan.airtime import airtime_ns
from netsim.models.lorawan.frequency_plan import Region

PERIOD_S = 128
PERIOD_NS = PERIOD_S * NS_PER_S
RESERVED_NS = 2_120_000_000
GUARD_NS = 3 * NS_PER_S
SLOT_NS = 30_000_000
SLOTS = 4096
BEACON_PREAMBLE_SYMBOLS = 10
BEACONLESS_NS = 7200 * NS_PER_S
"""For so long after its last beacon, a device keeps its ping slots."""
PERIODICITIES = range(8)


def beacon_airtime_ns(plan: Region) -> int:
    """The length of a region's beacon, which has a longer preamble than other frames, and no header or CRC."""
    factor, bandwidth_hz, *_ = plan.data_rates[plan.beacon.rate]
    return airtime_ns(
        plan.beacon.frame_bytes,
        factor,
        bandwidth_hz,
        preamble_symbols=BEACON_PREAMBLE_SYMBOLS,
        crc=False,
        explicit_header=False,
    )


def slots_per_period(periodicity: int) -> int:
    """How many ping slots a beacon period has at a periodicity, which is the logarithm of their nominal period."""
    return PERIOD_S >> periodicity


def slot_gap_ns(periodicity: int) -> int:
    """The time from one ping slot to the next within a beacon period."""
    return SLOT_NS * SLOTS // slots_per_period(periodicity)


@functools.cache
def _zero_key_cipher() -> Callable[[bytes], bytes]:
    from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

    return Cipher(algorithms.AES(bytes(16)), modes.ECB()).encryptor().update


def ping_offset(beacon_time_s: int, address: int, periodicity: int) -> int:
    """The first of the 4096 slots that an address uses in a beacon period: AES-128 of both, under a key of zeros."""
    block = _zero_key_cipher()(struct.pack("<II8x", beacon_time_s % 2**32, address))
    return int.from_bytes(block[:2], "little") % (SLOTS // slots_per_period(periodicity))


def next_ping_slot_ns(address: int, periodicity: int, from_ns: int) -> int:
    """The start of an address's first ping slot at or after a time."""
    period, gap_ns = from_ns // PERIOD_NS, slot_gap_ns(periodicity)
    first_ns = (
        period * PERIOD_NS + RESERVED_NS + SLOT_NS * ping_offset(period * PERIOD_S, address, periodicity)
    )
    passed = max(-((first_ns - from_ns) // gap_ns), 0)
    if passed < slots_per_period(periodicity):
        return first_ns + passed * gap_ns
    return next_ping_slot_ns(address, periodicity, (period + 1) * PERIOD_NS)


def hop_hz(channels_hz: Sequence[int], time_ns: int, address: int = 0) -> int:
    """The frequency of an address's ping slots at a time, or without one that of the beacon."""
    return channels_hz[(address + time_ns // PERIOD_NS) % len(channels_hz)]


@kernel
def clear_of_beacons(start_ns: int, length_ns: int) -> int:
    """`start_ns`, if a span from then on meets no beacon's reserved time; or else the end of the one that it meets."""
    beacon_ns = (start_ns + length_ns - 1) // PERIOD_NS * PERIOD_NS
    return max(start_ns, beacon_ns + RESERVED_NS)
