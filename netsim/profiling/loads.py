"""Finds the bursts that recur by a clock of their own, whatever the radio does."""

from typing import NamedTuple

import numpy as np

from netsim.models.arrays import Floats
from netsim.profiling.steps import Step

NEAR_S = 5.0
"""A burst this close to a transmission or its windows belongs to the message, unless it keeps its own time."""

_ALIKE = 1.3
"""Bursts are of one sort if no larger ratio parts their charges."""
_LEAST_REGULAR, _LEAST_IRREGULAR = 3, 5
_JITTER = 0.1
"""The share of a period by which a regular turn may be off."""
_IN_STEP_S = 0.5


class Load(NamedTuple):
    """Bursts of one sort, and the mean time from one to the next."""

    bursts: list[Step]
    period_s: float
    is_regular: bool


def find_loads(bursts: list[Step], radio_s: Floats, span_s: float) -> list[Load]:
    """The loads among the bursts of a trace that lasts `span_s`.

    `radio_s` has a row for each message, from the start of its transmission to the end of its last window.
    """
    ordered = sorted(bursts, key=lambda burst: burst.charge_c)
    sorts: list[list[Step]] = []
    for burst in ordered:
        if not sorts or burst.charge_c > _ALIKE * sorts[-1][-1].charge_c:
            sorts.append([])
        sorts[-1].append(burst)
    found = (_as_load(sorted(sort), radio_s, span_s) for sort in sorts if len(sort) >= _LEAST_REGULAR)
    return [load for load in found if load]


def _distances_s(times_s: Floats, spans_s: Floats) -> Floats:
    """How far each time is from the nearest of some spans, which are in order, with a start and an end to a row."""
    bounds_s = np.concatenate(([-np.inf], spans_s.ravel(), [np.inf]))
    after = np.searchsorted(bounds_s, times_s)
    outside_s = np.minimum(times_s - bounds_s[after - 1], bounds_s[after] - times_s)
    return np.where(after % 2, outside_s, 0.0)


def _as_load(bursts: list[Step], radio_s: Floats, span_s: float) -> Load | None:
    starts_s = np.array([burst.start_s for burst in bursts])
    gaps_s = np.diff(starts_s)
    usual_s = float(np.quantile(gaps_s, 0.5, method="lower"))
    # A message may hide a turn of the load, which leaves a gap of two periods or more.
    turns = np.maximum(np.round(gaps_s / usual_s), 1)
    covered_s = float(gaps_s.sum())
    hidden = turns > 1
    explained = _distances_s(starts_s[:-1] + usual_s, radio_s) <= NEAR_S
    on_time = (np.abs(gaps_s / usual_s - turns) <= _JITTER) & (~hidden | explained)
    away_s = _distances_s(starts_s, radio_s)
    is_apart = np.mean(away_s > NEAR_S) > 0.5
    # Three blinks at power-up are regular too, but do not go on.
    if on_time.mean() >= 0.8 and covered_s + 2 * usual_s >= 0.7 * span_s and hidden.mean() < 0.5:
        # Work for each message is as regular as the messages, and keeps its distance from them.
        if (
            is_apart
            or len(bursts) > 1.5 * len(radio_s) + 1
            or np.ptp(np.quantile(away_s, [0.25, 0.75])) > _IN_STEP_S
        ):
            return Load(bursts, covered_s / float(turns.sum()), True)
    elif len(bursts) >= _LEAST_IRREGULAR and is_apart and covered_s >= span_s / 2:
        return Load(bursts, span_s / len(bursts), False)
    return None
