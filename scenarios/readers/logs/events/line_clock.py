"""Gives a time to events that have none, from the stamps that a logger puts before them."""

import datetime
import math
import re
from pathlib import Path

from netsim.scenarios.readers.logs.values import NAN, seconds

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_STAMP = re.compile(
    r"(?P<iso>\d{4}[-/]\d\d[-/]\d\d[T ]\d\d:\d\d:\d\d(?:[.,]\d+)?(?:Z|[-+]\d\d:?\d\d)?)"
    rf"|(?P<month>{'|'.join(_MONTHS)}) +(?P<day>\d\d?) (?P<clock>\d\d:\d\d:\d\d(?:\.\d+)?)(?: (?P<year>20\d\d)\b)?"
    r"|^\W*(?P<unix>1\d{9}(?:\d{3}|\.\d+)?)\b"
)


class LineClock:
    """The clock of one file's prefixes, which is set right by those events that have a time of their own."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._near_s = self._status_s = NAN
        self._offset_s = 0.0
        self._last_pair: tuple[str, float] | None = None

    def set(self, time_s: float) -> None:
        """Note the time of a gateway's status report, which serves where lines have no stamps."""
        self._status_s = time_s

    def compare(self, prefix: str, time_s: float) -> None:
        """Note an event's own time beside its prefix, whose zone or year may be unstated."""
        self._last_pair = prefix, time_s

    def time_s(self, prefix: str) -> float:
        """The time of an event after this prefix, or NaN."""
        if self._last_pair:
            earlier, self._near_s = self._last_pair
            offset_s, self._last_pair = self._near_s - self._stamp_s(earlier), None
            self._offset_s = self._offset_s if math.isnan(offset_s) else offset_s
        stamp_s = self._stamp_s(prefix)
        return self._status_s if math.isnan(stamp_s) else stamp_s + self._offset_s

    def _stamp_s(self, prefix: str) -> float:
        if not (stamp := _STAMP.search(prefix)):
            return NAN
        if not stamp["month"]:
            return _valid_s(stamp["unix"] or stamp["iso"].replace("/", "-"))
        rest = f"-{_MONTHS.index(stamp['month']) + 1:02}-{stamp['day']:0>2}T{stamp['clock']}"
        if stamp["year"]:
            return _valid_s(stamp["year"] + rest)
        # syslog writes no year. The first line is taken to be from the year before the file was last written.
        near_s = self._path.stat().st_mtime - 180 * 86_400 if math.isnan(self._near_s) else self._near_s
        year = datetime.datetime.fromtimestamp(max(near_s, 0), datetime.UTC).year
        for candidate in (year, year + 1, year - 1):
            if abs((time_s := _valid_s(f"{candidate}{rest}")) - near_s) <= 183 * 86_400:
                self._near_s = time_s
                return time_s
        return NAN


def _valid_s(text: str) -> float:
    try:
        return seconds(text)
    except ValueError:
        return NAN
