"""Tells sleep from the bursts in which a board is awake, and measures the sleep current."""

from typing import NamedTuple

import numpy as np

from netsim.models.arrays import Floats, Ints
from netsim.profiling.waveform import Waveform, noise_a

MOST_SLEEP_A = 1e-3
"""A processor that runs, or a receiver that listens, draws more."""

_BLOCK_S = 0.05
_LEAST_MARGIN_A = 20e-6
_MOST_NOISE_A = 0.4e-3
"""A receiver's few milliamperes must stand clear of the noise, which longer samples lower."""
_COARSEST_S = 4e-3
_LEAST_BURST_C = 1e-6
"""A switching regulator's refresh pulses carry less, and are part of the sleep current."""
_LONGEST_DIP_S = 0.02
_SETTLING_S = 0.3
"""Capacitors, and an analyser that has changed its range, take about this long to settle after a burst."""
_PARTS = 10


class Floor(NamedTuple):
    """The level at which a trace rests, the noise on it, and the current above which the board is awake."""

    level_a: float
    noise_a: float
    threshold_a: float


class Sleep(NamedTuple):
    """The mean current between bursts, and what says how far it can be trusted."""

    current_a: float
    duration_s: float
    lowest_a: float
    highest_a: float
    """The extremes of the mean over each tenth of that time."""
    noise_a: float
    error_a: float
    """The standard error that the noise alone gives the mean."""

    @property
    def is_resolved(self) -> bool:
        """Whether the current can be told from zero."""
        return self.current_a > 3 * self.error_a


def quietened(wave: Waveform) -> tuple[Waveform, Floor]:
    """The waveform, averaged over longer samples if noise would hide a receiver, and its floor."""
    floor, step_s = _floor(wave), wave.resolution_s
    while floor.noise_a > _MOST_NOISE_A and 2 * step_s <= _COARSEST_S * 1.01:
        step_s *= 2
        wave = wave.averaged(step_s)
        floor = _floor(wave)
    return wave, floor


def _floor(wave: Waveform) -> Floor:
    span_s = wave.end_s - wave.start_s
    blocks = int(np.clip(span_s / max(_BLOCK_S, wave.resolution_s), 1, 10**6))
    edges_s = np.linspace(wave.start_s, wave.end_s, blocks + 1)
    means_a = np.diff(wave.charges_by(edges_s)) * blocks / span_s
    low_a = means_a[means_a < MOST_SLEEP_A]
    # Not the very lowest: the supply may have been off at first, or have undershot.
    level_a = float(np.quantile(low_a, 0.2) if len(low_a) else np.quantile(means_a, 0.02))
    margin_a = float(np.clip(3 * level_a, _LEAST_MARGIN_A, MOST_SLEEP_A))
    resting = np.flatnonzero(means_a <= level_a + margin_a)
    bounds = (
        np.searchsorted(wave.edges_s, edges_s[resting[:: len(resting) // 200 + 1] + side]) for side in (0, 1)
    )
    samples_a = np.concatenate([wave.currents_a[first:stop] for first, stop in zip(*bounds, strict=True)])
    # A coarse converter repeats one value most of the time.
    noise = noise_a(samples_a) or (float(samples_a.std()) if len(samples_a) else 0.0)
    return Floor(level_a, noise, level_a + max(margin_a, 6 * noise))


def find_bursts(wave: Waveform, floor: Floor) -> Ints:
    """The first and the last edge of each stretch in which the board is awake, as a row each."""
    awake = np.concatenate(([False], wave.currents_a > floor.threshold_a, [False]))
    runs = np.flatnonzero(awake[1:] != awake[:-1]).reshape(-1, 2)
    runs = runs[_excess_c(wave, runs, floor) >= _LEAST_BURST_C]
    if not len(runs):
        return runs
    apart = wave.edges_s[runs[1:, 0]] - wave.edges_s[runs[:-1, 1]] > _LONGEST_DIP_S
    return np.column_stack((runs[np.append(True, apart), 0], runs[np.append(apart, True), 1]))


def _excess_c(wave: Waveform, runs: Ints, floor: Floor) -> Floats:
    return np.asarray(np.diff(wave.charges_c[runs]) - floor.level_a * np.diff(wave.edges_s[runs])).ravel()


def measure_sleep(wave: Waveform, floor: Floor, awake_s: Floats) -> Sleep:
    """The sleep outside the spans in `awake_s`, which are in order, with a start and an end to a row."""
    starts_s, ends_s = np.append(wave.start_s, awake_s[:, 1]), np.append(awake_s[:, 0], wave.end_s)
    # The settling is skipped only where its charge is nothing beside the event's, since no key would then hold it.
    large = np.diff(wave.charges_by(awake_s)).ravel() > 100 * _SETTLING_S * (
        floor.threshold_a - floor.level_a
    )
    starts_s[1:] += large * np.minimum(_SETTLING_S, (ends_s - starts_s)[1:] / 2)
    slept_s = np.append(0, np.cumsum(ends_s - starts_s))
    if slept_s[-1] <= 0:
        return Sleep(floor.level_a, 0.0, floor.level_a, floor.level_a, floor.noise_a, np.inf)
    # On a clock that runs only in sleep, these are the times at which each tenth of it has passed.
    parts_s = np.linspace(0, slept_s[-1], _PARTS + 1)
    gaps = np.minimum(np.searchsorted(slept_s, parts_s, "right"), len(starts_s)) - 1
    before_c = wave.charges_by(starts_s)
    spent_c = np.append(0, np.cumsum(wave.charges_by(ends_s) - before_c))
    by_part_c = spent_c[gaps] + wave.charges_by(starts_s[gaps] + parts_s - slept_s[gaps]) - before_c[gaps]
    means_a = np.diff(by_part_c) / np.diff(parts_s)
    error_a = floor.noise_a * min(wave.resolution_s / slept_s[-1], 1) ** 0.5
    figures = means_a.mean(), slept_s[-1], means_a.min(), means_a.max(), floor.noise_a, error_a
    return Sleep(*map(float, figures))
