"""Finds when in UTC each reading of a solar record was made, and checks its daylight against the sun."""

import datetime
import re

import numpy as np

from netsim.models.arrays import Floats
from netsim.models.energy.panel import Sun
from netsim.scenarios.errors import InputError
from netsim.scenarios.readers.series.harvest_series import HarvestRows
from netsim.scenarios.readers.series.sites import Site
from netsim.scenarios.readers.series.steps import HOUR_S
from netsim.scenarios.readers.series.time_axis import read_times
from netsim.scenarios.readers.series.typical_years import month_and_offset_s
from netsim.scenarios.readers.series.weather import TypicalYear
from netsim.scenarios.readers.tabular.cells import NUMBER, Remarks
from netsim.scenarios.readers.tabular.timestamps import DAY_S, DateOrder, compact_seconds

_ZONED_CELL = re.compile(
    r"\d(z|:\d\d([.,]\d+)?\s*([ap]\.?m\.?)?\s*(z|utc|gmt|(utc|gmt)?[-+]\d[\d:]*))$", re.I
)
_ZONED_HEADER = re.compile(
    r"(?<![a-z])(?:utc|gmt)(?![a-z])(?: ?([-+])(\d\d?):?(\d\d)?)?(?! ?[-+\u2212\d])", re.I
)
_STEPS_TO_MIDDLE = {"start": 0.5, "middle": 0.0, "end": -0.5}
_BRIEF_STEP_S = 600
"""In steps up to this, it hardly matters whether a row's time is the start or the end."""
_YEARS_S = (-70 * 365 * DAY_S, 230 * 365 * DAY_S)
_DOUBTFUL_SHIFT_S, _SUMMER_SHIFT_S, _WRONG_SHIFT_S = 20 * 60, 45 * 60, 2 * HOUR_S
_NIGHT_W_M2 = 10
"""What twilight or a sensor's offset may give."""
_REMEDY = "Check latitude, longitude (negative in the west), utc_offset and timestamps."


def middles_s(
    rows: HarvestRows, found: Site, given: Site, order: DateOrder | None, step_s: float, remarks: Remarks
) -> Floats:
    """The Unix time of the middle of each row's step, by the keys `given` or else by what was `found` in the file.

    Raises InputError if neither settles it.
    """
    written_s, own_offset_s = _as_written(rows, given, order)
    offsets_s = given.utc_offset_s, found.utc_offset_s, own_offset_s
    offset_s = next((one for one in offsets_s if one is not None), None)
    if offset_s is None:
        raise InputError(
            "it does not say which clock its times are on, and the sun's position depends on that. "
            'Set utc_offset, such as "0 h" for UTC or "-5 h" for New York\'s standard time.'
        )
    stamped = given.stamped or found.stamped or ("middle" if step_s <= _BRIEF_STEP_S else None)
    if stamped is None:
        raise InputError(
            "it does not say whether a reading is the mean since its time or up to it. Set timestamps to "
            '"start" or "end" for where the time stands in each step, or to "middle" for instants.'
        )
    lag_s = 0 if given.stamped else found.lag_s
    if lag_s is None:
        # PVGIS's instants lie within the hour that a row names.
        lag_s = -HOUR_S / 2 if _names_hours_by_ends(rows) else HOUR_S / 2
        remarks.warnings.append(
            "it lacks PVGIS's irradiance time offset, so the sun was put at the middle of each hour. That may be "
            "half an hour off, which matters facing east or west. Fetch the file again."
        )
    lag_s += _STEPS_TO_MIDDLE[stamped] * step_s
    when = f"{abs(lag_s) / 60:.3g} min {'after' if lag_s > 0 else 'before'}" if lag_s else "at"
    remarks.notes.append(f"the sun as it stands {when} each row's time, in UTC{offset_s / HOUR_S:+g}")
    return written_s - offset_s + lag_s


def _names_hours_by_ends(rows: HarvestRows) -> bool:
    return isinstance(rows.table, TypicalYear) and rows.table.format != "PVGIS"


