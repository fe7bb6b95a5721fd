"""The numbers of NB-IoT: Release 13 FDD (Cat-NB1), with early data transmission from Release 15.

Block sizes and scheduling gaps are TS 36.213's as srsRAN has them, and the sets of allowed values are those
of the RRC and NAS definitions. Times are in subframes of 1 ms, and widths in subcarriers of 3.75 kHz.
"""

NS_PER_MS = 1_000_000
FRAME_MS = 10
CYCLE_MS = 2560
"""The period of SIB1. Every pattern of downlink subframes divides it."""
LEVELS = 3
SUBCARRIERS = 48
SUBCARRIER_HZ = 3750
ACCESS_CLASSES = 10
DESIGN_LOSS_DB = 164

UNITS = (1, 2, 3, 4, 5, 6, 8, 10)
"""The resource units or subframes of a block: the columns of the next two tables. Rows are by I_TBS."""
UPLINK_BLOCK_BITS = (
    (16, 32, 56, 88, 120, 152, 208, 256),
    (24, 56, 88, 144, 176, 208, 256, 344),
    (32, 72, 144, 176, 208, 256, 328, 424),
    (40, 104, 176, 208, 256, 328, 440, 568),
    (56, 120, 208, 256, 328, 408, 552, 680),
    (72, 144, 224, 328, 424, 504, 680, 872),
    (88, 176, 256, 392, 504, 600, 808, 1000),
    (104, 224, 328, 472, 584, 712, 1000),
    (120, 256, 392, 536, 680, 808),
    (136, 296, 456, 616, 776, 936),
    (144, 328, 504, 680, 872, 1000),
    (176, 376, 584, 776, 1000),
    (208, 440, 680, 1000),
)
# The same table up to 680 bits, which also takes the place of 712.
DOWNLINK_BLOCK_BITS = tuple(tuple(min(bits, 680) for bits in row if bits <= 712) for row in UPLINK_BLOCK_BITS)
NARROW_ROWS = 11
"""A single tone, and a downlink inside an LTE carrier, stop at I_TBS 10."""
UNIT_MS = {48: 1, 24: 2, 12: 4, 4: 8, 1: 32}
"""The length of an uplink resource unit, by width."""
ACK_UNIT_MS = {4: 2, 1: 8}
UPLINK_REPETITIONS = (1, 2, 4, 8, 16, 32, 64, 128)
DOWNLINK_REPETITIONS = (*UPLINK_REPETITIONS, 192, 256, 384, 512, 768, 1024, 1536, 2048)
EARLY_DATA_BITS = {
    328: (328,),
    408: (328, 408),
    504: (328, 408, 504),
    584: (328, 408, 504, 584),
    680: (328, 456, 584, 680),
    808: (328, 504, 680, 808),
    936: (328, 504, 712, 936),
    1000: (328, 536, 776, 1000),
}
"""By the block size that a cell broadcasts, those that a device may choose if smaller ones are allowed.

These and the next are Tables 16.3.3-2 and 16.3.3-3 of TS 36.213 as recalled, not checked against its text.
"""
EARLY_DATA_UNITS = {
    **dict.fromkeys((328, 408, 504, 584), (3, 4, 5, 6, 8)),
    680: (3, 4, 5, 8, 10),
    **dict.fromkeys((808, 936, 1000), (4, 5, 6, 8, 10)),
}
"""By the broadcast block size, the numbers of resource units that Msg2 can grant for early data."""
CRC_BITS = 24
CONTROL_BITS = 23 + 16
"""A grant on the NPDCCH, with its own shorter CRC."""
PREAMBLE_NS = 6_400_000
TURNAROUND_MS = 3
"""From an uplink to the next NPDCCH that a half-duplex device can hear."""
SEARCH_SPACE_GAP_MS = 4
"""A device need not monitor a search space that leaves fewer subframes before the next (TS 36.213 16.6)."""
LONGEST_WINDOW_MS = 10_240

NPRACH_PERIODS_MS = (40, 80, 160, 240, 320, 640, 1280, 2560)
NPRACH_STARTS_MS = tuple(2**n for n in range(3, 11))
PREAMBLE_COUNTS = (12, 24, 36, 48)
LEVEL_ATTEMPTS = (3, 4, 5, 6, 7, 8, 10)
TOTAL_ATTEMPTS = (*LEVEL_ATTEMPTS, 20, 50, 100, 200)
BACKOFFS_MS = (0, *(2**n for n in range(8, 20)))
NPDCCH_REPETITIONS = tuple(2**n for n in range(12))
NPDCCH_FACTORS = (1.5, 2, 4, 8, 16, 32, 48, 64)
RESPONSE_WINDOWS = (2, 3, 4, 5, 6, 7, 8, 10)
CONTENTION_TIMERS = (1, 2, 3, 4, 8, 16, 32, 64)
CONNECTED_DRX_MS = tuple(256 * n for n in (1, 2, 4, 5, 6, 8, 10, 12, 16, 18, 20, 24, 30, 32, 36, 40))
"""The DRX cycles of a connected device, with the four that Release 14 adds."""
ON_DURATIONS = (1, 2, 3, 4, 8, 16, 32)
DATA_INACTIVITY_MS = tuple(1000 * s for s in (1, 2, 3, 5, 7, 10, 15, 20, 40, 50, 60, 80, 100, 120, 150, 180))
PAGING_CYCLES_MS = (1280, 2560, 5120, 10_240)
EDRX_CYCLES_MS = tuple(20_480 * 2**n for n in range(10))
PAGING_WINDOWS_MS = tuple(2560 * n for n in range(1, 17))


def _timer_ms(*steps_s: int) -> tuple[int, ...]:
    return tuple(sorted({1000 * step * count for step in steps_s for count in range(32)}))


T3324_MS = _timer_ms(2, 60, 360)
T3412_MS = _timer_ms(2, 30, 60, 360, 600, 3600, 36_000, 1_152_000)[1:]
"""The plain form has steps of 2 s, 1 min and 6 min. The extended form has the others."""


def next_subframe(time_ns: int) -> int:
    """The first subframe that starts at or after a time."""
    return -(-time_ns // NS_PER_MS)
