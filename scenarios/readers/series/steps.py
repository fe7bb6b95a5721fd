"""A recorded quantity as a step function of time, and what the readers of all such series share."""

import dataclasses
import datetime
from collections.abc import Callable
from pathlib import Path

import numpy as np

from netsim.models.arrays import Bools, Floats, Ints
from netsim.scenarios.errors import InputError
from netsim.scenarios.fields.quantities import TIME
from netsim.scenarios.readers.tabular.timestamps import DAY_S

HOUR_S = 3600
_GAP_STEPS = 3
# The hour that repeats when clocks go back stays below this.
_MAX_CLASH_SHARE = 0.1


@dataclasses.dataclass(frozen=True)
class StepSeries:
    """A recorded quantity as a step function of time, which repeats."""

    path: Path
    edges_s: Floats
    """The times of the steps, strictly rising from 0. The last is the period with which the series repeats."""
    values: Floats
    """The readings. Each holds from its edge to the next."""
    start: datetime.datetime | None = None
    """The date and time at time zero, or None if the file has no dates."""


def merge_equal_times(
    times_s: Floats, values: Floats, place: Callable[[int], str], warnings: list[str]
) -> tuple[Floats, Floats, Ints]:
    """One reading for each time, in order, with the first row that gave it."""
    unique_s, first, group = np.unique(times_s, return_index=True, return_inverse=True)
    if np.ptp(unique_s) > TIME.highest:
        raise InputError(
            f"{place(first[-1])}: the times span over {TIME.write(TIME.highest)}. Check them and their unit."
        )
    if len(unique_s) < 2:
        raise InputError("it needs readings at two different times at least. Add rows, or set time_column.")
    known = ~np.isnan(values)
    with np.errstate(invalid="ignore"):
        means = np.bincount(group, np.where(known, values, 0)) / np.bincount(group, known)
    clashing = known & ~np.isclose(values, means[group], rtol=1e-9, atol=0)
    if clashing.any():
        count, line = len(np.unique(group[clashing])), place(int(np.argmax(clashing)))
        if count > max(1, _MAX_CLASH_SHARE * len(unique_s)):
            raise InputError(
                f"{line}: {count} times have several different readings. "
                "Keep one sensor's rows and give full times, or set time_column."
            )
        warnings.append(f"{count} times with different readings were averaged, the first at {line}.")
    return unique_s, means, first


def median_step_s(times_s: Floats) -> float:
    """The usual time between readings: the lower median, so that it is a step that occurs and never half a gap."""
    return float(np.quantile(np.diff(times_s), 0.5, method="lower"))


def are_gaps(pauses_s: Floats, step_s: float) -> Bools:
    """Which of the times between readings are gaps: over three usual steps, and over an hour."""
    return pauses_s > max(_GAP_STEPS * step_s, HOUR_S)


def season_warnings(span_s: float) -> list[str]:
    """A warning if a series is too short to hold all seasons."""
    if span_s >= 364.5 * DAY_S:
        return []
    return [f"it covers {span_text(span_s)}, less than a year, and repeats without the other seasons."]


def span_text(seconds: float) -> str:
    """A length of time in days, hours or seconds, for a message."""
    for name, size_s in (("d", DAY_S), ("h", HOUR_S)):
        if seconds >= 2 * size_s:
            return f"{seconds / size_s:.5g} {name}"
    return f"{seconds:.5g} s"