def _as_written(rows: HarvestRows, given: Site, order: DateOrder | None) -> tuple[Floats, float | None]:
    """Each row's time in seconds since 1970, and its clock's offset from UTC if the times or their header give it."""
    if isinstance(rows.table, TypicalYear):
        first_s = rows.table.start.replace(tzinfo=datetime.UTC).timestamp()
        return first_s + rows.times_s + HOUR_S * _names_hours_by_ends(rows), None
    times_s, dated, column = read_times(rows.time_columns, order, True, Remarks())
    if not dated:
        raise InputError(
            "it has no dates, which the sun's position needs. Add them, or remove tilt and horizon_deg."
        )
    column.refuse((times_s < _YEARS_S[0]) | (times_s > _YEARS_S[1]), "is not between 1900 and 2200. Mend it.")
    zoned = np.array([bool(_ZONED_CELL.search(cell)) for cell in column.cells])
    if zoned.any():
        column.refuse(~zoned, "has no offset from UTC, unlike other rows. Give it one.")
        if given.utc_offset_s is not None:
            raise InputError("its times carry their own offset from UTC. Remove utc_offset.")
        return times_s, 0
    if zone := _ZONED_HEADER.search(" ".join(one.name for one in rows.time_columns)):
        sign, hours, minutes = zone.groups("0")
        return times_s, (int(hours) * HOUR_S + int(minutes) * 60) * (-1 if sign == "-" else 1)
    is_unix = column.mostly_matches(NUMBER) and compact_seconds(column) is None
    return times_s, 0 if is_unix else None


def check_daylight(ghi: Floats, sun: Sun, longitude: float, warnings: list[str]) -> None:
    """Warn if a record's daylight does not fit the computed sun, and raise InputError if it cannot be that sun's."""
    months = month_and_offset_s(sun.unix_s)[0]
    shifts_s = _shifts_s(ghi, sun, longitude)
    # Shifts of half a day may have either sign.
    usual_s = float(shifts_s[np.argsort(np.abs(shifts_s))[len(shifts_s) // 2]]) if len(shifts_s) else 0.0
    fault = f"its clearest days peak {abs(usual_s) / 60:.0f} min {'after' if usual_s > 0 else 'before'} the sun does."
    if abs(usual_s) > _WRONG_SHIFT_S:
        raise InputError(f"{fault} {_REMEDY}")
    if (np.bincount(months, ghi - sun.normal_w_m2 * sun.height - _NIGHT_W_M2) > 0).any():
        raise InputError(
            f"in some month it has more light than reaches the top of the air at that place. {_REMEDY}"
        )
    at_night = ghi[(sun.zenith_deg > 98) & (ghi > _NIGHT_W_M2)].sum()
    if 3 <= (np.abs(shifts_s) > _SUMMER_SHIFT_S).sum() <= len(shifts_s) - 3:
        warnings.append(
            "in several months its daylight is about an hour off the sun, as if its clock kept summer time. "
            "Give each time its offset from UTC, or convert them all to UTC."
        )
    elif abs(usual_s) > _DOUBTFUL_SHIFT_S:
        warnings.append(f"{fault} Unless hills or daily cloud do that, the sun is misplaced. {_REMEDY}")
    elif at_night > 0.01 * ghi.sum():
        warnings.append(f"{at_night / ghi.sum():.0%} of its light comes while the sun is down. {_REMEDY}")


def _shifts_s(ghi: Floats, sun: Sun, longitude: float) -> Floats:
    """For each month, how much later the light comes than the sun on the brightest quarter of its days."""
    days, day_of_row = np.unique((sun.unix_s + longitude / 360 * DAY_S) // DAY_S, return_inverse=True)
    angles = 2 * np.pi * sun.unix_s / DAY_S
    recorded, computed = (
        np.bincount(day_of_row, weights * np.cos(angles))
        + 1j * np.bincount(day_of_row, weights * np.sin(angles))
        for weights in (ghi, sun.height)
    )
    leads, months = recorded * computed.conj(), month_and_offset_s(days * DAY_S)[0]
    shifts_s = []
    for month in np.unique(months[leads != 0]):
        own = leads[months == month]
        brightest = own[np.abs(own) >= np.quantile(np.abs(own), 0.75)]
        shifts_s.append(np.angle(brightest.sum()) / (2 * np.pi) * DAY_S)
    return np.array(shifts_s)
