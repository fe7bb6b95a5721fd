"""Global horizontal irradiance from the weather formats TMY3, EPW and PVGIS."""

import csv
import io
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from netsim.models.arrays import Floats
from netsim.scenarios.errors import InputError
from netsim.scenarios.tables import NUMBER, split

_HEAD_CHARACTERS = 20_000
_DAYS_BEFORE = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])
_DELIMITER = r'"? *(?P<delimiter>[,;\t|]) *"?'


class Weather(NamedTuple):
    times_s: Floats
    """The start of each hour, from 1 January at 00:00."""
    irradiance_w_m2: Floats
    """With the format's code for a missing reading left in."""
    lines: list[int]


class _Format(NamedTuple):
    name: str
    mark: re.Pattern[str]
    """The last line above the data."""
    parse: Callable[[Any, str, str], tuple[Any, Any, Any]]
    """From pvlib's readers, that line and the data, to the dates, the hours from 0 and the irradiance."""


def read_weather(text: str) -> Weather | None:
    """None if the text is in none of the formats."""
    for form in _FORMATS:
        if mark := form.mark.search(text[:_HEAD_CHARACTERS]):
            break
    else:
        return None
    rows, lines = _rows(text, mark)
    if len(rows) - 1 not in (8760, 8784):
        raise InputError(
            f"this {form.name} file has {len(rows) - 1} rows of data, and a year has 8760 hours. "
            "Fetch it again, or save its times and irradiance as two columns."
        )
    from pvlib import iotools

    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n").writerows(rows)
    header, _, body = stream.getvalue().partition("\n")
    try:
        dates, hours, irradiance = form.parse(iotools, header, body)
        months, days = np.asarray(dates.month), np.asarray(dates.day)
        values = np.asarray(irradiance, dtype=float)
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(
            f"it is not a valid {form.name} file ({cause:.100}). Use it as it was downloaded."
        ) from None
    if len(values) != len(lines):
        raise InputError(
            f"only {len(values)} of its {len(lines)} rows can be read. Use it as it was downloaded."
        )
    # A spreadsheet's 1,013 or 1.013 has come through as a decimal if only such readings have three places.
    grouped = np.abs(values - values.round(2)) > 1e-9
    if grouped.any() and ((values[grouped] > 1) & (values[grouped] < 2)).all():
        line = lines[int(np.argmax(grouped))]
        raise InputError(f"line {line}: the irradiance is ambiguous. Save it with no thousands separator.")
    leap = (len(values) == 8784) & (months > 2)
    counts = (_DAYS_BEFORE[months - 1] + days - 1 + leap) * 24 + np.asarray(hours)
    # The years are ignored, since each month of a typical year comes from another.
    wrong = counts != np.arange(len(lines))
    if wrong.any():
        line = lines[int(np.argmax(wrong))]
        raise InputError(
            f"line {line}: the hours must run in order from 1 January. Use the file as it was downloaded."
        )
    return Weather(counts * 3600.0, values, lines)


def _rows(text: str, mark: re.Match[str]) -> tuple[list[list[str]], list[int]]:
    """The marked line and the data, with a spreadsheet's changes undone, and the line of each row of data."""
    above = text.count("\n", 0, mark.start())
    reader = split(text[mark.start() :], mark["delimiter"], strict=True)
    rows, lines = [[cell.strip() for cell in next(reader)]], []
    for cells in reader:
        if cells and cells[0].strip()[:1].isdigit():
            cells = [cell.strip() for cell in cells]
            rows.append(
                [cell.replace(",", ".") if "," in cell and NUMBER.fullmatch(cell) else cell for cell in cells]
            )
            lines.append(above + reader.line_num)
            # A stray delimiter would shift another quantity into the irradiance's place.
            if len(cells) != len(rows[1]):
                raise InputError(
                    f"line {lines[-1]} has {len(cells)} values, and the first row {len(rows[1])}. Mend it."
                )
    width = max(
        (len(row) - next(at for at, cell in enumerate(row[::-1]) if cell) for row in rows[1:]), default=0
    )
    return [row[:width] for row in rows], lines


# pvlib wants the site's lines above the data, in a fixed form. They are not used, so it is given blank ones.


def _tmy3(iotools: Any, header: str, body: str) -> tuple[Any, Any, Any]:
    import pandas as pd

    data, _ = iotools.read_tmy3(io.StringIO(f"0,-,-,0,0,0,0\n{header}\n{body}"), map_variables=True)
    # pvlib's index moves the last hour of February in a leap year, so the file's own columns are used.
    dates = pd.DatetimeIndex(pd.to_datetime(data["Date (MM/DD/YYYY)"], format="%m/%d/%Y"))
    return dates, data["Time (HH:MM)"].str.split(":").str[0].astype(int) - 1, data["ghi"]


def _epw(iotools: Any, header: str, body: str) -> tuple[Any, Any, Any]:
    data, _ = iotools.read_epw(io.StringIO("LOCATION,-,-,-,-,-,0,0,0,0\n" + "-\n" * 6 + f"{header}\n{body}"))
    return data.index, data.index.hour, data["ghi"]


def _pvgis(iotools: Any, header: str, body: str) -> tuple[Any, Any, Any]:
    site = "Latitude: 0\nLongitude: 0\nElevation: 0\nmonth,year\n" + "1,2000\n" * 12
    stream = io.BytesIO(f"{site}{header}\n{body}".encode())
    data = iotools.read_pvgis_tmy(stream, pvgis_format="csv", map_variables=True)[0]
    return data.index, data.index.hour, data["ghi"]


_FORMATS = (
    _Format("TMY3", re.compile(rf'^"?Date \(MM/DD/YYYY\){_DELIMITER}Time \(HH:MM\).*ETR.*GHI', re.M), _tmy3),
    _Format("EPW", re.compile(rf'^"?DATA PERIODS{_DELIMITER}', re.M | re.I), _epw),
    _Format("PVGIS", re.compile(rf'^"?time\(UTC\){_DELIMITER}.*G\(h\)', re.M), _pvgis),
)
