"""Reads irradiance or power over time from a weather file or a plain time series."""

import dataclasses
import datetime
import functools
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from netsim.models.arrays import Floats, Ints
from netsim.scenarios.errors import InputError
from netsim.scenarios.fields.file_options import FileOptions
from netsim.scenarios.readers.series.days import sunless_warnings
from netsim.scenarios.readers.series.readings import Measurand, clean_readings, find_readings, find_unit
from netsim.scenarios.readers.series.solar_exports import SolarExport, read_series
from netsim.scenarios.readers.series.steps import (
    HOUR_S,
    StepSeries,
    are_gaps,
    median_step_s,
    merge_equal_times,
    season_warnings,
    span_text,
)
from netsim.scenarios.readers.series.time_axis import find_times
from netsim.scenarios.readers.series.weather import TypicalYear, read_weather
from netsim.scenarios.readers.tabular.cells import Column, Remarks, Sheet
from netsim.scenarios.readers.tabular.sheets import read_data
from netsim.scenarios.readers.tabular.timestamps import DAY_S, DateOrder

# A log of daylight alone, in winter, stays below this.
_MAX_GAP_SHARE = 0.8
_TABLE_KEYS = ("time_column", "value_column", "unit", "date_order")


@dataclasses.dataclass(frozen=True)
class HarvestSeries(StepSeries):
    """Recorded irradiance in W/m2, or power in W."""


class SeriesKeys(FileOptions):
    """The keys beside a series' `file` that say how to read it, and choose its columns."""

    time_column: str | None = None
    """The column that holds the time, as a name or as a position from `"1"`. Set it if several columns could be the
    time.
    """
    value_column: str | None = None
    """The column that holds the readings, as a name or as a position from `"1"`. Set it if several columns could be
    the reading. For irradiance, netsim prefers global irradiance, then the sum of its components (PVGIS's, pvlib's
    `poa_` columns, or `BHI` and `DHI`), then a fitting unit, and then a fitting name. Direct, diffuse, clear-sky and
    long-wave irradiance are read only if this key names them.
    """
    unit: str | None = None
    """The unit of the readings. Set it if the header gives none. Irradiance takes `"W/m2"`, `"kW/m2"`, `"mW/cm2"`,
    `"MJ/m2/h"`, `"kWh/m2/day"` and the like, and without a unit it is read as W/m² unless it stays below 2. Power
    takes `"W"`, `"mW"`, `"uW"` and the like. Temperature takes `"degC"`, `"degF"` or `"K"`.
    """
    date_order: DateOrder | None = None
    """Whether the day or the month comes first in a date. Set it if both orders fit, and the header shows neither
    DD/MM/YYYY nor MM/DD/YYYY.
    """

    def refuse_for_weather(self, quantity: str) -> None:
        """Raise InputError if a key chooses a column or a unit, which a weather file's format settles."""
        if given := ", ".join(key for key in _TABLE_KEYS if getattr(self, key) is not None):
            raise InputError(f"a weather file gives its {quantity}. Remove {given}.")


def read_harvest_series(path: Path, measure: Measurand, keys: SeriesKeys, remarks: Remarks) -> HarvestSeries:
    """Read a weather file or time series. Its columns and units are detected unless given. Raises InputError."""
    return read_data(path, keys, remarks, functools.partial(_series, path, measure, keys))


class HarvestRows(NamedTuple):
    """The readings of a file row by row, with the table and the columns that they came from."""

    table: TypicalYear | SolarExport
    times_s: Floats
    start: datetime.datetime | None
    time_columns: list[Column]
    """Empty for a weather file."""
    parts: list[Column]
    """The columns whose sum is the reading."""
    values: Floats
    """In W/m2 or W, and NaN where there is none."""


def _series(
    path: Path, measure: Measurand, keys: SeriesKeys, sheet: Sheet, remarks: Remarks
) -> HarvestSeries:
    return as_steps(path, measure, read_rows(measure, keys, sheet, remarks), remarks.warnings)


