"""Irradiance or power over time, from a weather file or a plain time series."""

import dataclasses
from pathlib import Path

import numpy as np

from netsim.models.arrays import Floats, Ints
from netsim.scenarios.columns import read_columns
from netsim.scenarios.errors import InputError
from netsim.scenarios.file_options import AS_FOUND, FileOptions
from netsim.scenarios.quantities import TIME
from netsim.scenarios.readings import Measure, clean, find_readings, unit_scale
from netsim.scenarios.sheets import read_data
from netsim.scenarios.stamps import DAY_S, DateOrder
from netsim.scenarios.tables import Sheet
from netsim.scenarios.time_axis import find_times
from netsim.scenarios.weather import read_weather

_HOUR_S = 3600
_GAP_STEPS = 3
# A log of daylight alone, in winter, stays below this.
_MAX_GAP_SHARE = 0.8
# The hour that repeats when clocks go back stays below this.
_MAX_CLASH_SHARE = 0.1


@dataclasses.dataclass(frozen=True)
class Trace:
    path: Path
    edges_s: Floats
    """Strictly rising from 0. The last is the period with which the trace repeats."""
    values: Floats
    """In W/m2 or W. Each holds from its edge to the next."""


def read_trace(
    path: Path,
    measure: Measure,
    warnings: list[str],
    *,
    time_column: str | None = None,
    value_column: str | None = None,
    unit: str | None = None,
    date_order: DateOrder | None = None,
    options: FileOptions = AS_FOUND,
) -> Trace:
    keys = {"time_column": time_column, "value_column": value_column, "unit": unit, "date_order": date_order}

    def parse(sheet: Sheet, notes: list[str]) -> Trace:
        if weather := read_weather(sheet):
            if measure != "irradiance":
                raise InputError("it is a weather file, which holds no power. Use it with a solar harvester.")
            if given := [key for key, value in keys.items() if value is not None]:
                raise InputError(
                    f"a weather file gives its global horizontal irradiance. Remove {', '.join(given)}."
                )
            (times_s, column), scale = weather, 1.0
        else:
            columns = read_columns(sheet, notes)
            times_s, used = find_times(columns, time_column, date_order, notes)
            column = find_readings([other for other in columns if other not in used], measure, value_column)
            scale = unit_scale(column, measure, unit, notes)
        values = clean(column.numbers(), column.lines, scale, measure, notes)
        edges_s, values = _hold(*_merge(times_s, values, np.array(column.lines), notes), notes)
        if measure == "irradiance":
            notes += _solar_notes(edges_s)
        return Trace(path, edges_s, values)

    return read_data(path, options, warnings, parse)


def _merge(times_s: Floats, values: Floats, lines: Ints, notes: list[str]) -> tuple[Floats, Floats, Ints]:
    """One reading for each time, in order."""
    unique_s, first, group = np.unique(times_s, return_index=True, return_inverse=True)
    if np.ptp(unique_s) > TIME.highest:
        raise InputError(
            f"line {lines[first[-1]]}: the times span over {TIME.write(TIME.highest)}. Check them and their unit."
        )
    if len(unique_s) < 2:
        raise InputError("it needs readings at two different times at least. Add rows, or set time_column.")
    known = ~np.isnan(values)
    with np.errstate(invalid="ignore"):
        means = np.bincount(group, np.where(known, values, 0)) / np.bincount(group, known)
    clashing = known & ~np.isclose(values, means[group], rtol=1e-9, atol=0)
    if clashing.any():
        count, line = len(np.unique(group[clashing])), lines[np.argmax(clashing)]
        if count > max(1, _MAX_CLASH_SHARE * len(unique_s)):
            raise InputError(
                f"line {line}: {count} times have several different readings. "
                "Keep one sensor's rows and give full times, or set time_column."
            )
        notes.append(f"{count} times with different readings were averaged, the first at line {line}.")
    return unique_s, means, lines[first]


def _hold(times_s: Floats, values: Floats, lines: Ints, notes: list[str]) -> tuple[Floats, Floats]:
    """Edges and values. A reading holds until the next, but for one step only before a gap."""
    step_s = _median_step_s(times_s)
    end_s = times_s[-1] + step_s
    known = ~np.isnan(values)
    times_s, values, lines = times_s[known], values[known], lines[known]
    holds_s = np.diff(times_s, append=end_s)
    gaps = holds_s > max(_GAP_STEPS * step_s, _HOUR_S)
    if gaps.any():
        empty_s, line = (holds_s[gaps] - step_s).sum(), lines[np.argmax(holds_s)]
        if empty_s > _MAX_GAP_SHARE * end_s:
            raise InputError(
                f"line {line}: a gap of {_span(holds_s.max())} follows, and gaps fill {empty_s / end_s:.0%} of "
                "the trace. Check the times and date_order, or add rows for the gaps."
            )
        notes.append(
            f"{gaps.sum()} gaps, {_span(empty_s)} in all, count as no harvest; the longest follows line {line}."
        )
    stretched = ~gaps & (holds_s > 10 * step_s) & (values > 0)
    if stretched.any():
        line = lines[np.argmax(stretched)]
        notes.append(f"{stretched.sum()} readings hold for over ten usual steps, the first at line {line}.")
    after = np.flatnonzero(gaps) + 1
    edges_s, values = np.insert(times_s, after, times_s[gaps] + step_s), np.insert(values, after, 0)
    if edges_s[0] > 0:
        edges_s, values = np.insert(edges_s, 0, 0), np.insert(values, 0, 0)
    return np.append(edges_s, end_s), values


def _median_step_s(times_s: Floats) -> float:
    """The lower median, so that it is a step that occurs and never half a gap."""
    return float(np.quantile(np.diff(times_s), 0.5, method="lower"))


def _solar_notes(edges_s: Floats) -> list[str]:
    notes = []
    span_s, step_s = edges_s[-1], _median_step_s(edges_s)
    days = max(round(span_s / DAY_S), 1)
    if abs(span_s - days * DAY_S) > min(step_s / 2, 60):
        notes.append(f"it spans {_span(span_s)}, not whole days, so day and night drift as it repeats.")
    if span_s < 364.5 * DAY_S:
        notes.append(f"it covers {_span(span_s)}, less than a year, and repeats without the other seasons.")
    if step_s > 3 * _HOUR_S:
        notes.append(f"each reading holds for {_span(step_s)}, too long to follow day and night.")
    return notes


def _span(seconds: float) -> str:
    for name, size_s in (("d", DAY_S), ("h", _HOUR_S)):
        if seconds >= 2 * size_s:
            return f"{seconds / size_s:.5g} {name}"
    return f"{seconds:.5g} s"
