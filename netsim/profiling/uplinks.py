"""Decides which pulses are LoRa transmissions.

An airtime alone proves little: at SF7 one comes every 5 ms. A receive window that opens a whole number of seconds after
the pulse's end does, and so does the user's word.
"""

import bisect
import dataclasses
from typing import NamedTuple

import numpy as np

from netsim.profiling.airtimes import WIDE_HZ, Frame, Known, fitting_frames, standard_rule, symbol_s
from netsim.profiling.pulses import LEAST_TRANSMIT_A, Pulse
from netsim.profiling.steps import SAME_LEVEL, Step, Timeline

_USUAL_DELAYS_S = (1, 5)
"""LoRaWAN's default, and that of joins and of The Things Stack. Any other needs both windows as evidence."""
_DELAYS_S = (*_USUAL_DELAYS_S, *(delay for delay in range(2, 16) if delay not in _USUAL_DELAYS_S))
_EARLY_S, _LATE_S = 0.07, 0.045
"""Stacks open a window early to allow for their clock, and at SF12 LoRaMac-node opens it 33 ms late."""
_LEAST_RECEIVE_A = 3.5e-3
"""A little under what the most frugal LoRa receiver adds."""
_LONGEST_WINDOW_S = 3.5
_SAME_RADIO = 0.25
"""The share by which the currents of one transmitter's pulses, or one receiver's, may differ."""


class Uplink(NamedTuple):
    """A transmission, with the frames that fit it, the likeliest first, and the receive windows that were seen."""

    pulse: Pulse
    frames: list[Frame]
    delay_s: int | None = None
    rx1: Step | None = None
    rx2: Step | None = None
    receive_a: float = 0.0
    """The level of the windows, without their edges."""
    is_sf_certain: bool = False
    is_as_stated: bool = True
    """Whether it agrees with what the user has said of the frames."""
    has_rival: bool = False
    """Whether a pulse that overlaps it fits as well."""

    @property
    def windows(self) -> list[Step]:
        """The receive windows that were seen."""
        return [window for window in (self.rx1, self.rx2) if window]

    @property
    def spans_s(self) -> list[tuple[float, float]]:
        """The start and the end of the transmission, and of each window."""
        return [(self.pulse.start_s, self.pulse.end_s), *((one.start_s, one.end_s) for one in self.windows)]

    @property
    def end_s(self) -> float:
        """When the radio was last on."""
        return self.spans_s[-1][1]

    @property
    def settled_s(self) -> float:
        """How far a trace must reach to show which windows there were."""
        return self.end_s if self.rx2 else self.pulse.end_s + (self.delay_s or 1) + 1 + _LATE_S

    @property
    def spreading_factor(self) -> int | None:
        """The likeliest spreading factor, or None if no frame fits."""
        return self.frames[0].spreading_factor if self.frames else None

    @property
    def airtime_s(self) -> float:
        """The likeliest frame's airtime, or else the pulse's length."""
        return self.frames[0].airtime_s if self.frames else self.pulse.duration_s


def find_uplinks(timeline: Timeline, pulses: list[Pulse], known: Known) -> list[Uplink]:
    """The transmissions among the pulses, in order."""
    candidates = [_examined(timeline, pulse, known) for pulse in pulses]
    found = _without_coincidences(candidates, timeline.wave.resolution_s)
    if not found and known.states_frame:
        found = [
            one
            for one in candidates
            if one.frames and one.is_as_stated and one.pulse.rise_a >= LEAST_TRANSMIT_A
        ]
        highest_a = max((one.pulse.level_a for one in found), default=0)
        found = [one for one in found if one.pulse.level_a >= (1 - _SAME_RADIO) * highest_a]
    kept: list[Uplink] = []
    for uplink in found:
        rivals = [one for one in kept[-4:] if one.end_s > uplink.pulse.start_s]
        if all(_evidence(uplink) > _evidence(rival) for rival in rivals):
            kept[len(kept) - len(rivals) :] = [uplink]
        if any(_evidence(uplink)[:-1] == _evidence(rival)[:-1] for rival in rivals):
            kept[-1] = kept[-1]._replace(has_rival=True)
    return kept


def _without_coincidences(candidates: list[Uplink], resolution_s: float) -> list[Uplink]:
    """The pulses that have windows, unless most of their like lack them, as when two loads meet by chance."""
    levels_a, lengths_s = np.reshape(
        [(one.pulse.level_a, one.pulse.duration_s) for one in candidates], (-1, 2)
    ).T
    proven = np.array([bool(one.rx2 or (one.rx1 and one.frames)) for one in candidates], bool)
    if surest_a := [one.pulse.level_a for one in candidates if one.rx2]:
        # One window is weak evidence for a pulse that is unlike all those with two.
        proven &= (levels_a >= (1 - _SAME_RADIO) * min(surest_a)) & (
            levels_a <= (1 + _SAME_RADIO) * max(surest_a)
        )

    def is_usual(at: int) -> bool:
        alike = (abs(levels_a / levels_a[at] - 1) <= SAME_LEVEL) & (
            abs(lengths_s - lengths_s[at]) <= 3 * resolution_s
        )
        return bool(proven[alike].mean() >= 0.5)

    return [candidates[at] for at in np.flatnonzero(proven).tolist() if is_usual(at)]


