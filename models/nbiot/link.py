"""Block errors, and the choice of tones, block size and repetitions for a coupling loss.

One block in ten is lost at the SNR

    gap x (2^(bits / symbols) - 1)

where bits include the CRC, and symbols are the data symbols of all repetitions. The error rate falls with
the SNR in dB as a normal tail. The uplink's gap and the tail's width are fitted to the NPUSCH tables of
Alcaraz's nb-iot-environment, for white noise, and the downlink's gap to LENA-NB's NPDSCH tables. Channel
estimation is left out, so repetitions beyond 164 dB gain more here than in a real receiver.
"""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

from netsim.models.channel.fading import fading_gain
from netsim.models.jit.kernel import kernel
from netsim.models.nbiot import standard
from netsim.models.nbiot.standard import CRC_BITS, SUBCARRIER_HZ, SUBCARRIERS, UNIT_MS
from netsim.models.randomness import fold, normal

UPLINK_GAP_DB, DOWNLINK_GAP_DB = 4.2, 12.5
WATERFALL_DB = 0.43
_TENTH = 1.2816
"""The normal deviate with a tail of 10%."""
PREAMBLE_SNR_DB = 8.0
"""What a preamble needs, summed over its repetitions. An assumption, by which 32 of them serve 164 dB."""
ACK_SNR_DB = 4.0
"""What an acknowledgement needs, summed over its repetitions.

It is an assumption that gives LENA-NB's 1, 4 and 64 repetitions at 144, 154 and 164 dB.
"""
LEAST_MULTITONE_SNR_DB = -3.0
"""Below it, more tones save little time and only take room from others."""
THERMAL_DBM_HZ = -174.0


class Format(NamedTuple):
    """How a block is sent: its size, subcarriers, repetitions and power, and the coupling loss that it can bear."""

    bits: int
    width: int
    repetitions: int
    length_ms: int
    """The time on the air, without gaps."""
    power_dbm: float
    reach_db: float
    """The coupling loss at which one in ten is lost."""


class UplinkBudget(NamedTuple):
    """What decides a device's uplink formats, apart from its coupling loss."""

    max_power_dbm: float
    noise_figure_db: float
    target_dbm: float
    """The power that the base station wants to receive in each 15 kHz."""
    widths: tuple[int, ...]
    """From the widest down to a single tone."""


class DownlinkBudget(NamedTuple):
    """What decides a device's downlink formats, apart from its coupling loss."""

    power_dbm: float
    noise_figure_db: float
    in_band: bool

    @property
    def symbols(self) -> int:
        """The data symbols in a subframe, with two antenna ports. In-band, LTE's control and pilots take a third."""
        return 100 if self.in_band else 152


def noise_dbm(width: int, noise_figure_db: float) -> float:
    """The thermal noise in `width` subcarriers of 3.75 kHz, plus the receiver's noise figure."""
    return THERMAL_DBM_HZ + 10 * math.log10(width * SUBCARRIER_HZ) + noise_figure_db


@functools.cache
def needed_snr_db(bits: int, symbols: int, gap_db: float) -> float:
    """The SNR at which one block in ten is lost: gap x (2^(bits / symbols) - 1)."""
    return gap_db + 10 * math.log10(2 ** (bits / symbols) - 1)


@functools.cache
def _blocks(uplink: bool, narrow: bool, bits: int) -> list[tuple[int, int]]:
    """For each number of units, the smallest block that holds the bits."""
    table = standard.UPLINK_BLOCK_BITS if uplink else standard.DOWNLINK_BLOCK_BITS
    rows, found = table[: standard.NARROW_ROWS] if narrow else table, []
    for column, units in enumerate(standard.UNITS):
        if sizes := [row[column] for row in rows if column < len(row) and row[column] >= bits]:
            found.append((units, min(sizes)))
    return found


def _best(formats: Sequence[Format], loss_db: float) -> Format:
    """The shortest that reaches, or else the one that comes nearest."""
    if reaching := [one for one in formats if one.reach_db >= loss_db]:
        return min(reaching, key=lambda one: (one.length_ms, -one.reach_db))
    return max(formats, key=lambda one: one.reach_db)


def _power_dbm(link: UplinkBudget, loss_db: float, width: int, repetitions: int) -> float:
    """Open-loop control, which the standard switches off above two repetitions."""
    wanted_dbm = link.target_dbm + loss_db + 10 * math.log10(width / 4)
    return link.max_power_dbm if repetitions > 2 else min(wanted_dbm, link.max_power_dbm)


def _unit_symbols(width: int) -> int:
    return 96 if width <= 4 else 144


