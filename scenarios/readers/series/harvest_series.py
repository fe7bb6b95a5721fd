"""Reads irradiance or power over time from a weather file or a plain time series."""

import dataclasses
import datetime
import functools
from collections.abc import Callable
from pathlib import Path

import numpy as np

from netsim.models.arrays import Floats, Ints
from netsim.scenarios.errors import InputError
from netsim.scenarios.fields.file_options import FileOptions
from netsim.scenarios.fields.quantities import TIME
from netsim.scenarios.readers import formats
from netsim.scenarios.readers.series.days import sunless_warnings
from netsim.scenarios.readers.series.readings import Measurand, clean_readings, find_readings, find_unit
from netsim.scenarios.readers.series.solar_exports import read_series
from netsim.scenarios.readers.series.time_axis import find_times
from netsim.scenarios.readers.series.typical_years import in_typical_year
from netsim.scenarios.readers.series.weather import read_weather
from netsim.scenarios.readers.tabular.cells import Remarks, Sheet
from netsim.scenarios.readers.tabular.sheets import read_data
from netsim.scenarios.readers.tabular.timestamps import DAY_S, DateOrder

_HOUR_S = 3600
_GAP_STEPS = 3
# A log of daylight alone, in winter, stays below this.
_MAX_GAP_SHARE = 0.8
# The hour that repeats when clocks go back stays below this.
_MAX_CLASH_SHARE = 0.1
_TABLE_KEYS = ("time_column", "value_column", "unit", "date_order")


@dataclasses.dataclass(frozen=True)
class HarvestSeries:
    """Recorded irradiance or power as a step function of time, which repeats."""

    path: Path
    edges_s: Floats
    """The times of the steps, strictly rising from 0. The last is the period with which the series repeats."""
    values: Floats
    """The readings, in W/m2 or W. Each holds from its edge to the next."""
    start: datetime.datetime | None = None
    """The date and time at time zero, or None if the file has no dates."""


class SeriesKeys(FileOptions):
    """The keys beside a harvester's `file` that say how to read it, and choose its columns."""

    time_column: str | None = None
    value_column: str | None = None
    unit: str | None = None
    date_order: DateOrder | None = None


def read_harvest_series(path: Path, measure: Measurand, keys: SeriesKeys, remarks: Remarks) -> HarvestSeries:
    """Read a weather file or time series. Its columns and units are detected unless given. Raises InputError."""
    return read_data(path, keys, remarks, functools.partial(_series, path, measure, keys))


def _series(
    path: Path, measure: Measurand, keys: SeriesKeys, sheet: Sheet, remarks: Remarks
) -> HarvestSeries:
    warnings = remarks.warnings
    if formats.is_xml(sheet.text):
        raise formats.unsupported(formats.xml_format(sheet.text), "Save times and readings as xlsx or CSV.")
    if not formats.is_json(sheet.text) and (weather := read_weather(sheet)):
        if measure != "irradiance":
            raise InputError("it is a weather file, which holds no power. Use it with a solar harvester.")
        if given := ", ".join(key for key in _TABLE_KEYS if getattr(keys, key) is not None):
            raise InputError(f"a weather file gives its global horizontal irradiance. Remove {given}.")
        times_s, parts, summed_over_h = weather.times_s, [weather.irradiance_w_m2], None
        start: datetime.datetime | None = in_typical_year(datetime.datetime(2001, 1, 1), times_s[-1])
        values = clean_readings(parts[0], 1, measure, warnings)
        source = parts[0].label if parts[0].name else f"column {parts[0].position}"
        remarks.notes += [weather.format, f"global horizontal irradiance from {source}, in W/m2"]
    else:
        columns, summed_over_h = read_series(sheet, remarks)
        times_s, start, used = find_times(columns, keys.time_column, keys.date_order, remarks)
        parts = find_readings([other for other in columns if other not in used], measure, keys.value_column)
        units = [find_unit(part, measure, keys.unit, summed_over_h, warnings) for part in parts]
        pairs = zip(parts, units, strict=True)
        values = np.sum([clean_readings(part, unit.scale, measure, warnings) for part, unit in pairs], axis=0)
        source, names = " + ".join(part.label for part in parts), dict.fromkeys(unit.name for unit in units)
        remarks.notes.append(f"{measure} from {source}, in {' and '.join(names)}")
    place = parts[0].place
    edges_s, values = _to_steps(*_merge_equal_times(times_s, values, place, warnings), place, warnings)
    if isinstance(summed_over_h, np.ndarray) and edges_s[-2] == times_s.max():
        # The last row says when it ends.
        edges_s[-1] = edges_s[-2] + round(summed_over_h[np.argmax(times_s)] * _HOUR_S, 6)
    if measure == "irradiance":
        warnings += _solar_warnings(edges_s) + sunless_warnings(start, edges_s, values)
    return HarvestSeries(path, edges_s, values, start)


