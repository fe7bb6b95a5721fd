"""Divides a burst into steps of about constant current, which together hold exactly its charge."""

import bisect
import itertools
from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

import numpy as np

from netsim.models.arrays import Ints
from netsim.profiling.waveform import Waveform, noise_a

Role = Literal[
    "unknown", "load", "before_send", "transmit", "transmit_and_work", "wait", "rx1", "rx2", "after_send"
]

SAME_LEVEL = 0.04
"""Currents that differ by less than this share are one step."""
_SIGNIFICANT = 4.5
"""A difference of so many standard errors is no chance, even at the best of thousands of places."""
_LONGEST_UNSEARCHED = 256
_EDGE_SAMPLES = 3.5
"""An analyser's filter spreads an edge, with its overshoot, over about three samples."""
_LEAST_EDGE_S = 3.5e-3
"""However fine the samples, a board's capacitors take some milliseconds."""


class Step(NamedTuple):
    """A stretch of a trace, its mean current, and what the board did in it."""

    start_s: float
    end_s: float
    current_a: float
    role: Role = "unknown"

    @property
    def duration_s(self) -> float:
        """How long it lasts."""
        return self.end_s - self.start_s

    @property
    def charge_c(self) -> float:
        """The charge that flows in it."""
        return self.current_a * self.duration_s


def joined(steps: Sequence[Step]) -> Step:
    """One step with the charge and the length of several, and the start and the role of the first."""
    duration_s = sum(step.duration_s for step in steps)
    current_a = sum(step.charge_c for step in steps) / duration_s
    return steps[0]._replace(end_s=steps[0].start_s + duration_s, current_a=current_a)


def find_steps(wave: Waveform, first: int, last: int) -> list[Step]:
    """The steps between two edges of a waveform."""
    edge_s = max(_EDGE_SAMPLES * wave.resolution_s, _LEAST_EDGE_S)
    cuts = [first, last]
    if wave.edges_s[last] - wave.edges_s[first] >= 2 * edge_s:
        cuts = [first, *_ends_of_pieces(wave, first, last)]
    times_s = wave.edges_s[cuts]
    currents_a = np.diff(wave.charges_c[cuts]) / np.diff(times_s)
    steps = list(map(Step, times_s[:-1].tolist(), times_s[1:].tolist(), currents_a.tolist()))
    if len(steps) == 1:
        return steps
    # Noise falls with the root of the time over which it is averaged.
    density = noise_a(wave.currents_a[first:last]) * wave.resolution_s**0.5
    return _levelled(_without_edges(_levelled(steps, density), edge_s), density)


def _ends_of_pieces(wave: Waveform, first: int, last: int) -> Iterable[int]:
    """Binary segmentation: cut where that removes the most squared error, for as long as that is significant."""
    pending = [(first, last)]
    while pending:
        low, high = pending.pop()
        cut = _best_cut(wave, low, high) if high - low > 1 else None
        # A brief pulse in the middle of a long level shows only in a shorter piece.
        if cut is None and high - low > _LONGEST_UNSEARCHED:
            cut = (low + high) // 2
        if cut is None:
            yield high
        else:
            pending += [(cut, high), (low, cut)]


def _best_cut(wave: Waveform, low: int, high: int) -> int | None:
    times_s, charges_c = wave.edges_s[low : high + 1], wave.charges_c[low : high + 1]
    span_s, before_s = times_s[-1] - times_s[0], times_s[1:-1] - times_s[0]
    mean_a = (charges_c[-1] - charges_c[0]) / span_s
    gains = (
        (charges_c[1:-1] - charges_c[0] - mean_a * before_s) ** 2 * span_s / (before_s * (span_s - before_s))
    )
    best = int(np.argmax(gains))
    # A few samples say nothing of their noise.
    noise = max(
        noise_a(wave.currents_a[low:high]) if high - low > 8 else 0, SAME_LEVEL / 4 * abs(mean_a), 1e-9
    )
    return low + 1 + best if gains[best] > (_SIGNIFICANT * noise) ** 2 * wave.resolution_s else None


def _levelled(steps: list[Step], noise_density: float) -> list[Step]:
    """The steps with neighbours joined that differ by little, or by no more than noise explains."""
    kept: list[Step] = []
    for step in steps:
        while kept:
            last = kept[-1]
            error_a = noise_density * (1 / last.duration_s + 1 / step.duration_s) ** 0.5
            close_a = max(SAME_LEVEL * max(last.current_a, step.current_a), _SIGNIFICANT * error_a)
            if abs(last.current_a - step.current_a) > close_a:
                break
            step = _spanning([kept.pop(), step])
        kept.append(step)
    return kept


def _by_brevity(steps: list[Step], edge_s: float) -> list[tuple[bool, list[Step]]]:
    return [
        (brief, list(run)) for brief, run in itertools.groupby(steps, lambda step: step.duration_s < edge_s)
    ]


