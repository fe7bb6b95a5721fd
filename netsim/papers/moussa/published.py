"""The numbers that Moussa and Zhuang print in Tables III to V. Powers are the mean mW of a served device."""

from typing import NamedTuple


class Outcome(NamedTuple):
    """One partition of one drop. Only Table IV says how many of its devices are direct and how many relayed."""

    served: int
    power_mw: float
    direct: int | None = None
    relayed: int | None = None


TABLE_III_START = Outcome(84, 94.8)
TABLE_III = {
    0.0008: Outcome(93, 113.9),
    0.001: Outcome(90, 112.1),
    0.0014: Outcome(89, 108.1),
    0.002: Outcome(88, 93.8),
    0.0041: Outcome(86, 77.9),
}
"""PAUSE by epsilon."""
FIGURE_2_SERVED = 95
"""PAUSE at an epsilon of 0."""
TABLE_IV = {
    4: (Outcome(66, 113.6, 31, 35), Outcome(66, 113.2, 30, 36)),
    8: (Outcome(83, 109.3, 28, 55), Outcome(93, 131.8, 29, 64)),
    16: (Outcome(123, 87.2, 25, 98), Outcome(130, 97.9, 25, 105)),
    32: (Outcome(175, 70.2, 15, 160), Outcome(190, 67.3, 16, 174)),
}
"""The start and PAUSE, by the number of aggregators. The last row prints 260 and 264, against its own totals."""
TABLE_V = {
    10: (Outcome(56, 134.5), Outcome(66, 136.1)),
    15: (Outcome(102, 105.8), Outcome(114, 122.7)),
    20: (Outcome(255, 92.5), Outcome(308, 82.2)),
    30: (Outcome(275, 77.0), Outcome(308, 72.4)),
}
"""The start and PAUSE, by the channels of an aggregator."""