def _merge_equal_times(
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


def _to_steps(
    times_s: Floats, values: Floats, rows: Ints, place: Callable[[int], str], warnings: list[str]
) -> tuple[Floats, Floats]:
    """The edges and values of a step function. A reading holds until the next, but for one step only before a gap."""
    step_s = _median_step_s(times_s)
    end_s = times_s[-1] + step_s
    known = ~np.isnan(values)
    times_s, values, rows = times_s[known], values[known], rows[known]
    holds_s = np.diff(times_s, append=end_s)
    gaps = holds_s > max(_GAP_STEPS * step_s, _HOUR_S)
    if gaps.any():
        empty_s, line = (holds_s[gaps] - step_s).sum(), place(rows[np.argmax(holds_s)])
        if empty_s > _MAX_GAP_SHARE * end_s:
            raise InputError(
                f"{line}: a gap of {_span(holds_s.max())} follows, and gaps fill {empty_s / end_s:.0%} of "
                "the trace. Check the times and date_order, or add rows for the gaps."
            )
        warnings.append(
            f"{gaps.sum()} gaps, {_span(empty_s)} in all, count as no harvest; the longest follows {line}."
        )
    stretched = ~gaps & (holds_s > 10 * step_s) & (values > 0)
    if stretched.any():
        line = place(rows[np.argmax(stretched)])
        warnings.append(f"{stretched.sum()} readings hold for over ten usual steps, the first at {line}.")
    after = np.flatnonzero(gaps) + 1
    edges_s, values = np.insert(times_s, after, times_s[gaps] + step_s), np.insert(values, after, 0)
    if edges_s[0] > 0:
        edges_s, values = np.insert(edges_s, 0, 0), np.insert(values, 0, 0)
    return np.append(edges_s, end_s), values


def _median_step_s(times_s: Floats) -> float:
    """The usual time between readings: the lower median, so that it is a step that occurs and never half a gap."""
    return float(np.quantile(np.diff(times_s), 0.5, method="lower"))


def _solar_warnings(edges_s: Floats) -> list[str]:
    warnings = []
    span_s, step_s = edges_s[-1], _median_step_s(edges_s)
    days = max(round(span_s / DAY_S), 1)
    if abs(span_s - days * DAY_S) > min(step_s / 2, 60):
        warnings.append(f"it spans {_span(span_s)}, not whole days, so day and night drift as it repeats.")
    if span_s < 364.5 * DAY_S:
        warnings.append(
            f"it covers {_span(span_s)}, less than a year, and repeats without the other seasons."
        )
    if step_s > 3 * _HOUR_S:
        warnings.append(f"each reading holds for {_span(step_s)}, too long to follow day and night.")
    return warnings


def _span(seconds: float) -> str:
    for name, size_s in (("d", DAY_S), ("h", _HOUR_S)):
        if seconds >= 2 * size_s:
            return f"{seconds / size_s:.5g} {name}"
    return f"{seconds:.5g} s"