def _with_dips(runs: list[tuple[bool, list[Step]]]) -> list[Step]:
    """The steps, with brief ones joined where they lie below both lasting neighbours, and so are no edge."""
    steps: list[Step] = []
    for at, (brief, run) in enumerate(runs):
        below_a = -np.inf
        if brief and 0 < at < len(runs) - 1:
            below_a = (1 - 2 * SAME_LEVEL) * min(steps[-1].current_a, runs[at + 1][1][0].current_a)
        for is_dip, pairs in itertools.groupby(
            [(one.current_a < below_a, one) for one in run], lambda pair: pair[0]
        ):
            part = [step for _, step in pairs]
            steps += [_spanning(part)] if is_dip else part
    return steps


def _spanning(steps: list[Step]) -> Step:
    """Adjacent steps as one, which ends exactly where the last does."""
    return joined(steps)._replace(end_s=steps[-1].end_s)


def _without_edges(steps: list[Step], edge_s: float) -> list[Step]:
    """The steps with each run of brief ones shared between its neighbours, by whose level they are nearer to."""
    runs = _by_brevity(_with_dips(_by_brevity(steps, edge_s)), edge_s)
    groups: list[list[Step]] = []
    carried: list[Step] = []
    for at, (brief, run) in enumerate(runs):
        if not brief:
            groups += [[*carried, run[0]], *([step] for step in run[1:])]
            carried = []
        elif len(runs) == 1 or run[-1].end_s - run[0].start_s > 3 * edge_s:
            groups.append(run)
        else:
            cut = len(run) if at else 0
            if 0 < at < len(runs) - 1:
                before_a, after_a = runs[at - 1][1][-1].current_a, runs[at + 1][1][0].current_a
                nearer = [abs(one.current_a - before_a) - abs(one.current_a - after_a) for one in run]
                cut = int(np.argmin(np.cumsum([0, *nearer])))
            if cut:
                groups[-1] += run[:cut]
            carried = run[cut:]
    return list(map(_spanning, groups))


def simplified(steps: Sequence[Step], most: int) -> list[Step]:
    """At most so many steps with the same charge, by joining the neighbours that add the least squared error."""
    kept = list(steps)

    def cost(at: int) -> float:
        one, other = kept[at : at + 2]
        return (one.current_a - other.current_a) ** 2 / (1 / one.duration_s + 1 / other.duration_s)

    if len(kept) <= most:
        return kept
    costs = np.array([cost(at) for at in range(len(kept) - 1)])
    while len(kept) > most:
        at = int(np.argmin(costs))
        kept[at : at + 2] = [joined(kept[at : at + 2])]
        costs = np.delete(costs, at)
        for near in range(max(at - 1, 0), min(at + 1, len(costs))):
            costs[near] = cost(near)
    return kept


class Timeline:
    """A whole trace as steps: those of each burst, and one for each sleep between them."""

    def __init__(self, wave: Waveform, bursts: Ints) -> None:
        self.wave = wave
        self.bursts: list[Step] = []
        """Each burst as one step."""
        self.steps: list[Step] = []
        asleep_s = wave.start_s
        for first, last in bursts.tolist():
            steps = find_steps(wave, first, last)
            self._add_sleep(asleep_s, steps[0].start_s)
            self.steps += steps
            asleep_s = steps[-1].end_s
            self.bursts.append(_spanning(steps))
        self._add_sleep(asleep_s, wave.end_s)
        self._starts_s = [step.start_s for step in self.steps]

    def _add_sleep(self, start_s: float, end_s: float) -> None:
        if end_s > start_s:
            self.steps.append(Step(start_s, end_s, self.wave.mean_a(start_s, end_s), "wait"))

    def between(self, start_s: float, end_s: float) -> list[Step]:
        """The steps that start from one time on, and before another."""
        return self.steps[
            bisect.bisect_left(self._starts_s, start_s) : bisect.bisect_left(self._starts_s, end_s)
        ]

    def level_a(self, steps: Sequence[Step]) -> float:
        """The mean current in the middle halves of some steps, away from the edges that their ends hold."""
        middles = [(one.start_s + one.duration_s / 4, one.end_s - one.duration_s / 4) for one in steps]
        return sum(self.wave.charge_c(*span_s) for span_s in middles) / sum(
            end - start for start, end in middles
        )

    def quantile_a(self, start_s: float, end_s: float, share: float) -> float:
        """The current that is not exceeded for a share of the time between two times."""
        first = max(bisect.bisect_right(self._starts_s, start_s) - 1, 0)
        last = max(bisect.bisect_left(self._starts_s, end_s), first + 1)
        steps = sorted(self.steps[first:last], key=lambda step: step.current_a)
        passed_s = np.cumsum([max(min(step.end_s, end_s) - max(step.start_s, start_s), 0) for step in steps])
        return steps[int(np.searchsorted(passed_s, share * passed_s[-1]))].current_a