def _uplink_snr_db(bits: int, width: int, length_ms: int) -> float:
    return needed_snr_db(bits + CRC_BITS, length_ms // UNIT_MS[width] * _unit_symbols(width), UPLINK_GAP_DB)


def uplink_format(link: UplinkBudget, loss_db: float, width: int, bits: int, exact: bool = False) -> Format:
    """The best uplink format of a width for a block of at least `bits`, or with `exact` of just that many."""
    blocks = [(units, size) for units, size in _blocks(True, width <= 4, bits) if size == bits or not exact]
    return _uplink(link, loss_db, width, blocks)


def early_data_format(link: UplinkBudget, loss_db: float, width: int, bits: int) -> Format:
    """What Msg2 grants for early data: the block size that the cell broadcasts, however short the message."""
    return _uplink(link, loss_db, width, [(units, bits) for units in standard.EARLY_DATA_UNITS[bits]])


def smaller_block(granted: Format, bits: int) -> Format:
    """The smallest allowed block of early data that holds `bits`, within a grant (TS 36.213 16.3.3).

    It keeps the grant's resource units and power. Its repetitions shrink with its size, rounded up to whole
    runs of identical slots, of which several tones send up to four.
    """
    size = min(one for one in standard.EARLY_DATA_BITS[granted.bits] if one >= bits)
    width, run = granted.width, 1 if granted.width <= 4 else min(4, -(-granted.repetitions // 2))
    repetitions = run * -(-granted.repetitions * size // (granted.bits * run))
    length_ms = granted.length_ms // granted.repetitions * repetitions
    gain_db = _uplink_snr_db(granted.bits, width, granted.length_ms) - _uplink_snr_db(size, width, length_ms)
    return Format(size, width, repetitions, length_ms, granted.power_dbm, granted.reach_db + gain_db)


def _uplink(link: UplinkBudget, loss_db: float, width: int, blocks: Sequence[tuple[int, int]]) -> Format:
    """The best format for any of `blocks`, which are pairs of resource units and bits."""
    formats, floor_dbm = [], noise_dbm(width, link.noise_figure_db)
    for units, size in blocks:
        for repetitions in standard.UPLINK_REPETITIONS:
            power_dbm, count = _power_dbm(link, loss_db, width, repetitions), units * repetitions
            if size + CRC_BITS > 2 * count * _unit_symbols(width):
                # QPSK carries two bits a symbol, at any SNR.
                continue
            reach_db = power_dbm - floor_dbm - _uplink_snr_db(size, width, count * UNIT_MS[width])
            if reach_db >= loss_db or repetitions == standard.UPLINK_REPETITIONS[-1]:
                formats.append(Format(size, width, repetitions, count * UNIT_MS[width], power_dbm, reach_db))
                break
    return _best(formats, loss_db)


def useful_widths(link: UplinkBudget, loss_db: float) -> list[int]:
    """The uplink widths worth trying: a single tone, and more tones while their SNR stays high enough."""
    spare_db = link.max_power_dbm - loss_db - LEAST_MULTITONE_SNR_DB
    return [
        width for width in link.widths if width <= 4 or noise_dbm(width, link.noise_figure_db) <= spare_db
    ]


def ack_format(link: UplinkBudget, loss_db: float) -> Format:
    """The shortest single-tone acknowledgement that bears the coupling loss, or else the most robust."""
    formats, width = [], link.widths[-1]
    for repetitions in standard.UPLINK_REPETITIONS:
        power_dbm = _power_dbm(link, loss_db, width, repetitions)
        reach_db = (
            power_dbm - noise_dbm(width, link.noise_figure_db) - ACK_SNR_DB + 10 * math.log10(repetitions)
        )
        length_ms = repetitions * standard.ACK_UNIT_MS[width]
        formats.append(Format(1, width, repetitions, length_ms, power_dbm, reach_db))
    return _best(formats, loss_db)


def preamble_reach_db(power_dbm: float, noise_figure_db: float, repetitions: int) -> float:
    """The coupling loss at which one preamble in ten is missed."""
    return power_dbm - noise_dbm(1, noise_figure_db) - PREAMBLE_SNR_DB + 10 * math.log10(repetitions)


def _downlink(link: DownlinkBudget, bits: int, coded_bits: int, units: int, repetitions: int) -> Format:
    snr_db = needed_snr_db(coded_bits, units * repetitions * link.symbols, DOWNLINK_GAP_DB)
    reach_db = link.power_dbm - noise_dbm(SUBCARRIERS, link.noise_figure_db) - snr_db
    return Format(bits, SUBCARRIERS, repetitions, units * repetitions, link.power_dbm, reach_db)


def downlink_format(link: DownlinkBudget, loss_db: float, bits: int) -> Format:
    """The shortest downlink block of at least `bits` that bears the coupling loss, or else the most robust."""
    formats = []
    for units, size in _blocks(False, link.in_band, bits):
        for repetitions in standard.DOWNLINK_REPETITIONS:
            one = _downlink(link, size, size + CRC_BITS, units, repetitions)
            if one.reach_db >= loss_db:
                break
        formats.append(one)
    return _best(formats, loss_db)


def control_format(link: DownlinkBudget, repetitions: int) -> Format:
    """The format of a grant on the NPDCCH, at so many repetitions."""
    return _downlink(link, standard.CONTROL_BITS, standard.CONTROL_BITS, 1, repetitions)


@kernel
def decode(key: int, count: int, k_factor: float, margin_db: float, gathered: float) -> tuple[bool, float]:
    """Whether a copy gets the block through, and the SNR gathered with it, as a share of that needed.

    `margin_db` is the format's reach less the coupling loss. Copies add up, as in chase combining.
    """
    copy = fold(key, count)
    gathered += 10.0 ** (margin_db / 10.0) * fading_gain(fold(copy, 0), 0, k_factor)
    return 10.0 * math.log10(gathered) / WATERFALL_DB + _TENTH > normal(copy, 1), gathered