def read_rows(measure: Measurand, keys: SeriesKeys, sheet: Sheet, remarks: Remarks) -> HarvestRows:
    """Find the time and the reading of each row. Raises InputError."""
    warnings = remarks.warnings
    if weather := read_weather(sheet):
        if measure != "irradiance":
            raise InputError("it is a weather file, which holds no power. Use it with a solar harvester.")
        keys.refuse_for_weather("global horizontal irradiance")
        values = clean_readings(column := weather.column("ghi"), 1, measure, warnings)
        remarks.notes += [
            weather.format,
            f"global horizontal irradiance from {weather.source('ghi')}, in W/m2",
        ]
        return HarvestRows(weather, weather.times_s, weather.start, [], [column], values)
    columns, summed_over_h, _ = export = read_series(sheet, remarks)
    times_s, start, used = find_times(columns, keys.time_column, keys.date_order, remarks)
    parts = find_readings([other for other in columns if other not in used], measure, keys.value_column)
    units = [find_unit(part, measure, keys.unit, summed_over_h, warnings) for part in parts]
    pairs = zip(parts, units, strict=True)
    values = np.sum([clean_readings(part, unit.scale, measure, warnings) for part, unit in pairs], axis=0)
    source, names = " + ".join(part.label for part in parts), dict.fromkeys(unit.name for unit in units)
    remarks.notes.append(f"{measure} from {source}, in {' and '.join(names)}")
    return HarvestRows(export, times_s, start, used, parts, values)


def as_steps(path: Path, measure: Measurand, rows: HarvestRows, warnings: list[str]) -> HarvestSeries:
    """Put a file's rows in order as a step function, in which a gap gives no harvest. Raises InputError."""
    times_s, place = rows.times_s, rows.parts[0].place
    edges_s, values = _to_steps(*merge_equal_times(times_s, rows.values, place, warnings), place, warnings)
    summed_over_h = rows.table.summed_over_h if isinstance(rows.table, SolarExport) else None
    if isinstance(summed_over_h, np.ndarray) and edges_s[-2] == times_s.max():
        # The last row says when it ends.
        edges_s[-1] = edges_s[-2] + round(summed_over_h[np.argmax(times_s)] * HOUR_S, 6)
    if measure == "irradiance":
        warnings += _solar_warnings(edges_s) + sunless_warnings(rows.start, edges_s, values)
    return HarvestSeries(path, edges_s, values, rows.start)


def _to_steps(
    times_s: Floats, values: Floats, rows: Ints, place: Callable[[int], str], warnings: list[str]
) -> tuple[Floats, Floats]:
    """The edges and values of a step function. A reading holds until the next, but for one step only before a gap."""
    step_s = median_step_s(times_s)
    end_s = times_s[-1] + step_s
    known = ~np.isnan(values)
    times_s, values, rows = times_s[known], values[known], rows[known]
    holds_s = np.diff(times_s, append=end_s)
    gaps = are_gaps(holds_s, step_s)
    if gaps.any():
        empty_s, line = (holds_s[gaps] - step_s).sum(), place(rows[np.argmax(holds_s)])
        if empty_s > _MAX_GAP_SHARE * end_s:
            raise InputError(
                f"{line}: a gap of {span_text(holds_s.max())} follows, and gaps fill {empty_s / end_s:.0%} of "
                "the trace. Check the times and date_order, or add rows for the gaps."
            )
        warnings.append(
            f"{gaps.sum()} gaps, {span_text(empty_s)} in all, count as no harvest; the longest follows {line}."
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


def _solar_warnings(edges_s: Floats) -> list[str]:
    warnings = []
    span_s, step_s = edges_s[-1], median_step_s(edges_s)
    days = max(round(span_s / DAY_S), 1)
    if abs(span_s - days * DAY_S) > min(step_s / 2, 60):
        warnings.append(
            f"it spans {span_text(span_s)}, not whole days, so day and night drift as it repeats."
        )
    warnings += season_warnings(span_s)
    if step_s > 3 * HOUR_S:
        warnings.append(f"each reading holds for {span_text(step_s)}, too long to follow day and night.")
    return warnings
