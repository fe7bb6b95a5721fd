"""Reads temperature over time from a weather file or a plain time series."""

import dataclasses
import datetime
import functools
from collections.abc import Callable
from pathlib import Path

import numpy as np

from netsim.models.arrays import Floats, Ints
from netsim.scenarios.errors import InputError
from netsim.scenarios.fields.quantities import YEAR_S
from netsim.scenarios.readers.series.days import day_name
from netsim.scenarios.readers.series.harvest_series import SeriesKeys
from netsim.scenarios.readers.series.solar_exports import read_series
from netsim.scenarios.readers.series.steps import (
    HOUR_S,
    StepSeries,
    are_gaps,
    median_step_s,
    merge_equal_times,
    season_warnings,
    span_text,
)
from netsim.scenarios.readers.series.temperature_readings import find_temperature, in_celsius
from netsim.scenarios.readers.series.time_axis import find_times
from netsim.scenarios.readers.series.weather import read_weather
from netsim.scenarios.readers.tabular.cells import Remarks, Sheet
from netsim.scenarios.readers.tabular.sheets import read_data
from netsim.scenarios.readers.tabular.timestamps import DAY_S

_MAX_GAP_SHARE = 0.5
# A straight line across a longer gap could pass over a whole winter.
_MAX_GAP_S = 62 * DAY_S


@dataclasses.dataclass(frozen=True)
class TemperatureSeries(StepSeries):
    """Recorded temperature in degrees Celsius, with every gap bridged."""


def read_temperature_series(path: Path, keys: SeriesKeys, remarks: Remarks) -> TemperatureSeries:
    """Read a weather file or time series. Its columns and unit are detected unless given. Raises InputError."""
    return read_data(path, keys, remarks, functools.partial(_series, path, keys))


def _series(path: Path, keys: SeriesKeys, sheet: Sheet, remarks: Remarks) -> TemperatureSeries:
    warnings = remarks.warnings
    start: datetime.datetime | None
    if weather := read_weather(sheet):
        keys.refuse_for_weather("air temperature")
        times_s, start, column, unit = (
            weather.times_s,
            weather.start,
            weather.column("air temperature"),
            "degC",
        )
        remarks.notes += [
            weather.format,
            f"air temperature from {weather.source('air temperature')}, in degC",
        ]
    else:
        export = read_series(sheet, remarks)
        times_s, start, used = find_times(export.columns, keys.time_column, keys.date_order, remarks)
        others = [column for column in export.columns if column not in used]
        column, unit = find_temperature(others, keys.value_column, keys.unit, export.service, remarks)
    readings = merge_equal_times(times_s, in_celsius(column, unit, warnings), column.place, warnings)
    edges_s, celsius = _bridged(*readings, column.place, warnings)
    warnings += _cover_warnings(edges_s)
    mean = np.average(celsius, weights=np.diff(edges_s))
    remarks.notes.append(f"{celsius.min():.1f} to {celsius.max():.1f} degC, with a mean of {mean:.1f}")
    if start is not None:
        remarks.notes.append(f"time zero is on {day_name(start, edges_s[-1], 0)}")
    return TemperatureSeries(path, edges_s, celsius, start)


def _bridged(
    times_s: Floats, celsius: Floats, rows: Ints, place: Callable[[int], str], warnings: list[str]
) -> tuple[Floats, Floats]:
    """The edges and values of a step function, which follows a straight line where readings are missing.

    Before the first reading and after the last, it holds their values.
    """
    step_s, known = median_step_s(times_s), ~np.isnan(celsius)
    end_s = times_s[-1] + step_s
    marks_s = np.concatenate([[-step_s], times_s[known], [end_s]])
    pauses_s = np.diff(marks_s)
    gaps = are_gaps(pauses_s, step_s)
    if gaps.any():
        empty_s, longest_s = (pauses_s[gaps] - step_s).sum(), pauses_s.max() - step_s
        line = place(np.append(rows[0], rows[known])[np.argmax(pauses_s)])
        if empty_s > _MAX_GAP_SHARE * end_s or longest_s > _MAX_GAP_S:
            raise InputError(
                f"{line}: a gap of {span_text(longest_s)} follows, and gaps fill {empty_s / end_s:.0%} of the "
                "series, which is too much to bridge. Check the times and date_order, or add rows for the gaps."
            )
        warnings.append(
            f"{gaps.sum()} gaps, {span_text(empty_s)} in all, were bridged by straight lines, which miss any "
            f"cold or heat in them; the longest follows {line}."
        )
    # Rows without a reading have their times already.
    fill_s, absent = max(step_s, HOUR_S), np.flatnonzero(are_gaps(np.diff(times_s), step_s))
    added_s = [np.arange(times_s[row] + fill_s, times_s[row + 1] - fill_s / 2, fill_s) for row in absent]
    edges_s = np.unique(np.concatenate([times_s, *added_s]))
    return np.append(edges_s, end_s), np.interp(edges_s, times_s[known], celsius[known])


def _cover_warnings(edges_s: Floats) -> list[str]:
    span_s, step_s = edges_s[-1], median_step_s(edges_s)
    warnings = season_warnings(span_s)
    if not warnings and abs(span_s - round(span_s / YEAR_S) * YEAR_S) > 3 * DAY_S:
        warnings.append(
            f"it spans {span_text(span_s)}, not whole years, so one season comes too often as it repeats."
        )
    if step_s > 6 * HOUR_S:
        warnings.append(f"each reading holds for {span_text(step_s)}, so the coldest hours are missed.")
    return warnings


def mismatch_warnings(temperatures: StepSeries, harvest: StepSeries) -> list[str]:
    """Warnings if a group's temperatures and its recorded harvest, which both start at time zero, are out of step."""
    warnings, both = [], (temperatures, harvest)
    names = f"{temperatures.path.name} and {harvest.path.name}"
    if temperatures.start and harvest.start:
        apart_s = (_into_year_s(temperatures.start) - _into_year_s(harvest.start)) % (366 * DAY_S)
        # Files of one day may be on clocks that are some hours apart.
        if DAY_S <= apart_s <= 365 * DAY_S:
            days = " and ".join(day_name(one.start, DAY_S, 0) for one in both)
            warnings.append(
                f"{names} begin on {days}, but both start at time zero, so their seasons do not match. "
                "Cut them to begin on the same day."
            )
    elif temperatures.start or harvest.start:
        warnings.append(f"only one of {names} has dates. Both start at time zero, so check that they match.")
    if abs(temperatures.edges_s[-1] - harvest.edges_s[-1]) > 1:
        periods = " and ".join(span_text(one.edges_s[-1]) for one in both)
        warnings.append(
            f"{names} repeat after {periods}, so cold and darkness may not come together as they should. "
            "Cut them to the same span."
        )
    return warnings


def _into_year_s(time: datetime.datetime) -> float:
    """The seconds since 1 January, counted as in a leap year so that every date has its place."""
    return (time.replace(year=2000) - datetime.datetime(2000, 1, 1)).total_seconds()
