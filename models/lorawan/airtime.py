"""Frame sizes, time on air and the length of receive windows, after Semtech's LoRaMac-node."""

import math
import statistics
from collections.abc import Sequence

from netsim.models.clock import NS_PER_S

SPREADING_FACTORS = range(7, 13)
EMPTY_FRAME_BYTES = 12
"""MHDR, DevAddr, FCtrl, FCnt and MIC. A payload adds one byte for its port."""
HEADER_BYTES = EMPTY_FRAME_BYTES + 1
"""What LoRaWAN adds to a payload."""
JOIN_REQUEST_BYTES = 23
JOIN_ACCEPT_BYTES = 17
CHANNEL_LIST_BYTES = 16
LINK_ADR_REQ_BYTES = 5
LINK_ADR_ANS_BYTES = 2
DEV_STATUS_REQ_BYTES = 1
DEV_STATUS_ANS_BYTES = 3
DEVICE_TIME_REQ_BYTES = 1
DEVICE_TIME_ANS_BYTES = 6
PING_SLOT_INFO_REQ_BYTES = 2
PING_SLOT_INFO_ANS_BYTES = 1
MAX_FRAME_BYTES = 255
PREAMBLE_SYMBOLS = 8
LOCK_SYMBOLS = 6
"""How many of them a receiver needs to detect a frame."""

REQUIRED_SNR_DB = {7: -7.5, 8: -10.0, 9: -12.5, 10: -15.0, 11: -17.5, 12: -20.0}
"""The demodulation floor by spreading factor, as ChirpStack has it."""


def noise_floor_dbm(sensitivity_dbm: Sequence[float]) -> float:
    """The floor in 125 kHz at which a frame at a receiver's sensitivity has just the required SNR, in the median SF."""
    return statistics.median(
        dbm - db for dbm, db in zip(sensitivity_dbm, REQUIRED_SNR_DB.values(), strict=True)
    )


def symbol_ns(spreading_factor: int, bandwidth_hz: int) -> int:
    """The length of a LoRa symbol, 2^SF / bandwidth."""
    return (NS_PER_S << spreading_factor) // bandwidth_hz


def airtime_ns(
    frame_bytes: int,
    spreading_factor: int,
    bandwidth_hz: int = 125_000,
    *,
    crc: bool = True,
    coding_rate: int = 1,
    explicit_header: bool = True,
    preamble_symbols: int = PREAMBLE_SYMBOLS,
    low_rate: bool | None = None,
) -> int:
    """Time on air of a LoRa frame, with coding rate 4/(4 + `coding_rate`):

        symbols = preamble + 4.25 + 8 + (CR + 4) ceil(max(8 PL + 16 CRC + 20 H + 8 - 4 SF, 0) / (4 (SF - 2 DE)))

    The low-data-rate optimisation DE is on by default when a symbol exceeds 16 ms. LoRaWAN uplinks carry
    the CRC and downlinks do not. The SX126x form for SF5 and SF6 is left out.
    """
    symbol = symbol_ns(spreading_factor, bandwidth_hz)
    if low_rate is None:
        low_rate = symbol > 16_000_000
    bits = max(8 * frame_bytes + 16 * crc + 20 * explicit_header + 8 - 4 * spreading_factor, 0)
    blocks = math.ceil(bits / (4 * (spreading_factor - 2 * low_rate)))
    return (4 * (preamble_symbols + 8 + (coding_rate + 4) * blocks) + 17) * symbol // 4


def window_symbols(spreading_factor: int, bandwidth_hz: int) -> int:
    """Symbols that an empty window lasts, to catch 6 preamble symbols despite a timing error of 10 ms."""
    return max(math.ceil(4 + 20_000_000 / symbol_ns(spreading_factor, bandwidth_hz)), 6)
