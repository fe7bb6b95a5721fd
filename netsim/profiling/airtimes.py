"""What the lengths of a LoRa radio's pulses say: which frames fit a transmission, and how its windows grow with SF."""

import dataclasses
import functools
from collections.abc import Callable, Mapping
from typing import NamedTuple

from netsim.models.clock import NS_PER_S
from netsim.models.lorawan import airtime
from netsim.models.lorawan.airtime import EMPTY_FRAME_BYTES, HEADER_BYTES, MAX_FRAME_BYTES, SPREADING_FACTORS

WIDE_HZ = 500_000
"""The bandwidth of downlinks in US915 and AU915."""
_USUAL_SYMBOLS = range(5, 13)


@dataclasses.dataclass(frozen=True)
class Known:
    """What a user states about the board and its radio. None is unknown."""

    voltage_v: float | None = None
    sleep_a: float | None = None
    spreading_factor: int | None = None
    payload_bytes: int | None = None
    bandwidth_hz: int = 125_000
    tx_power_dbm: float | None = None
    rx1_delay_s: int | None = None

    @property
    def states_frame(self) -> bool:
        """Whether the user has said anything of the frames, and so that the board sends LoRa."""
        return self.spreading_factor is not None or self.payload_bytes is not None


class Frame(NamedTuple):
    """A spreading factor, an airtime, and the payloads that have it."""

    spreading_factor: int
    airtime_s: float
    payloads_bytes: range


def airtime_s(payload_bytes: int, spreading_factor: int, bandwidth_hz: int) -> float:
    """The time on air of a LoRaWAN uplink."""
    return airtime.airtime_ns(HEADER_BYTES + payload_bytes, spreading_factor, bandwidth_hz) / NS_PER_S


def symbol_s(spreading_factor: int, bandwidth_hz: int) -> float:
    """The length of a LoRa symbol."""
    return airtime.symbol_ns(spreading_factor, bandwidth_hz) / NS_PER_S


@functools.cache
def _frames(known: Known) -> list[Frame]:
    """Every uplink that agrees with what is known, those with the shortest payloads first."""
    sizes = (
        range(MAX_FRAME_BYTES - HEADER_BYTES + 1) if known.payload_bytes is None else [known.payload_bytes]
    )
    payloads: dict[tuple[int, float], list[int]] = {}
    for size in sizes:
        for sf in [known.spreading_factor] if known.spreading_factor else SPREADING_FACTORS:
            payloads.setdefault((sf, airtime_s(size, sf, known.bandwidth_hz)), []).append(size)
    return [Frame(*key, range(found[0], found[-1] + 1)) for key, found in payloads.items()]


def fitting_frames(length_s: float, resolution_s: float, known: Known) -> list[Frame]:
    """The uplinks that a pulse could be, one for each spreading factor at most, the shortest payload first."""
    # Each edge may be half a sample off, the amplifier ramps, and an analyser's clock errs a little.
    tolerance_s = max(2.5e-3, 1.5 * resolution_s) + 0.002 * length_s
    nearest: dict[int, Frame] = {}
    for frame in _frames(known):
        rival = nearest.get(frame.spreading_factor)
        if abs(frame.airtime_s - length_s) <= (abs(rival.airtime_s - length_s) if rival else tolerance_s):
            nearest[frame.spreading_factor] = frame
    return list(nearest.values())


class WindowRule(NamedTuple):
    """A way in which the length of RX1 depends on the spreading factor."""

    name: str
    length_s: Callable[[int], float]

    def error_s(self, measured_s: Mapping[int, float]) -> float:
        """The most by which it misses windows that were measured, by spreading factor."""
        return max(abs(self.length_s(sf) - length_s) for sf, length_s in measured_s.items())


def _empty_window(bandwidth_hz: int) -> WindowRule:
    return WindowRule(
        f"LoRaMac-node's empty window at {bandwidth_hz // 1000} kHz",
        lambda sf: airtime.window_symbols(sf, bandwidth_hz) * symbol_s(sf, bandwidth_hz),
    )


def _acknowledgement(bandwidth_hz: int) -> WindowRule:
    return WindowRule(
        f"an acknowledgement at {bandwidth_hz // 1000} kHz",
        lambda sf: airtime.airtime_ns(EMPTY_FRAME_BYTES, sf, bandwidth_hz, crc=False) / NS_PER_S,
    )


def _symbols(count: int, bandwidth_hz: int) -> WindowRule:
    return WindowRule(f"{count} symbols", lambda sf: count * symbol_s(sf, bandwidth_hz))


def _closest(
    rules: list[WindowRule], measured_s: Mapping[int, float], resolution_s: float
) -> WindowRule | None:
    best = min(rules, key=lambda rule: rule.error_s(measured_s))
    tolerance_s = max(3e-3, 2 * resolution_s, 0.05 * max(measured_s.values()))
    return best if best.error_s(measured_s) <= tolerance_s else None


def standard_rule(
    measured_s: Mapping[int, float], resolution_s: float, bandwidth_hz: int, has_rx2: bool
) -> WindowRule | None:
    """The empty window or the acknowledgement that RX1 matches, if any. No RX2 would follow an acknowledgement."""
    kinds = [_empty_window] if has_rx2 else [_empty_window, _acknowledgement]
    return _closest([kind(hz) for kind in kinds for hz in (bandwidth_hz, WIDE_HZ)], measured_s, resolution_s)


def rx1_windows_s(
    measured_s: Mapping[int, float], resolution_s: float, bandwidth_hz: int, has_rx2: bool
) -> tuple[list[float], str | None]:
    """RX1's length at each spreading factor, and the name of the rule that the measured ones match, if any.

    Without a match, the others grow as LoRaMac-node's empty window does.
    """
    matched = standard_rule(measured_s, resolution_s, bandwidth_hz, has_rx2) or _closest(
        [_symbols(count, bandwidth_hz) for count in _USUAL_SYMBOLS], measured_s, resolution_s
    )
    rule, lengths_s = matched or _empty_window(bandwidth_hz), []
    for sf in SPREADING_FACTORS:
        anchor = min(measured_s, key=lambda seen: abs(seen - sf))
        ratio = measured_s[anchor] / rule.length_s(anchor)
        # What a window has over the rule is a fixed margin, and does not grow with the symbols.
        margin_s = max(measured_s[anchor] - rule.length_s(anchor), 0)
        lengths_s.append(rule.length_s(sf) * min(ratio, 1) + margin_s)
    return lengths_s, matched.name if matched else None
