"""Reads irradiance and air temperature from the typical-year formats TMY3, EPW and PVGIS."""

import dataclasses
import datetime
import re
from typing import Literal, NamedTuple

import numpy as np

from netsim.models.arrays import Floats
from netsim.scenarios.errors import InputError
from netsim.scenarios.fields.characters import narrow
from netsim.scenarios.readers import formats
from netsim.scenarios.readers.series.steps import HOUR_S
from netsim.scenarios.readers.series.typical_years import in_typical_year, month_and_offset_s
from netsim.scenarios.readers.tabular.cells import Column, Remarks, Sheet
from netsim.scenarios.readers.tabular.delimited import columns_below_line, columns_under_header
from netsim.scenarios.readers.tabular.timestamps import stamp_seconds

Quantity = Literal["ghi", "dni", "dhi", "air temperature"]

_HEAD_CHARACTERS = 20_000
_DAYS_BEFORE = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])
_EPW = re.compile(r'^"?DATA PERIODS"? *([,;\t|])', re.M | re.I)
_TMY3_NAMES = ("date (mm/dd/yyyy)", "time (hh:mm)", "ghi (w/m^2)", "etr (w/m^2)")
_PVGIS_NAMES = ("time(utc)", "g(h)")
_COLUMNS: dict[Quantity, tuple[int, str, str]] = {
    "ghi": (14, "ghi (w/m^2)", "g(h)"),
    "dni": (15, "dni (w/m^2)", "gb(n)"),
    "dhi": (16, "dhi (w/m^2)", "gd(h)"),
    "air temperature": (7, "dry-bulb (c)", "t2m"),
}
"""Each quantity's position in EPW, and its names in TMY3 and PVGIS."""


class TypicalYear(NamedTuple):
    """The hourly rows of a typical-year weather file."""

    format: str
    times_s: Floats
    """The start of each hour, from 1 January at 00:00."""
    columns: list[Column]

    @property
    def start(self) -> datetime.datetime:
        """Midnight before 1 January, in a year that is as long as the file's."""
        return in_typical_year(datetime.datetime(2001, 1, 1), self.times_s[-1])

    def column(self, quantity: Quantity) -> Column:
        """A quantity in W/m2 or degrees Celsius, with the format's code for none left in. Raises InputError."""
        position, *names = _COLUMNS[quantity]
        for column in self.columns:
            by_name = column.name.lower().startswith(tuple(names))
            if column.position == position if self.format == "EPW" else by_name:
                return column
        raise InputError(f"this {self.format} file has no column for the {quantity}. Fetch it again.")

    def source(self, quantity: Quantity) -> str:
        """What a note calls the column of a quantity."""
        column = self.column(quantity)
        return column.label if column.name else f"column {column.position}"


def read_weather(sheet: Sheet) -> TypicalYear | None:
    """Read a TMY3, EPW or PVGIS typical year, or return None if the text is none of these. Raises InputError."""
    if formats.is_json(sheet.text) or formats.is_xml(sheet.text):
        return None
    head = narrow(sheet.text[:_HEAD_CHARACTERS])
    if mark := _EPW.search(head):
        name, columns = "EPW", columns_below_line(sheet, head.count("\n", 0, mark.start()) + 1, mark[1])
        if len(columns) < 14:
            raise InputError("this EPW file has no 14th column, for the irradiance. Fetch it again.")
        parts = zip(*(column.numbers() for column in columns[:4]), strict=True)
        cells = ["{:.0f}-{:.0f}-{:.0f} {:.0f}:00".format(*row) for row in parts]
        times, irradiance, lag_s = dataclasses.replace(columns[0], cells=cells), columns[13], HOUR_S
    elif columns := _headed(sheet, head, _TMY3_NAMES):
        dates, clocks, irradiance, _ = _named(columns, _TMY3_NAMES)
        cells = [f"{date} {clock}" for date, clock in zip(dates.cells, clocks.cells, strict=True)]
        name, times, lag_s = "TMY3", dataclasses.replace(dates, cells=cells), HOUR_S
    elif columns := _headed(sheet, head, _PVGIS_NAMES):
        name, (times, irradiance), lag_s = "PVGIS", _named(columns, _PVGIS_NAMES), 0
    else:
        return None
    if len(times.cells) not in (8760, 8784):
        raise InputError(
            f"this {name} file has {len(times.cells)} rows of data, and a year has 8760 hours. "
            "Fetch it again, or save its times and irradiance as two columns."
        )
    # A lost delimiter would shift another quantity into the irradiance's place.
    filled = [column for column in columns if 2 * column.cells.count("") < len(column.cells)]
    last = filled[-1] if filled else irradiance
    if last.position > irradiance.position and "" in last.cells:
        raise InputError(f"{last.place(last.cells.index(''))} has fewer values than the others. Mend it.")
    # TMY3 and EPW name each hour by its end. A spreadsheet may store a time a moment early.
    hours = _hours_of_the_year(stamp_seconds(times, "month_first") - lag_s + 1)
    wrong = hours != np.arange(len(hours))
    if wrong.any():
        raise InputError(
            f"{times.place(int(np.argmax(wrong)))}: the hours must run in order from 1 January. "
            "Use the file as it was downloaded."
        )
    return TypicalYear(name, hours * float(HOUR_S), columns)


def _headed(sheet: Sheet, head: str, wanted: tuple[str, ...]) -> list[Column]:
    """The table whose header has all these names, if there is one."""
    if not all(name in head.lower() for name in wanted):
        return []
    return columns_under_header(sheet, lambda names: set(wanted) <= set(map(str.lower, names)), Remarks())


def _named(columns: list[Column], wanted: tuple[str, ...]) -> list[Column]:
    return [next(column for column in columns if column.name.lower().startswith(name)) for name in wanted]


def _hours_of_the_year(times_s: Floats) -> Floats:
    """The hour of the year of each time. Years are ignored, since each month of a typical year comes from another."""
    month, into_month_s = month_and_offset_s(times_s)
    days = _DAYS_BEFORE[month] + ((len(times_s) == 8784) & (month > 1))
    return np.asarray(days * 24 + into_month_s // HOUR_S, float)