def _evidence(uplink: Uplink) -> tuple[int, bool, bool, float]:
    """What decides between transmissions that cannot both be."""
    return len(uplink.windows), uplink.is_as_stated, bool(uplink.frames), uplink.pulse.rise_a


def like_transmissions(pulses: list[Pulse], uplinks: list[Uplink]) -> list[Pulse]:
    """The pulses outside any uplink that have the transmitter's current, as when the trace ends before a window."""
    if not uplinks:
        return []
    levels_a, starts_s = [one.pulse.level_a for one in uplinks], [one.pulse.start_s for one in uplinks]
    low_a, high_a = min(levels_a) * (1 - SAME_LEVEL), max(levels_a) * (1 + SAME_LEVEL)

    def is_outside(pulse: Pulse) -> bool:
        begun = bisect.bisect_left(starts_s, pulse.end_s)
        return not begun or uplinks[begun - 1].end_s <= pulse.start_s

    return [pulse for pulse in pulses if low_a <= pulse.level_a <= high_a and is_outside(pulse)]


def _examined(timeline: Timeline, pulse: Pulse, known: Known) -> Uplink:
    resolution_s = timeline.wave.resolution_s
    frames = fitting_frames(pulse.duration_s, resolution_s, known)
    uplink = Uplink(pulse, frames, is_as_stated=bool(frames) or not known.states_frame)
    if not uplink.is_as_stated:
        unstated = dataclasses.replace(known, spreading_factor=None, payload_bytes=None)
        uplink = uplink._replace(frames=fitting_frames(pulse.duration_s, resolution_s, unstated))
    for delay_s in [known.rx1_delay_s] if known.rx1_delay_s else _DELAYS_S:
        rx1, rx2 = _windows(timeline, uplink, delay_s)
        if rx1 and (rx2 or known.rx1_delay_s or delay_s in _USUAL_DELAYS_S):
            uplink = uplink._replace(delay_s=delay_s, rx1=rx1, rx2=rx2)
            return _ranked(uplink._replace(receive_a=timeline.level_a(uplink.windows)), resolution_s, known)
    return uplink._replace(is_sf_certain=len(uplink.frames) == 1)


def _ranked(uplink: Uplink, resolution_s: float, known: Known) -> Uplink:
    """The uplink with those frames first that RX1's length supports, since RX1 has the same spreading factor."""
    rx1_s = uplink.windows[0].charge_c / uplink.receive_a
    backed = [
        frame
        for frame in uplink.frames
        if standard_rule({frame.spreading_factor: rx1_s}, resolution_s, known.bandwidth_hz, bool(uplink.rx2))
    ]
    frames = backed + [frame for frame in uplink.frames if frame not in backed]
    return uplink._replace(frames=frames, is_sf_certain=len(backed or frames) == 1)


def _windows(timeline: Timeline, uplink: Uplink, delay_s: int) -> tuple[Step | None, Step | None]:
    """RX1 and RX2, if the receiver was on when a delay would have them open."""
    pulse = uplink.pulse
    due_s = pulse.end_s + delay_s

    def listening(due_s: float, least_s: float) -> list[Step]:
        steps = [
            step
            for step in timeline.between(due_s - _EARLY_S, due_s + _LATE_S)
            if step.end_s >= due_s + least_s
            and least_s <= step.duration_s <= _LONGEST_WINDOW_S
            and _LEAST_RECEIVE_A <= step.current_a <= (1 - _SAME_RADIO) * pulse.level_a
        ]
        # The board may wait awake, or work through most of the wait.
        wait_a = timeline.quantile_a(due_s - 1, due_s, 0.1) if steps else 0.0
        return [step for step in steps if step.current_a >= wait_a + _LEAST_RECEIVE_A]

    # A step that is over before the shortest preamble could be detected is the processor waking the radio.
    firsts = listening(due_s, 4 * symbol_s(uplink.spreading_factor or 7, WIDE_HZ))
    seconds = listening(due_s + 1, 4 * symbol_s(7, WIDE_HZ)) if firsts else []
    for rx1 in firsts:
        alike = [one for one in seconds if abs(one.current_a - rx1.current_a) <= _SAME_RADIO * rx1.current_a]
        if alike:
            return rx1, max(alike, key=lambda step: step.duration_s)
    return (firsts[0] if firsts else None), None
