"""Finds the pulses that have a transmitter's shape: high and flat, with sharp edges."""

from typing import NamedTuple

import numpy as np

from netsim.profiling.steps import SAME_LEVEL, Step, Timeline
from netsim.profiling.waveform import Waveform

LEAST_TRANSMIT_A = 8e-3
"""What a LoRa transmitter adds to its board's current, even at its lowest power."""
COARSEST_S = 0.01
"""With samples further apart than this, a receive window could fall between two."""

_SHORTEST_S, _LONGEST_S = 0.008, 10.0
"""Just beyond the airtimes of LoRaWAN's shortest frame at 500 kHz, and of its longest at SF12."""
_EDGE_S = 0.01
"""The time within which a supply's capacitors let the current follow."""
_FLAT = 2 * SAME_LEVEL


class Pulse(NamedTuple):
    """A stretch that could be a transmission."""

    start_s: float
    end_s: float
    duration_s: float
    """From halfway up its rise to halfway down its fall, which slow edges do not change."""
    level_a: float
    """Its lowest lasting current. A transmitter's is constant, so whatever lies above is other work."""
    rise_a: float
    raised: list[Step]
    """The steps in which something else, such as an LED, draws current too."""


def find_pulses(timeline: Timeline) -> list[Pulse]:
    """Every pulse that could be a transmission, by its end. One may lie within another."""
    if timeline.wave.resolution_s > COARSEST_S:
        return []
    steps, found = timeline.steps, dict[tuple[int, int], Pulse | None]()
    for at, base in enumerate(steps):
        if base.current_a < LEAST_TRANSMIT_A or not _SHORTEST_S <= base.duration_s <= _LONGEST_S:
            continue
        rise, fall = _edge(steps, at, -1), _edge(steps, at, 1)
        if not (rise and fall) or fall[1] < LEAST_TRANSMIT_A:
            continue
        # A higher step that comes first may be work on top of the transmission, or work before it.
        leading_a = [one.current_a for one in steps[rise[0] : at] if one.duration_s >= _SHORTEST_S]
        follows_work = min(leading_a, default=0) > (1 + _FLAT) * base.current_a
        for first, rise_a in [rise, (at, 0.0)] if follows_work else [rise]:
            if (first, fall[0]) not in found:
                found[first, fall[0]] = _measured(timeline, steps[first : fall[0] + 1], rise_a, fall[1])
    return sorted(filter(None, found.values()), key=lambda pulse: pulse.end_s)


def _edge(steps: list[Step], at: int, way: int) -> tuple[int, float] | None:
    """The last step, going one way, before the current falls halfway from a step's level, and how far it falls.

    None if it stays up for too long, or until the trace ends.
    """
    base = steps[at]
    while 0 <= at + way < len(steps) and steps[at + way].current_a >= (1 - _FLAT) * base.current_a:
        at += way
        if abs(steps[at].start_s - base.start_s) > _LONGEST_S:
            return None
    beyond: list[Step] = []
    while 0 <= (next_at := at + way * (len(beyond) + 1)) < len(steps):
        beyond.append(steps[next_at])
        if sum(step.duration_s for step in beyond) >= _EDGE_S:
            break
    fall_a = base.current_a - min((step.current_a for step in beyond), default=base.current_a)
    if fall_a <= 0:
        return None
    below = next(count for count, step in enumerate(beyond) if step.current_a <= base.current_a - fall_a / 2)
    return at + way * below, fall_a


def _measured(timeline: Timeline, inside: list[Step], rise_a: float, fall_a: float) -> Pulse | None:
    """The pulse that some steps make, unless its higher steps cannot be other work on top of it."""
    lasting = [step for step in inside if step.duration_s >= _SHORTEST_S]
    lowest_a = min(step.current_a for step in lasting)
    raised = [step for step in lasting if step.current_a > (1 + _FLAT) * lowest_a]
    if any(step.current_a > 2 * lowest_a for step in raised):
        return None
    level_a = timeline.level_a([step for step in lasting if step not in raised])
    start_s, end_s = inside[0].start_s, inside[-1].end_s
    # Work that is on as a transmission ends would go on after it. Otherwise the raised step is the transmission.
    if lasting[-1] in raised:
        later_a = level_a - fall_a - timeline.quantile_a(end_s, end_s + 1, 0.1)
        if later_a < (lasting[-1].current_a - level_a) / 2:
            return None
    up_s = _crossing_s(timeline.wave, start_s, level_a - rise_a / 2, 1)
    down_s = _crossing_s(timeline.wave, end_s, level_a - fall_a / 2, -1)
    return Pulse(start_s, end_s, down_s - up_s, level_a, rise_a, raised)


def _crossing_s(wave: Waveform, near_s: float, current_a: float, way: int) -> float:
    """The time, close to a step's edge, at which the current rises through a value, or falls if `way` is -1."""
    first, last = np.searchsorted(wave.edges_s, [near_s - _EDGE_S - wave.resolution_s, near_s + _EDGE_S])
    above = (wave.currents_a[first : last + 1] > current_a).astype(int)
    times_s = wave.edges_s[first + 1 + np.flatnonzero(np.diff(above) == way)]
    return min(times_s.tolist(), key=lambda time_s: abs(time_s - near_s), default=near_s)
