"""Names the days of a recorded harvest, and finds those that have no sun."""

import datetime

import numpy as np

from netsim.models.arrays import Floats
from netsim.scenarios.readers.tabular.timestamps import DAY_S

_WEEK_S = 7 * DAY_S
_DARK_W_M2 = 2
"""Readings up to this count as dark, which allows for a sensor's offset."""
_SUNLIT_W_M2 = 50
"""Room light stays below this, and so does the low sun of the week beside a polar night."""
_MOST_NAMED = 3
# Not the locale's names, since they stand in English sentences.
_MONTHS = "January February March April May June July August September October November December"


def day_name(start: datetime.datetime | None, span_s: float, time_s: float) -> str:
    """The day on which a time falls, in a series that begins at `start` and repeats after `span_s`.

    It is like "17 May", with the year if the series is longer than one, or "day 137" if the series has no dates.
    """
    if start is None:
        return f"day {int(time_s % span_s // DAY_S) + 1}"
    date = start + datetime.timedelta(seconds=time_s % span_s)
    return f"{date.day} {_MONTHS.split()[date.month - 1]}" + f" {date.year}" * bool(span_s > 366 * DAY_S)


def sunless_warnings(start: datetime.datetime | None, edges_s: Floats, values_w_m2: Floats) -> list[str]:
    """A warning that names the days which are dark between weeks of sunlight, as even thick cloud never is.

    A polar night, room light, and light that is off on the same days of most weeks draw no warning.
    """
    changes = np.flatnonzero(np.diff(values_w_m2 <= _DARK_W_M2, prepend=False, append=False))
    dark_s = edges_s[changes].reshape(-1, 2)
    dark_s = dark_s[dark_s[:, 1] - dark_s[:, 0] >= DAY_S]
    holes_s = [one for one in dark_s if _is_amid_sun(one[0], one[1], edges_s, values_w_m2)]
    if not holes_s or _keeps_a_working_week(dark_s, edges_s[-1]):
        return []
    named, total = [], 0
    for from_s, until_s in holes_s:
        # A night adjoins the days at either end, whatever the file's time zone.
        days = int((until_s - from_s) // DAY_S)
        noons_s = ((from_s + until_s + side * (days - 1) * DAY_S) / 2 for side in (-1, 1))
        first, last = (day_name(start, edges_s[-1], noon_s) for noon_s in noons_s)
        named.append(first if days == 1 else f"{first} {'and' if days == 2 else 'to'} {last}")
        total += days
    listed = "; ".join(named[:_MOST_NAMED]) + f"; and more, {total} days in all" * (len(named) > _MOST_NAMED)
    from_s, until_s = max(holes_s, key=np.ptp)
    since = day_name(start, edges_s[-1], from_s)
    return [
        f"it has no sun on {listed}. It is dark for {(until_s - from_s) / 3600:,.0f} h on end, from {since}. No cloud "
        "does that, so this is likely a hole in the record, and it may set the size of a store. Fill it from the "
        "days around it, or use another file."
    ]


def _is_amid_sun(from_s: float, until_s: float, edges_s: Floats, values_w_m2: Floats) -> bool:
    """Whether the sun shone in the week before and in the week after, as far as the series has them."""
    weeks = np.searchsorted(edges_s, [[from_s - _WEEK_S, from_s], [until_s, until_s + _WEEK_S]])
    sides = [side for first, last in weeks if len(side := values_w_m2[first:last])]
    return bool(sides) and all(side.max() >= _SUNLIT_W_M2 for side in sides)


def _keeps_a_working_week(dark_s: Floats, span_s: float) -> bool:
    """Whether separate spells of darkness cover the same hour of most weeks."""
    hours_s = np.arange(0, _WEEK_S, 3600)[:, None]
    spells = ((hours_s - dark_s[:, 0]) % _WEEK_S < dark_s[:, 1] - dark_s[:, 0]).sum(axis=1)
    return bool(spells.max() > max(span_s / _WEEK_S / 2, 1))
